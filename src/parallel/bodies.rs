//! Sums over bodies that may span any number of ranks.
//!
//! The ranks form a binomial tree along the curve. Each joins the pieces that its children send, and passes up only the
//! bodies that reach beyond them. The totals come back down. So a rank sends at most log₂ P messages, and hears of no
//! body that lies within another branch.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::LongSum;
use super::profile::Collective;
use super::sets::Sets;
use super::{Exact, Team};

/// How a piece meets a face between two blocks. Each has a bit for each place along the face.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Border {
    /// Two pieces that share one of these are joined.
    pub links: u64,
    pub cells: u32,
    /// It is joined to the piece that has the cell beyond this one.
    pub outlet: u32,
}

impl Border {
    pub fn is_empty(self) -> bool {
        self.links == 0 && self.cells == 0
    }

    /// Whether a piece on the other side of the face is of the same body.
    pub fn joins(self, other: Self) -> bool {
        self.links & other.links != 0 || self.outlet & other.cells | self.cells & other.outlet != 0
    }
}

/// Where a piece may meet one of another rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Contact {
    /// A number for the place, the same on all ranks that meet there.
    pub key: u64,
    /// The first and the last of those.
    pub ranks: [usize; 2],
    pub border: Border,
    pub piece: usize,
}

impl Contact {
    /// One that joins all pieces with its `key`.
    pub fn by_key(key: u64, ranks: [usize; 2], piece: usize) -> Self {
        Self { key, ranks, border: Border { links: 1, cells: 0, outlet: 0 }, piece }
    }
}

/// What pieces add up. The result must not depend on their order.
pub trait Summand: Pod {
    fn add(&mut self, other: &Self);
}

impl<const N: usize> Summand for [Exact; N] {
    fn add(&mut self, other: &Self) {
        self.iter_mut().zip(other).for_each(|(sum, term)| *sum += *term);
    }
}

impl<const N: usize> Summand for [LongSum; N] {
    fn add(&mut self, other: &Self) {
        self.iter_mut().zip(other).for_each(|(sum, term)| sum.add_sum(term));
    }
}

/// Something that some ranks have a part of.
#[derive(Clone, Copy)]
pub struct Group {
    pub key: u64,
    /// No rank before the first of these or after the second has any.
    pub ranks: [usize; 2],
}

impl Team {
    /// Turns this rank's parts of the `sums` over some `groups` into the whole ones. Collective.
    pub fn add_by_group<T: Summand>(&self, groups: &[Group], sums: &mut [T]) {
        let (mut pieces, is_shared) = (BodySums::default(), |it: &(&Group, &mut T)| it.0.ranks[0] != it.0.ranks[1]);
        for (piece, (group, sum)) in groups.iter().zip(&mut *sums).filter(is_shared).enumerate() {
            pieces.add_piece(*sum);
            pieces.contacts.push(Contact::by_key(group.key, group.ranks, piece));
        }
        pieces.add_up(self, |_| []);
        groups
            .iter()
            .zip(sums)
            .filter(is_shared)
            .enumerate()
            .for_each(|(piece, (_, sum))| *sum = pieces.total(piece).0);
    }
}

/// Pieces with a sum each. All of it is kept for its capacity.
pub struct BodySums<T> {
    pub contacts: Vec<Contact>,
    sets: Sets,
    /// A body's is at its first piece, with whether this piece is the one to speak for it.
    sums: Vec<(T, bool)>,
    /// The pieces that each child sent.
    children: Vec<(usize, Range<usize>)>,
    /// The bodies that reach beyond this rank's branch.
    open: Vec<usize>,
    message: Vec<u64>,
}

impl<T> Default for BodySums<T> {
    fn default() -> Self {
        let (contacts, sets, sums, children, open, message) = Default::default();
        Self { contacts, sets, sums, children, open, message }
    }
}

fn write<T: Pod>(message: &mut Vec<u64>, item: T) {
    message.extend(bytemuck::bytes_of(&item).as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)));
}

/// Takes an item off the front of a message.
fn read<T: Pod>(message: &mut &[u64]) -> T {
    let words = message.split_off(..size_of::<T>() / 8).expect("a whole message");
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(words))
}

impl<T: Summand> BodySums<T> {
    pub fn clear(&mut self) {
        self.contacts.clear();
        self.sets.reset(0);
        self.sums.clear();
    }

