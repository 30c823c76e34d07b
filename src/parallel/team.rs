//! The ranks that share an interface, and their reductions.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};

use super::link::Link;
use super::profile::{Collective, Profile};
use super::{Exact, LongSum};
use crate::error::{Error, Result, refuse};
use crate::grid::{Grid, Window};

/// Every method that communicates is collective. Items must be made of whole 8-byte words.
pub struct Team {
    /// `None` on a single rank, which needs no MPI at all.
    link: Option<Arc<Link>>,
    pub rank: usize,
    pub size: usize,
    pub profile: Profile,
}

impl Team {
    #[cfg(feature = "mpi")]
    pub fn new(communicator: &impl mpi::traits::Communicator) -> Self {
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        Self { link: (size > 1).then(|| Arc::new(Link::new(communicator))), rank, size, profile: Profile::new() }
    }

    pub fn alone() -> Self {
        Self { link: None, rank: 0, size: 1, profile: Profile::new() }
    }

    /// The same ranks, with a profile of their own. Not collective.
    pub fn duplicate(&self) -> Self {
        Self { link: self.link.clone(), profile: Profile::new(), ..*self }
    }

    /// The communicator, if there is more than one rank.
    #[cfg(feature = "mpi")]
    pub fn communicator(&self) -> Option<&mpi::topology::SimpleCommunicator> {
        self.others().map(Link::communicator)
    }

    /// How many of the ranks share this one's memory, itself included.
    pub fn ranks_on_node(&self) -> usize {
        self.others().map_or(1, Link::ranks_on_node)
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The link, if there is anyone to talk to.
    pub(super) fn others(&self) -> Option<&Link> {
        self.link.as_deref()
    }

    /// This rank's even share of `count` items.
    pub fn share(&self, count: usize) -> Range<usize> {
        count * self.rank / self.size..count * (self.rank + 1) / self.size
    }

    /// Counts and times `call` as one collective operation.
    pub(super) fn as_collective<T>(&self, kind: Collective, call: impl FnOnce() -> T) -> T {
        if self.size > 1 { self.profile.collective(kind, call) } else { call() }
    }

    fn reduce<T: Copy>(&self, mine: &[T], all: &mut [T], operation: fn(&Link, &[T], &mut [T])) {
        all.copy_from_slice(mine);
        if let Some(link) = self.others() {
            self.as_collective(Collective::Reduction, || operation(link, mine, all));
        }
    }

    pub fn max<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        let mut all = mine;
        self.reduce(&mine, &mut all, Link::max);
        all
    }

    /// Like [`Self::max`], for a list that is equally long on all ranks.
    pub fn max_each(&self, mine: &[f64]) -> Vec<f64> {
        let mut all = mine.to_vec();
        self.reduce(mine, &mut all, Link::max);
        all
    }

    /// The least of each number over the ranks.
    pub(super) fn min(&self, mine: &[i64]) -> Vec<i64> {
        let mut all = mine.to_vec();
        self.reduce(mine, &mut all, Link::min);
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
        self.reduce(mine.as_flattened(), all.as_flattened_mut(), Link::sum);
        all.map(Exact::from_limbs)
    }

    /// Like [`Self::sum`], for a list that is equally long on all ranks.
    pub fn sum_each(&self, mine: &[Exact]) -> Vec<Exact> {
        let mine: Vec<_> = mine.iter().map(|term| term.limbs()).collect();
        let mut all = mine.clone();
        self.reduce(mine.as_flattened(), all.as_flattened_mut(), Link::sum);
        all.into_iter().map(Exact::from_limbs).collect()
    }

    pub fn long_sums<const N: usize>(&self, mine: &[LongSum; N]) -> [f64; N] {
        let mut all = *mine;
        self.reduce(cast_slice(mine), cast_slice_mut(&mut all), Link::sum);
        all.each_ref().map(LongSum::value)
    }

    /// The same for a list that is equally long on all ranks.
    pub fn long_sums_each(&self, mine: &[LongSum]) -> Vec<f64> {
        let mut all = mine.to_vec();
        self.reduce(cast_slice(mine), cast_slice_mut(&mut all), Link::sum);
        all.iter().map(LongSum::value).collect()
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

    /// Every rank's window, unless one reaches outside the grid.
    pub fn gather_windows(&self, grid: &Grid, mine: Window) -> Result<Vec<Window>> {
        let windows = self.gather(&[mine]);
        match windows.iter().find(|window| !window.is_empty() && !window.fits(grid)) {
            Some(outside) => refuse!("{outside:?} reaches outside the grid of {:?} cells", grid.cells),
            None => Ok(windows),
        }
    }

    pub fn all_say(&self, mine: &str) -> bool {
        !self.any(self.first_text(Some(mine)).as_deref() != Some(mine))
    }

    /// Whether a number is finite, and the same on all ranks.
    pub fn all_have(&self, mine: f64) -> bool {
        let [most, least] = self.max([mine, -mine].map(|it| if it.is_finite() { it } else { f64::INFINITY }));
        most == -least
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
