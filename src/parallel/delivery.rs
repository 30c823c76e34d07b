//! A sparse exchange: ranks send to whom they like, and nobody knows who will send to them.
//!
//! This is the non-blocking consensus of Hoefler, Siebert and Lumsdaine (2010). A synchronous send ends only when it is
//! received, so a barrier that each rank enters after its own sends ends only when all messages have arrived.

use std::collections::BTreeMap;

use bytemuck::{Pod, cast_slice};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::Team;
use super::profile::Collective;
use super::team::{Tag, receive_probed};

/// Items for other ranks, or for this one.
pub struct Outbox<T>(BTreeMap<usize, Vec<T>>);

impl<T> Default for Outbox<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Outbox<T> {
    pub fn post(&mut self, rank: usize, item: T) {
        self.0.entry(rank).or_default().push(item);
    }
}

impl Team {
    /// What the ranks posted to this one, in no fixed order. Collective.
    pub fn deliver<T: Pod>(&self, Outbox(mut outbox): Outbox<T>) -> Vec<T> {
        let mut inbox = outbox.remove(&self.rank).unwrap_or_default();
        if let Some(communicator) = self.others() {
            self.deliveries.update(|count| count + 1);
            let tag = if self.deliveries.get().is_multiple_of(2) { Tag::EvenDelivery } else { Tag::OddDelivery };
            outbox.values().for_each(|items| self.profile.count_message(Collective::Delivery, size_of_val(&items[..])));
            self.as_collective(Collective::Delivery, || exchange(communicator, tag as i32, &outbox, &mut inbox));
        }
        inbox
    }
}

fn exchange<T: Pod>(communicator: &SimpleCommunicator, tag: i32, outbox: &BTreeMap<usize, Vec<T>>, inbox: &mut Vec<T>) {
    let mut listen = || {
        if let Some(probed) = communicator.any_process().immediate_matched_probe_with_tag(tag) {
            receive_probed(probed, inbox);
        }
    };
    mpi::request::scope(|scope| {
        let mut sends = Vec::new();
        for (&rank, items) in outbox {
            let process = communicator.process_at_rank(rank as i32);
            sends.push(process.immediate_synchronous_send_with_tag(scope, cast_slice::<T, u64>(items), tag));
        }
        while let Some(send) = sends.pop() {
            sends.extend(send.test().err());
            listen();
        }
    });
    let mut barrier = communicator.immediate_barrier();
    while let Err(pending) = barrier.test() {
        barrier = pending;
        listen();
    }
}
