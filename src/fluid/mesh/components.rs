//! Sums over the connected parts of a set of cells, which may span any number of ranks.

use super::{Lent, Patch};
use crate::parallel::{BodySums, Contact, Exact};

/// The set, with `N` sums for each of its parts. Cells are joined by their faces, and across periods.
pub struct Components<const N: usize> {
    sums: BodySums<[Exact; N]>,
    /// At each member, its number in `sums`.
    numbers: Lent<1>,
    /// The part that was last asked for, with its sums.
    latest: (usize, [f64; N]),
}

impl<const N: usize> Components<N> {
    /// `members` lists the set on this rank and in the ring of ghosts around it. `contains` tests any of those cells, and
    /// `terms` passes any number of a member's terms to a function. A ghost before this rank's first row or column has terms
    /// too, so that it can stand for one of this rank's faces. Collective.
    pub fn new(
        patch: &Patch,
        members: &[usize],
        contains: impl Fn(usize) -> bool,
        mut terms: impl FnMut(usize, &mut dyn FnMut([f64; N])),
    ) -> Self {
        let (grid, mut sums, mut numbers) = (&patch.grid, BodySums::default(), patch.lend());
        let ([number], first) = (&mut *numbers, patch.window.lower().map(|index| index as isize));
        let is_ghost_along = |cell: [isize; 2], axis: usize| {
            let is_in_domain = cell[axis] >= 0 || grid.periodic[axis];
            cell[axis] + 1 == first[axis] && is_in_domain && patch.span(1 - axis, [0; 2]).contains(&cell[1 - axis])
        };
        let used = members.iter().map(|&index| (index, patch.cell_at(index)));
        let used: Vec<_> =
            used.filter(|it| patch.owns(it.1) || is_ghost_along(it.1, 0) || is_ghost_along(it.1, 1)).collect();
        // Neighbours in a row make one piece.
        for (piece, run) in used.chunk_by(|a, b| a.0 + 1 == b.0 && patch.owns(a.1) && patch.owns(b.1)).enumerate() {
            let mut totals = [Exact::default(); N];
            for &(index, _) in run {
                number[index] = piece as f64;
                terms(index, &mut |terms| {
                    totals.iter_mut().zip(terms).filter(|it| it.1 != 0.0).for_each(|(sum, term)| *sum += term)
                });
            }
            sums.add_piece(totals);
        }
        for &(index, cell) in &used {
            let piece = number[index] as usize;
            for axis in 0..2 {
                let before = patch.frame.before(index, axis);
                if patch.owns(cell) && (cell[axis] > 0 || grid.periodic[axis]) && contains(before) {
                    sums.join(piece, number[before] as usize);
                }
                // A ghost is joined to the cell that it is a copy of, and that cell's owner does the same.
                let is_last = patch.owns(cell) && cell[axis] + 1 == patch.span(axis, [0; 2]).end;
                let is_copied = is_last && (grid.periodic[axis] || cell[axis] + 1 < grid.cells[axis] as isize);
                if !(is_copied || is_ghost_along(cell, axis)) {
                    continue;
                }
                let original = [0, 1].map(|axis| cell[axis].rem_euclid(grid.cells[axis] as isize) as usize);
                let mut other = original;
                other[axis] = (original[axis] + usize::from(is_copied)) % grid.cells[axis];
                let (rank, face) = (patch.tiling.owner(other), 2 * (original[1] * grid.cells[0] + original[0]) + axis);
                if rank != patch.team.rank {
                    sums.contacts.push(Contact::by_key(face as u64, [rank; 2], piece));
                } else if !is_copied {
                    sums.join(piece, number[patch.index(original)] as usize);
                }
            }
        }
        sums.add_up(&patch.team, |_| []);
        Self { sums, numbers, latest: (usize::MAX, [0.0; N]) }
    }

    /// The sums over the part that a member belongs to.
    pub fn sums_at(&mut self, index: usize) -> [f64; N] {
        let part = self.sums.body_of(self.numbers[0][index] as usize);
        if part != self.latest.0 {
            self.latest = (part, self.sums.total(part).0.map(Exact::value));
        }
        self.latest.1
    }
}
