//! What a body holds of a scalar once its volume has changed by more than its fluxes.
//!
//! That happens where its contour crosses a side, and where a speck fades. The interface gives a speck's volume to a neighbour, and
//! the scalar goes with it. Without one, both are lost.

use super::cells::Cells;
use crate::fluid::domain::Domain;
use crate::parallel::{BodySums, Contact, LongSum};

/// Bodies are neighbours if they lie in squares of this many cells that touch. An enclosed speck reaches across two bands, or three squares.
const SQUARE: isize = 8;
const REACHES: [isize; 2] = [1, 3];
/// A smaller change of a body's weighted volume is what the interface's correction has left.
const ROUND_OFF: f64 = 1e-8;

/// One body's sums after its fluxes.
#[derive(Clone, Copy)]
pub struct Swept {
    pub amount: f64,
    pub volume: f64,
    /// Its true volume less that.
    pub gain: f64,
    /// φ of what crosses the sides, if any of it does, and whether its contour lies there.
    pub crossing: Option<f64>,
    pub is_cut_by_side: bool,
}

impl Swept {
    fn trades(&self) -> bool {
        self.gain.abs() > ROUND_OFF && !self.is_cut_by_side
    }

    fn mean(&self) -> f64 {
        if self.volume > ROUND_OFF { self.amount / self.volume } else { 0.0 }
    }
}

/// The amount that each of the `bodies` must hold. `None` for one that has come from nowhere, or is only a sliver. Collective.
pub fn amounts(Domain { patch, walls, .. }: Domain, [old, new]: [&Cells; 2], bodies: &[Swept]) -> Vec<Option<f64>> {
    // Each neighbourhood sums the volume that is given, its amount, and the volume that is wanted.
    let (mut pools, mut pieces) = (BodySums::default(), vec![None; bodies.len()]);
    for (piece, (number, body)) in bodies.iter().enumerate().filter(|it| it.1.trades()).enumerate() {
        let (group, given, mut sums) = (new.groups[number], (-body.gain).max(0.0), [LongSum::ZERO; 3]);
        if group.ranks[0] == patch.team.rank {
            sums.iter_mut().zip([given, given * body.mean(), body.gain.max(0.0)]).for_each(|(sum, term)| *sum += term);
        }
        pools.add_piece(sums);
        pools.contacts.push(Contact::by_key(2 * group.key, group.ranks, piece));
        pieces[number] = Some(piece);
    }
    let (counts, mut squares) = (patch.grid.cells.map(|count| count.div_ceil(SQUARE as usize) as isize), Vec::new());
    for (&cell, fluid) in old.cut.iter().chain(&new.cut).flat_map(|it| [(it, 0), (it, 1)]) {
        let number = new.labels(fluid).at(cell);
        let square = || (patch.cell_at(cell).map(|it| it / SQUARE), 2 * walls.compartments.at(cell) + fluid);
        squares.extend(
            pieces[number].map(|piece| (piece, REACHES[fluid] * isize::from(bodies[number].gain < 0.0), square())),
        );
    }
    squares.sort_unstable();
    squares.dedup();
    for (piece, reach, ([i, j], kind)) in squares {
        for square in (-reach..=reach).flat_map(|up| (-reach..=reach).map(move |right| [i + right, j + up])) {
            let square = [0, 1].map(|k| {
                if patch.grid.periodic[k] { square[k].rem_euclid(counts[k]) } else { square[k].clamp(0, counts[k] - 1) }
            });
            let far = REACHES[kind % 2];
            let owners = patch
                .tiling
                .owners_within(square.map(|it| [(it - far) * SQUARE, (it + far + 1) * SQUARE]), patch.grid.periodic);
            let ranks = owners.fold([patch.team.rank; 2], |[a, b], rank| [a.min(rank), b.max(rank)]);
            pools.contacts.push(Contact::by_key(
                2 * ((kind as u64) << 32 | (square[1] * counts[0] + square[0]) as u64) + 1,
                ranks,
                piece,
            ));
        }
    }
    pools.add_up(&patch.team, |_| []);
    let amount = |(body, piece): (&Swept, Option<usize>)| match piece {
        _ if body.volume + body.gain <= 0.0 => Some(0.0),
        None if body.volume < ROUND_OFF.sqrt() => None,
        None => Some(body.amount + body.gain * body.crossing.unwrap_or(0.0)),
        Some(piece) => {
            let [given, amount, wanted] = pools.total(piece).0.each_ref().map(LongSum::value);
            // What nobody takes is lost, and what nobody gives is like the rest. A whole cell does not feel so little of either.
            let is_felt = f64::from(body.volume < 1.0 || (given - wanted).abs() > 1e2 * ROUND_OFF);
            let rest = if body.volume > ROUND_OFF { body.mean() } else { amount / given };
            let (own, passed) =
                if body.gain < 0.0 { (given, body.mean()) } else { (wanted, amount / given.max(f64::MIN_POSITIVE)) };
            let matched = given.min(wanted) / own;
            rest.is_finite().then_some(body.amount + body.gain * (matched * passed + is_felt * (1.0 - matched) * rest))
        }
    };
    bodies.iter().zip(pieces).map(amount).collect()
}
