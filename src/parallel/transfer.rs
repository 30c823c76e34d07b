//! Copying rectangles of dense fields between ranks: into halos, or from one tiling to another.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::{Message, Team, Tiling};
use crate::simd::{InstructionSet, vectorized};

/// A field that parts of rows are copied from. `first` is a cell of the whole grid, and may lie beyond a period.
pub trait ReadRows {
    fn read(&self, first: [isize; 2], row: &mut [f64]);
}

pub trait WriteRows {
    fn write(&mut self, first: [isize; 2], row: &[f64]);
}

/// For copies within a rank, which must round as those through a message do.
pub trait CopyRows<W>: ReadRows {
    /// From the first of two cells on, to the second.
    fn copy(&self, to: &mut W, ends: [[isize; 2]; 2], length: usize);
}

/// Consecutive cells along an axis that go from one piece to one other.
#[derive(Clone, Copy)]
struct Run {
    pieces: [usize; 2],
    source: isize,
    target: isize,
    length: usize,
}

#[derive(Clone, Copy)]
struct Rectangle([Run; 2]);

impl Rectangle {
    fn width(&self) -> usize {
        self.0[0].length
    }

    fn area(&self) -> usize {
        self.0[0].length * self.0[1].length
    }

    #[inline(always)]
    fn source(&self, row: usize) -> [isize; 2] {
        [self.0[0].source, self.0[1].source + row as isize]
    }

    #[inline(always)]
    fn target(&self, row: usize) -> [isize; 2] {
        [self.0[0].target, self.0[1].target + row as isize]
    }
}

/// What is sent to a rank, and what comes from it, in one order on both sides.
#[derive(Clone, Default)]
struct Peer {
    sent: Vec<Rectangle>,
    received: Vec<Rectangle>,
}

#[derive(Clone)]
pub struct Transfer {
    simd: InstructionSet,
    own: Vec<Rectangle>,
    peers: Vec<Peer>,
    /// A message for each peer, and a row for ghosts across a period.
    buffers: RefCell<(Vec<Message>, Vec<f64>)>,
}

/// Cells that the source lacks are left out.
fn runs(from: &Tiling, to: &Tiling, axis: usize, ghosts: usize, period: Option<usize>) -> Vec<Run> {
    let (mut runs, extent) = (Vec::new(), from.extent()[axis].min(period.unwrap_or(usize::MAX)) as isize);
    for (piece, ends) in to.cuts[axis].windows(2).enumerate() {
        let (mut target, end) = (ends[0] as isize - ghosts as isize, (ends[1] + ghosts) as isize);
        while target < end {
            let source = period.map_or(target, |period| target.rem_euclid(period as isize));
            if !(0..extent).contains(&source) {
                target += 1;
                continue;
            }
            let owner = from.piece_along(axis, source as usize);
            let length = (end - target).min(extent.min(from.cuts[axis][owner + 1] as isize) - source);
            runs.push(Run { pieces: [owner, piece], source, target, length: length as usize });
            target += length;
        }
    }
    runs
}

impl Transfer {
    /// Fills the pieces of `to`, and `ghosts` cells around them, from those of `from`.
    pub fn new(
        (team, simd): (&Team, InstructionSet),
        [from, to]: [&Tiling; 2],
        ghosts: usize,
        periods: [Option<usize>; 2],
    ) -> Self {
        let (runs, mut peers) = ([0, 1].map(|axis| runs(from, to, axis, ghosts, periods[axis])), BTreeMap::new());
        for (end, (here, there)) in [(from, to), (to, from)].into_iter().enumerate() {
            let Some(piece) = here.piece_of(team.rank) else { continue };
            let mine = |axis: usize| runs[axis].iter().filter(move |run| run.pieces[end] == piece[axis]);
            for (y, x) in mine(1).flat_map(|y| mine(0).map(move |x| (y, x))) {
                let peer: &mut Peer = peers.entry(there.rank_of([x, y].map(|run| run.pieces[1 - end]))).or_default();
                if end == 0 { &mut peer.sent } else { &mut peer.received }.push(Rectangle([*x, *y]));
            }
        }
        let own = peers.remove(&team.rank).unwrap_or_default().sent;
        let messages = peers.keys().map(|&rank| Message { rank, ..Message::default() }).collect();
        let row = vec![0.0; own.iter().map(Rectangle::width).max().unwrap_or(0)];
        Self { simd, own, peers: peers.into_values().collect(), buffers: RefCell::new((messages, row)) }
    }

