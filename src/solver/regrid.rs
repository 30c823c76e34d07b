//! Following the band: adding blocks ahead of it, dropping those behind, and dealing them to the ranks again.

use std::mem::{swap, take};

use super::survey::weight;
use super::{Interface, Parcel, Work};
use crate::grid::{AROUND, Block, CellMask, Cells, FIRST_BLOCK, Place, SIDE, set_bits};
use crate::parallel::{Outbox, Partition, Phase, Scan, announce};
use crate::scheme::survey::Outline;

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
enum Source {
    Held(usize),
    Plateau { inside: bool },
    Parcel(usize),
}

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    place: Place,
    weight: usize,
    source: Source,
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
            let places = entries.iter().map(|entry| entry.place).chain(arrived.iter().map(|parcel| parcel.place));
            ghosts = announce(&self.team, &self.grid, &self.layout.partition, places);
        }
        self.adopt(entries, &arrived, &ghosts);
        self.team.profile.enter(outer);
    }

    /// Cuts the curve anew, sends away the entries that are no longer this rank's, and returns those that arrive.
    fn deal(&mut self, entries: &mut Vec<Entry>, weights: Scan) -> Vec<Parcel> {
        (self.load.deals, self.load.dealt_imbalance, self.load.steps_lost) = (self.load.deals + 1, None, 0.0);
        self.layout.partition =
            Partition::balanced(&self.team, weights, entries.iter().map(|entry| (entry.key, entry.weight)));
        let (mut leaving, mine) = (Outbox::default(), self.layout.partition.keys_of(self.team.rank));
        for entry in entries.extract_if(.., |entry| !mine.contains(&entry.key)) {
            let parcel = match entry.source {
                Source::Plateau { inside } => {
                    Parcel::new(entry.place, Cells::filled(self.scheme.zones().plateau(inside)))
                }
                Source::Held(index) | Source::Parcel(index) => self.parcel(index),
            };
            leaving.post(self.layout.partition.owner(entry.key), parcel);
        }
        self.team.deliver(leaving)
    }

    /// The blocks that are near any rank's band: those on this rank's stretch of the curve, and those that touch it.
    ///
    /// A request also goes to the owners of the places around it, so one exchange with the nearest ranks does.
    fn wanted_blocks(&mut self) -> (Vec<Entry>, Vec<Place>) {
        let (layout, is_wanted, rank) = (&self.layout, &mut self.regrid_buffers.is_wanted, self.team.rank);
        is_wanted.clear();
        is_wanted.resize(layout.blocks.len(), false);
        let mut requests = Vec::new();
        for (index, block) in layout.blocks.iter().enumerate() {
            let Outline { band, inlets, .. } = self.outlines[index];
            for direction in set_bits(block.neighbours_near(&(band | inlets), MARGIN)) {
                if let Some(neighbour) = layout.own(block.neighbours[direction]) {
                    is_wanted[neighbour] = true;
                } else if let Some(place) = self.grid.neighbour(block.place, AROUND[direction]) {
                    let inside = self.psi[FIRST_BLOCK + index][block.cell_towards(AROUND[direction])] > 0.0;
                    requests.push(Request { place, inside: inside.into() });
                }
            }
        }
        requests.sort_unstable_by_key(|request| request.place.0);
        requests.dedup_by_key(|request| request.place);
        let (mut outbox, owners) = (Outbox::default(), |place| layout.partition.owners_around(&self.grid, place));
        for request in requests {
            owners(request.place).for_each(|owner| outbox.post(owner, request));
        }
        for (block, _) in layout.blocks.iter().zip(&*is_wanted).filter(|(_, is_wanted)| **is_wanted) {
            let notice = Request { place: block.place, inside: 0 };
            owners(block.place).filter(|&owner| owner != rank).for_each(|owner| outbox.post(owner, notice));
        }

        let (mut entries, mut ghosts) = (take(&mut self.regrid_buffers.entries), Vec::new());
        for Request { place, inside } in self.team.deliver(outbox) {
            let (key, source) = (place.key(), Source::Plateau { inside: inside != 0 });
            match layout.find(place) {
                Some(index) => is_wanted[index] = true,
                None if layout.partition.owner(key) == rank => entries.push(Entry { key, place, weight: 1, source }),
                None => ghosts.push(place),
            }
        }
        let held = layout.blocks.iter().enumerate().filter(|&(index, _)| is_wanted[index]);
        entries.extend(held.map(|(index, block)| Entry {
            key: block.key,
            place: block.place,
            weight: weight(&self.outlines[index]),
            source: Source::Held(index),
        }));
        entries.sort_unstable_by_key(|entry| entry.key);
        entries.dedup_by_key(|entry| entry.key);
        ghosts.sort_by_cached_key(|place| place.key());
        ghosts.dedup();
        (entries, ghosts)
    }

    /// Makes this rank's blocks the given parcels. Over the ranks they must follow the curve. Collective.
    pub(super) fn adopt_parcels(&mut self, parcels: &[Parcel]) {
        let mut places = parcels.iter().map(|parcel| parcel.place).peekable();
        self.layout.partition = Partition::from_first_keys(&self.team, places.peek().map(|place| place.key()));
        let ghosts = announce(&self.team, &self.grid, &self.layout.partition, places);
        self.adopt(Vec::new(), parcels, &ghosts);
    }

    /// Makes this rank's blocks those of `entries` and `parcels`. Collective.
    fn adopt(&mut self, mut entries: Vec<Entry>, parcels: &[Parcel], ghosts: &[Place]) {
        let zones = self.scheme.zones();
        let arrivals = parcels.iter().enumerate();
        entries.extend(arrivals.map(|(k, parcel)| Entry {
            key: parcel.place.key(),
            place: parcel.place,
            weight: 0,
            source: Source::Parcel(k),
        }));
        entries.sort_unstable_by_key(|entry| entry.key);

        let Buffers { blocks, work, .. } = &mut self.regrid_buffers;
        self.next.clear();
        self.next.extend([false, true].map(|inside| Cells::filled(zones.plateau(inside))));
        for Entry { place, source, .. } in entries.drain(..) {
            blocks.push(if let Source::Held(index) = source {
                self.layout.blocks[index].clone()
            } else {
                Block::new(&self.grid, place)
            });
            let (psi, held) = match source {
                Source::Held(index) => (&self.psi[FIRST_BLOCK + index], self.work[index].take()),
                Source::Plateau { inside } => (&Cells::filled(zones.plateau(inside)), None),
                Source::Parcel(k) => (&parcels[k].psi, parcels[k].unpack(&mut self.spare_work)),
            };
            self.next.push(*psi);
            work.push(held);
        }
        swap(&mut self.psi, &mut self.next);
        swap(&mut self.layout.blocks, blocks);
        swap(&mut self.work, work);
        blocks.clear();
        self.spare_work.extend(work.drain(..).flatten());
        self.regrid_buffers.entries = entries;

        self.layout.link(&self.grid, &self.psi, ghosts);
        for field in [&mut self.psi, &mut self.stage, &mut self.next, &mut self.trust] {
            field.resize(self.layout.slot_count, Cells::ZERO);
        }
        for slot in 0..FIRST_BLOCK {
            (self.stage[slot], self.next[slot], self.trust[slot]) = (self.psi[slot], self.psi[slot], Cells::ZERO);
        }
        // The survey then sets the other fields wherever a cell turns out not to be live.
        self.outlines.clear();
        self.outlines.resize(self.work.len(), Outline { live: !CellMask::default(), ..Outline::default() });
        self.survey(None);
    }
}
