//! The grid as the contour and the walls cut it: each fluid's volumes, centroids and apertures, the facets, and the bodies.
//!
//! It is built once in a step, and all else reads it. Each rank has its own part. Nothing here knows any physics. A pair is for
//! the inside and the outside fluid.

mod bodies;
mod compartments;
mod contours;
mod mesh;
mod part;
mod quarters;
#[cfg(test)]
mod tests;
mod walls;

pub use bodies::Name;
pub use compartments::Compartments;
pub use contours::Contours;
pub use mesh::{CutMesh, REACH};
pub use part::Part;
pub use quarters::{GAUSS, Quarter, QuarteredCell, Quarters, bilinear, element_around};
pub use walls::{Facet, Openings, Wall, Walls};
