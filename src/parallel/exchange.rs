//! The halo exchange: one non-blocking message each way for each neighbouring rank.

use std::ops::Range;

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::team::Tag;
use super::{Phase, Team};
use crate::grid::{Field, set_bits};
use crate::simd::LANES;

/// Some vectors of the block in a slot.
#[derive(Clone, Copy)]
pub struct Strip {
    pub slot: usize,
    pub vectors: u32,
}

/// A rank whose blocks touch ours. Both list the strips in the order of the curve.
#[derive(Default)]
pub struct Peer {
    pub rank: usize,
    pub sends: Vec<Strip>,
    pub receives: Vec<Strip>,
    outgoing: Vec<[f64; LANES]>,
    incoming: Vec<[f64; LANES]>,
}

impl Peer {
    pub fn new(rank: usize) -> Self {
        Self { rank, ..Self::default() }
    }

    fn pack(&mut self, fields: &[&mut Field]) {
        self.outgoing.clear();
        for field in fields {
            for strip in &self.sends {
                self.outgoing.extend(set_bits(strip.vectors).map(|vector| field[strip.slot].vectors()[vector]));
            }
        }
        let vectors: u32 = self.receives.iter().map(|strip| strip.vectors.count_ones()).sum();
        self.incoming.resize(vectors as usize * fields.len(), [0.0; LANES]);
    }

    fn unpack(&self, fields: &mut [&mut Field]) {
        let mut incoming = self.incoming.iter();
        for field in fields {
            for strip in &self.receives {
                for (vector, values) in set_bits(strip.vectors).zip(&mut incoming) {
                    field[strip.slot].vectors_mut()[vector] = *values;
                }
            }
        }
    }
}

/// Refreshes the copies of other ranks' blocks in the `stale` fields, and runs `meanwhile` while the messages travel.
pub fn exchange(
    team: &Team,
    peers: &mut [Peer],
    fields: &mut [&mut Field],
    stale: Range<usize>,
    meanwhile: &mut dyn FnMut(&mut [&mut Field]),
) {
    let Some(communicator) = team.others() else {
        return meanwhile(fields);
    };
    let profile = &team.profile;
    let outer = profile.phase();
    profile.communicate(Phase::Halos, || {
        for peer in &mut *peers {
            peer.pack(&fields[stale.clone()]);
            profile.count_halo(size_of_val(&peer.outgoing[..]));
        }
        in_flight(communicator, peers, &mut || {
            let communicating = profile.enter(outer);
            meanwhile(fields);
            profile.enter(communicating);
        });
        for peer in peers {
            peer.unpack(&mut fields[stale.clone()]);
        }
    });
}

/// Nesting the scopes keeps every buffer borrowed until its request ends, without allocating.
fn in_flight(communicator: &SimpleCommunicator, peers: &mut [Peer], meanwhile: &mut dyn FnMut()) {
    let Some((peer, rest)) = peers.split_first_mut() else {
        return meanwhile();
    };
    let process = communicator.process_at_rank(peer.rank as i32);
    mpi::request::scope(|scope| {
        let receive =
            process.immediate_receive_into_with_tag(scope, peer.incoming.as_flattened_mut(), Tag::Halo as i32);
        let send = process.immediate_send_with_tag(scope, peer.outgoing.as_flattened(), Tag::Halo as i32);
        in_flight(communicator, rest, meanwhile);
        receive.wait_without_status();
        send.wait_without_status();
    });
}
