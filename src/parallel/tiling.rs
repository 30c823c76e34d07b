//! A dense grid cut into one rectangle for each rank.

use crate::grid::Window;

/// Cuts fall on multiples of this many cells, so that sums over such fragments are the same on any number of ranks.
pub const FRAGMENT: [usize; 2] = [8, 16];
/// On a coarse level, pieces are joined until they are this wide.
const NARROWEST: usize = 16;

/// Ranks beyond the last piece have no cells.
#[derive(Clone, Debug)]
pub struct Tiling {
    /// Along each axis, where each piece starts, and where the last one ends.
    pub(super) cuts: [Vec<usize>; 2],
    /// From the rank of one piece to that of the next.
    rank_steps: [usize; 2],
}

impl Tiling {
    pub fn new(cells: [usize; 2], ranks: usize) -> Self {
        let fragments = [0, 1].map(|axis| (cells[axis] / FRAGMENT[axis]).max(1));
        let counts = |across: usize| [across, (ranks / across).min(fragments[1])];
        // The largest piece with its halo, of which columns cost more than rows.
        let cost = |counts: &[usize; 2]| {
            let [width, height] = [0, 1].map(|axis| fragments[axis].div_ceil(counts[axis]) * FRAGMENT[axis]);
            (width + 16 * (counts[0] - 1).min(2)) * (height + 8 * (counts[1] - 1).min(2))
        };
        let counts = (1..=ranks.min(fragments[0])).map(counts).min_by_key(cost).unwrap_or([1, 1]);
        let cuts = [0, 1].map(|axis| {
            let starts = (0..counts[axis]).map(|k| k * fragments[axis] / counts[axis] * FRAGMENT[axis]);
            starts.chain([cells[axis]]).collect()
        });
        Self { cuts, rank_steps: [1, counts[0]] }
    }

    pub fn extent(&self) -> [usize; 2] {
        self.cuts.each_ref().map(|cuts| cuts[cuts.len() - 1])
    }

    /// The same cuts, with the last pieces ending elsewhere.
    pub fn ending_at(&self, extent: [usize; 2]) -> Self {
        let cuts = [0, 1].map(|axis| [&self.cuts[axis][..self.cuts[axis].len() - 1], &[extent[axis]]].concat());
        Self { cuts, ..*self }
    }

    /// With each cut along an axis moved elsewhere, in the same order.
    pub fn moved(&self, to: impl Fn(usize, usize) -> usize) -> Self {
        Self { cuts: [0, 1].map(|axis| self.cuts[axis].iter().map(|&cut| to(axis, cut)).collect()), ..*self }
    }

    /// Of every second cell. The cuts must be even.
    pub fn halved(&self) -> Self {
        Self { cuts: self.cuts.each_ref().map(|cuts| cuts.iter().map(|cut| cut / 2).collect()), ..*self }
    }

    /// With even cuts, and with narrow pieces joined on fewer ranks.
    pub fn for_coarsening(&self) -> Self {
        let mut tiling = self.clone();
        for (cuts, step) in tiling.cuts.iter_mut().zip(&mut tiling.rank_steps) {
            cuts.iter_mut().for_each(|cut| *cut = cut.next_multiple_of(2));
            while cuts.len() > 2 && cuts[cuts.len() - 1] < NARROWEST * (cuts.len() - 1) {
                let end = cuts.pop();
                (*cuts, *step) = (cuts.iter().copied().step_by(2).chain(end).collect(), 2 * *step);
            }
        }
        tiling
    }

    pub(super) fn piece_of(&self, rank: usize) -> Option<[usize; 2]> {
        let piece = [rank % self.rank_steps[1] / self.rank_steps[0], rank / self.rank_steps[1]];
        (self.rank_of(piece) == rank && (0..2).all(|axis| piece[axis] + 1 < self.cuts[axis].len())).then_some(piece)
    }

    pub(super) fn rank_of(&self, piece: [usize; 2]) -> usize {
        piece[0] * self.rank_steps[0] + piece[1] * self.rank_steps[1]
    }

    /// The last piece also answers for what lies beyond it.
    pub(super) fn piece_along(&self, axis: usize, index: usize) -> usize {
        self.cuts[axis][..self.cuts[axis].len() - 1].partition_point(|&cut| cut <= index) - 1
    }

    pub fn owner(&self, cell: [usize; 2]) -> usize {
        self.rank_of([0, 1].map(|axis| self.piece_along(axis, cell[axis])))
    }

    /// The ranks that own a cell of a box, each once. The `spans` have its first and its last cell along each axis, and may reach past a side.
    pub fn owners_within(&self, spans: [[isize; 2]; 2], periodic: [bool; 2]) -> impl Iterator<Item = usize> {
        let [columns, rows] = [0, 1].map(|axis| {
            let (cells, pieces) = (self.extent()[axis] as isize, self.cuts[axis].len() as isize - 1);
            let [first, last] = spans[axis].map(|cell| {
                let cell = if periodic[axis] { cell } else { cell.clamp(0, cells - 1) };
                cell.div_euclid(cells) * pieces + self.piece_along(axis, cell.rem_euclid(cells) as usize) as isize
            });
            (first..=last.min(first + pieces - 1)).map(move |piece| piece.rem_euclid(pieces) as usize)
        });
        rows.flat_map(move |row| columns.clone().map(move |column| self.rank_of([column, row])))
    }

    pub fn window(&self, rank: usize) -> Window {
        self.piece_of(rank).map_or_else(Window::default, |[a, b]| {
            Window::new(self.cuts[0][a]..self.cuts[0][a + 1], self.cuts[1][b]..self.cuts[1][b + 1])
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn each_cell_of_each_level_has_one_owner(nx in 1..300usize, ny in 1..300usize, ranks in 1..70usize) {
            let mut tiling = Tiling::new([nx, ny], ranks);
            for _ in 0..10 {
                let windows: Vec<_> = (0..ranks).map(|rank| tiling.window(rank)).collect();
                let cells: usize = windows.iter().map(|window| window.size()[0] * window.size()[1]).sum();
                prop_assert_eq!(cells, tiling.extent()[0] * tiling.extent()[1]);
                prop_assert!((0..ranks).all(|rank| windows[rank].is_empty() || tiling.owner(windows[rank].lower()) == rank));
                tiling = tiling.for_coarsening().halved();
            }
            prop_assert_eq!(tiling.window(0).size(), [1, 1]);
        }
    }
}