    /// Fills `ghosts` cells around each piece.
    pub fn halos(on: (&Team, InstructionSet), tiling: &Tiling, ghosts: usize, periods: [Option<usize>; 2]) -> Self {
        let mut transfer = Self::new(on, [tiling; 2], ghosts, periods);
        transfer.own.retain(|rectangle| rectangle.source(0) != rectangle.target(0));
        transfer
    }

    pub fn has_peers(&self) -> bool {
        !self.peers.is_empty()
    }

    /// Copies each of `from` to the same of `to`. Collective among neighbours.
    pub fn copy<R: CopyRows<W>, W: WriteRows>(&self, team: &Team, from: &[R], to: &mut [&mut W]) {
        self.send(team, from, &mut || {
            vectorized!(self.simd, |_simd| for (from, to) in from.iter().zip(&mut *to) {
                for rectangle in &self.own {
                    for j in 0..rectangle.0[1].length {
                        from.copy(to, [rectangle.source(j), rectangle.target(j)], rectangle.width());
                    }
                }
            });
        });
        self.unpack(to);
    }

    /// For [`Self::halos`]. `meanwhile` runs while the messages travel, and must not read the ghosts.
    pub fn refresh<F: WriteRows>(&self, team: &Team, fields: &mut [&mut F], meanwhile: &mut dyn FnMut(&[&mut F]))
    where
        for<'a> &'a mut F: ReadRows,
    {
        self.send(team, fields, &mut || meanwhile(fields));
        self.unpack(fields);
        let row = &mut self.buffers.borrow_mut().1;
        vectorized!(self.simd, |_simd| for field in fields {
            for rectangle in &self.own {
                for j in 0..rectangle.0[1].length {
                    field.read(rectangle.source(j), &mut row[..rectangle.width()]);
                    field.write(rectangle.target(j), &row[..rectangle.width()]);
                }
            }
        });
    }

    fn send<R: ReadRows>(&self, team: &Team, fields: &[R], meanwhile: &mut dyn FnMut()) {
        if self.peers.is_empty() {
            return meanwhile();
        }
        let mut messages = std::mem::take(&mut self.buffers.borrow_mut().0);
        let size = |rectangles: &[Rectangle]| fields.len() * rectangles.iter().map(Rectangle::area).sum::<usize>();
        for (peer, Message { outgoing, incoming, .. }) in self.peers.iter().zip(&mut messages) {
            outgoing.resize(size(&peer.sent), 0.0);
            incoming.resize(size(&peer.received), 0.0);
            let mut rest = &mut outgoing[..];
            vectorized!(self.simd, |_simd| for field in fields {
                for rectangle in &peer.sent {
                    for j in 0..rectangle.0[1].length {
                        field.read(rectangle.source(j), rest.split_off_mut(..rectangle.width()).unwrap_or_default());
                    }
                }
            });
        }
        team.swap(&mut messages, meanwhile);
        self.buffers.borrow_mut().0 = messages;
    }

    fn unpack<W: WriteRows>(&self, fields: &mut [&mut W]) {
        for (peer, message) in self.peers.iter().zip(&self.buffers.borrow().0) {
            let mut rest = &message.incoming[..];
            vectorized!(self.simd, |_simd| for field in &mut *fields {
                for rectangle in &peer.received {
                    for j in 0..rectangle.0[1].length {
                        field.write(rectangle.target(j), rest.split_off(..rectangle.width()).unwrap_or_default());
                    }
                }
            });
        }
    }
}
