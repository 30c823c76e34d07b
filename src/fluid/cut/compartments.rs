//! The compartments into which the walls part the fluids. Each has a pressure of its own, unless an outflow fixes it.

use std::ops::Range;

use crate::fluid::mesh::{Dense, Patch, sweep};
use crate::interface::Boundaries;
use crate::parallel::{FRAGMENT, LongSum};

#[derive(Clone)]
pub struct Compartments {
    /// This rank's open cells, each with its compartment. No run crosses the edge of a fragment, so no sum depends on the ranks.
    /// There are none if all of the grid is open.
    runs: Vec<(Range<usize>, usize)>,
    /// For each one without an outflow, the sum of its cells' open parts.
    pub sealed: Vec<Option<f64>>,
}

impl Compartments {
    pub fn new(patch: &Patch, boundaries: &Boundaries) -> Self {
        let (columns, mut runs, solids) = (patch.window.along(0), Vec::new(), boundaries.solids.as_deref());
        for (row, run) in patch
            .window
            .along(1)
            .flat_map(|row| solids.into_iter().flat_map(move |it| &it.rows.runs[row]).map(move |run| (row, run)))
        {
            let (mut from, end) = (run.columns[0].max(columns.start), run.columns[1].min(columns.end));
            while from < end {
                let to = (from + 1).next_multiple_of(FRAGMENT[0]).min(end);
                runs.push((patch.index([from, row])..patch.index([to, row]), run.region));
                from = to;
            }
        }
        let sizes = solids.map_or_else(|| vec![patch.grid.cell_count()], |it| it.rows.sizes.clone());
        let sealed = boundaries.drained_compartments(&patch.grid).into_iter().zip(sizes);
        Self { runs, sealed: sealed.map(|(is_drained, size)| (!is_drained).then_some(size)).collect() }
    }

    /// The number of that of one of this rank's open cells.
    pub fn at(&self, cell: usize) -> usize {
        self.runs.get(self.runs.partition_point(|run| run.0.end <= cell)).map_or(0, |run| run.1)
    }

    /// The same as a field, unless there is only one.
    pub fn numbers(&self, patch: &Patch) -> Option<Dense> {
        let [mut numbers] = (self.sealed.len() > 1).then(|| patch.zeros())?;
        self.runs.iter().for_each(|(cells, number)| numbers[cells.clone()].fill(*number as f64));
        Some(numbers)
    }

    /// The sums of `N` terms of each cell over each sealed one, if not all of the grid is open. They are 0 for the others. Collective.
    pub fn sums<const N: usize>(&self, patch: &Patch, terms: impl Fn(usize) -> [f64; N]) -> Vec<[f64; N]> {
        if self.sealed.iter().all(Option::is_none) {
            return vec![[0.0; N]; self.sealed.len()];
        }
        let mut sums = vec![[LongSum::ZERO; N]; self.sealed.len()];
        for (cells, number) in self.runs.iter().filter(|run| self.sealed[run.1].is_some()) {
            let of_run =
                cells.clone().map(&terms).fold([0.0; N], |sums, more| std::array::from_fn(|k| sums[k] + more[k]));
            sums[*number].iter_mut().zip(of_run).for_each(|(sum, term)| *sum += term);
        }
        patch.team.long_sums_each(sums.as_flattened()).as_chunks().0.to_vec()
    }

    /// Makes the `sinks` of each sealed one add up to 0, as they must for its pressure to exist. `total` is their sum over the
    /// grid, and `open` has the cells' open parts. Returns the largest size that a sum had. Collective.
    pub fn balance(&self, patch: &Patch, open: Option<&Dense>, total: f64, sinks: &mut Dense) -> f64 {
        let sums = if self.sealed.len() == 1 { vec![[total]] } else { self.sums(patch, |cell| [sinks[cell]]) };
        let means =
            Vec::from_iter(sums.iter().zip(&self.sealed).map(|([sum], size)| size.map_or(0.0, |size| sum / size)));
        if let Some(open) = open {
            for (cells, number) in self.runs.iter().filter(|run| means[run.1] != 0.0) {
                sinks[cells.clone()]
                    .iter_mut()
                    .zip(&open[cells.clone()])
                    .for_each(|(sink, open)| *sink -= means[*number] * open);
            }
        } else if let [mean] = means[..]
            && mean != 0.0
        {
            sweep!(patch.cells(), [], [sinks], |at| at.set(sinks, at.get(sinks) - mean));
        }
        sums.iter().zip(&self.sealed).filter(|it| it.1.is_some()).fold(0.0, |most, ([sum], _)| sum.abs().max(most))
    }
}
