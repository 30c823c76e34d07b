//! What a sweep adds up.

use super::{At, Region};
use crate::parallel::{Group, LongSum, Team};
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

/// The group that each cell belongs to: `stride` times its number, and the `offset`. Without `numbers` all have 0.
#[derive(Clone, Copy)]
pub struct Labels<'a> {
    pub numbers: Option<&'a [f64]>,
    pub stride: usize,
    pub offset: usize,
}

impl Labels<'_> {
    #[inline(always)]
    pub fn at(self, cell: usize) -> usize {
        self.numbers.map_or(0, |numbers| numbers[cell] as usize) * self.stride + self.offset
    }

    /// Takes the cells of one group out of some `bits`, and returns it with those.
    #[inline(always)]
    pub fn take<S: Simd>(self, at: At<S>, bits: &mut u8) -> Option<(usize, S::Mask)> {
        let (first, mut lanes) = (at.indices(*bits).next()?, *bits);
        if let Some(numbers) = self.numbers {
            lanes &= at.simd.bits((at.get(numbers) - numbers[first]).abs().below(0.5));
        }
        *bits &= !lanes;
        Some((self.at(first), at.simd.mask(lanes)))
    }
}

/// As [`Sums`], for each of some groups of cells.
pub struct GroupSums<const N: usize> {
    columns: Vec<(Option<usize>, [[f64; LANES]; N])>,
    pub totals: Vec<[LongSum; N]>,
}

impl<const N: usize> GroupSums<N> {
    pub fn new(region: Region, groups: usize) -> Self {
        Self {
            columns: vec![(None, [[0.0; LANES]; N]); region.size[0].div_ceil(LANES)],
            totals: vec![[LongSum::ZERO; N]; groups],
        }
    }

    /// Adds the `terms` of the cells whose `bits` are set.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, at: At<S>, (labels, mut bits): (Labels, u8), terms: [Wide<S>; N]) {
        while let Some((group, lanes)) = labels.take(at, &mut bits) {
            if self.columns[at.column].0 != Some(group) {
                self.close(at);
            }
            let (open, sums) = &mut self.columns[at.column];
            *open = Some(group);
            for k in 0..N {
                sums[k] = (at.simd.vector(sums[k]) + terms[k].only(lanes, 0.0)).to_array();
            }
        }
        if at.ends_fragment {
            self.close(at);
        }
    }

    #[inline(always)]
    fn close<S: Simd>(&mut self, at: At<S>) {
        let (open, sums) = &mut self.columns[at.column];
        let Some(group) = open.take() else { return };
        for (total, sum) in self.totals[group].iter_mut().zip(sums) {
            *total += at.simd.vector(std::mem::take(sum)).sum();
        }
    }

    /// Over all ranks. Collective.
    pub fn total(mut self, team: &Team, groups: &[Group]) -> Vec<[f64; N]> {
        team.add_by_group(groups, &mut self.totals);
        self.totals.iter().map(|sums| sums.each_ref().map(LongSum::value)).collect()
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
