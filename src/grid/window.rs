//! Rectangles of cells.

use std::ops::Range;

use super::{Grid, Place};

/// A rectangle of the grid's cells, such as one rank's part of a host code's arrays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Window {
    lower: [usize; 2],
    upper: [usize; 2],
}

impl Window {
    /// The cells `[i, j]` with `i` in `x` and `j` in `y`. It may be empty.
    pub fn new(x: Range<usize>, y: Range<usize>) -> Self {
        Self { lower: [x.start, y.start], upper: [x.end.max(x.start), y.end.max(y.start)] }
    }

    /// Every cell of a grid.
    pub fn whole(grid: &Grid) -> Self {
        Self::at([0, 0], grid.cells)
    }

    pub(crate) fn at(lower: [usize; 2], size: [usize; 2]) -> Self {
        Self { lower, upper: [lower[0].saturating_add(size[0]), lower[1].saturating_add(size[1])] }
    }

    /// The first cell, `[i, j]`.
    pub fn lower(&self) -> [usize; 2] {
        self.lower
    }

    /// The counts of cells along `[x, y]`.
    pub fn size(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.upper[axis] - self.lower[axis])
    }

    pub(crate) fn along(&self, axis: usize) -> Range<usize> {
        self.lower[axis]..self.upper[axis]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.size().contains(&0)
    }

    pub(crate) fn fits(&self, grid: &Grid) -> bool {
        (0..2).all(|axis| self.upper[axis] <= grid.cells[axis])
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        self.overlap(other) == *other
    }

    pub(crate) fn overlap(&self, other: &Self) -> Self {
        let [x, y] =
            [0, 1].map(|axis| self.lower[axis].max(other.lower[axis])..self.upper[axis].min(other.upper[axis]));
        Self::new(x, y)
    }

    /// The indices of each pair from `many` and `near` that overlaps. Quick if the `near` lie close together.
    pub(crate) fn overlaps<'a>(many: &'a [Self], near: &'a [Self]) -> impl Iterator<Item = (usize, usize)> + 'a {
        let hull = near.iter().copied().reduce(Self::hull).unwrap_or_default();
        let meet = |a: &Self, b: &Self| !a.overlap(b).is_empty();
        let candidates = (0..many.len()).filter(move |&k| meet(&many[k], &hull));
        candidates.flat_map(move |k| (0..near.len()).filter(move |&n| meet(&many[k], &near[n])).map(move |n| (k, n)))
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        let [x, y] =
            [0, 1].map(|axis| self.lower[axis].min(other.lower[axis])..self.upper[axis].max(other.upper[axis]));
        Self::new(x, y)
    }

    /// Row by row.
    pub(crate) fn cells(self) -> impl Iterator<Item = [usize; 2]> {
        self.along(1).flat_map(move |j| self.along(0).map(move |i| [i, j]))
    }

    /// A grid's cell, counted from this window's first.
    pub(crate) fn local(&self, [i, j]: [usize; 2]) -> [usize; 2] {
        [i - self.lower[0], j - self.lower[1]]
    }

    /// The blocks that it overlaps.
    pub(crate) fn places(self, grid: &Grid) -> impl Iterator<Item = Place> + use<> {
        let [x, y] = [0, 1].map(|axis| match self.is_empty() {
            true => 0..0,
            false => grid.block_along(axis, self.lower[axis])..grid.block_along(axis, self.upper[axis] - 1) + 1,
        });
        Self::new(x, y).cells().map(|[i, j]| Place([i as u32, j as u32]))
    }
}
