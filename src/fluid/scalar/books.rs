//! A scalar's total and its extremes.
//!
//! The contour is not moved by fluxes, so tracing the centroids keeps a total only to second order. What is lacking is given to
//! the cells that have changed in the step, each as far as it stays within the bounds.

use std::ops::Range;

use super::cells::Cells;
use super::share::Share;
use crate::fluid::mesh::{Dense, Patch, Sums, sweep};
use crate::grid::Window;
use crate::simd::{LANES, Simd};

/// A total that is right to this part of its size is left alone.
const ROUND_OFF: f64 = 1e-15;

pub struct Books<'a> {
    pub patch: &'a Patch,
    pub cells: &'a Cells,
    pub capacity: [f64; 2],
}

impl<'a> Books<'a> {
    /// Where a fluid may hold some of the scalar.
    pub fn windows(&self, fluid: usize) -> &'a [Window] {
        if self.capacity[fluid] > 0.0 { &self.cells.cover.windows[fluid] } else { &[] }
    }

    /// Each fluid's weighted total, and its least and largest φ. Collective.
    pub fn survey(&self, shares: &[Share; 2]) -> ([f64; 2], [[f64; 2]; 2]) {
        let [(inside, [a, b]), (outside, [c, d])] = [0, 1].map(|fluid| {
            let (values, volumes, mut sum) =
                (&shares[fluid].values, &self.cells.volumes[fluid], Sums::new(self.patch.cells()));
            let mut most = [[f64::MIN; LANES]; 2];
            sweep!(in (self.patch, self.windows(fluid)), [values, volumes], [], |at| {
                let (value, is_present) = (at.get(values), at.within_region(at.get(volumes)).above(0.0));
                sum.add(at, [value * at.get(volumes)]);
                most[0] = at.simd.vector(most[0]).max((-value).only(is_present, f64::MIN)).to_array();
                most[1] = at.simd.vector(most[1]).max(value.only(is_present, f64::MIN)).to_array();
            });
            (
                sum.total(&self.patch.team)[0] * self.capacity[fluid],
                most.map(|it| it.into_iter().fold(f64::MIN, f64::max)),
            )
        });
        let [a, b, c, d] = self.patch.team.max([a, b, c, d]);
        ([inside, outside], [[-a, b], [-c, d]])
    }

    /// Brings φ of some `fluids` within `bounds`, and their total to the `target`. Without one, it keeps the total that they have.
    /// `before` has their values at the start of the stage. Collective.
    pub fn settle(
        &self,
        (shares, fluids): (&mut [Share; 2], Range<usize>),
        before: &[Dense; 2],
        [least, most]: [f64; 2],
        target: Option<f64>,
    ) {
        let (patch, mut sums) = (self.patch, Sums::new(self.patch.cells()));
        let fluids = fluids.filter(|&fluid| self.capacity[fluid] > 0.0 && self.cells.totals[fluid] > 0.0);
        for fluid in fluids.clone() {
            let (values, volumes, before) = (&mut shares[fluid].values, &self.cells.volumes[fluid], &before[fluid]);
            sweep!(in (patch, self.windows(fluid)), [volumes, before], [values], |at| {
                let (given, held) = (at.get(values), at.get(volumes) * self.capacity[fluid]);
                let value = given.max(least).min(most).only(held.above(0.0), 0.0);
                let change = (value - at.get(before)).abs();
                let rooms = [change.min(value - least), change.min(most - value)];
                at.set(values, value);
                sums.add(at, [held * given, held * value, held * value.abs(), held * rooms[0], held * rooms[1]]);
            });
        }
        let [given, total, size, down, up] = sums.total(&patch.team);
        let mut lacking = target.unwrap_or(given) - total;
        let mut room = if lacking > 0.0 { up } else { down };
        // Where little has changed, the rest goes to the cells that are at neither bound, and then to any.
        for turn in 0..3 {
            if lacking.abs() <= ROUND_OFF * size {
                return;
            }
            let (part, mut sums) = ((lacking / room.max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0), Sums::new(patch.cells()));
            let (goal, away, span) =
                (if lacking > 0.0 { [most, least] } else { [least, most] }, turn > 0, most - least);
            for fluid in fluids.clone() {
                let (values, volumes, before) = (&mut shares[fluid].values, &self.cells.volumes[fluid], &before[fluid]);
                let cap =
                    if span < f64::MAX { f64::MAX } else { size / (self.capacity[fluid] * self.cells.totals[fluid]) };
                sweep!(in (patch, self.windows(fluid)), [volumes, before], [values], |at| {
                    let (value, held) = (at.get(values), at.get(volumes) * self.capacity[fluid]);
                    let own = match turn {
                        0 => (value - at.get(before)).abs(),
                        1 => (value - goal[1]).abs().min(cap),
                        _ => at.simd.splat(cap),
                    };
                    let value = own.min((value - goal[0]).abs()).mul_add(part, value).max(least).min(most);
                    let next = if away { at.simd.splat(cap) } else { (value - goal[1]).abs().min(cap) };
                    at.set(values, value.only(held.above(0.0), 0.0));
                    sums.add(at, [held * next.min((value - goal[0]).abs())]);
                });
            }
            if part.abs() < 1.0 {
                return;
            }
            (lacking, room) = (lacking - part * room, sums.total(&patch.team)[0]);
        }
    }
}
