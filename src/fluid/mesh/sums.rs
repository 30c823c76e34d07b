//! What a sweep adds up.

use super::{At, Region};
use crate::parallel::{LongSum, Team};
use crate::simd::{LANES, Simd, Wide};

/// Sums over the grid. Within a fragment their order is fixed, and over fragments it does not matter.
pub struct Sums<const N: usize> {
    columns: Vec<[[f64; LANES]; N]>,
    totals: [LongSum; N],
}

impl<const N: usize> Sums<N> {
    pub fn new(region: Region) -> Self {
        Self { columns: vec![[[0.0; LANES]; N]; region.size[0].div_ceil(LANES)], totals: [LongSum::ZERO; N] }
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, at: At<S>, terms: [Wide<S>; N]) {
        let column = &mut self.columns[at.column];
        for k in 0..N {
            column[k] = (at.simd.vector(column[k]) + terms[k]).to_array();
        }
        if at.ends_fragment {
            for (total, sum) in self.totals.iter_mut().zip(column) {
                *total += at.clipped(at.simd.vector(std::mem::take(sum)), at.simd.splat(0.0)).sum();
            }
        }
    }

    /// Adds one term to the sum numbered `k`. The order of such terms does not matter.
    pub fn add_term(&mut self, k: usize, term: f64) {
        self.totals[k] += term;
    }

    /// Adds all of some `other` sums to those from the number `first` on.
    pub fn add_sums<const M: usize>(&mut self, first: usize, other: &Sums<M>) {
        self.totals[first..].iter_mut().zip(&other.totals).for_each(|(total, more)| total.add_sum(more));
    }

    /// The sums over all ranks. Collective.
    pub fn total(&self, team: &Team) -> [f64; N] {
        team.long_sums(&self.totals)
    }
}

/// The largest of some sizes on this rank. It may miss a NaN, which sums do not.
#[derive(Clone, Copy, Default)]
// Across two pages, each store would stall the next load.
#[repr(align(64))]
pub struct Largest([f64; LANES]);

impl Largest {
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, at: At<S>, value: Wide<S>) {
        self.0 = at.simd.vector(self.0).max(at.clipped(value.abs(), at.simd.splat(0.0))).to_array();
    }

    pub fn value(self) -> f64 {
        self.0.into_iter().fold(0.0, f64::max)
    }
}
