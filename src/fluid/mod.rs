//! Incompressible flow of two fluids, on a staggered grid. It hosts the interface as any other solver would.
//!
//! In each fluid it solves the Navier-Stokes equations,
//!
//!   ρ(∂u/∂t + u·∇u) = −∇p + ∇·τ + ρg,   ∇·u = 0,   τ = μ(∇u + ∇uᵀ).
//!
//! Across the contour ψ = 0 the velocity is continuous, and the traction jumps by the tension σκn. The contour moves with
//! the fluid. docs/flow.md states the method in full.
//!
//! [`Flow`] only holds the parts, and `flow/step.rs` calls them in order. Each part owns its fields, and its signatures say
//! what it reads and writes.

mod boundary;
mod cut;
mod domain;
mod failure;
mod flow;
mod forces;
mod laws;
mod linear;
mod material;
mod mesh;
mod meters;
mod momentum;
mod physics;
mod pressure;
mod sharp;
mod solid;
mod state;
mod surface;
#[cfg(test)]
mod testing;
mod time;
mod transport;

pub use boundary::{Delivery, Sides};
#[cfg(feature = "command")]
pub use flow::benchmarks;
pub use flow::{Flow, FlowState};
pub use forces::Forces;
pub use laws::{Laws, Scalar, Stored};
pub use material::{Fluid, Fluids, Method, Scales};
pub use mesh::Fragment;
pub use meters::diagnostics::FlowDiagnostics;
pub use meters::frames::{DERIVED_NAMES, SOLID_NAME};
pub use meters::{BodyVelocity, series_names};
pub use physics::scalar::series_names as scalar_series;
pub use state::output_names;
pub use time::{COURANT_LIMIT, Follower, Layers, StepRule};
