//! The connected pieces of the band, across blocks and ranks, and their sums.
//!
//! Each is one body for the volume correction. Only those that span ranks are communicated.

use super::sets::Sets;
use crate::grid::{AROUND, Block, CellMask, Grid};
use crate::parallel::{Exact, Layout, Team};
use crate::scheme::survey::Outline;
use crate::scheme::volume::Account;

const SUMS: usize = 7;
type Sums = [Exact; SUMS];

/// A connected set of live cells in one block.
pub struct Part {
    pub block: usize,
    pub cells: CellMask,
    pub account: Account,
}

/// Where one of this rank's bodies meets a block of another rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Contact {
    /// The key of the block on the lower side, twice, plus the axis.
    face: u64,
    cells: u16,
    body: usize,
}

#[derive(Default)]
pub struct Bodies {
    pub parts: Vec<Part>,
    /// For each block and one more, the index of its first part.
    first_parts: Vec<usize>,
    sets: Sets,
    contacts: Vec<Contact>,
    /// By the index of a body's first part; with whether this rank speaks for the body.
    totals: Vec<(Sums, bool)>,
    shared: Shared,
}

/// Buffers for the bodies of all ranks that touch another rank.
#[derive(Default)]
struct Shared {
    outgoing: Vec<i64>,
    incoming: Vec<i64>,
    scratch: Vec<i32>,
    sums: Vec<Sums>,
    contacts: Vec<Contact>,
    sets: Sets,
}

/// The cells of a mask along one of a block's sides.
fn side(block: &Block, cells: &CellMask, axis: usize, upper: bool) -> u16 {
    cells.line(axis, if upper { block.size[axis] - 1 } else { 0 })
}

fn add(total: &mut Sums, sums: Sums) {
    total.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
}

impl Bodies {
    pub fn find(&mut self, grid: &Grid, layout: &Layout, outlines: &[Outline]) {
        self.parts.clear();
        self.first_parts.clear();
        for (block, outline) in outlines.iter().enumerate() {
            self.first_parts.push(self.parts.len());
            let mut live = outline.live;
            self.parts.extend(std::iter::from_fn(|| live.take_piece()).map(|cells| Part {
                block,
                cells,
                account: Account::default(),
            }));
        }
        self.first_parts.push(self.parts.len());
        self.sets.reset(self.parts.len());
        self.contacts.clear();
        for (number, part) in self.parts.iter().enumerate() {
            let block = &layout.blocks[part.block];
            for (direction, axis, upper) in [(1, 1, false), (3, 0, false), (5, 0, true), (7, 1, true)] {
                let slot = block.neighbours[direction];
                if layout.is_ghost(slot) {
                    let lower = if upper { Some(block.place) } else { grid.neighbour(block.place, AROUND[direction]) };
                    let cells = side(block, &part.cells, axis, upper);
                    self.contacts.extend(lower.filter(|_| cells != 0).map(|lower| Contact {
                        face: 2 * lower.key() + axis as u64,
                        cells,
                        body: number,
                    }));
                } else if let Some(other) = layout.own(slot).filter(|_| upper) {
                    let cells = side(block, &part.cells, axis, true);
                    for candidate in self.first_parts[other]..self.first_parts[other + 1] {
                        if cells & side(&layout.blocks[other], &self.parts[candidate].cells, axis, false) != 0 {
                            self.sets.join(number, candidate);
                        }
                    }
                }
            }
        }
    }

    pub fn parts_of(&mut self, block: usize) -> &mut [Part] {
        &mut self.parts[self.first_parts[block]..self.first_parts[block + 1]]
    }

    /// Sums the parts' accounts over each body. Collective.
    pub fn add_up(&mut self, team: &Team) {
        self.totals.clear();
        self.totals.resize(self.parts.len(), (Sums::default(), true));
        for (number, part) in self.parts.iter().enumerate() {
            let Account { deficit, response: [a, b, c, d], flow: [net, absolute] } = part.account;
            let total = &mut self.totals[self.sets.root(number)].0;
            total.iter_mut().zip([deficit, a, b, c, d, net, absolute]).for_each(|(total, term)| *total += term);
        }
        if team.size > 1 {
            self.add_up_across_ranks(team);
        }
    }

    /// Each shared body travels as: the number of its contacts, its sums, then its contacts.
    fn add_up_across_ranks(&mut self, team: &Team) {
        for contact in &mut self.contacts {
            contact.body = self.sets.root(contact.body);
        }
        self.contacts.sort_unstable_by_key(|contact| contact.body);
        let my_bodies = || self.contacts.chunk_by(|a, b| a.body == b.body);
        let shared = &mut self.shared;
        shared.outgoing.clear();
        for contacts in my_bodies() {
            shared.outgoing.push(contacts.len() as i64);
            shared.outgoing.extend(self.totals[contacts[0].body].0.into_iter().flat_map(Exact::limbs));
            shared
                .outgoing
                .extend(contacts.iter().map(|contact| (contact.face << 16 | u64::from(contact.cells)) as i64));
        }
        let my_position = team.gather_into(&shared.outgoing, &mut shared.incoming, &mut shared.scratch);
        let my_first = shared.merge(my_position);
        for (body, contacts) in (my_first..).zip(my_bodies()) {
            let root = shared.sets.root(body);
            self.totals[contacts[0].body] = (shared.sums[root], root == body);
        }
    }

    /// The number of the body that a part belongs to. It is that of the body's first part.
    pub fn body_of(&mut self, part: usize) -> usize {
        self.sets.root(part)
    }

    /// A body's account, and whether this rank is the one to report it.
    pub fn total(&self, body: usize) -> (Account, bool) {
        let (sums, is_mine) = self.totals[body];
        let [deficit, a, b, c, d, net, absolute] = sums.map(Exact::value);
        (Account { deficit, response: [a, b, c, d], flow: [net, absolute] }, is_mine)
    }
}

impl Shared {
    /// Joins the bodies in `incoming` that touch. Returns how many come before the word at `position`.
    fn merge(&mut self, position: usize) -> usize {
        self.sums.clear();
        self.contacts.clear();
        let (mut next, mut before) = (0, 0);
        while let Some(&count) = self.incoming.get(next) {
            before += usize::from(next < position);
            let (limbs, contacts) = self.incoming[next + 1..][..3 * SUMS + count as usize].split_at(3 * SUMS);
            let body = self.sums.len();
            self.sums.push(std::array::from_fn(|k| Exact::from_limbs(limbs.as_chunks().0[k])));
            self.contacts.extend(contacts.iter().map(|&word| Contact {
                face: word as u64 >> 16,
                cells: word as u16,
                body,
            }));
            next += 1 + limbs.len() + contacts.len();
        }
        self.sets.reset(self.sums.len());
        self.contacts.sort_unstable();
        for face in self.contacts.chunk_by(|a, b| a.face == b.face) {
            for (k, a) in face.iter().enumerate() {
                for b in face[..k].iter().filter(|b| a.cells & b.cells != 0) {
                    self.sets.join(a.body, b.body);
                }
            }
        }
        for body in 0..self.sums.len() {
            let (root, sums) = (self.sets.root(body), self.sums[body]);
            if root != body {
                add(&mut self.sums[root], sums);
            }
        }
        before
    }
}
