//! Surface tension and gravity, as a jump J of the reduced pressure p − ρ g·x across the contour.
//!
//! J = σκ − (ρ_in − ρ_out) g·x acts as the force J∇H. That is differenced like the pressure, which therefore balances a
//! state of rest exactly. H is also the step that the density takes, so the whole layer in which it changes moves as the
//! heavy fluid does.

mod assembly;
mod bends;
mod chains;
mod contour;
mod crossing;
mod layer;
mod leaving;
mod lines;
mod loads;
mod net_force;
mod net_momentum;
mod tension;
mod wetting;

pub use assembly::Surface;
pub use contour::Contour;
pub use lines::{Pin, SidePin};
pub use loads::Loads;
pub use net_momentum::Motion;
pub use tension::Tension;
