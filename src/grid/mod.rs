//! The grid, its blocks and their halos in memory. Knows no MPI and no physics.

mod block;
mod cells;
mod grading;
mod mask;
mod plateaus;
mod side;
mod sizes;
mod sparse;
mod tile;
mod vicinity;
mod widths;
mod window;

pub use block::{AROUND, Block, FIRST_BLOCK, Place, plateau_slot};
pub use cells::{Cells, Field, SIDE, VECTORS};
pub use grading::Grading;
pub use mask::{CellMask, Extent, set_bits};
pub use plateaus::{Landmark, Plateaus};
pub use side::Side;
pub use sizes::Sizes;
pub use sparse::SparseField;
pub use tile::{HALO, Stencil, Tile, X, Y};
pub use vicinity::Vicinity;
pub use widths::{Measure, Widths};
pub use window::Window;

use crate::error::{Result, refuse};

/// A grid of square cells, which a case may let grow outside a window. Its sides are walls, which fluid may cross, unless made periodic.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Grid {
    pub(crate) cells: [usize; 2],
    pub(crate) lower: [f64; 2],
    pub(crate) spacing: f64,
    pub(crate) periodic: [bool; 2],
    #[serde(default)]
    pub(crate) is_axisymmetric: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) grading: Option<[Grading; 2]>,
}

impl Grid {
    /// A point in the grid's coordinates, from one in cells that may lie past a side.
    pub(crate) fn within_sides(&self, point: [f64; 2]) -> [f64; 2] {
        self.to_world([0, 1].map(|axis| {
            let count = self.cells[axis] as f64;
            if self.periodic[axis] { point[axis].rem_euclid(count) } else { point[axis].clamp(0.0, count) }
        }))
    }

    pub(crate) const MAX_CELLS: usize = 1 << 22;

