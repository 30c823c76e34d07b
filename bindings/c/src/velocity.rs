//! Velocities.

use std::ffi::{c_char, c_int, c_void};

use meniscus::{Arrays, Error, Result, Velocity};

use crate::floating_point::in_hosts_environment;
use crate::status::{free, get_mut, list, make, status, text};
use crate::types::{MeniscusArray, MeniscusWindow};

/// The velocity that carries an interface. Its values are kept from step to step, so make a new one when they change.
pub struct MeniscusVelocity(pub Velocity<'static>);

/// A host's arrays on one rank's window. They are not copied, and must outlive the velocity.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusArrays {
    pub window: MeniscusWindow,
    pub u: MeniscusArray,
    pub v: MeniscusArray,
    /// The arrays have this many more cells on every side, which need not be up to date.
    pub ghosts: usize,
    /// Whether u is on each cell's left face and v on its lower one, and not at the centres. The arrays may then have one
    /// more column and row, and must reach the faces on the right and upper wall.
    pub faces: bool,
}

/// Writes u and v at a point and time. A value that it cannot give is NaN.
pub type MeniscusFunction =
    Option<unsafe extern "C" fn(x: f64, y: f64, t: f64, velocity: *mut f64, context: *mut c_void)>;

/// Writes u and v at a time, on all points (xs[i], ys[j]), row by row.
pub type MeniscusBatch = Option<
    unsafe extern "C" fn(
        xs: *const f64,
        columns: usize,
        ys: *const f64,
        rows: usize,
        t: f64,
        u: *mut f64,
        v: *mut f64,
        context: *mut c_void,
    ),
>;

impl MeniscusArrays {
    unsafe fn get(self) -> Arrays<'static> {
        let (window, [u, v]) = (self.window.get(), [self.u, self.v].map(|array| unsafe { array.view() }));
        if self.faces { Arrays::faces(window, u, v) } else { Arrays::centers(window, u, v) }.ghosts(self.ghosts)
    }
}

fn no_function() -> Error {
    Error::Input("`function` is NULL".into())
}

/// The function is called only near the interface.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_function(
    function: MeniscusFunction,
    context: *mut c_void,
    result: *mut *mut MeniscusVelocity,
) -> c_int {
    let velocity = || {
        let function = function.ok_or_else(no_function)?;
        // A change of environment costs more than most such functions, so it is made once for many points.
        Ok(MeniscusVelocity(Velocity::batches(move |xs, ys, t, u, v| {
            let points = ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y]));
            in_hosts_environment(|| {
                for (k, [x, y]) in points.enumerate() {
                    let mut velocity = [f64::NAN; 2];
                    unsafe { function(x, y, t, velocity.as_mut_ptr(), context) };
                    [u[k], v[k]] = velocity;
                }
            });
        })))
    };
    unsafe { make(result, velocity) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_batches(
    function: MeniscusBatch,
    context: *mut c_void,
    result: *mut *mut MeniscusVelocity,
) -> c_int {
    let velocity = || {
        let function = function.ok_or_else(no_function)?;
        Ok(MeniscusVelocity(Velocity::batches(move |xs, ys, t, u, v| unsafe {
            u.fill(f64::NAN);
            v.fill(f64::NAN);
            let (u, v) = (u.as_mut_ptr(), v.as_mut_ptr());
            in_hosts_environment(|| function(xs.as_ptr(), xs.len(), ys.as_ptr(), ys.len(), t, u, v, context));
        })))
    };
    unsafe { make(result, velocity) }
}

/// From formulas in x, y and t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_expressions(
    u: *const c_char,
    v: *const c_char,
    result: *mut *mut MeniscusVelocity,
) -> c_int {
    unsafe { make(result, || Velocity::expressions(text(u, "u")?, text(v, "v")?).map(MeniscusVelocity)) }
}

/// Constant in time. Null or ill-sized arrays are refused by the step that meets them, on all ranks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_constant(
    arrays: MeniscusArrays,
    result: *mut *mut MeniscusVelocity,
) -> c_int {
    unsafe { make(result, || Ok(MeniscusVelocity(Velocity::constant(arrays.get())))) }
}

/// Linear in time between two levels, and beyond.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_between(
    first_time: f64,
    first: MeniscusArrays,
    second_time: f64,
    second: MeniscusArrays,
    result: *mut *mut MeniscusVelocity,
) -> c_int {
    unsafe {
        make(result, || Ok(MeniscusVelocity(Velocity::between((first_time, first.get()), (second_time, second.get())))))
    }
}

unsafe fn change(
    velocity: *mut MeniscusVelocity,
    how: impl FnOnce(Velocity<'static>) -> Velocity<'static>,
) -> Result<()> {
    let velocity = &mut unsafe { get_mut(velocity, "velocity") }?.0;
    *velocity = how(std::mem::replace(velocity, Velocity::function(|_, _, _| [f64::NAN; 2])));
    Ok(())
}

/// Tells that it has no divergence on the host's own grid, and which of the left, right, lower and upper side it may cross.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_solenoidal(
    velocity: *mut MeniscusVelocity,
    open_sides: *const bool,
) -> c_int {
    status(|| unsafe {
        let open = list(open_sides, 4, "open_sides")?;
        change(velocity, |it| it.solenoidal(std::array::from_fn(|side| open[side])))
    })
}

/// Tells that the interface itself drives it. Films without a contour then vanish, and ripples two cells long are damped
/// at the rate `smoothing`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_driven(velocity: *mut MeniscusVelocity, smoothing: f64) -> c_int {
    status(|| unsafe { change(velocity, |it| it.driven(smoothing)) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_free(velocity: *mut MeniscusVelocity) {
    unsafe { free(velocity) }
}
