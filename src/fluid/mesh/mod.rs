//! Dense fields on a staggered grid, and the loops over them. Nothing here knows any physics.
//!
//! A cell `[i, j]` stores the values at its centre, on its left and lower face, and at its lower left corner.

mod dense;
mod fragments;
mod metric;
mod patch;
mod planes;
mod scratch;
mod sums;
mod sweep;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use dense::{Dense, Frame, Number, Scaled};
pub use fragments::Fragment;
pub use metric::{Metric, Node};
pub use patch::{GHOSTS, Mirror, Patch};
pub use planes::{Plane, VectorRange, Vectors};
pub use scratch::Lent;
pub use sums::{GroupSums, Labels, Largest, Sums};
pub(super) use sweep::sweep;
pub use sweep::{At, Region};