    /// Pieces are numbered from 0 as they are added.
    pub fn add_piece(&mut self, sums: T) {
        self.sets.add();
        self.sums.push((sums, true));
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.sets.root(a), self.sets.root(b));
        if self.sets.join(a, b) {
            let sums = self.sums[a.max(b)].0;
            self.sums[a.min(b)].0.add(&sums);
        }
    }

    /// The first piece of a piece's body.
    pub fn body_of(&mut self, piece: usize) -> usize {
        self.sets.root(piece)
    }

    /// After [`Self::add_up`]: the sums over a piece's body, and whether it is the one piece on any rank to speak for it.
    pub fn total(&mut self, piece: usize) -> (T, bool) {
        let body = self.sets.root(piece);
        (self.sums[body].0, self.sums[body].1 && body == piece)
    }

    /// Completes each body's sums. Returns the sum over all bodies of what `measure` makes of them. Collective.
    pub fn add_up<const M: usize>(&mut self, team: &Team, measure: impl Fn(&T) -> [Exact; M]) -> [Exact; M] {
        team.as_collective(Collective::Tree, || {
            let (parent, branch) = team.tree();
            let mut overall = self.receive_pieces(team);
            self.join_within(&branch);
            for piece in 0..self.sums.len() {
                if self.sets.root(piece) == piece && self.open.binary_search(&piece).is_err() {
                    overall.add(&measure(&self.sums[piece].0));
                }
            }
            if let Some(parent) = parent {
                overall = self.ask_parent(team, parent, overall);
            }
            while let Some((child, pieces)) = self.children.pop() {
                self.message.clear();
                write(&mut self.message, overall);
                for piece in pieces {
                    let (sums, speaks) = self.total(piece);
                    write(&mut self.message, sums);
                    self.message.push(speaks.into());
                }
                team.send(child, &self.message);
            }
            overall
        })
    }

    /// Returns the measure of the bodies that the children have completed.
    fn receive_pieces<const M: usize>(&mut self, team: &Team) -> [Exact; M] {
        let mut overall = [Exact::default(); M];
        for child in team.children() {
            team.receive(child, &mut self.message);
            let (mut message, first) = (&self.message[..], self.sums.len());
            overall.add(&read(&mut message));
            for _ in 0..read::<u64>(&mut message) {
                self.sets.add();
                self.sums.push((read(&mut message), true));
            }
            self.contacts.extend(
                bytemuck::cast_slice(message).iter().map(|it: &Contact| Contact { piece: first + it.piece, ..*it }),
            );
            self.children.push((child, first..self.sums.len()));
        }
        overall
    }

    /// Leaves only the contacts with ranks beyond the branch, and lists their bodies.
    fn join_within(&mut self, branch: &Range<usize>) {
        let mut contacts = std::mem::take(&mut self.contacts);
        contacts.sort_unstable();
        for face in contacts.chunk_by(|a, b| a.key == b.key) {
            for (k, a) in face.iter().enumerate() {
                for b in face[..k].iter().filter(|b| a.border.joins(b.border)) {
                    self.join(a.piece, b.piece);
                }
            }
        }
        contacts.retain(|contact| !contact.ranks.iter().all(|rank| branch.contains(rank)));
        contacts.iter_mut().for_each(|contact| contact.piece = self.sets.root(contact.piece));
        contacts.dedup();
        self.open.clear();
        self.open.extend(contacts.iter().map(|contact| contact.piece));
        self.open.sort_unstable();
        self.open.dedup();
        self.contacts = contacts;
    }

    fn ask_parent<const M: usize>(&mut self, team: &Team, parent: usize, overall: [Exact; M]) -> [Exact; M] {
        self.message.clear();
        write(&mut self.message, overall);
        self.message.push(self.open.len() as u64);
        self.open.iter().for_each(|&body| write(&mut self.message, self.sums[body].0));
        for &contact in &self.contacts {
            write(
                &mut self.message,
                Contact { piece: self.open.partition_point(|&open| open < contact.piece), ..contact },
            );
        }
        team.send(parent, &self.message);
        team.receive(parent, &mut self.message);
        let mut message = &self.message[..];
        let overall = read(&mut message);
        self.open.iter().for_each(|&body| self.sums[body] = (read(&mut message), read::<u64>(&mut message) == 1));
        overall
    }
}
