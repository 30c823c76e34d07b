//! The ranks that share an interface, and their reductions.

use std::cell::Cell;
use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::collective::SystemOperation;
use mpi::point_to_point::{Message, Status};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence};

use super::Exact;
use super::profile::{Collective, Profile};
use crate::error::{Error, Result};

/// Every method that communicates is collective. Items must be made of whole 8-byte words.
pub struct Team {
    /// A duplicate, so that our messages never meet the caller's. `None` needs no MPI at all.
    communicator: Option<SimpleCommunicator>,
    pub rank: usize,
    pub size: usize,
    pub profile: Profile,
    pub(super) deliveries: Cell<u64>,
}

/// Tells the kinds of messages apart.
#[derive(Clone, Copy)]
pub(super) enum Tag {
    Halo,
    Tree,
    /// A rank may start the next delivery while another still listens for this one, so they take turns.
    EvenDelivery,
    OddDelivery,
}

/// Adds the items of a message that has been probed for to `items`.
pub(super) fn receive_probed<T: Pod>((message, status): (Message, Status), items: &mut Vec<T>) {
    let (first, words) = (items.len(), status.count(u64::equivalent_datatype()) as usize);
    items.resize(first + 8 * words / size_of::<T>(), T::zeroed());
    message.matched_receive_into(cast_slice_mut::<T, u64>(&mut items[first..]));
}

impl Team {
    pub fn new(communicator: &impl Communicator) -> Self {
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        Self {
            communicator: Some(communicator.duplicate()),
            rank,
            size,
            profile: Profile::new(),
            deliveries: Cell::new(0),
        }
    }

    pub fn alone() -> Self {
        Self { communicator: None, rank: 0, size: 1, profile: Profile::new(), deliveries: Cell::new(0) }
    }

    /// The same ranks, with a profile of their own.
    pub fn duplicate(&self) -> Self {
        self.others().map_or_else(Self::alone, Self::new)
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The communicator, if there is anyone to talk to.
    pub(super) fn others(&self) -> Option<&SimpleCommunicator> {
        self.communicator.as_ref().filter(|_| self.size > 1)
    }

    /// This rank's even share of `count` items.
    pub fn share(&self, count: usize) -> Range<usize> {
        count * self.rank / self.size..count * (self.rank + 1) / self.size
    }

    /// Counts and times `call` as one collective operation.
    pub(super) fn as_collective<T>(&self, kind: Collective, call: impl FnOnce() -> T) -> T {
        if self.size > 1 { self.profile.collective(kind, call) } else { call() }
    }

    fn reduce<T: Equivalence + Copy>(&self, mine: &[T], all: &mut [T], operation: SystemOperation) {
        all.copy_from_slice(mine);
        if let Some(communicator) = self.others() {
            self.as_collective(Collective::Reduction, || communicator.all_reduce_into(mine, all, operation));
        }
    }

    pub fn max<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        let mut all = mine;
        self.reduce(&mine, &mut all, SystemOperation::max());
        all
    }

    /// The least of each number over the ranks.
    pub(super) fn min(&self, mine: &[i64]) -> Vec<i64> {
        let mut all = mine.to_vec();
        self.reduce(mine, &mut all, SystemOperation::min());
        all
    }

    /// `mine` on the first rank whose `size` is the largest, and `None` on the others.
    pub fn at_largest<T>(&self, size: f64, mine: Option<T>) -> Option<T> {
        let rank = if self.max([size]) == [size] { -(self.rank as f64) } else { f64::NEG_INFINITY };
        let is_first = self.max([rank]) == [rank];
        mine.filter(|_| is_first)
    }

    /// Whether `mine` holds on any rank.
    pub fn any(&self, mine: bool) -> bool {
        self.max([f64::from(mine)]) != [0.0]
    }

    pub fn sum<const N: usize>(&self, mine: [Exact; N]) -> [Exact; N] {
        let mine = mine.map(Exact::limbs);
        let mut all = mine;
        self.reduce(mine.as_flattened(), all.as_flattened_mut(), SystemOperation::sum());
        all.map(Exact::from_limbs)
    }

    /// Like [`Self::sum`], for a list that is equally long on all ranks.
    pub fn sum_each(&self, mine: &[Exact]) -> Vec<Exact> {
        let mine: Vec<_> = mine.iter().map(|term| term.limbs()).collect();
        let mut all = mine.clone();
        self.reduce(mine.as_flattened(), all.as_flattened_mut(), SystemOperation::sum());
        all.into_iter().map(Exact::from_limbs).collect()
    }

    /// The text of the first rank that has one.
    pub fn first_text(&self, mine: Option<&str>) -> Option<String> {
        let [first] = self.max([mine.map_or(f64::NEG_INFINITY, |_| -(self.rank as f64))]);
        if first.is_infinite() {
            return None;
        }
        let bytes = mine.filter(|_| -first == self.rank as f64).unwrap_or_default().as_bytes();
        let mut words = vec![0u64; bytes.len().div_ceil(8)];
        cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
        Some(String::from_utf8_lossy(cast_slice(&self.gather(&words))).trim_end_matches('\0').to_owned())
    }

    /// Makes one rank's failure everyone's, so that no rank waits for another that has given up.
    pub fn agree<T>(&self, mine: Result<T>) -> Result<T> {
        let tagged = mine.as_ref().err().map(|error| match error {
            Error::Input(message) => format!("I{message}"),
            Error::Run(message) => format!("R{message}"),
        });
        match self.first_text(tagged.as_deref()) {
            None => mine,
            Some(text) if text.starts_with('I') => Err(Error::Input(text[1..].into())),
            Some(text) => Err(Error::Run(text[1..].into())),
        }
    }

    /// Runs `work` on rank 0 and agrees on the outcome. The other ranks get the default value.
    pub fn on_root<T: Default>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.agree(if self.is_root() { work() } else { Ok(T::default()) })
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        // Freeing a communicator after the caller has finalized MPI would abort the program.
        if self.communicator.is_some() && mpi::environment::is_finalized() {
            std::mem::forget(self.communicator.take());
        }
    }
}
