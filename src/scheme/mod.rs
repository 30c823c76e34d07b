//! The equations, as pure kernels on one block. Equation numbers are those of Wacławczyk (2017).
//!
//! Lengths, ψ among them, are in cells. Sums are grouped so that a mirrored, transposed or negated
//! field gives the mirrored, transposed or negated result to the last bit.

pub mod advection;
pub mod contour;
pub mod derived;
pub mod motion;
mod profile;
pub mod reinitialization;
mod settings;
pub mod stretch;
pub mod survey;
pub mod volume;

pub use derived::Quantity;
pub use profile::Zones;
pub use settings::{Advection, Integrator, Interpolation, Model, Scheme, VolumeCorrection};
