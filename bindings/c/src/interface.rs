//! The interface, and getting fields out of it.

use std::ffi::c_int;

use meniscus::{FieldPlan, Interface, Result};

use crate::shape::MeniscusShape;
use crate::status::{free, get, get_mut, list, make, status};
use crate::types::{
    MeniscusArray, MeniscusDiagnostics, MeniscusGrid, MeniscusScheme, MeniscusWindow, quantity, with_communicator,
};
use crate::velocity::MeniscusVelocity;

/// A two-phase interface, spread over the ranks of a communicator. Its results do not depend on their number.
pub struct MeniscusInterface(pub Interface);

/// Which fields a host wants on its window, and what its arrays already hold.
pub struct MeniscusFieldPlan(FieldPlan);

/// Memory that meniscus has filled. Free it with meniscus_bytes_free.
#[repr(C)]
pub struct MeniscusBytes {
    pub data: *mut u8,
    pub size: usize,
}

unsafe fn own<'a>(interface: *mut MeniscusInterface) -> Result<&'a mut Interface> {
    unsafe { get_mut(interface, "interface").map(|interface| &mut interface.0) }
}

pub unsafe fn give(bytes: Vec<u8>, result: *mut MeniscusBytes) -> Result<()> {
    *unsafe { get_mut(result, "result") }? =
        MeniscusBytes { size: bytes.len(), data: Box::into_raw(bytes.into_boxed_slice()).cast() };
    Ok(())
}

/// Starts at time 0. Collective. The communicator is a Fortran handle, such as MPI_Comm_c2f(MPI_COMM_WORLD), and is
/// duplicated. A NULL scheme is the default.
#[unsafe(no_mangle)]
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub unsafe extern "C" fn meniscus_interface_new(
    communicator: c_int,
    grid: MeniscusGrid,
    shape: *const MeniscusShape,
    scheme: *const MeniscusScheme,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe {
        make(result, || {
            with_communicator!(communicator, |ranks| {
                Interface::new(ranks, grid.get()?, &get(shape, "shape")?.0, MeniscusScheme::get(scheme.as_ref())?)
                    .map(MeniscusInterface)
            })
        })
    }
}

/// The same in one process, which need not have MPI running.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_serial(
    grid: MeniscusGrid,
    shape: *const MeniscusShape,
    scheme: *const MeniscusScheme,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe {
        make(result, || {
            Interface::serial(grid.get()?, &get(shape, "shape")?.0, MeniscusScheme::get(scheme.as_ref())?)
                .map(MeniscusInterface)
        })
    }
}

/// A copy to go back to, as when a host rejects a step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_clone(
    interface: *const MeniscusInterface,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe { make(result, || Ok(MeniscusInterface(get(interface, "interface")?.0.clone()))) }
}

/// All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_save(
    interface: *mut MeniscusInterface,
    result: *mut MeniscusBytes,
) -> c_int {
    status(|| unsafe { give(own(interface)?.save(), result) })
}

