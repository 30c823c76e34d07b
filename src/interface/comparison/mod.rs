//! The schemes and models that the paper compares its own with.
//!
//! They run on the same blocks and ranks, as plain scalar code: they are here to be read and
//! compared, and the main path knows them only by two calls in the time step.

mod eulerian;
mod models;

use crate::grid::{Cells, FIRST_BLOCK, Field, Tile};
use crate::interface::Interface;
use crate::scheme::Zones;

/// The paper's guard on the logarithm of eq. 7.
const GUARD: f64 = 5e-16;

/// Eq. 7. An α that has left [0, 1] is cut back.
fn psi_of(zones: Zones, alpha: f64) -> f64 {
    let alpha = alpha.clamp(0.0, 1.0);
    (zones.width * ((alpha + GUARD) / (1.0 - alpha + GUARD)).ln()).clamp(-zones.edge, zones.edge)
}

/// Eq. 6, as the exact inverse of [`psi_of`].
fn alpha_of(zones: Zones, psi: f64) -> f64 {
    let logistic = 1.0 / (1.0 + (-psi / zones.width).exp());
    if psi.abs() >= zones.edge {
        f64::from(psi > 0.0)
    } else {
        (logistic + GUARD * (2.0 * logistic - 1.0)).clamp(0.0, 1.0)
    }
}

/// One cell of a tile, seen with one axis first.
#[derive(Clone, Copy)]
struct Around<'a> {
    tile: &'a Tile,
    cell: [usize; 2],
    axis: usize,
}

impl Around<'_> {
    fn at(self, across: isize, along: isize) -> f64 {
        if self.axis == 0 { self.tile.near(self.cell, across, along) } else { self.tile.near(self.cell, along, across) }
    }
}

impl Interface {
    /// α in every slot; those of other ranks' blocks still need an exchange.
    fn alpha_field(&self) -> Field {
        let zones = self.scheme.zones();
        let mut alpha: Field =
            self.band.psi.iter().map(|psi| Cells::from_fn(|cell| f64::from(psi[cell] > 0.0))).collect();
        for (slot, masks) in (FIRST_BLOCK..).zip(&self.band.masks) {
            masks.live.cells().for_each(|cell| alpha[slot][cell] = alpha_of(zones, self.band.psi[slot][cell]));
        }
        alpha
    }
}
