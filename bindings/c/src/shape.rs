//! Shapes.

use std::ffi::{c_char, c_int};

use meniscus::Shape;

use crate::status::{free, get, list, make, text};
use crate::types::{MeniscusArray, MeniscusGrid, MeniscusWindow, quantity, with_communicator};

/// The region that the phase fills at the start.
pub struct MeniscusShape(pub Shape);

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_circle(x: f64, y: f64, radius: f64, result: *mut *mut MeniscusShape) -> c_int {
    unsafe { make(result, || Shape::circle([x, y], radius).map(MeniscusShape)) }
}

/// From the lower left corner to the upper right one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_rectangle(
    x0: f64,
    y0: f64,
    x1: f64,
    y1: f64,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { make(result, || Shape::rectangle([x0, y0], [x1, y1]).map(MeniscusShape)) }
}

/// The radius a lies at some degrees anticlockwise from the x axis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_ellipse(
    x: f64,
    y: f64,
    a: f64,
    b: f64,
    degrees: f64,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { make(result, || Shape::ellipse([x, y], [a, b], degrees).map(MeniscusShape)) }
}

/// The normal points out of the phase.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_half_plane(
    x: f64,
    y: f64,
    normal_x: f64,
    normal_y: f64,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { make(result, || Shape::half_plane([x, y], [normal_x, normal_y]).map(MeniscusShape)) }
}

/// From x and y of each point in turn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_polygon(
    points: *const f64,
    count: usize,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { make(result, || Shape::polygon(list(points.cast(), count, "points")?).map(MeniscusShape)) }
}

/// Where a formula in x and y is positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_expression(inside: *const c_char, result: *mut *mut MeniscusShape) -> c_int {
    unsafe { make(result, || Shape::expression(text(inside, "inside")?).map(MeniscusShape)) }
}

/// From MENISCUS_PSI or MENISCUS_ALPHA at all of a grid's cells. The values are copied. A mask with other levels than 0 and 1,
/// such as 0 and 255, is scaled to a fraction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_array(
    grid: MeniscusGrid,
    kind: c_int,
    values: MeniscusArray,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { make(result, || Shape::array(&grid.get()?, quantity(kind)?, values.view()).map(MeniscusShape)) }
}

/// The same from a window on each rank. Collective; see meniscus_interface_new for the communicator.
#[unsafe(no_mangle)]
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub unsafe extern "C" fn meniscus_shape_distributed_array(
    communicator: c_int,
    grid: MeniscusGrid,
    kind: c_int,
    window: MeniscusWindow,
    values: MeniscusArray,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe {
        make(result, || {
            with_communicator!(communicator, |ranks| {
                Shape::distributed_array(ranks, &grid.get()?, quantity(kind)?, window.get(), values.view())
                    .map(MeniscusShape)
            })
        })
    }
}

unsafe fn combine(
    [first, second]: [*const MeniscusShape; 2],
    operation: fn(Shape, Shape) -> Shape,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe {
        make(result, || Ok(MeniscusShape(operation(get(first, "first")?.0.clone(), get(second, "second")?.0.clone()))))
    }
}

/// What is in either shape. Both stay the caller's to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_union(
    first: *const MeniscusShape,
    second: *const MeniscusShape,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { combine([first, second], Shape::union, result) }
}

/// What is in the first shape and not in the second. Both stay the caller's to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_subtract(
    first: *const MeniscusShape,
    second: *const MeniscusShape,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { combine([first, second], Shape::subtract, result) }
}

/// What is in both shapes. Both stay the caller's to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_intersect(
    first: *const MeniscusShape,
    second: *const MeniscusShape,
    result: *mut *mut MeniscusShape,
) -> c_int {
    unsafe { combine([first, second], Shape::intersect, result) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_shape_free(shape: *mut MeniscusShape) {
    unsafe { free(shape) }
}
