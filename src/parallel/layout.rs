//! This rank's run of blocks along the curve, and its links to the runs of the others.

use rustc_hash::FxHashMap;

use super::exchange::{Peer, Strip};
use super::sweep::MOST_STAGES;
use super::{Outbox, Team};
use crate::grid::{AROUND, Block, CellMask, FIRST_BLOCK, Field, Grid, HALO, Place, plateau_slot};

/// The key at which each rank's run starts. It is all that a rank knows of the whole band.
#[derive(Clone, Default)]
pub struct Partition(Vec<u64>);

impl Partition {
    /// From the first key of each rank's run; `None` for a rank that has no blocks.
    pub fn from_first_keys(team: &Team, first: Option<u64>) -> Self {
        Self::from_starts(team.gather(&[first.unwrap_or(u64::MAX)]))
    }

    /// Cuts the curve into runs of equal weight. The ranks' `blocks` follow each other along it.
    pub fn balanced(team: &Team, blocks: impl Iterator<Item = (u64, usize)> + Clone) -> Self {
        let (mut before, total) = team.offset_and_total(blocks.clone().map(|(_, weight)| weight).sum());
        let mut cuts: Vec<[u64; 2]> = Vec::new();
        for (key, weight) in blocks {
            let rank = Self::rank_at(before, weight, total, team.size) as u64;
            if cuts.last().is_none_or(|last| last[0] != rank) {
                cuts.push([rank, key]);
            }
            before += weight;
        }
        let mut starts = vec![u64::MAX; team.size];
        for [rank, key] in team.gather(&cuts) {
            starts[rank as usize] = key.min(starts[rank as usize]);
        }
        Self::from_starts(starts)
    }

    /// The rank in whose share of the `total` weight a block's middle lies.
    pub fn rank_at(before: usize, weight: usize, total: usize, ranks: usize) -> usize {
        ((2 * before + weight) as u128 * ranks as u128 / (2 * total) as u128) as usize
    }

    fn from_starts(mut starts: Vec<u64>) -> Self {
        for rank in (1..starts.len()).rev() {
            starts[rank - 1] = starts[rank - 1].min(starts[rank]);
        }
        Self(starts)
    }

    pub fn owner(&self, key: u64) -> usize {
        self.0.partition_point(|&start| start <= key).saturating_sub(1)
    }
}

#[derive(Default)]
pub struct Layout {
    /// In the order of the curve.
    pub blocks: Vec<Block>,
    pub partition: Partition,
    /// The length of a field.
    pub slot_count: usize,
    slots: FxHashMap<Place, u32>,
    /// For each block, how many blocks lie between it and another rank's, up to [`MOST_STAGES`].
    pub(super) depths: Vec<u8>,
    pub(super) peers: Vec<Peer>,
    pub(super) stages_done: Vec<u8>,
    pub(super) is_backwards: bool,
}

impl Layout {
    /// The index of one of this rank's blocks.
    pub fn find(&self, place: Place) -> Option<usize> {
        self.own(*self.slots.get(&place)?)
    }

    /// The index of the block in a slot, if it is this rank's.
    pub fn own(&self, slot: u32) -> Option<usize> {
        (slot as usize).checked_sub(FIRST_BLOCK).filter(|&index| index < self.blocks.len())
    }

    pub fn is_ghost(&self, slot: u32) -> bool {
        slot as usize >= FIRST_BLOCK + self.blocks.len()
    }

    /// Finds each block's neighbours after `blocks` or `partition` changed. Collective.
    pub fn link(&mut self, team: &Team, grid: &Grid, psi: &Field) {
        self.slots.clear();
        self.slots.extend(self.blocks.iter().zip(FIRST_BLOCK as u32..).map(|(block, slot)| (block.place, slot)));
        let first_ghost = FIRST_BLOCK + self.blocks.len();
        let ghosts = self.announce(team, grid);
        self.slots.extend(ghosts.iter().copied().zip(first_ghost as u32..));
        self.slot_count = first_ghost + ghosts.len();

        let ghost_owners: Vec<_> = ghosts.iter().map(|place| self.partition.owner(place.key())).collect();
        let mut wanted = vec![0; ghosts.len()];
        self.peers.clear();
        self.depths.clear();
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let slot = FIRST_BLOCK + index;
            block.plateau_neighbours = 0;
            for (direction, step) in AROUND.into_iter().enumerate() {
                let place = grid.neighbour(block.place, step);
                let held = place.and_then(|place| self.slots.get(&place).copied());
                block.plateau_neighbours |= u16::from(place.is_some() && held.is_none()) << direction;
                block.neighbours[direction] =
                    held.unwrap_or_else(|| plateau_slot(psi[slot][block.cell_towards(step)] > 0.0));
                if let Some(ghost) = (block.neighbours[direction] as usize).checked_sub(first_ghost) {
                    wanted[ghost] |= strip_towards(grid.window_of(ghosts[ghost]).size(), step.map(|step| -step));
                    add_strip(
                        &mut peer(&mut self.peers, ghost_owners[ghost]).sends,
                        slot,
                        strip_towards(block.size, step),
                    );
                }
            }
            let at_border = block.neighbours.iter().any(|&slot| slot as usize >= first_ghost);
            self.depths.push(if at_border { 0 } else { MOST_STAGES });
        }
        for (ghost, &vectors) in wanted.iter().enumerate().filter(|(_, vectors)| **vectors != 0) {
            add_strip(&mut peer(&mut self.peers, ghost_owners[ghost]).receives, first_ghost + ghost, vectors);
        }
        for depth in (1..MOST_STAGES).filter(|_| !self.peers.is_empty()) {
            for (index, block) in self.blocks.iter().enumerate() {
                if block
                    .neighbours
                    .iter()
                    .any(|&slot| self.own(slot).is_some_and(|neighbour| self.depths[neighbour] < depth))
                {
                    self.depths[index] = self.depths[index].min(depth);
                }
            }
        }
    }

    /// Tells each rank which of our blocks touch its stretch of the curve, and returns what we are told.
    fn announce(&self, team: &Team, grid: &Grid) -> Vec<Place> {
        if team.size == 1 {
            return Vec::new();
        }
        let mut outbox = Outbox::new(team);
        for block in &self.blocks {
            let owners = AROUND.map(|step| match grid.neighbour(block.place, step) {
                Some(place) if !self.slots.contains_key(&place) => self.partition.owner(place.key()),
                _ => team.rank,
            });
            for (k, &owner) in owners.iter().enumerate() {
                if owner != team.rank && !owners[..k].contains(&owner) {
                    outbox.post(owner, block.place);
                }
            }
        }
        team.deliver(outbox)
    }
}

/// The vectors of a block that are in a neighbour's halo.
pub fn strip_towards(size: [usize; 2], step: [i32; 2]) -> u32 {
    let lower = [0, 1].map(|axis| if step[axis] > 0 { size[axis].saturating_sub(HALO) } else { 0 });
    let upper = [0, 1].map(|axis| if step[axis] < 0 { size[axis].min(HALO) } else { size[axis] });
    CellMask::rectangle(lower, upper).vector_bits()
}

fn add_strip(strips: &mut Vec<Strip>, slot: usize, vectors: u32) {
    match strips.last_mut() {
        Some(last) if last.slot == slot => last.vectors |= vectors,
        _ => strips.push(Strip { slot, vectors }),
    }
}

fn peer(peers: &mut Vec<Peer>, rank: usize) -> &mut Peer {
    let position = peers.iter().position(|peer| peer.rank == rank).unwrap_or_else(|| {
        peers.push(Peer::new(rank));
        peers.len() - 1
    });
    &mut peers[position]
}
