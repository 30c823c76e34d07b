//! The calls into MPI by which ranks talk.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::collective::SystemOperation;
use mpi::point_to_point::Status;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use super::Message;

/// A longer list travels in pieces, as MPI counts in 32 bits.
const BYTES_PER_MESSAGE: usize = 1 << 23;

const fn items_per_message<T>() -> usize {
    BYTES_PER_MESSAGE / size_of::<T>()
}

/// Tells the kinds of messages apart.
#[derive(Clone, Copy)]
enum Tag {
    Swap,
    Tree,
    /// A rank may start the next delivery while another still listens for this one, so they take turns.
    EvenDelivery,
    OddDelivery,
}

/// A duplicate of the caller's communicator, so that our messages never meet theirs.
pub struct Link {
    communicator: std::mem::ManuallyDrop<SimpleCommunicator>,
    is_odd_delivery: AtomicBool,
}

// SAFETY: a communicator is a handle that MPI accepts from any thread, within the level of thread support that the caller
// has initialized it with. `Interface` documents that.
unsafe impl Send for Link {}
unsafe impl Sync for Link {}

/// Adds the items of a message that has been probed for to `items`.
fn receive_probed<T: Pod>((message, status): (mpi::point_to_point::Message, Status), items: &mut Vec<T>) {
    let (first, words) = (items.len(), status.count(u64::equivalent_datatype()) as usize);
    items.resize(first + 8 * words / size_of::<T>(), T::zeroed());
    message.matched_receive_into(cast_slice_mut::<T, u64>(&mut items[first..]));
}

impl Link {
    pub fn new(communicator: &impl Communicator) -> Self {
        Self { communicator: std::mem::ManuallyDrop::new(communicator.duplicate()), is_odd_delivery: false.into() }
    }

    pub fn communicator(&self) -> &SimpleCommunicator {
        &self.communicator
    }

    pub fn raw(&self) -> mpi::ffi::MPI_Comm {
        self.communicator.as_raw()
    }

    pub fn max(&self, mine: &[f64], all: &mut [f64]) {
        self.communicator.all_reduce_into(mine, all, SystemOperation::max());
    }

    pub fn min(&self, mine: &[i64], all: &mut [i64]) {
        self.communicator.all_reduce_into(mine, all, SystemOperation::min());
    }

    pub fn sum(&self, mine: &[i64], all: &mut [i64]) {
        self.communicator.all_reduce_into(mine, all, SystemOperation::sum());
    }

    /// The last piece is the first that is not full, and may be empty.
    pub fn send<T: Pod>(&self, rank: usize, items: &[T]) {
        let pieces = items.chunks_exact(items_per_message::<T>());
        for piece in pieces.clone().chain([pieces.remainder()]) {
            self.communicator.process_at_rank(rank as i32).send_with_tag(cast_slice::<T, u64>(piece), Tag::Tree as i32);
        }
    }

    pub fn receive<T: Pod>(&self, rank: usize, items: &mut Vec<T>) {
        let mut full_length = items.len();
        while items.len() == full_length {
            full_length += items_per_message::<T>();
            receive_probed(
                self.communicator.process_at_rank(rank as i32).matched_probe_with_tag(Tag::Tree as i32),
                items,
            );
        }
    }

    /// How many of the ranks share this one's memory, itself included. Collective.
    pub fn ranks_on_node(&self) -> usize {
        self.communicator.split_shared(0).size() as usize
    }

    /// Nesting the scopes keeps every buffer borrowed until its request ends, without allocating.
    pub fn swap(&self, messages: &mut [impl AsMut<Message>], meanwhile: &mut dyn FnMut()) {
        let Some((first, rest)) = messages.split_first_mut() else { return meanwhile() };
        let Message { rank, outgoing, incoming } = first.as_mut();
        let process = self.communicator.process_at_rank(*rank as i32);
        mpi::request::scope(|scope| {
            let receive = process.immediate_receive_into_with_tag(scope, &mut incoming[..], Tag::Swap as i32);
            let send = process.immediate_send_with_tag(scope, &outgoing[..], Tag::Swap as i32);
            self.swap(rest, meanwhile);
            receive.wait_without_status();
            send.wait_without_status();
        });
    }

    /// The non-blocking consensus of Hoefler, Siebert and Lumsdaine (2010). A synchronous send ends only when it is
    /// received, so a reduction that each rank enters after its own sends ends only when all messages have arrived.
    pub fn deliver<T: Pod>(
        &self,
        outbox: &BTreeMap<usize, Vec<T>>,
        inbox: &mut Vec<T>,
        mine: &[f64],
        most: &mut [f64],
    ) {
        let is_odd = self.is_odd_delivery.fetch_not(Ordering::Relaxed);
        let tag = if is_odd { Tag::OddDelivery } else { Tag::EvenDelivery } as i32;
        let mut listen = || {
            if let Some(probed) = self.communicator.any_process().immediate_matched_probe_with_tag(tag) {
                receive_probed(probed, inbox);
            }
        };
        mpi::request::scope(|scope| {
            let mut sends = Vec::new();
            for (&rank, items) in outbox {
                let process = self.communicator.process_at_rank(rank as i32);
                for piece in items.chunks(items_per_message::<T>()) {
                    sends.push(process.immediate_synchronous_send_with_tag(scope, cast_slice::<T, u64>(piece), tag));
                }
            }
            while let Some(send) = sends.pop() {
                sends.extend(send.test().err());
                listen();
            }
            let mut reduction = self.communicator.immediate_all_reduce_into(scope, mine, most, SystemOperation::max());
            while let Err(pending) = reduction.test() {
                reduction = pending;
                listen();
            }
        });
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // Freeing a communicator after the caller has finalized MPI would abort the program.
        if !mpi::environment::is_finalized() {
            // SAFETY: it is not used again.
            unsafe { std::mem::ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}