    /// `cells = [nx, ny]` between two corners.
    ///
    /// With one cell along an axis the problem is 1D, and that cell sits midway between the corners.
    ///
    /// # Errors
    /// If the cells are not square, or a count is 0 or above 2²².
    pub fn new(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2]) -> Result<Self> {
        if cells.iter().any(|count| !(1..=Self::MAX_CELLS).contains(count)) {
            refuse!("each count of cells must be from 1 to {}, not {cells:?}", Self::MAX_CELLS);
        }
        let sizes = [0, 1].map(|axis| (upper[axis] - lower[axis]) / cells[axis] as f64);
        if !sizes.iter().all(|size| (1e-100..1e100).contains(size)) {
            refuse!("upper {upper:?} must exceed lower {lower:?}, and give cells from 1e-100 to 1e100 wide");
        }
        let long = usize::from(cells[1] > cells[0]);
        let (spacing, short) = (sizes[long], 1 - long);
        if (0..2).any(|axis| lower[axis].abs().max(upper[axis].abs()) > 1e9 * spacing) {
            refuse!("cells {spacing:e} wide are lost in round-off this far from the origin");
        }
        let mut lower = lower;
        if cells[short] == 1 {
            lower[short] += (sizes[short] - spacing) / 2.0;
        } else if (sizes[short] / spacing - 1.0).abs() > 1e-9 {
            refuse!("cells must be square, but {cells:?} cells make them {} by {}", sizes[0], sizes[1]);
        }
        Ok(Self { cells, lower, spacing, periodic: [false; 2], is_axisymmetric: false, grading: None })
    }

    /// Joins the opposite walls along `[x, y]`.
    #[must_use]
    pub fn periodic(self, periodic: [bool; 2]) -> Self {
        Self { periodic, ..self }
    }

    /// Makes x the radius of a body of revolution, and the left side its axis.
    ///
    /// # Errors
    /// Unless that side is at x = 0, and x is not periodic.
    pub fn axisymmetric(self) -> Result<Self> {
        let grid = Self { is_axisymmetric: true, ..self };
        grid.check().map(|()| grid)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_axisymmetric && (self.lower[0] != 0.0 || self.periodic[0]) {
            refuse!("on an axisymmetric grid x is the radius, so it must start at 0 and not be periodic");
        }
        Ok(())
    }

    /// Whether x is a radius.
    pub fn is_axisymmetric(&self) -> bool {
        self.is_axisymmetric
    }

    /// The volume of a cell whose weight is 1. On an axisymmetric grid, a cell's weight is its radius in cells.
    pub(crate) fn unit_volume(&self) -> f64 {
        self.spacing * self.spacing * if self.is_axisymmetric { std::f64::consts::TAU * self.spacing } else { 1.0 }
    }

    /// The counts of cells, `[nx, ny]`.
    pub fn cells(&self) -> [usize; 2] {
        self.cells
    }

    /// The width of a cell, or of the finest.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The coordinates of the centre of cell `[i, j]`.
    pub fn center(&self, cell: [usize; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.center_along(axis, cell[axis]))
    }

    pub(crate) fn center_along(&self, axis: usize, index: usize) -> f64 {
        self.coordinate(axis, index as f64 + 0.5)
    }

    /// Of a position in cells.
    #[inline]
    pub(crate) fn coordinate(&self, axis: usize, position: f64) -> f64 {
        self.lower[axis] + self.offset(axis, position) * self.spacing
    }

    pub(crate) fn edges(&self, axis: usize) -> Vec<f64> {
        (0..=self.cells[axis]).map(|edge| self.coordinate(axis, edge as f64)).collect()
    }

    /// The domain's length along an axis.
    pub(crate) fn length(&self, axis: usize) -> f64 {
        self.extent(axis) * self.spacing
    }

    pub(crate) fn centers(&self, axis: usize) -> Vec<f64> {
        (0..self.cells[axis]).map(|index| self.center_along(axis, index)).collect()
    }

    pub(crate) fn period(&self, axis: usize) -> Option<f64> {
        self.periodic[axis].then(|| self.length(axis))
    }

    /// From one coordinate to another, or to the nearest of its periodic images.
    pub(crate) fn way_along(&self, axis: usize, from: f64, to: f64) -> f64 {
        self.period(axis).map_or(to - from, |period| to - from - ((to - from) / period).round() * period)
    }

    /// The area, the weighted volume and its two moments, of the box from the left side to a column's edge, and between two rows'
    /// edges. Lengths are in finest cells.
    pub(crate) fn measure_box(&self, right: usize, rows: [usize; 2]) -> [f64; 4] {
        let (x, [bottom, top]) = (self.offset(0, right as f64), rows.map(|row| self.offset(1, row as f64)));
        let area = x * (top - bottom);
        let (volume, middle) = if self.is_axisymmetric { (area * x / 2.0, x * (2.0 / 3.0)) } else { (area, x / 2.0) };
        [area, volume, volume * middle, volume * bottom.midpoint(top)]
    }

    /// A point's periodic image in the box.
    pub(crate) fn wrap(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| {
            self.period(axis)
                .map_or(point[axis], |period| self.lower[axis] + (point[axis] - self.lower[axis]).rem_euclid(period))
        })
    }

    /// Whether the opposite walls are joined, along `[x, y]`.
    pub fn is_periodic(&self) -> [bool; 2] {
        self.periodic
    }

    /// The lower left corner.
    pub fn lower(&self) -> [f64; 2] {
        self.lower
    }

    /// The upper right corner.
    #[inline]
    pub fn upper(&self) -> [f64; 2] {
        self.at_offsets([self.extent(0), self.extent(1)])
    }

    /// From coordinates in cells, counted from the lower corner.
    #[inline]
    pub(crate) fn to_world(self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.coordinate(axis, point[axis]))
    }

    /// From distances in finest cells.
    #[inline]
    pub(crate) fn at_offsets(&self, offsets: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.lower[axis] + offsets[axis] * self.spacing)
    }

    pub(crate) fn to_cells(self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.position(axis, (point[axis] - self.lower[axis]) / self.spacing))
    }

    /// Itself, or about the same box in larger cells if it has more than `most` along a side.
    pub(crate) fn coarsened(&self, most: usize) -> Self {
        let (factor, whole) = (self.cells[0].max(self.cells[1]).div_ceil(most), self.ungraded().cells);
        let (cells, long) = (whole.map(|count| (count / factor).max(1)), usize::from(whole[1] > whole[0]));
        let spacing = self.spacing * (whole[long] as f64 / cells[long] as f64);
        if factor == 1 { *self } else { self.grading_on(Self { cells, spacing, grading: None, ..*self }) }
    }

    pub(crate) fn cell_count(&self) -> f64 {
        self.cells[0] as f64 * self.cells[1] as f64
    }
}

/// The shortest way between two points, which may cross a period. All is in cells.
pub fn way_between(grid: &Grid, from: [f64; 2], to: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|axis| {
        let (way, period) = (to[axis] - from[axis], grid.cells[axis] as f64);
        if grid.periodic[axis] { way - (way / period).round() * period } else { way }
    })
}
