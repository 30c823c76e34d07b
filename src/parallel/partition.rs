//! Which stretch of the curve each rank owns.

use std::ops::Range;

use super::{Scan, Team};
use crate::grid::{AROUND, Grid, Place};

/// Past every key. MPI libraries have had faults in the minimum of unsigned numbers, so it fits a signed one.
const END: u64 = i64::MAX as u64;

/// The key at which each rank's run starts. It is all that a rank knows of the whole band.
#[derive(Clone, Default)]
pub struct Partition(Vec<u64>);

impl Partition {
    /// From the first key of each rank's run; `None` for a rank that has no blocks. Collective.
    pub fn from_first_keys(team: &Team, first: Option<u64>) -> Self {
        Self::from_claims(team, first.map(|key| (team.rank, key)))
    }

    /// Cuts the curve into runs of equal weight. The ranks' `blocks` follow each other along it, and `weights` is the
    /// scan of their weights. Collective.
    pub fn balanced(team: &Team, weights: Scan, blocks: impl Iterator<Item = (u64, usize)>) -> Self {
        let mut before = weights.before;
        let claim = |(key, weight)| {
            before += weight;
            (Self::rank_at(before - weight, weight, weights.total, team.size), key)
        };
        Self::from_claims(team, blocks.map(claim))
    }

    /// The rank in whose share of the `total` weight a block's middle lies.
    pub fn rank_at(before: usize, weight: usize, total: usize, ranks: usize) -> usize {
        ((2 * before + weight) as u128 * ranks as u128 / (2 * total) as u128) as usize
    }

    /// Each rank starts at the least key that is claimed for it or a later rank.
    fn from_claims(team: &Team, claims: impl IntoIterator<Item = (usize, u64)>) -> Self {
        let mut starts = vec![END as i64; team.size];
        claims.into_iter().for_each(|(rank, key)| starts[rank] = starts[rank].min(key as i64));
        let mut starts: Vec<_> = team.min(&starts).into_iter().map(|key| key as u64).collect();
        for rank in (1..starts.len()).rev() {
            starts[rank - 1] = starts[rank - 1].min(starts[rank]);
        }
        starts[0] = 0;
        Self(starts)
    }

    pub fn owner(&self, key: u64) -> usize {
        self.0.partition_point(|&start| start <= key) - 1
    }

    pub fn keys_of(&self, rank: usize) -> Range<u64> {
        self.0[rank]..self.0.get(rank + 1).copied().unwrap_or(END)
    }

    /// The owners of a place and of those around it, each once.
    pub fn owners_around(&self, grid: &Grid, place: Place) -> impl Iterator<Item = usize> + use<> {
        let owners = match self.0.len() {
            1 => [Some(0); 9],
            _ => AROUND.map(|step| Some(self.owner(grid.neighbour(place, step)?.key()))),
        };
        (0..owners.len()).filter(move |&k| !owners[..k].contains(&owners[k])).filter_map(move |k| owners[k])
    }
}
