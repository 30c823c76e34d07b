//! Keeping the books of a flow's volume: what has entered, and whether any was lost.

use serde::{Deserialize, Serialize};

use super::Interface;
use super::tally::Tally;
use crate::error::Result;
use crate::grid::{Place, Sizes};
use crate::parallel::Outbox;
use crate::scheme::Conserved;
use crate::velocity::Gains;

/// A loss of this part of the volume brings a warning.
const NOTABLE_LOSS: f64 = 5e-3;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Books {
    /// The sharp volume when they were opened, and the most that should have been there since.
    first: f64,
    most: f64,
    /// The volume of a layer one cell thick where a contour passes the sides. So much may have entered or not yet have left, and have no contour.
    unseen: f64,
}

impl Interface {
    /// From now on the volume correction holds what each contour encloses, as
    /// [`Scheme::conserving_sharp_volume`](crate::Scheme::conserving_sharp_volume) would have. Collective.
    pub fn conserve_sharp_volume(&mut self) {
        if std::mem::replace(&mut self.scheme.conserved, Conserved::Sharp) != Conserved::Sharp {
            self.hold_present_volume();
        }
    }

    /// Forgets the volumes that the bodies were held to, and holds each to what it has now.
    pub(crate) fn hold_present_volume(&mut self) {
        let (band, scheme) = (&mut self.band, &self.scheme);
        for (block, work) in band.subdomain.blocks.iter().zip(&mut band.work) {
            let Some(work) = work else { continue };
            band.tiles.psi.gather(&band.psi, block, 1);
            let sizes = Sizes::of(&self.grid, &self.widths, block);
            work.hold_present_volume(
                self.simd,
                scheme,
                &band.tiles.psi,
                (sizes, self.boundaries.cut(self.simd, block, sizes)),
            );
        }
    }

    /// Takes a flow's count of the inside fluid's bodies.
    pub(crate) fn set_bodies(&mut self, count: u64) {
        self.state.diagnostics.bodies = count;
    }

    /// Opens the books, unless they are open. The volume is measured again, as an older checkpoint lacks it. Collective.
    pub(super) fn open_books(&mut self) -> Result<()> {
        if self.state.books.is_none() {
            self.measure(Tally::default())?;
            let first = self.state.diagnostics.sharp_volume;
            self.state.books = Some(Books { first, most: first, unseen: 0.0 });
        }
        Ok(())
    }

    /// Adds what a step of this `duration` brings to the volumes that the bodies are held to. Collective.
    pub(super) fn book(&mut self, gains: &Gains, duration: f64) {
        let (now, unit, Some(books)) = (&mut self.state.diagnostics, self.grid.unit_volume(), &mut self.state.books)
        else {
            return;
        };
        now.entered_volume += gains.entering * duration * unit;
        (books.most, books.unseen) = (books.most.max(books.first + now.entered_volume), gains.inlet_area * unit);
        let Some(cells) = &gains.cells else { return };
        let (subdomain, mut outbox) = (&self.band.subdomain, Outbox::default());
        let place = |cell: [usize; 2]| Place([0, 1].map(|axis| self.grid.block_along(axis, cell[axis]) as u32));
        cells.iter().for_each(|gain| outbox.post(subdomain.partition.owner(place(gain.cell).key()), *gain));
        for gain in self.team.deliver(outbox) {
            let Some(index) = subdomain.find(place(gain.cell)) else { continue };
            let (block, Some(work)) = (&subdomain.blocks[index], &mut self.band.work[index]) else { continue };
            let cell = block.window().local(gain.cell);
            work.target[cell] += gain.rate * duration / Sizes::of(&self.grid, &self.widths, block).weight_of(cell);
        }
    }

    /// The part of a flow's volume that is missing, net of what has crossed the sides. It is negative for a gain.
    pub(crate) fn volume_lost(&self) -> Option<f64> {
        let (books, now) = (self.state.books?, self.diagnostics());
        let whole = books.most.max(self.grid.unit_volume());
        Some((books.first + now.entered_volume - now.sharp_volume) / whole)
    }

    /// Whether that is enough for a warning.
    pub(super) fn has_lost_volume(&self) -> bool {
        let (Some(books), Some(lost)) = (self.state.books, self.volume_lost()) else { return false };
        lost.abs() > NOTABLE_LOSS + books.unseen / books.most.max(self.grid.unit_volume())
    }
}
