//! Collective operations on a binomial tree of the ranks, in which each sends at most log₂ P + 1 messages.
//!
//! A branch is a run of consecutive ranks, so it holds one stretch of the curve.

use std::ops::Range;

use bytemuck::Pod;

use super::Team;
use super::profile::Collective;

/// One rank's count among all.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Scan {
    /// The sum over the ranks before it, and over all.
    pub before: usize,
    pub total: usize,
    /// The largest of any rank.
    pub most: usize,
}

impl Team {
    /// This rank's parent, and the ranks of its branch.
    pub(super) fn tree(&self) -> (Option<usize>, Range<usize>) {
        match self.rank & self.rank.wrapping_neg() {
            0 => (None, 0..self.size),
            span => (Some(self.rank - span), self.rank..self.size.min(self.rank + span)),
        }
    }

    /// In the order of their branches.
    pub(super) fn children(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let (rank, (_, branch)) = (self.rank, self.tree());
        (0..branch.len().next_power_of_two().ilog2()).map(move |level| rank + (1 << level))
    }

    pub(super) fn send<T: Pod>(&self, rank: usize, items: &[T]) {
        if let Some(link) = self.others() {
            self.profile.count_message(Collective::Tree, size_of_val(items));
            link.send(rank, items);
        }
    }

    /// Replaces `items`.
    pub(super) fn receive<T: Pod>(&self, rank: usize, items: &mut Vec<T>) {
        items.clear();
        if let Some(link) = self.others() {
            link.receive(rank, items);
        }
    }

    fn pass_up<T: Pod>(&self, mut items: Vec<T>, mut merge: impl FnMut(&mut Vec<T>, &[T])) -> Vec<T> {
        let mut theirs = Vec::new();
        for child in self.children() {
            self.receive(child, &mut theirs);
            merge(&mut items, &theirs);
        }
        if let Some(parent) = self.tree().0 {
            self.send(parent, &std::mem::take(&mut items));
        }
        items
    }

    /// Merges each branch's items into its parent's. Every rank gets what `finish` makes of the root's.
    pub fn fold<T: Pod, U: Pod>(
        &self,
        mine: Vec<T>,
        merge: impl FnMut(&mut Vec<T>, &[T]),
        finish: impl FnOnce(Vec<T>) -> Vec<U>,
    ) -> Vec<U> {
        self.as_collective(Collective::Tree, || {
            let (all, mut result) = (self.pass_up(mine, merge), Vec::new());
            match self.tree().0 {
                Some(parent) => self.receive(parent, &mut result),
                None => result = finish(all),
            }
            self.children().rev().for_each(|child| self.send(child, &result));
            result
        })
    }

    /// Every rank's items, in the order of the ranks. Its cost grows with them, so no ordinary step calls it.
    pub fn gather<T: Pod>(&self, mine: &[T]) -> Vec<T> {
        self.fold(mine.to_vec(), Vec::extend_from_slice, |all| all)
    }

    /// Like [`Self::gather`], but the other ranks get nothing.
    pub fn gather_on_root<T: Pod>(&self, mine: Vec<T>) -> Vec<T> {
        self.as_collective(Collective::Tree, || self.pass_up(mine, Vec::extend_from_slice))
    }

    pub fn scan<const N: usize>(&self, counts: [usize; N]) -> [Scan; N] {
        let mut scans = counts.map(|count| Scan { before: 0, total: count, most: count });
        self.as_collective(Collective::Tree, || {
            let (mut message, mut before_children) = (Vec::<Scan>::new(), Vec::new());
            for child in self.children() {
                before_children.push(scans.map(|scan| scan.total));
                self.receive(child, &mut message);
                for (scan, theirs) in scans.iter_mut().zip(&message) {
                    (scan.total, scan.most) = (scan.total + theirs.total, scan.most.max(theirs.most));
                }
            }
            if let Some(parent) = self.tree().0 {
                self.send(parent, &scans);
                self.receive(parent, &mut message);
                scans.copy_from_slice(&message);
            }
            for (child, before) in self.children().rev().zip(before_children.into_iter().rev()) {
                let theirs: [_; N] = std::array::from_fn(|k| Scan { before: scans[k].before + before[k], ..scans[k] });
                self.send(child, &theirs);
            }
        });
        scans
    }
}
