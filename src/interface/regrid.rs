//! Following the band: adding blocks ahead of it, dropping those behind, and dealing them to the ranks again.

use std::mem::{swap, take};

use super::survey::weight;
use super::{BlockData, Interface, Work};
use crate::grid::{AROUND, Block, CellMask, Cells, FIRST_BLOCK, Place, SIDE, set_bits};
use crate::parallel::{Outbox, Partition, Phase, Scan, announce};
use crate::scheme::survey::Masks;

/// Blocks are kept this many cells around the band, so that it can move for several steps.
const MARGIN: usize = SIDE / 2;

/// When the band grows, the blocks are also dealt again if the imbalance has grown by this much.
const IMBALANCE_DRIFT: f64 = 0.02;

/// A block that some rank's band needs.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Request {
    place: Place,
    inside: u64,
}

/// Where a block of the new band comes from.
#[derive(Clone, Copy)]
enum Origin {
    Held(usize),
    Plateau { inside: bool },
    Arrived(usize),
}

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    place: Place,
    weight: usize,
    origin: Origin,
}

/// Kept for their capacity.
#[derive(Default)]
pub(super) struct Buffers {
    entries: Vec<Entry>,
    is_wanted: Vec<bool>,
    blocks: Vec<Block>,
    work: Vec<Option<Box<Work>>>,
}

impl Interface {
    /// Makes room around the band, and deals the blocks again if `must_deal` or the load has drifted. Collective.
    pub(super) fn regrid(&mut self, must_deal: bool) {
        let outer = self.team.profile.enter(Phase::Rebalancing);
        let (mut entries, mut ghosts) = self.wanted_blocks();
        let [weights, blocks] = self.team.scan([entries.iter().map(|entry| entry.weight).sum(), entries.len()]);
        (self.load.total, self.load.blocks) = (weights.total as f64, blocks.total as f64);
        self.load.regrids += 1;
        let imbalance = (weights.most * self.team.size) as f64 / weights.total.max(1) as f64;
        let mut arrived = Vec::new();
        if must_deal || self.load.dealt_imbalance.is_some_and(|dealt| imbalance > dealt + IMBALANCE_DRIFT) {
            arrived = self.deal(&mut entries, weights);
            let places = entries.iter().map(|entry| entry.place).chain(arrived.iter().map(|data| data.place));
            ghosts = announce(&self.team, &self.grid, &self.band.subdomain.partition, places);
        }
        self.adopt(entries, &arrived, &ghosts);
        self.team.profile.enter(outer);
    }

    /// Cuts the curve anew, sends away the entries that are no longer this rank's, and returns those that arrive.
    fn deal(&mut self, entries: &mut Vec<Entry>, weights: Scan) -> Vec<BlockData> {
        (self.load.deals, self.load.dealt_imbalance, self.load.steps_lost) = (self.load.deals + 1, None, 0.0);
        self.band.subdomain.partition =
            Partition::balanced(&self.team, weights, entries.iter().map(|entry| (entry.key, entry.weight)));
        let (mut leaving, mine) = (Outbox::default(), self.band.subdomain.partition.keys_of(self.team.rank));
        for entry in entries.extract_if(.., |entry| !mine.contains(&entry.key)) {
            let data = match entry.origin {
                Origin::Plateau { inside } => {
                    BlockData::new(entry.place, Cells::filled(self.scheme.zones().plateau(inside)))
                }
                Origin::Held(index) | Origin::Arrived(index) => self.block_data(index),
            };
            leaving.post(self.band.subdomain.partition.owner(entry.key), data);
        }
        self.team.deliver(leaving)
    }

