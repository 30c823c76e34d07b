//! The sharp method, in which each fluid has its own velocity and pressure. docs/sharp.md states it.
//!
//! Both are found together, by backward differences of second order in time. So viscosity may be as stiff as it likes.

mod band;
mod budgets;
mod bulk;
mod conservation;
mod cut_faces;
mod element;
mod extension;
mod forces;
mod packing;
mod pockets;
mod rigid;
mod solver;
mod step;
mod system;
mod terms;
mod tiles;

pub use solver::Solver;
pub use step::{Inputs, contour_velocity};
