//! Sums over bodies that may span any number of ranks.
//!
//! The ranks form a binomial tree along the curve. Each joins the pieces that its children send, and passes up only the
//! bodies that reach beyond them. The totals come back down. So a rank sends at most log₂ P messages, and hears of no
//! body that lies within another branch.

use std::ops::Range;

use super::profile::Collective;
use super::sets::Sets;
use super::{Exact, Team};

/// Which of a piece's cells lie along a face between two blocks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Border {
    pub cells: u16,
    pub core: u16,
    pub outlet: u16,
}

impl Border {
    /// Whether a piece on the other side of the face is of the same body.
    pub fn joins(self, other: Self) -> bool {
        self.core & other.core | self.outlet & other.cells | self.cells & other.outlet != 0
    }
}

/// Where a piece meets a block of another rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Contact {
    /// A number for the face, the same on both its sides.
    pub face: u64,
    pub rank: usize,
    pub border: Border,
    pub piece: usize,
}

impl Contact {
    fn to_words(self, piece: usize) -> [i64; 4] {
        let Border { cells, core, outlet } = self.border;
        [self.face as i64, self.rank as i64, bytemuck::cast([cells, core, outlet, 0]), piece as i64]
    }

    fn from_words([face, rank, border, piece]: [i64; 4], first_piece: usize) -> Self {
        let [cells, core, outlet, _]: [u16; 4] = bytemuck::cast(border);
        Self {
            face: face as u64,
            rank: rank as usize,
            border: Border { cells, core, outlet },
            piece: first_piece + piece as usize,
        }
    }
}

/// Pieces with `N` sums each. All of it is kept for its capacity.
#[derive(Default)]
pub struct BodySums<const N: usize> {
    pub contacts: Vec<Contact>,
    sets: Sets,
    /// A body's are at its first piece, with whether this piece is the one to speak for it.
    sums: Vec<([Exact; N], bool)>,
    /// The pieces that each child sent.
    children: Vec<(usize, Range<usize>)>,
    /// The bodies that reach beyond this rank's branch.
    open: Vec<usize>,
    message: Vec<i64>,
}

fn add<const N: usize>(total: &mut [Exact; N], terms: [Exact; N]) {
    total.iter_mut().zip(terms).for_each(|(total, term)| *total += term);
}

fn write<const N: usize>(message: &mut Vec<i64>, sums: [Exact; N]) {
    message.extend(sums.into_iter().flat_map(Exact::limbs));
}

/// Takes words off the front of a message.
fn take<const N: usize>(message: &mut &[i64]) -> [i64; N] {
    let (words, rest) = message.split_first_chunk().expect("a whole message");
    *message = rest;
    *words
}

fn read<const N: usize>(message: &mut &[i64]) -> [Exact; N] {
    std::array::from_fn(|_| Exact::from_limbs(take(message)))
}

impl<const N: usize> BodySums<N> {
    pub fn clear(&mut self) {
        self.contacts.clear();
        self.sets.reset(0);
        self.sums.clear();
    }

    /// Pieces are numbered from 0 as they are added.
    pub fn add_piece(&mut self, sums: [Exact; N]) {
        self.sets.add();
        self.sums.push((sums, true));
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.sets.root(a), self.sets.root(b));
        if self.sets.join(a, b) {
            let sums = self.sums[a.max(b)].0;
            add(&mut self.sums[a.min(b)].0, sums);
        }
    }

    /// The first piece of a piece's body.
    pub fn body_of(&mut self, piece: usize) -> usize {
        self.sets.root(piece)
    }

    /// After [`Self::add_up`]: the sums over a piece's body, and whether it is the one piece on any rank to speak for it.
    pub fn total(&mut self, piece: usize) -> ([Exact; N], bool) {
        let body = self.sets.root(piece);
        (self.sums[body].0, self.sums[body].1 && body == piece)
    }

    /// Completes each body's sums. Returns the sum over all bodies of what `measure` makes of them. Collective.
    pub fn add_up<const M: usize>(&mut self, team: &Team, measure: impl Fn([Exact; N]) -> [Exact; M]) -> [Exact; M] {
        team.as_collective(Collective::Tree, || {
            let (parent, branch) = team.tree();
            let mut overall = self.receive_pieces(team);
            self.join_within(&branch);
            for piece in 0..self.sums.len() {
                if self.sets.root(piece) == piece && self.open.binary_search(&piece).is_err() {
                    add(&mut overall, measure(self.sums[piece].0));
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
            add(&mut overall, read(&mut message));
            for _ in 0..take::<1>(&mut message)[0] {
                self.sets.add();
                self.sums.push((read(&mut message), true));
            }
            self.contacts.extend(message.as_chunks().0.iter().map(|&words| Contact::from_words(words, first)));
            self.children.push((child, first..self.sums.len()));
        }
        overall
    }

    /// Leaves only the contacts with ranks beyond the branch, and lists their bodies.
    fn join_within(&mut self, branch: &Range<usize>) {
        let mut contacts = std::mem::take(&mut self.contacts);
        contacts.sort_unstable();
        for face in contacts.chunk_by(|a, b| a.face == b.face) {
            for (k, a) in face.iter().enumerate() {
                for b in face[..k].iter().filter(|b| a.rank != b.rank && a.border.joins(b.border)) {
                    self.join(a.piece, b.piece);
                }
            }
        }
        contacts.retain(|contact| !branch.contains(&contact.rank));
        self.open.clear();
        self.open.extend(contacts.iter().map(|contact| self.sets.root(contact.piece)));
        self.open.sort_unstable();
        self.open.dedup();
        self.contacts = contacts;
    }

    fn ask_parent<const M: usize>(&mut self, team: &Team, parent: usize, overall: [Exact; M]) -> [Exact; M] {
        self.message.clear();
        write(&mut self.message, overall);
        self.message.push(self.open.len() as i64);
        self.open.iter().for_each(|&body| write(&mut self.message, self.sums[body].0));
        for contact in &self.contacts {
            let body = self.sets.root(contact.piece);
            self.message.extend(contact.to_words(self.open.partition_point(|&open| open < body)));
        }
        team.send(parent, &self.message);
        team.receive(parent, &mut self.message);
        let mut message = &self.message[..];
        let overall = read(&mut message);
        self.open.iter().for_each(|&body| self.sums[body] = (read(&mut message), take(&mut message) == [1]));
        overall
    }
}
