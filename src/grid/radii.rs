//! The radii of a block's cells, which make a plane grid one of revolution.

use super::{Block, Cells, Grid};
use crate::simd::{Simd, Wide};

/// On an axisymmetric grid, the radius of a block's first cell, in cells.
#[derive(Clone, Copy, Default)]
pub struct Radii(Option<f64>);

impl Radii {
    #[inline(always)]
    pub fn of(grid: &Grid, block: &Block) -> Self {
        Self(grid.is_axisymmetric.then_some(block.origin[0] as f64 + 0.5))
    }

    #[inline(always)]
    pub fn radius<S: Simd>(self, simd: S, vector: usize) -> Option<Wide<S>> {
        Some(Cells::positions(simd, vector)[0] + self.0?)
    }

    /// What a vector's values add to an integral over the volume.
    #[inline(always)]
    pub fn weigh<S: Simd>(self, simd: S, vector: usize, values: Wide<S>) -> Wide<S> {
        match self.radius(simd, vector) {
            Some(radius) => values * radius,
            None => values,
        }
    }

    pub fn weight_of(self, column: usize) -> f64 {
        self.0.map_or(1.0, |first| first + column as f64)
    }
}
