//! The sizes of a block's cells. They differ about an axis, and outside a graded grid's window.

use super::{Block, Cells, Grid, Measure, SIDE, Widths};
use crate::simd::{LANES, Simd, Wide};

/// Lengths are in finest cells. By default all cells are alike.
#[derive(Clone, Copy, Default)]
pub struct Sizes<'a> {
    /// On an axisymmetric grid, the radius of the block's first cell.
    radius: Option<f64>,
    /// With that cell, unless all of the block is fine.
    graded: Option<(&'a Widths, [usize; 2])>,
}

impl<'a> Sizes<'a> {
    #[inline(always)]
    pub fn of(grid: &Grid, widths: &'a Option<Widths>, block: &Block) -> Self {
        let (first, half) = (block.origin.map(|index| index as f64), SIDE as f64 / 2.0);
        let widths = widths.as_ref().filter(|_| !grid.is_fine_around(first.map(|it| it + half), half + 1.0));
        let radius = grid.is_axisymmetric.then(|| grid.offset(0, first[0] + 0.5));
        Self { radius, graded: widths.map(|widths| (widths, block.origin)) }
    }

    /// The same cells without their radii.
    #[inline(always)]
    pub fn in_plane(self) -> Self {
        Self { radius: None, ..self }
    }

    /// Along both axes, unless all cells are fine.
    #[inline(always)]
    pub fn load<S: Simd>(self, simd: S, measure: Measure, vector: usize) -> Option<[Wide<S>; 2]> {
        let (widths, [i, j]) = self.graded?;
        let first = [(i + vector % 2 * LANES) as isize, (j + vector / 2) as isize];
        Some([widths.load(simd, measure, 0, first), widths.load(simd, measure, 1, first)])
    }

    /// From the centre of the block's first cell to those of a vector.
    #[inline(always)]
    pub fn places<S: Simd>(self, simd: S, vector: usize) -> [Wide<S>; 2] {
        let Some(((widths, first), [x, y])) = self.graded.zip(self.load(simd, Measure::Center, vector)) else {
            return Cells::positions(simd, vector);
        };
        [x - widths.get(Measure::Center, 0, first[0] as isize), y - widths.get(Measure::Center, 1, first[1] as isize)]
    }

    #[inline(always)]
    pub fn radius<S: Simd>(self, simd: S, vector: usize) -> Option<Wide<S>> {
        let first = self.radius?;
        Some(self.places(simd, vector)[0] + first)
    }

    /// Along each axis on which the weight changes, the weight over its change in a cell.
    #[inline(always)]
    pub fn levers<S: Simd>(self, simd: S, vector: usize) -> [Option<Wide<S>>; 2] {
        let (Some([x, y]), Some([width, _])) =
            (self.load(simd, Measure::Rate, vector), self.load(simd, Measure::Width, vector))
        else {
            return [self.radius(simd, vector), None];
        };
        match self.radius(simd, vector) {
            Some(radius) => [Some(1.0 / (x + width / radius)), Some(1.0 / y)],
            None => [Some(1.0 / x), Some(1.0 / y)],
        }
    }

    /// What a vector's values add to an integral over the volume.
    #[inline(always)]
    pub fn weigh<S: Simd>(self, simd: S, vector: usize, values: Wide<S>) -> Wide<S> {
        match (self.load(simd, self.weight(), vector), self.radius(simd, vector)) {
            (Some([x, y]), _) => values * (x * y),
            (None, Some(radius)) => values * radius,
            (None, None) => values,
        }
    }

    pub fn weight_of(self, cell: [usize; 2]) -> f64 {
        let Some((widths, first)) = self.graded else { return self.radius.map_or(1.0, |first| first + cell[0] as f64) };
        (0..2).map(|axis| widths.get(self.weight(), axis, (first[axis] + cell[axis]) as isize)).product()
    }

    #[inline(always)]
    fn weight(self) -> Measure {
        if self.radius.is_some() { Measure::Weight } else { Measure::Width }
    }
}
