//! The flow solver.

use std::ffi::c_int;

use meniscus::{Flow, FlowDiagnostics, Fluid, Fluids, Result};

use crate::case::write_into;
use crate::interface::{MeniscusBytes, MeniscusInterface, give};
use crate::status::{free, get, get_mut, list, make, status};
use crate::types::{MeniscusArray, MeniscusWindow, with_communicator};
use crate::velocity::MeniscusVelocity;

/// Two fluids and the interface between them. Its results do not depend on the number of ranks.
pub struct MeniscusFlow(pub Flow);

#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusFluid {
    pub density: f64,
    /// The dynamic one, which may be 0.
    pub viscosity: f64,
}

/// With the keys of a case's [fluids]. A tolerance or max_iterations of 0 keeps the default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusFluids {
    pub inside: MeniscusFluid,
    pub outside: MeniscusFluid,
    pub surface_tension: f64,
    pub gravity: [f64; 2],
    pub pressure_gradient: [f64; 2],
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// The state after the last step, the same on every rank. The centroid and the velocity are the inside fluid's.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusFlowDiagnostics {
    pub time: f64,
    pub time_step: f64,
    pub courant: f64,
    pub centroid: [f64; 2],
    pub velocity: [f64; 2],
    pub kinetic_energy: f64,
    pub max_speed: f64,
    pub divergence: f64,
    pub pressure_iterations: u64,
    pub viscous_iterations: u64,
    pub steps: u64,
}

impl MeniscusFluids {
    fn get(self) -> Fluids {
        let [inside, outside] =
            [self.inside, self.outside].map(|it| Fluid { density: it.density, viscosity: it.viscosity });
        let mut fluids = Fluids::new(inside, outside);
        (fluids.surface_tension, fluids.gravity) = (self.surface_tension, self.gravity);
        fluids.pressure_gradient = self.pressure_gradient;
        if self.tolerance != 0.0 {
            fluids.tolerance = self.tolerance;
        }
        if self.max_iterations != 0 {
            fluids.max_iterations = self.max_iterations;
        }
        fluids
    }
}

impl MeniscusFlowDiagnostics {
    fn of(flow: &Flow) -> Self {
        let now: &FlowDiagnostics = flow.diagnostics();
        Self {
            time: flow.time(),
            time_step: now.time_step,
            courant: now.courant,
            centroid: now.centroid,
            velocity: now.velocity,
            kinetic_energy: now.kinetic_energy,
            max_speed: now.max_speed,
            divergence: now.divergence,
            pressure_iterations: now.pressure_iterations,
            viscous_iterations: now.viscous_iterations,
            steps: flow.steps(),
        }
    }
}

unsafe fn own<'a>(flow: *mut MeniscusFlow) -> Result<&'a mut Flow> {
    unsafe { get_mut(flow, "flow").map(|flow| &mut flow.0) }
}

/// Starts from a copy of the interface, with its ranks, time and boundaries. The velocity is first made solenoidal. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_new(
    interface: *const MeniscusInterface,
    fluids: MeniscusFluids,
    velocity: *mut MeniscusVelocity,
    result: *mut *mut MeniscusFlow,
) -> c_int {
    unsafe {
        make(result, || {
            Flow::new(get(interface, "interface")?.0.clone(), fluids.get(), &mut get_mut(velocity, "velocity")?.0)
                .map(MeniscusFlow)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_clone(flow: *const MeniscusFlow, result: *mut *mut MeniscusFlow) -> c_int {
    unsafe { make(result, || Ok(MeniscusFlow(get(flow, "flow")?.0.clone()))) }
}

/// All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_save(flow: *mut MeniscusFlow, result: *mut MeniscusBytes) -> c_int {
    status(|| unsafe { give(own(flow)?.save(), result) })
}

/// From what was saved, which every rank passes. Collective.
#[unsafe(no_mangle)]
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub unsafe extern "C" fn meniscus_flow_restore(
    communicator: c_int,
    bytes: *const u8,
    size: usize,
    result: *mut *mut MeniscusFlow,
) -> c_int {
    unsafe {
        make(result, || {
            with_communicator!(communicator, |ranks| {
                Flow::restore(ranks, list(bytes, size, "bytes").unwrap_or_default()).map(MeniscusFlow)
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_restore_serial(
    bytes: *const u8,
    size: usize,
    result: *mut *mut MeniscusFlow,
) -> c_int {
    unsafe { make(result, || Flow::restore_serial(list(bytes, size, "bytes")?).map(MeniscusFlow)) }
}

/// Moves on by a duration, in as many stable steps as that takes. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_advance(flow: *mut MeniscusFlow, duration: f64) -> c_int {
    status(|| unsafe { own(flow)?.advance(duration) })
}

/// Takes one step towards a time. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_step(flow: *mut MeniscusFlow, until: f64) -> c_int {
    status(|| unsafe { own(flow)?.step(until) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_diagnostics(
    flow: *const MeniscusFlow,
    result: *mut MeniscusFlowDiagnostics,
) -> c_int {
    status(|| unsafe {
        get(flow, "flow")
            .and_then(|it| get_mut(result, "result").map(|result| *result = MeniscusFlowDiagnostics::of(&it.0)))
    })
}

/// A copy of the interface as it is now, for its fields, contours, diagnostics and warnings. Free it after use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_interface(
    flow: *const MeniscusFlow,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe { make(result, || Ok(MeniscusInterface(get(flow, "flow")?.0.interface().clone()))) }
}

/// Writes u, v and p at the centres of a window's cells into arrays of its size. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_velocity_and_pressure(
    flow: *mut MeniscusFlow,
    window: MeniscusWindow,
    u: MeniscusArray,
    v: MeniscusArray,
    p: MeniscusArray,
) -> c_int {
    status(|| unsafe {
        let fields = own(flow)?.velocity_and_pressure(window.get())?;
        [u, v, p].into_iter().zip(&fields).try_for_each(|(array, field)| write_into(array, field))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_free(flow: *mut MeniscusFlow) {
    unsafe { free(flow) }
}
