//! The lengths, areas and volumes of the grid. Every kernel takes them from here.
//!
//! Equations are written for a unit of volume in the plane, and multiplied by a node's *weight*: the volume of its box
//! over the mean volume of a cell. About an axis the weight grows with the radius, and in the plane it is 1. The area of a
//! face has the weight of the node that lies on it.

use crate::grid::Grid;
use crate::simd::{Simd, Wide};

/// Where in a cell a value lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Center,
    /// The face that this axis crosses: the left one for 0, and the lower one for 1.
    Face(usize),
    /// The lower left corner.
    Corner,
}

impl Node {
    /// How far the node lies before its cell's centre along an axis, in cells.
    #[inline(always)]
    pub fn offset(self, axis: usize) -> f64 {
        if self == Self::Corner || self == Self::Face(axis) { 0.5 } else { 0.0 }
    }

    /// Where the node of a cell lies, in cells from the domain's lower corner.
    #[inline(always)]
    pub fn of(self, cell: [isize; 2]) -> [f64; 2] {
        [0, 1].map(|axis| cell[axis] as f64 + (0.5 - self.offset(axis)))
    }
}

#[derive(Clone, Copy)]
pub struct Metric {
    spacing: f64,
    /// About an axis, the weight that a node gains for each cell of its radius.
    per_radius: Option<f64>,
    /// The volume of a cell whose radius is one cell, or of any cell in the plane.
    unit_volume: f64,
}

impl Metric {
    pub fn new(grid: &Grid) -> Self {
        // Weights have a mean of 1, so that a tolerance means the same as in the plane.
        let per_radius = grid.is_axisymmetric.then(|| 2.0 / grid.cells[0] as f64);
        Self { spacing: grid.spacing, per_radius, unit_volume: grid.unit_volume() }
    }

    /// h, the width of a cell.
    #[inline(always)]
    pub fn spacing(self) -> f64 {
        self.spacing
    }

    /// 1/h, which turns a difference between neighbours into a derivative.
    #[inline(always)]
    pub fn per_spacing(self) -> f64 {
        1.0 / self.spacing
    }

    /// h², the area of a cell in the plane of the grid.
    #[inline(always)]
    pub fn cell_area(self) -> f64 {
        self.spacing * self.spacing
    }

    /// The integral over the volume, from the sum of a weighted field.
    pub fn integral(self, weighted_sum: f64) -> f64 {
        weighted_sum * self.unit_volume / self.per_radius.unwrap_or(1.0)
    }

    /// The weight of a node. A ghost beyond the axis has that of its mirror image.
    pub fn weight(self, node: Node, cell: [isize; 2]) -> f64 {
        self.per_radius.map_or(1.0, |per_radius| node.of(cell)[0].abs() * per_radius)
    }

    /// A number in proportion to the weight of any point, which is given in cells.
    pub fn relative_weight(self, point: [f64; 2]) -> f64 {
        if self.is_axisymmetric() { point[0] } else { 1.0 }
    }

    #[inline(always)]
    pub fn is_axisymmetric(self) -> bool {
        self.per_radius.is_some()
    }

    /// About an axis, the radius in cells of the nodes of eight cells, whose centres lie at `columns`.
    #[inline(always)]
    pub(super) fn radius<S: Simd>(self, node: Node, columns: Wide<S>) -> Option<Wide<S>> {
        self.per_radius?;
        Some(columns - node.offset(0))
    }

    /// `values` times the weights of those nodes.
    #[inline(always)]
    pub(super) fn weigh<S: Simd>(self, node: Node, columns: Wide<S>, values: Wide<S>) -> Wide<S> {
        match (self.radius(node, columns), self.per_radius) {
            (Some(radius), Some(per_radius)) => values * (radius * per_radius),
            _ => values,
        }
    }
}
