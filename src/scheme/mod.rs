//! The equations, as pure kernels on one block. Equation numbers are those of Wacławczyk (2017).
//!
//! Lengths, ψ among them, are in cells. Sums are grouped so that a mirrored, transposed or negated
//! field gives the mirrored, transposed or negated result to the last bit.

pub mod advection;
pub mod basins;
mod chain_rule;
pub mod contact;
pub mod contour;
pub mod demands;
pub mod derived;
pub mod extension;
pub mod guard;
pub mod motion;
pub mod polygon;
mod profile;
pub mod reinitialization;
pub mod ripples;
mod settings;
pub mod share;
pub mod strands;
pub mod survey;
pub mod volume;
pub mod walls;

pub use derived::Quantity;
pub use profile::Zones;
pub use settings::{Advection, Conserved, Integrator, Interpolation, Model, Scheme, VolumeCorrection};

use crate::simd::{Simd, Wide};

/// 0 up to `from`, 1 from `to` on, and linear between.
#[inline(always)]
fn ramp<S: Simd>(value: Wide<S>, [from, to]: [f64; 2]) -> Wide<S> {
    ((value - from) * (1.0 / (to - from))).max(0.0).min(1.0)
}