/// From what was saved, which every rank passes. Collective.
#[unsafe(no_mangle)]
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub unsafe extern "C" fn meniscus_interface_restore(
    communicator: c_int,
    bytes: *const u8,
    size: usize,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe {
        make(result, || {
            with_communicator!(communicator, |ranks| {
                Interface::restore(ranks, list(bytes, size, "bytes").unwrap_or_default()).map(MeniscusInterface)
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_restore_serial(
    bytes: *const u8,
    size: usize,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe { make(result, || Interface::restore_serial(list(bytes, size, "bytes")?).map(MeniscusInterface)) }
}

/// Moves on by a duration, in as many stable steps as that takes. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_advance(
    interface: *mut MeniscusInterface,
    duration: f64,
    velocity: *mut MeniscusVelocity,
) -> c_int {
    status(|| unsafe { own(interface)?.advance(duration, &mut get_mut(velocity, "velocity")?.0) })
}

/// Takes one step towards a time. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_step(
    interface: *mut MeniscusInterface,
    until: f64,
    velocity: *mut MeniscusVelocity,
) -> c_int {
    status(|| unsafe { own(interface)?.step(until, &mut get_mut(velocity, "velocity")?.0) })
}

/// Sets the clock. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_set_time(interface: *mut MeniscusInterface, time: f64) -> c_int {
    status(|| unsafe { own(interface)?.set_time(time) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_diagnostics(
    interface: *const MeniscusInterface,
    result: *mut MeniscusDiagnostics,
) -> c_int {
    status(|| unsafe {
        get(interface, "interface")
            .and_then(|it| get_mut(result, "result").map(|result| *result = MeniscusDiagnostics::of(&it.0)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_grid(
    interface: *const MeniscusInterface,
    result: *mut MeniscusGrid,
) -> c_int {
    status(|| unsafe {
        get(interface, "interface")
            .and_then(|it| get_mut(result, "result").map(|result| *result = MeniscusGrid::of(it.0.grid())))
    })
}

/// The first sign of each kind of trouble, as lines of UTF-8 without a closing zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_warnings(
    interface: *const MeniscusInterface,
    result: *mut MeniscusBytes,
) -> c_int {
    let lines = |interface: &MeniscusInterface| {
        interface.0.warnings().iter().map(|it| it.message.clone() + "\n").collect::<String>()
    };
    status(|| unsafe { give(lines(get(interface, "interface")?).into_bytes(), result) })
}

/// The contour as doubles: x and y of each point, with the phase on the left, and two NaN after each line. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_contours(
    interface: *mut MeniscusInterface,
    result: *mut MeniscusBytes,
) -> c_int {
    status(|| unsafe { give(lines_as_bytes(own(interface)?.contours()), result) })
}

/// A plan for some quantities, such as MENISCUS_ALPHA, to be kept. Collective: each rank asks for the same ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_plan(
    interface: *mut MeniscusInterface,
    quantities: *const c_int,
    count: usize,
    window: MeniscusWindow,
    result: *mut *mut MeniscusFieldPlan,
) -> c_int {
    let plan = || unsafe {
        let quantities = list(quantities, count, "quantities")
            .and_then(|all| all.iter().map(|&it| quantity(it)).collect::<Result<Vec<_>>>());
        // A rank whose list is at fault still takes part, with an empty one.
        let plan = own(interface)?.plan(quantities.as_deref().unwrap_or_default(), window.get());
        quantities.and(plan).map(MeniscusFieldPlan)
    };
    unsafe { make(result, plan) }
}

/// Writes the plan's fields into one array each, of the window's size. Collective. Given the same arrays as the last
/// time, it writes only the blocks that changed; so leave their values as they are, or call meniscus_plan_forget.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_fill(
    interface: *mut MeniscusInterface,
    plan: *mut MeniscusFieldPlan,
    arrays: *const MeniscusArray,
    count: usize,
) -> c_int {
    status(|| unsafe {
        let mut arrays: Vec<_> =
            list(arrays, count, "arrays").unwrap_or_default().iter().map(|array| array.view_mut()).collect();
        own(interface)?.fill(&mut get_mut(plan, "plan")?.0, &mut arrays)
    })
}

/// Makes the next fill write every cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_plan_forget(plan: *mut MeniscusFieldPlan) -> c_int {
    status(|| unsafe { get_mut(plan, "plan").map(|plan| plan.0.forget()) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_plan_free(plan: *mut MeniscusFieldPlan) {
    unsafe { free(plan) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_free(interface: *mut MeniscusInterface) {
    unsafe { free(interface) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_bytes_free(bytes: MeniscusBytes) {
    if !bytes.data.is_null() {
        drop(unsafe { Box::from_raw(std::ptr::slice_from_raw_parts_mut(bytes.data, bytes.size)) });
    }
}

/// With a point of NaN after each.
pub fn lines_as_bytes(lines: Vec<Vec<[f64; 2]>>) -> Vec<u8> {
    let points = lines.into_iter().flat_map(|line| line.into_iter().chain([[f64::NAN; 2]]));
    points.flatten().flat_map(f64::to_ne_bytes).collect()
}
