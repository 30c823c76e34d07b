//! A scalar's total in each body, and its extremes.
//!
//! The contour is not moved by the fluxes, and a solve is not exact. What little that leaves lacking in a body is given to those of its
//! own cells that have changed in the step, each as far as it stays within the bounds.

use super::cells::Cells;
use super::share::Share;
use crate::fluid::mesh::{At, Dense, GroupSums, Labels, Patch, Sums, sweep};
use crate::grid::Window;
use crate::parallel::Group;
use crate::simd::{LANES, Simd, Wide};

/// The sets of cells that keep their totals: the bodies, or for a scalar that crosses the contour the compartments.
#[derive(Clone, Copy)]
pub struct Accounts<'a> {
    pub groups: &'a [Group],
    pub labels: [Labels<'a>; 2],
}

/// How far a value may move towards a bound that is so far `ahead`: if it has changed as much, if it lies between the bounds, or at all.
#[inline(always)]
fn rooms<S: Simd>(change: Wide<S>, [ahead, behind]: [Wide<S>; 2], size: f64) -> [Wide<S>; 3] {
    let first = change.min(ahead);
    let second = behind.min(size).min(ahead).max(first);
    [first, second - first, ahead.min(size).max(second) - second]
}

#[inline(always)]
fn present<S: Simd>(at: At<S>, volumes: &[f64]) -> u8 {
    at.bits(at.get(volumes).above(0.0))
}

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

    /// Brings each fluid's φ within its `bounds`, and each account to its target. One without a target keeps the total that it has.
    /// `before` has the values at the start of the stage, and `size` is about the largest. Returns what each was to hold. Collective.
    pub fn settle(
        &self,
        (shares, before): (&mut [Share; 2], &[Dense; 2]),
        (bounds, size): ([[f64; 2]; 2], f64),
        Accounts { groups, labels }: Accounts,
        targets: &[Option<f64>],
    ) -> Vec<f64> {
        let (patch, mut sums) = (self.patch, GroupSums::new(self.patch.cells(), groups.len()));
        for (fluid, [least, most]) in bounds.into_iter().enumerate() {
            let (values, volumes, before) = (&mut shares[fluid].values, &self.cells.volumes[fluid], &before[fluid]);
            sweep!(in (patch, self.windows(fluid)), [volumes, before], [values], |at| {
                let (given, held) = (at.get(values), at.get(volumes) * self.capacity[fluid]);
                let value = given.max(least).min(most).only(held.above(0.0), 0.0);
                let (change, down, up) = ((value - at.get(before)).abs(), value - least, most - value);
                let ([a, b, c], [d, e, f]) = (rooms(change, [down, up], size), rooms(change, [up, down], size));
                at.set(values, value);
                let terms = [held * given, held * value, held * a, held * b, held * c, held * d, held * e, held * f];
                sums.add(at, (labels[fluid], present(at, volumes)), terms);
            });
        }
        let parts = |(sums, target): (&[f64; 8], &f64)| {
            let lacking = target - sums[1];
            let (rooms, mut left) = (&sums[if lacking > 0.0 { 5 } else { 2 }..], lacking.abs());
            [0, 1, 2].map(|k| {
                let taken = left.min(rooms[k]);
                left -= taken;
                (taken / rooms[k].max(f64::MIN_POSITIVE)).copysign(lacking)
            })
        };
        let sums = sums.total(&patch.team, groups);
        let targets = Vec::from_iter(sums.iter().zip(targets).map(|(sums, target)| target.unwrap_or(sums[0])));
        let parts = Vec::from_iter(sums.iter().zip(&targets).map(parts));
        for (fluid, [least, most]) in bounds.into_iter().enumerate() {
            let (values, volumes, before) = (&mut shares[fluid].values, &self.cells.volumes[fluid], &before[fluid]);
            sweep!(in (patch, self.windows(fluid)), [volumes, before], [values], |at| {
                let (value, mut bits) = (at.get(values), present(at, volumes));
                while let Some((group, lanes)) = labels[fluid].take(at, &mut bits) {
                    let ([first, second, third], ways) = (parts[group], [value - least, most - value]);
                    let [a, b, c] = rooms((value - at.get(before)).abs(), if first.is_sign_positive() { [ways[1], ways[0]] } else { ways }, size);
                    at.set(values, (value + (a * first + b * second + c * third)).max(least).min(most).only(lanes, at.get(values)));
                }
            });
        }
        targets
    }
}
