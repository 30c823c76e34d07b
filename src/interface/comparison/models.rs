//! The other equations in pseudo-time, with C = 1 and D = ε, all by TVD Runge-Kutta 3.

use super::{Around, alpha_of, psi_of};
use crate::grid::{FIRST_BLOCK, Field, HALO, Tile};
use crate::interface::Interface;
use crate::parallel::{Exact, Phase};
use crate::scheme::reinitialization::RK3_WEIGHTS;
use crate::scheme::{Interpolation, Model, Scheme};

/// The gradient across and along the face after cell `before` (eq. B2).
fn face_gradient(field: Around, before: isize) -> (f64, f64) {
    let along = |across: isize| field.at(across, 1) - field.at(across, -1);
    (field.at(before + 1, 0) - field.at(before, 0), (along(before) + along(before + 1)) / 4.0)
}

/// What flows back through the face after cell `before`; ∂α/∂τ is its divergence.
fn flux(scheme: &Scheme, psi: Around, alpha: Around, before: isize) -> f64 {
    let mean = |field: Around| (field.at(before, 0) + field.at(before + 1, 0)) / 2.0;
    let on_face = || match scheme.interpolation {
        Interpolation::Lis => mean(alpha),
        Interpolation::Cis => alpha_of(scheme.zones(), mean(psi)), // eq. 25
    };
    let (across, along) = face_gradient(if scheme.model == Model::Conservative { psi } else { alpha }, before);
    let slope = (across * across + along * along).sqrt();
    let compression = |face: f64| if slope > 0.0 { face * (1.0 - face) * across / slope } else { 0.0 };
    match scheme.model {
        Model::Conservative => compression(on_face()) * (slope - 1.0), // eq. 10
        Model::OlssonKreiss => scheme.width * across - compression(on_face()), // eq. 5
        _ => 2.0 * scheme.width * across,                              // eq. 4
    }
}

fn alpha_rate(scheme: &Scheme, [psi, alpha]: &[Tile; 2], cell: [usize; 2]) -> f64 {
    let divergence = |axis| {
        let [psi, alpha] = [psi, alpha].map(|tile| Around { tile, cell, axis });
        flux(scheme, psi, alpha, 0) - flux(scheme, psi, alpha, -1)
    };
    let here = alpha.near(cell, 0, 0);
    let reaction = if scheme.model == Model::AllenCahn {
        2.0 / scheme.width * (1.0 - 2.0 * here) * here * (1.0 - here)
    } else {
        0.0
    };
    divergence(0) + divergence(1) - reaction
}

/// Eq. 3 without its term F, by Godunov's upwind gradient: of second order (ENO) if `is_eno`.
fn distance_rate(tile: &Tile, cell: [usize; 2], sign: f64, is_eno: bool) -> f64 {
    let rise = |axis| {
        let psi = |k: isize| Around { tile, cell, axis }.at(k, 0) * sign.signum();
        let bend = |k: isize| psi(k - 1) + psi(k + 1) - 2.0 * psi(k);
        let smoother = |side: isize| if is_eno { bend(side).clamp(bend(0).min(0.0), bend(0).max(0.0)) } else { 0.0 };
        [-1, 1].map(|side| psi(0) - psi(side) + smoother(side) / 2.0).into_iter().fold(0.0, f64::max)
    };
    sign * (1.0 - (rise(0).powi(2) + rise(1).powi(2)).sqrt())
}

impl Interface {
    /// All of a time step's pseudo-time steps. Returns this rank's Σ|Δα| over them.
    pub(in crate::interface) fn relax_by_comparison_model(&mut self, pseudo_step: f64) -> Exact {
        self.team.profile.enter(Phase::Reinitialization);
        let (advected, mut change) = (self.band.psi.clone(), Exact::default());
        let mut alpha = self.alpha_field();
        for _ in 0..self.scheme.pseudo_steps {
            let start = [self.band.psi.clone(), alpha.clone()];
            for weight in RK3_WEIGHTS {
                self.comparison_stage(&advected, &start, &mut alpha, weight, pseudo_step);
            }
            for (slot, masks) in (FIRST_BLOCK..).zip(&self.band.masks) {
                change += masks.live.cells().map(|cell| (alpha[slot][cell] - start[1][slot][cell]).abs()).sum::<f64>();
            }
        }
        change
    }

    fn comparison_stage(
        &mut self,
        advected: &Field,
        [first_psi, first_alpha]: &[Field; 2],
        alpha: &mut Field,
        weight: f64,
        pseudo_step: f64,
    ) {
        let (scheme, zones) = (self.scheme, self.scheme.zones());
        let (mut new_psi, mut new_alpha, mut tiles) = (self.band.psi.clone(), alpha.clone(), [Tile::ZERO, Tile::ZERO]);
        self.band.subdomain.sweep(&self.team, &mut [&mut self.band.psi, alpha], HALO, |fields, index, block| {
            let slot = FIRST_BLOCK + index;
            tiles.iter_mut().zip(fields).for_each(|(tile, field)| tile.gather(field, block, 2));
            for cell in self.band.masks[index].live.cells() {
                let blend = |first: &Field, tile: &Tile, rate: f64| {
                    first[slot][cell] + weight * (tile.near(cell, 0, 0) - first[slot][cell] + pseudo_step * rate)
                };
                let distance_rate = match (scheme.model, advected[slot][cell], first_psi[slot][cell]) {
                    // The sign is smoothed over a cell, as by Sussman, Smereka and Osher (1994).
                    (Model::SignedDistance, psi, _) => Some(distance_rate(&tiles[0], cell, psi / psi.hypot(1.0), true)),
                    (Model::Conservative, _, psi) if psi.abs() >= zones.core && zones.core < zones.edge => {
                        Some(distance_rate(&tiles[0], cell, psi.signum(), false))
                    }
                    _ => None,
                };
                (new_psi[slot][cell], new_alpha[slot][cell]) = match distance_rate {
                    Some(rate) => {
                        let psi = blend(first_psi, &tiles[0], rate).clamp(-zones.edge, zones.edge);
                        (psi, alpha_of(zones, psi))
                    }
                    None => {
                        let alpha = blend(first_alpha, &tiles[1], alpha_rate(&scheme, &tiles, cell));
                        (psi_of(zones, alpha), alpha.clamp(0.0, 1.0))
                    }
                };
            }
        });
        (self.band.psi, *alpha) = (new_psi, new_alpha);
    }
}
