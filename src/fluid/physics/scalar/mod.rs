//! Heat, species and any other scalars that the fluids carry. docs/scalars.md has the method.
//!
//! In each fluid C(∂c/∂t + u·∇c) = ∇·(k∇c) + S. At the contour the flux is continuous, and so is the *potential* φ, which is c inside
//! and c over the partition outside. A cut cell has one φ for each fluid, at that fluid's centroid.

mod advection;
mod books;
mod carried;
mod cells;
mod cover;
mod diffusion;
mod handover;
mod model;
mod readings;
mod relaxation;
mod share;
mod solvers;
mod sources;
mod stiff;
mod walls;

pub use model::Scalars;
pub use readings::series_names;
