//! Derivatives and curves in cells that are not the finest.

use crate::grid::{Measure, Sizes};
use crate::simd::{Simd, Wide};

/// The gradient and the Hessian.
pub type Derivatives<S> = ([Wide<S>; 2], [Wide<S>; 3]);

/// What turns derivatives by the cells into those by the length.
#[derive(Clone, Copy)]
pub struct Stretch<S: Simd> {
    pub widths: [Wide<S>; 2],
    /// By what part of themselves they grow over a cell, and by how much that changes.
    rates: [Wide<S>; 2],
    changes: [Wide<S>; 2],
}

impl<S: Simd> Stretch<S> {
    #[inline(always)]
    pub fn of(simd: S, sizes: Sizes, vector: usize) -> Option<Self> {
        let (widths, rates) = (sizes.load(simd, Measure::Width, vector)?, sizes.load(simd, Measure::Rate, vector)?);
        Some(Self { widths, rates, changes: sizes.load(simd, Measure::RateChange, vector)? })
    }

    /// The same at some cells from the centres.
    #[inline(always)]
    pub fn moved(self, [x, y]: [Wide<S>; 2]) -> Self {
        let ([along_x, along_y], [rate_x, rate_y]) = (self.widths, self.rates);
        let rates = [self.changes[0].mul_add(x, rate_x), self.changes[1].mul_add(y, rate_y)];
        Self { rates, widths: [along_x * rate_x.mul_add(x, 1.0), along_y * rate_y.mul_add(y, 1.0)], ..self }
    }

    /// By the chain rule.
    #[inline(always)]
    pub fn derivatives(self, ([x, y], [xx, xy, yy]): Derivatives<S>) -> Derivatives<S> {
        let (per_x, per_y, [rate_x, rate_y]) = (1.0 / self.widths[0], 1.0 / self.widths[1], self.rates);
        let bends = [(xx - rate_x * x) * (per_x * per_x), xy * (per_x * per_y), (yy - rate_y * y) * (per_y * per_y)];
        ([x * per_x, y * per_y], bends)
    }

    /// κ and n_x of a curve, from its κ and n in cells.
    #[inline(always)]
    pub fn curve(self, kappa: Wide<S>, [x, y]: [Wide<S>; 2]) -> [Wide<S>; 2] {
        let ([along_x, along_y], [rate_x, rate_y]) = (self.widths, self.rates);
        let per_length = 1.0 / ((along_x * y) * (along_x * y) + (along_y * x) * (along_y * x)).sqrt().max(1.0);
        let turn = (x * y).mul_add(rate_x * y + rate_y * x, kappa);
        [turn * (along_x * along_y) * (per_length * per_length * per_length), along_y * x * per_length]
    }
}
