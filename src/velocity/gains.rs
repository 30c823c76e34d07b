//! The volume that a flow carries across the contour and through the sides, by its own fluxes.
//!
//! Volumes are in cells, each weighted by its radius in cells on an axisymmetric grid. All rates are per unit of time.

/// The rate at which the inside fluid gains volume in a cell beside the contour or an inlet.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Gain {
    pub cell: [usize; 2],
    pub rate: f64,
}

/// Only the sum over a body matters. It is 0 for a closed contour, and otherwise what feeds or drains the body.
#[derive(Clone, Default)]
pub struct Gains {
    /// This rank's part, for any cells. `None` on all ranks if no fluid passes through the domain.
    pub cells: Option<Vec<Gain>>,
    /// The rate at which the inside fluid enters through all sides.
    pub entering: f64,
    /// The area through which another fluid passes than the one at the centres beside it.
    pub inlet_area: f64,
    /// Whether any fluid leaves through each side.
    pub exits: [bool; 4],
}
