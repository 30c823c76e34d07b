//! Carries a two-phase interface through a 2D flow by the conservative level-set method of
//! T. Wacławczyk (2017), on sparse blocks spread over MPI ranks.
//!
//! ```
//! use meniscus::{Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};
//!
//! let grid = Grid::new([64, 64], [0.0, 0.0], [1.0, 1.0])?;
//! let drop = Shape::circle([0.65, 0.5], 0.15)?;
//! // Under MPI: Interface::new(&communicator, grid, &drop, Scheme::robust())
//! let mut interface = Interface::serial(grid, &drop, Scheme::robust())?;
//!
//! let mut rotation = Velocity::function(|x, y, _t| [y - 0.5, 0.5 - x]);
//! interface.advance(std::f64::consts::PI, &mut rotation)?;
//!
//! assert!((interface.diagnostics().centroid[0] - 0.35).abs() < 1e-5);
//! let alpha = interface.field(Quantity::Alpha, Window::whole(&grid))?;
//! assert!(alpha[[32, 22]] > 0.99);
//! # Ok::<(), meniscus::Error>(())
//! ```
//!
//! The library never initializes or finalizes MPI, prints or exits. Without its default features, `mpi` and `cli`, it
//! needs nothing but Rust.

#![warn(missing_docs)]
// Much of the core's inside serves only the command.
#![cfg_attr(not(feature = "command"), allow(dead_code, unused_imports))]

mod boundary;
mod case;
mod container;
#[doc(hidden)]
pub mod cost;
mod drops;
mod error;
mod expression;
mod fluid;
mod geometry;
mod grid;
mod input;
mod interface;
mod interpolation;
mod output;
mod parallel;
mod scheme;
mod simd;
mod simulation;
mod solid;
mod velocity;

#[cfg(feature = "command")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "command")]
#[doc(hidden)]
pub mod plot;
#[cfg(all(test, feature = "command"))]
mod properties;
#[cfg(feature = "command")]
mod study;
#[cfg(test)]
mod testing;

pub use boundary::Boundary;
pub use error::{Error, Result};
pub use fluid::{Flow, FlowDiagnostics, Fluid, Fluids, Method};
pub use geometry::Shape;
pub use grid::{Grid, Window};
pub use interface::{Diagnostics, FieldPlan, Interface, Warning};
// So that a caller can use the very versions that this crate was built with.
#[cfg(feature = "mpi")]
pub use mpi;
pub use ndarray;
pub use scheme::{Quantity, Scheme};
pub use velocity::{Arrays, Velocity};
