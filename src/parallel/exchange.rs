//! The halo exchange: one non-blocking message each way for each neighbouring rank.

use std::ops::Range;

use super::{Message, Team};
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
    pub message: Message,
    pub sends: Vec<Strip>,
    pub receives: Vec<Strip>,
}

impl AsMut<Message> for Peer {
    fn as_mut(&mut self) -> &mut Message {
        &mut self.message
    }
}

impl Peer {
    pub fn new(rank: usize) -> Self {
        Self { message: Message { rank, ..Message::default() }, ..Self::default() }
    }

    fn pack(&mut self, fields: &[&mut Field], depth: usize) {
        self.message.outgoing.clear();
        for field in fields {
            for strip in &self.sends {
                let quarters = bytemuck::cast_ref::<Cells, [Quarter; 4 * SIDE]>(&field[strip.slot]);
                strip.within(depth).for_each(|quarter| self.message.outgoing.extend_from_slice(&quarters[quarter]));
            }
        }
        let count: usize = self.receives.iter().map(|strip| strip.within(depth).len()).sum();
        self.message.incoming.resize(count * fields.len() * SIDE / 4, 0.0);
    }

    fn unpack(&self, fields: &mut [&mut Field], depth: usize) {
        let mut incoming = self.message.incoming.as_chunks().0.iter();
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
    peers.iter_mut().for_each(|peer| peer.pack(&fields[stale.clone()], depth));
    team.swap(peers, &mut || meanwhile(fields));
    peers.iter().for_each(|peer| peer.unpack(&mut fields[stale.clone()], depth));
}
