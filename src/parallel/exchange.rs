//! The halo exchange: one non-blocking message each way for each neighbouring rank.

use std::ops::Range;

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::team::Tag;
use super::{Phase, Team};
use crate::grid::{Cells, Field, HALO, SIDE};

/// Halos travel in quarters of a row, which are as wide as the deepest.
type Quarter = [f64; SIDE / 4];

/// The part of the block in a slot that another rank needs.
#[derive(Clone, Copy)]
pub struct Strip {
    pub slot: usize,
    /// For each depth of halo from 1 on, one bit for each of the block's quarters.
    quarters: [u64; HALO],
}

impl Strip {
    pub fn new(slot: usize) -> Self {
        Self { slot, quarters: [0; HALO] }
    }

    /// Adds the cells that are in the halo of a neighbour of a block.
    pub fn add_towards(&mut self, size: [usize; 2], step: [i32; 2]) {
        for (depth, quarters) in (1..).zip(&mut self.quarters) {
            let lower = [0, 1].map(|axis| if step[axis] > 0 { size[axis].saturating_sub(depth) } else { 0 });
            let upper = [0, 1].map(|axis| if step[axis] < 0 { size[axis].min(depth) } else { size[axis] });
            let row = (1 << upper[0].div_ceil(SIDE / 4)) - (1 << (lower[0] / (SIDE / 4)));
            *quarters |= (lower[1]..upper[1]).fold(0, |all, j| all | row << (4 * j));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.quarters == [0; HALO]
    }

    fn within(&self, depth: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        let mut bits = self.quarters[depth.clamp(1, HALO) - 1];
        (0..bits.count_ones()).map(move |_| {
            let quarter = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            quarter % (4 * SIDE)
        })
    }
}

/// A rank whose blocks touch ours. Both list the strips in the order of the curve.
#[derive(Clone, Default)]
pub struct Peer {
    pub rank: usize,
    pub sends: Vec<Strip>,
    pub receives: Vec<Strip>,
    outgoing: Vec<Quarter>,
    incoming: Vec<Quarter>,
}

impl Peer {
    pub fn new(rank: usize) -> Self {
        Self { rank, ..Self::default() }
    }

    fn pack(&mut self, fields: &[&mut Field], depth: usize) {
        self.outgoing.clear();
        for field in fields {
            for strip in &self.sends {
                let quarters = bytemuck::cast_ref::<Cells, [Quarter; 4 * SIDE]>(&field[strip.slot]);
                self.outgoing.extend(strip.within(depth).map(|quarter| quarters[quarter]));
            }
        }
        let count: usize = self.receives.iter().map(|strip| strip.within(depth).len()).sum();
        self.incoming.resize(count * fields.len(), Quarter::default());
    }

    fn unpack(&self, fields: &mut [&mut Field], depth: usize) {
        let mut incoming = self.incoming.iter();
        for field in fields {
            for strip in &self.receives {
                let quarters = bytemuck::cast_mut::<Cells, [Quarter; 4 * SIDE]>(&mut field[strip.slot]);
                strip.within(depth).zip(&mut incoming).for_each(|(quarter, values)| quarters[quarter] = *values);
            }
        }
    }
}

/// Refreshes the copies of other ranks' blocks in the `stale` fields, to a `depth` of cells, and runs `meanwhile` while
/// the messages travel.
pub fn exchange(
    team: &Team,
    peers: &mut [Peer],
    fields: &mut [&mut Field],
    (stale, depth): (Range<usize>, usize),
    meanwhile: &mut dyn FnMut(&mut [&mut Field]),
) {
    let Some(communicator) = team.others() else {
        return meanwhile(fields);
    };
    let profile = &team.profile;
    let outer = profile.phase();
    profile.communicate(Phase::Halos, || {
        for peer in &mut *peers {
            peer.pack(&fields[stale.clone()], depth);
            profile.count_halo(size_of_val(&peer.outgoing[..]));
        }
        in_flight(communicator, peers, &mut || {
            let communicating = profile.enter(outer);
            meanwhile(fields);
            profile.enter(communicating);
        });
        for peer in peers {
            peer.unpack(&mut fields[stale.clone()], depth);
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
