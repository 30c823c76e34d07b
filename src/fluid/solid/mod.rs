//! The stencils of the velocity where solids cut them. docs/solids.md has the method.
//!
//! On a face that is open by the part A, the stored velocity is the flux A·u, with u at the middle of the opening. The mass that
//! goes with it is m/A. So the divergence, the pressure and every force on a face need no other change, and a closed face has 1/m = 0.

mod advection;
mod embedded;
mod extension;
mod forms;
mod profile;
mod strains;
mod stress;

pub use advection::Advected;
pub use embedded::Embedded;
pub use extension::Purpose;
pub use stress::{Listed, Stress, USUAL_SIZE};
