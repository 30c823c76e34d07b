//! The regions into which the solids part the fluid. Each has a pressure of its own, unless an outflow fixes it.

use std::ops::Range;

use crate::fluid::boundary::Sides;
use crate::fluid::mesh::{Dense, Patch};
use crate::parallel::{FRAGMENT, LongSum};
use crate::solid::Solids;

#[derive(Clone)]
pub struct Regions {
    /// This rank's open cells, each with its region. No run crosses the edge of a fragment, so no sum depends on the ranks.
    runs: Vec<(Range<usize>, usize)>,
    /// For each region without an outflow, the sum of its cells' open parts.
    pub sealed: Vec<Option<f64>>,
}

impl Regions {
    pub fn new(patch: &Patch, solids: &Solids, sides: &Sides) -> Self {
        let (columns, mut runs) = (patch.window.along(0), Vec::new());
        for (row, run) in patch.window.along(1).flat_map(|row| solids.rows.runs[row].iter().map(move |run| (row, run)))
        {
            let (mut from, end) = (run.columns[0].max(columns.start), run.columns[1].min(columns.end));
            while from < end {
                let to = (from + 1).next_multiple_of(FRAGMENT[0]).min(end);
                runs.push((patch.index([from, row])..patch.index([to, row]), run.region));
                from = to;
            }
        }
        let sealed = sides.drained_regions(solids).into_iter().zip(&solids.rows.sizes);
        Self { runs, sealed: sealed.map(|(is_drained, &size)| (!is_drained).then_some(size)).collect() }
    }

    /// The sums of `N` terms of each cell over each sealed region. They are 0 for the others. Collective.
    pub fn sums<const N: usize>(&self, patch: &Patch, terms: impl Fn(usize) -> [f64; N]) -> Vec<[f64; N]> {
        if self.sealed.iter().all(Option::is_none) {
            return vec![[0.0; N]; self.sealed.len()];
        }
        let mut sums = vec![[LongSum::ZERO; N]; self.sealed.len()];
        for (cells, region) in self.runs.iter().filter(|run| self.sealed[run.1].is_some()) {
            let of_run =
                cells.clone().map(&terms).fold([0.0; N], |sums, more| std::array::from_fn(|k| sums[k] + more[k]));
            sums[*region].iter_mut().zip(of_run).for_each(|(sum, term)| *sum += term);
        }
        patch.team.long_sums_each(sums.as_flattened()).as_chunks().0.to_vec()
    }

    /// Makes the `sinks` of each sealed region add up to 0, as they must for its pressure to exist. `total` is their sum over all
    /// regions. Returns the largest size that a region's sum had. Collective.
    pub fn balance(&self, patch: &Patch, open: &Dense, total: f64, sinks: &mut Dense) -> f64 {
        let sums = if self.sealed.len() == 1 { vec![[total]] } else { self.sums(patch, |cell| [sinks[cell]]) };
        let means: Vec<_> =
            sums.iter().zip(&self.sealed).map(|([sum], size)| size.map_or(0.0, |size| sum / size)).collect();
        for (cells, region) in self.runs.iter().filter(|run| means[run.1] != 0.0) {
            sinks[cells.clone()]
                .iter_mut()
                .zip(&open[cells.clone()])
                .for_each(|(sink, open)| *sink -= means[*region] * open);
        }
        sums.iter().zip(&self.sealed).filter(|it| it.1.is_some()).fold(0.0, |most, ([sum], _)| sum.abs().max(most))
    }
}
