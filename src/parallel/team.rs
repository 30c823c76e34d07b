//! The ranks that share an interface, and their collective operations.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use super::profile::Profile;
use super::{Exact, Phase};
use crate::error::{Error, Result};

/// Halos travel with the tag 0.
const TREE_TAG: i32 = 1;

/// Every method that communicates is collective. Items must be made of whole 8-byte words.
pub struct Team {
    /// A duplicate, so that our messages never meet the caller's. `None` needs no MPI at all.
    communicator: Option<SimpleCommunicator>,
    pub rank: usize,
    pub size: usize,
    pub profile: Profile,
}

/// Items for other ranks, or for this one.
pub struct Outbox<T>(Vec<Vec<T>>);

impl<T> Outbox<T> {
    pub fn new(team: &Team) -> Self {
        Self((0..team.size).map(|_| Vec::new()).collect())
    }

    pub fn post(&mut self, rank: usize, item: T) {
        self.0[rank].push(item);
    }
}

impl Team {
    pub fn new(communicator: &impl Communicator) -> Self {
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        Self { communicator: Some(communicator.duplicate()), rank, size, profile: Profile::new() }
    }

    pub fn alone() -> Self {
        Self { communicator: None, rank: 0, size: 1, profile: Profile::new() }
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

    /// For HDF5's MPI driver.
    pub fn raw(&self) -> Option<mpi::ffi::MPI_Comm> {
        self.others().map(AsRaw::as_raw)
    }

    /// This rank's even share of `count` items.
    pub fn share(&self, count: usize) -> Range<usize> {
        count * self.rank / self.size..count * (self.rank + 1) / self.size
    }

    fn collective(&self, call: impl FnOnce(&SimpleCommunicator)) {
        if let Some(communicator) = self.others() {
            self.profile.communicate(Phase::Reductions, || call(communicator));
        }
    }

    fn reduce<T: Equivalence + Copy>(&self, mine: &[T], all: &mut [T], operation: SystemOperation) {
        all.copy_from_slice(mine);
        self.collective(|communicator| communicator.all_reduce_into(mine, all, operation));
    }

    pub fn max<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        let mut all = mine;
        self.reduce(&mine, &mut all, SystemOperation::max());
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

    /// The sum of `count` over the ranks before this one, and over all.
    pub fn offset_and_total(&self, count: usize) -> (usize, usize) {
        let counts = self.gather(&[count as u64]);
        let sum = |counts: &[u64]| counts.iter().sum::<u64>() as usize;
        (sum(&counts[..self.rank]), sum(&counts))
    }

    /// Every rank's items, in the order of the ranks.
    pub fn gather<T: Pod>(&self, mine: &[T]) -> Vec<T> {
        if self.others().is_none() {
            return mine.to_vec();
        }
        let words: &[u64] = cast_slice(mine);
        let [mut counts, mut starts] = [(); 2].map(|()| vec![0; self.size]);
        self.collective(|communicator| communicator.all_gather_into(&(words.len() as i32), &mut counts[..]));
        let mut all = vec![T::zeroed(); running_sums(&counts, &mut starts) / (size_of::<T>() / 8)];
        let mut target = PartitionMut::new(cast_slice_mut::<T, u64>(&mut all), counts, starts);
        self.collective(|communicator| communicator.all_gather_varcount_into(words, &mut target));
        all
    }

    /// This rank's parent in a binomial tree, and the ranks of its branch.
    pub(super) fn tree(&self) -> (Option<usize>, Range<usize>) {
        match self.rank & self.rank.wrapping_neg() {
            0 => (None, 0..self.size),
            span => (Some(self.rank - span), self.rank..self.size.min(self.rank + span)),
        }
    }

    /// Counts the messages that `call` sends and receives as one collective operation.
    pub(super) fn as_collective<T>(&self, call: impl FnOnce() -> T) -> T {
        if self.size > 1 { self.profile.communicate(Phase::Reductions, call) } else { call() }
    }

    pub(super) fn send(&self, rank: usize, words: &[i64]) {
        if let Some(communicator) = self.others() {
            communicator.process_at_rank(rank as i32).send_with_tag(words, TREE_TAG);
        }
    }

    pub(super) fn receive(&self, rank: usize, words: &mut Vec<i64>) {
        if let Some(communicator) = self.others() {
            let (message, status) = communicator.process_at_rank(rank as i32).matched_probe_with_tag(TREE_TAG);
            words.resize(status.count(i64::equivalent_datatype()) as usize, 0);
            message.matched_receive_into(&mut words[..]);
        }
    }

    /// What the ranks posted to this one, in the order of the senders.
    pub fn deliver<T: Pod>(&self, Outbox(mut outbox): Outbox<T>) -> Vec<T> {
        if self.others().is_none() {
            return outbox.swap_remove(0);
        }
        let words_per_item = size_of::<T>() / 8;
        let counts: Vec<i32> = outbox.iter().map(|items| (items.len() * words_per_item) as i32).collect();
        let [mut starts, mut arriving, mut arrival_starts] = [(); 3].map(|()| vec![0; self.size]);
        self.collective(|communicator| communicator.all_to_all_into(&counts[..], &mut arriving[..]));
        running_sums(&counts, &mut starts);
        let mut inbox = vec![T::zeroed(); running_sums(&arriving, &mut arrival_starts) / words_per_item];
        let outgoing = outbox.concat();
        let source = Partition::new(cast_slice::<T, u64>(&outgoing), counts, starts);
        let mut target = PartitionMut::new(cast_slice_mut::<T, u64>(&mut inbox), arriving, arrival_starts);
        self.collective(|communicator| communicator.all_to_all_varcount_into(&source, &mut target));
        inbox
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

/// Writes where each count starts, and returns the total.
fn running_sums(counts: &[i32], starts: &mut [i32]) -> usize {
    let mut total = 0i32;
    for (start, &count) in starts.iter_mut().zip(counts) {
        *start = total;
        total = total.checked_add(count).expect("a message under 16 GiB");
    }
    total as usize
}
