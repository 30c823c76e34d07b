//! Following the band: adding blocks ahead of it, dropping those behind, and dealing them to the ranks again.

use std::mem::{swap, take};

use super::survey::weight;
use super::{Interface, Parcel, Work};
use crate::grid::{AROUND, Block, CellMask, Cells, FIRST_BLOCK, Place, SIDE, set_bits};
use crate::parallel::{Exact, Outbox, Partition, Phase};
use crate::scheme::survey::Outline;

/// Blocks are kept this many cells around the band, so that it can move for several steps.
const MARGIN: usize = SIDE / 2;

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
    /// Collective.
    pub(super) fn regrid(&mut self) {
        let outer = self.team.profile.enter(Phase::Rebalancing);
        (self.load.regrids, self.load.dealt_imbalance) = (self.load.regrids + 1, None);
        let mut entries = self.wanted_blocks();
        self.layout.partition = Partition::balanced(&self.team, entries.iter().map(|entry| (entry.key, entry.weight)));
        let mut leaving = Outbox::new(&self.team);
        entries.retain(|entry| {
            let owner = self.layout.partition.owner(entry.key);
            if owner != self.team.rank {
                leaving.post(
                    owner,
                    match entry.source {
                        Source::Plateau { inside } => {
                            Parcel::new(entry.place, Cells::filled(self.scheme.zones().plateau(inside)))
                        }
                        Source::Held(index) | Source::Parcel(index) => self.parcel(index),
                    },
                );
            }
            owner == self.team.rank
        });
        let arrived = self.team.deliver(leaving);
        self.adopt(entries, &arrived);
        let [work, blocks] =
            self.team.sum([self.load.mine, self.work.len()].map(|count| Exact::from_steps(count as i128)));
        (self.load.total, self.load.blocks) = (work.steps() as f64, blocks.steps() as f64);
        self.team.profile.enter(outer);
    }

    /// The blocks on this rank's stretch of the curve that are near any rank's band, in order.
    fn wanted_blocks(&mut self) -> Vec<Entry> {
        let (layout, is_wanted) = (&self.layout, &mut self.regrid_buffers.is_wanted);
        is_wanted.clear();
        is_wanted.resize(layout.blocks.len(), false);
        let mut requests = Outbox::new(&self.team);
        for (index, block) in layout.blocks.iter().enumerate() {
            let Outline { band, inlets, .. } = self.outlines[index];
            for direction in set_bits(block.neighbours_near(&(band | inlets), MARGIN)) {
                if let Some(neighbour) = layout.own(block.neighbours[direction]) {
                    is_wanted[neighbour] = true;
                } else if let Some(place) = self.grid.neighbour(block.place, AROUND[direction]) {
                    let inside = self.psi[FIRST_BLOCK + index][block.cell_towards(AROUND[direction])] > 0.0;
                    requests.post(layout.partition.owner(place.key()), Request { place, inside: inside.into() });
                }
            }
        }
        let mut entries = take(&mut self.regrid_buffers.entries);
        for Request { place, inside } in self.team.deliver(requests) {
            match layout.find(place) {
                Some(index) => is_wanted[index] = true,
                None => entries.push(Entry {
                    key: place.key(),
                    place,
                    weight: 1,
                    source: Source::Plateau { inside: inside != 0 },
                }),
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
        entries
    }

    /// Makes this rank's blocks the given parcels. Over the ranks they must follow the curve. Collective.
    pub(super) fn adopt_parcels(&mut self, parcels: &[Parcel]) {
        self.layout.partition =
            Partition::from_first_keys(&self.team, parcels.first().map(|parcel| parcel.place.key()));
        self.adopt(Vec::new(), parcels);
    }

    /// Makes this rank's blocks those of `entries` and `parcels`. Collective.
    fn adopt(&mut self, mut entries: Vec<Entry>, parcels: &[Parcel]) {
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

        self.layout.link(&self.team, &self.grid, &self.psi);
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
