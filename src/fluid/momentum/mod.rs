//! The acceleration by all forces but the change of the pressure.
//!
//! The velocity at the end of the step is its prediction ũ plus a change δ. With the last step's acceleration a, and a
//! guess f of the pressure's force,
//!
//!   2mδ/Δt − θ ∇·τ(δ) = advection(ũ) + ∇·τ(ũ) − ρa + f + body forces.
//!
//! A light node may gain many times its mass in a step, so that gain is implicit too: m = ρ + θ·(excess flux)·Δt/2h. The
//! pressure must see the same m, or it would undo the effect.

mod absorber;
mod advection;
mod balance;
mod cut_faces;
mod equation;
mod narrow;
mod one_fluid;
mod outflow;
mod stress;
#[cfg(test)]
mod tests;

pub use balance::{
    balance, complete_inverse_density, inverse_density, kick, predict, solve_open_faces, store_acceleration,
};
pub use equation::Balance;
pub use narrow::NarrowSystem;
pub use one_fluid::advect_one_fluid;
pub use outflow::{Outflows, viscous_force_on_outflow};
pub use stress::{Viscosities, ViscousSystem};
