//! The lengths, areas and volumes of the grid. Every kernel takes them from here.
//!
//! Equations are written for a unit of volume in the plane, and multiplied by a node's *weight*: the volume of its box
//! over the mean volume of the finest cells that would fill the domain. On a uniform plane grid it is 1. A difference over h is a
//! derivative once it is divided by the *width* of the node's box, which is 1 in the finest cells. A face's area is its weight over that.

use crate::grid::{Grid, Measure, Widths};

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

    /// The first of two measures if it lies amid its cell along an axis, and otherwise the second.
    #[inline(always)]
    pub(super) fn pick(self, axis: usize, [of_cell, of_face]: [Measure; 2]) -> Measure {
        if self.offset(axis) == 0.0 { of_cell } else { of_face }
    }

    /// Where the node of a cell lies, in cells from the domain's lower corner.
    #[inline(always)]
    pub fn of(self, cell: [isize; 2]) -> [f64; 2] {
        [0, 1].map(|axis| cell[axis] as f64 + (0.5 - self.offset(axis)))
    }
}

pub(super) const WEIGHTS: [Measure; 2] = [Measure::Weight, Measure::FaceWeight];
pub(super) const PER_WIDTHS: [Measure; 2] = [Measure::PerWidth, Measure::PerGap];
pub(super) const RADII: [Measure; 2] = [Measure::Middle, Measure::Edge];

#[derive(Clone)]
pub struct Metric {
    spacing: f64,
    /// About an axis, the weight that a node gains for each cell of its radius.
    pub(super) per_radius: Option<f64>,
    /// The volume of a cell whose radius is one cell, or of any cell in the plane.
    unit_volume: f64,
    pub(super) widths: Option<Widths>,
}

impl Metric {
    pub fn new(grid: &Grid) -> Self {
        // Weights have a mean of 1, so that a tolerance means the same as in the plane.
        let per_radius = grid.is_axisymmetric.then(|| 2.0 / grid.extent(0));
        Self { spacing: grid.spacing, per_radius, unit_volume: grid.unit_volume(), widths: Widths::of(grid) }
    }

    /// h, the width of the finest cells.
    #[inline(always)]
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// 1/h, which turns a difference between neighbours into a derivative.
    #[inline(always)]
    pub fn per_spacing(&self) -> f64 {
        1.0 / self.spacing
    }

    /// h², the area of a cell in the plane of the grid.
    #[inline(always)]
    pub fn cell_area(&self) -> f64 {
        self.spacing * self.spacing
    }

    /// The integral over the volume, from the sum of a weighted field.
    pub fn integral(&self, weighted_sum: f64) -> f64 {
        weighted_sum * self.unit_volume / self.per_radius.unwrap_or(1.0)
    }

    /// The weight of a node. A ghost beyond the axis has that of its mirror image.
    pub fn weight(&self, node: Node, cell: [isize; 2]) -> f64 {
        self.relative_weight(node, cell).abs() * self.per_radius.unwrap_or(1.0)
    }

    /// A number in proportion to that weight: the volume of the node's box in finest cells, and about an axis times its radius.
    #[inline]
    pub fn relative_weight(&self, node: Node, cell: [isize; 2]) -> f64 {
        let Some(widths) = &self.widths else { return self.ring(node, cell) };
        (0..2).map(|axis| widths.get(node.pick(axis, WEIGHTS), axis, cell[axis])).product()
    }

    /// The same for the area of a cell's face.
    #[inline]
    pub fn relative_area(&self, axis: usize, cell: [isize; 2]) -> f64 {
        self.relative_weight(Node::Face(axis), cell) * self.per_width(Node::Face(axis), axis, cell)
    }

    /// The same for a line through a node, across the plane or around the axis.
    #[inline]
    pub fn ring(&self, node: Node, cell: [isize; 2]) -> f64 {
        match (self.is_axisymmetric(), &self.widths) {
            (false, _) => 1.0,
            (true, None) => node.of(cell)[0],
            (true, Some(widths)) => widths.get(node.pick(0, RADII), 0, cell[0]),
        }
    }

    /// 1 over the width of a node's box along an axis.
    #[inline]
    pub fn per_width(&self, node: Node, axis: usize, cell: [isize; 2]) -> f64 {
        self.widths.as_ref().map_or(1.0, |widths| widths.get(node.pick(axis, PER_WIDTHS), axis, cell[axis]))
    }

    #[inline(always)]
    pub fn is_axisymmetric(&self) -> bool {
        self.per_radius.is_some()
    }

    #[inline(always)]
    pub fn is_graded(&self) -> bool {
        self.widths.is_some()
    }
}
