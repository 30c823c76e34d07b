//! All that is measured of a flow.

pub mod diagnostics;
mod drops;
pub mod energy;
pub mod frames;
mod readings;
mod solids;
mod traction;

pub use drops::{BodyVelocity, body_velocities};
pub use readings::{Meters, series_names};
