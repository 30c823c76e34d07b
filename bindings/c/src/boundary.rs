//! The sides of the domain.

use std::ffi::{c_char, c_int};

use meniscus::{Boundary, Error, Result};

use crate::interface::MeniscusInterface;
use crate::status::{get_mut, list, status, text};

pub const MENISCUS_SLIP: c_int = 0;
pub const MENISCUS_WALL: c_int = 1;
pub const MENISCUS_INFLOW: c_int = 2;
pub const MENISCUS_OUTFLOW: c_int = 3;

/// A side of the domain, with the keys of a case's [boundary]. Formulas are in x, y and t, or NULL. All zeros is the
/// default, which a periodic side and an axis must have.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusBoundary {
    /// Such as MENISCUS_WALL. It matters only to a flow.
    pub kind: c_int,
    /// Of an inflow. A wall may have the one along it.
    pub u: *const c_char,
    pub v: *const c_char,
    /// Positive where the inside fluid enters.
    pub phase: *const c_char,
    /// In degrees through the inside fluid.
    pub contact_angle: *const c_char,
    pub slip_length: f64,
}

impl MeniscusBoundary {
    /// `axis` is the one across the side.
    unsafe fn get(&self, axis: usize) -> Result<Boundary> {
        let formula =
            |pointer: *const c_char| (!pointer.is_null()).then(|| unsafe { text(pointer, "formula") }).transpose();
        let velocity = [formula(self.u)?, formula(self.v)?];
        let mut boundary = match (self.kind, velocity[axis], velocity[1 - axis]) {
            (MENISCUS_SLIP, None, None) => Boundary::slip(),
            (MENISCUS_WALL, None, None) => Boundary::wall(),
            (MENISCUS_WALL, None, Some(speed)) => Boundary::sliding(speed)?,
            (MENISCUS_INFLOW, ..) => Boundary::inflow(velocity[0].unwrap_or("0"), velocity[1].unwrap_or("0"))?,
            (MENISCUS_OUTFLOW, None, None) => Boundary::outflow(),
            (MENISCUS_SLIP..=MENISCUS_OUTFLOW, ..) => {
                return Err(Error::Input("only an inflow has a velocity, or a wall one along itself".into()));
            }
            (kind, ..) => return Err(Error::Input(format!("there is no kind of boundary {kind}"))),
        };
        if let Some(phase) = formula(self.phase)? {
            boundary = boundary.with_phase(phase)?;
        }
        if let Some(degrees) = formula(self.contact_angle)? {
            boundary = boundary.with_contact_angle(degrees)?;
        }
        Ok(boundary.with_slip_length(self.slip_length))
    }
}

/// Sets four sides: the left, right, lower and upper. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_set_boundaries(
    interface: *mut MeniscusInterface,
    sides: *const MeniscusBoundary,
) -> c_int {
    status(|| unsafe {
        let read =
            |sides: &[MeniscusBoundary]| Ok([sides[0].get(0)?, sides[1].get(0)?, sides[2].get(1)?, sides[3].get(1)?]);
        let sides = list(sides, 4, "sides").and_then(read);
        // A rank whose sides are at fault still takes part, with some that are refused.
        let unfit = || [(); 4].map(|()| Boundary::slip().with_slip_length(f64::NAN));
        let outcome =
            get_mut(interface, "interface")?.0.set_boundaries(sides.as_ref().map_or_else(|_| unfit(), Clone::clone));
        sides.and(outcome)
    })
}
