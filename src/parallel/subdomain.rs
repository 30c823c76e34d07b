//! This rank's run of blocks along the curve, and its links to the runs of the others.

use rustc_hash::FxHashMap;

use super::exchange::{Peer, Strip};
use super::sweep::MOST_STAGES;
use super::{Outbox, Partition, Team};
use crate::grid::{AROUND, Block, FIRST_BLOCK, Field, Grid, Place, plateau_slot};

#[derive(Clone, Default)]
pub struct Subdomain {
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

impl Subdomain {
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

    /// Finds each block's neighbours after `blocks` or `partition` changed. `ghosts` are the other ranks' blocks that
    /// touch this rank's stretch of the curve, in its order.
    pub fn link(&mut self, grid: &Grid, psi: &Field, ghosts: &[Place]) {
        self.slots.clear();
        self.slots.extend(self.blocks.iter().zip(FIRST_BLOCK as u32..).map(|(block, slot)| (block.place, slot)));
        let first_ghost = FIRST_BLOCK + self.blocks.len();
        self.slots.extend(ghosts.iter().copied().zip(first_ghost as u32..));
        self.slot_count = first_ghost + ghosts.len();

        let ghost_owners: Vec<_> = ghosts.iter().map(|place| self.partition.owner(place.key())).collect();
        let mut wanted: Vec<_> = (first_ghost..self.slot_count).map(Strip::new).collect();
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
                    wanted[ghost].add_towards(grid.window_of(ghosts[ghost]).size(), step.map(|step| -step));
                    let sends = &mut peer(&mut self.peers, ghost_owners[ghost]).sends;
                    let mut strip = sends.pop_if(|last| last.slot == slot).unwrap_or(Strip::new(slot));
                    strip.add_towards(block.size, step);
                    sends.push(strip);
                }
            }
            let at_border = block.neighbours.iter().any(|&slot| slot as usize >= first_ghost);
            self.depths.push(if at_border { 0 } else { MOST_STAGES });
        }
        for (strip, &owner) in wanted.into_iter().zip(&ghost_owners).filter(|(strip, _)| !strip.is_empty()) {
            peer(&mut self.peers, owner).receives.push(strip);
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
}

/// Tells each rank which of our `places` touch its stretch of the curve. Returns what we are told, in order. Collective.
pub fn announce(team: &Team, grid: &Grid, partition: &Partition, places: impl Iterator<Item = Place>) -> Vec<Place> {
    let mut outbox = Outbox::default();
    for place in places {
        partition
            .owners_around(grid, place)
            .filter(|&rank| rank != team.rank)
            .for_each(|rank| outbox.post(rank, place));
    }
    let mut ghosts = team.deliver(outbox);
    ghosts.sort_by_cached_key(|place| place.key());
    ghosts
}

fn peer(peers: &mut Vec<Peer>, rank: usize) -> &mut Peer {
    let position = peers.iter().position(|peer| peer.message.rank == rank).unwrap_or_else(|| {
        peers.push(Peer::new(rank));
        peers.len() - 1
    });
    &mut peers[position]
}
