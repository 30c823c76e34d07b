//! Sums over the connected parts of a set of cells, which may span any number of ranks.

use super::{Lent, Patch};
use crate::parallel::{BodySums, Border, Contact, Exact};

/// The set, with `N` sums for each of its parts. Cells are joined by their faces, and across periods.
pub struct Components<const N: usize> {
    sums: BodySums<N>,
    /// At each member, its number in `sums`.
    numbers: Lent<1>,
}

impl<const N: usize> Components<N> {
    /// `members` lists the set on this rank and in the ring of ghosts around it. `contains` tests any of those cells, and
    /// `terms` passes any number of a member's terms to a function. They must be below 2³³. A ghost before this rank's first row or column has terms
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
        for (piece, &(index, _)) in used.iter().enumerate() {
            number[index] = piece as f64;
            let mut piece = [Exact::default(); N];
            terms(index, &mut |terms| piece.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term));
            sums.add_piece(piece);
        }
        for (piece, &(index, cell)) in used.iter().enumerate() {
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
                    let border = Border { cells: 1, core: 1, outlet: 0 };
                    sums.contacts.push(Contact { face: face as u64, rank, border, piece });
                } else if !is_copied {
                    sums.join(piece, number[patch.index(original)] as usize);
                }
            }
        }
        sums.add_up(&patch.team, |_| []);
        Self { sums, numbers }
    }

    /// The sums over the part that a member belongs to.
    pub fn sums_at(&mut self, index: usize) -> [f64; N] {
        self.sums.total(self.numbers[0][index] as usize).0.map(Exact::value)
    }
}