    /// The blocks that are near any rank's band: those on this rank's stretch of the curve, and those that touch it.
    ///
    /// A request also goes to the owners of the places around it, so one exchange with the nearest ranks does.
    fn wanted_blocks(&mut self) -> (Vec<Entry>, Vec<Place>) {
        let (subdomain, is_wanted, rank) = (&self.band.subdomain, &mut self.regrid_buffers.is_wanted, self.team.rank);
        is_wanted.clear();
        is_wanted.resize(subdomain.blocks.len(), false);
        let mut requests = Vec::new();
        for (index, block) in subdomain.blocks.iter().enumerate() {
            let Masks { band, inlets, .. } = self.band.masks[index];
            for direction in set_bits(block.neighbours_near(&(band | inlets), MARGIN)) {
                if let Some(neighbour) = subdomain.own(block.neighbours[direction]) {
                    is_wanted[neighbour] = true;
                } else if let Some(place) = self.grid.neighbour(block.place, AROUND[direction]) {
                    let inside = self.band.psi[FIRST_BLOCK + index][block.cell_towards(AROUND[direction])] > 0.0;
                    requests.push(Request { place, inside: inside.into() });
                }
            }
        }
        requests.sort_unstable_by_key(|request| request.place.0);
        requests.dedup_by_key(|request| request.place);
        let (mut outbox, owners) = (Outbox::default(), |place| subdomain.partition.owners_around(&self.grid, place));
        for request in requests {
            owners(request.place).for_each(|owner| outbox.post(owner, request));
        }
        for (block, _) in subdomain.blocks.iter().zip(&*is_wanted).filter(|(_, is_wanted)| **is_wanted) {
            let notice = Request { place: block.place, inside: 0 };
            owners(block.place).filter(|&owner| owner != rank).for_each(|owner| outbox.post(owner, notice));
        }

        let (mut entries, mut ghosts) = (take(&mut self.regrid_buffers.entries), Vec::new());
        for Request { place, inside } in self.team.deliver(outbox) {
            let (key, origin) = (place.key(), Origin::Plateau { inside: inside != 0 });
            match subdomain.find(place) {
                Some(index) => is_wanted[index] = true,
                None if subdomain.partition.owner(key) == rank => entries.push(Entry { key, place, weight: 1, origin }),
                None => ghosts.push(place),
            }
        }
        let held = subdomain.blocks.iter().enumerate().filter(|&(index, _)| is_wanted[index]);
        entries.extend(held.map(|(index, block)| Entry {
            key: block.key,
            place: block.place,
            weight: weight(&self.band.masks[index]),
            origin: Origin::Held(index),
        }));
        entries.sort_unstable_by_key(|entry| entry.key);
        entries.dedup_by_key(|entry| entry.key);
        ghosts.sort_by_cached_key(|place| place.key());
        ghosts.dedup();
        (entries, ghosts)
    }

    /// Makes this rank's blocks the given arrivals. Over the ranks they must follow the curve. Collective.
    pub(super) fn adopt_blocks(&mut self, arrivals: &[BlockData]) {
        let mut places = arrivals.iter().map(|data| data.place).peekable();
        self.band.subdomain.partition = Partition::from_first_keys(&self.team, places.peek().map(|place| place.key()));
        let ghosts = announce(&self.team, &self.grid, &self.band.subdomain.partition, places);
        self.adopt(Vec::new(), arrivals, &ghosts);
    }

    /// Makes this rank's blocks those of `entries` and `arrivals`. Collective.
    fn adopt(&mut self, mut entries: Vec<Entry>, arrivals: &[BlockData], ghosts: &[Place]) {
        let zones = self.scheme.zones();
        entries.extend(arrivals.iter().enumerate().map(|(k, data)| Entry {
            key: data.place.key(),
            place: data.place,
            weight: 0,
            origin: Origin::Arrived(k),
        }));
        entries.sort_unstable_by_key(|entry| entry.key);

        let Buffers { blocks, work, .. } = &mut self.regrid_buffers;
        self.band.next.clear();
        self.band.next.extend([false, true].map(|inside| Cells::filled(zones.plateau(inside))));
        for Entry { place, origin, .. } in entries.drain(..) {
            blocks.push(if let Origin::Held(index) = origin {
                self.band.subdomain.blocks[index].clone()
            } else {
                Block::new(&self.grid, place)
            });
            let (psi, held) = match origin {
                Origin::Held(index) => (&self.band.psi[FIRST_BLOCK + index], self.band.work[index].take()),
                Origin::Plateau { inside } => (&Cells::filled(zones.plateau(inside)), None),
                Origin::Arrived(k) => (&arrivals[k].psi, arrivals[k].unpack(&mut self.band.spare_work)),
            };
            self.band.next.push(*psi);
            work.push(held);
        }
        swap(&mut self.band.psi, &mut self.band.next);
        swap(&mut self.band.subdomain.blocks, blocks);
        swap(&mut self.band.work, work);
        blocks.clear();
        self.band.spare_work.extend(work.drain(..).flatten());
        self.regrid_buffers.entries = entries;

        self.band.subdomain.link(&self.grid, &self.band.psi, ghosts);
        for field in [&mut self.band.psi, &mut self.band.stage, &mut self.band.next, &mut self.band.mobility] {
            field.resize(self.band.subdomain.slot_count, Cells::ZERO);
        }
        for slot in 0..FIRST_BLOCK {
            (self.band.stage[slot], self.band.next[slot], self.band.mobility[slot]) =
                (self.band.psi[slot], self.band.psi[slot], Cells::ZERO);
        }
        // The survey then sets the other fields wherever a cell turns out not to be live.
        self.band.masks.clear();
        self.band.masks.resize(self.band.work.len(), Masks { live: !CellMask::default(), ..Masks::default() });
        self.survey(None);
    }
}
