//! The parts of a rank's cells in which a scalar has work to do.
//!
//! Each fluid has fields of its own, which are 0 where it is absent. So they are swept only where it is, and no result depends on how
//! much more is swept.

use std::ops::Range;

use crate::fluid::mesh::Patch;
use crate::grid::Window;
use crate::parallel::FRAGMENT;
use crate::simd::{LANES, NARROW_LANES};

/// One bit for each of the eight cells of a vector.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Marks {
    /// Its centre lies in the inside fluid, or in the outside one.
    pub holds: [u8; 2],
    /// The contour or a wall cuts it.
    pub cut: u8,
    /// It may have a cut cell beside it.
    pub beside: u8,
}

impl Marks {
    /// The cells that are cut, or change their fluid, between these marks and some `later` ones.
    #[inline(always)]
    pub fn traced(self, later: Self) -> u8 {
        self.cut | later.cut | self.holds[0] ^ later.holds[0]
    }
}

#[derive(Clone, Default)]
pub struct Cover {
    /// For each fluid, rows of whole fragments. They hold all its cells, and the `band`.
    pub windows: [Vec<Window>; 2],
    /// The same as stretches of a field in single precision, counted in its vectors. No two overlap.
    pub lines: [Vec<Range<usize>>; 2],
    /// Rows of the vectors that have a cell near the contour or a wall.
    pub band: Vec<Window>,
}

/// The cells of each run of vectors that `passes` a test, among some `columns`.
fn runs(columns: Range<usize>, passes: impl Fn(usize) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut vectors = 0..columns.len().div_ceil(LANES);
    std::iter::from_fn(move || {
        let first = vectors.find(|&vector| passes(vector))?;
        let end = vectors.find(|&vector| !passes(vector)).map_or(columns.len(), |vector| vector * LANES);
        Some(columns.start + first * LANES..columns.start + end)
    })
}

impl Cover {
    /// For a step that has the `old` marks at its start and the `new` ones at its end.
    pub fn new(patch: &Patch, [old, new]: [&[Marks]; 2]) -> Self {
        let (mut cover, [columns, rows]) = (Self::default(), [0, 1].map(|axis| patch.window.along(axis)));
        let count = columns.len().div_ceil(LANES);
        for bottom in rows.clone().step_by(FRAGMENT[1]) {
            let (rows, mut held) = (bottom..rows.end.min(bottom + FRAGMENT[1]), [vec![0; count], vec![0; count]]);
            for j in rows.clone() {
                let first = patch.index([columns.start, j]) / LANES;
                let (old, new) = (&old[first..first + count], &new[first..first + count]);
                for (fluid, held) in held.iter_mut().enumerate() {
                    for (held, (old, new)) in held.iter_mut().zip(old.iter().zip(new)) {
                        *held |= old.holds[fluid] | new.holds[fluid] | old.beside | new.beside;
                    }
                }
                let band = runs(columns.clone(), |vector| {
                    old[vector].traced(new[vector]) | old[vector].beside | new[vector].beside != 0
                });
                cover.band.extend(band.map(|run| Window::new(run, j..j + 1)));
            }
            for (fluid, held) in held.iter().enumerate() {
                let runs = Vec::from_iter(runs(columns.clone(), |vector| held[vector] != 0));
                for (j, run) in rows.clone().flat_map(|j| runs.iter().map(move |run| (j, run))) {
                    cover.add_line(fluid, patch.index([run.start, j])..patch.index([run.end, j]));
                }
                cover.windows[fluid].extend(runs.into_iter().map(|run| Window::new(run, rows.clone())));
            }
        }
        cover
    }

    /// The `indices` come after all that were added before.
    fn add_line(&mut self, fluid: usize, indices: Range<usize>) {
        let line = indices.start / NARROW_LANES..indices.end.div_ceil(NARROW_LANES);
        match self.lines[fluid].last_mut() {
            Some(last) if last.end >= line.start => last.end = line.end,
            _ => self.lines[fluid].push(line),
        }
    }
}
