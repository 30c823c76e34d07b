//! Where eq. 10 may act, and what acts instead.
//!
//! Eq. 10 is applied only as far as the flow has disturbed a cell, so that nothing creeps at rest. It fades on
//! ridges, where |∇ψ| = 1 cannot hold, as it would wear a filament down and sharpen any dip of |ψ| into a droplet.
//! A dip that stays away from zero is false, and heals by ∂ψ/∂τ = sign(ψ)(1 − |∇ψ|), which can make no new phase.

use super::{Scheme, ramp, ripples};
use crate::grid::{CellMask, Cells, Stencil, Tile, X, Y};
use crate::simd::{Simd, Wide};

/// The share of a full pseudo-time step that is taken for each cell travelled, and for a unit of strain.
const STRENGTH_PER_CELL: f64 = 1.2;
const STRENGTH_PER_STRAIN: f64 = 80.0;
const SHADOW_PER_CELL: f64 = 100.0;
/// Healing outruns eq. 10 by this factor, up to a full pseudo-time step.
const HEALING_PER_STRENGTH: f64 = 10.0;
/// Eq. 10 is halved at this norm of the second differences of ψ or, where it heals, at this error of the slope.
const RIDGE: f64 = 0.22;
const SLOPE_ERROR: f64 = 0.2;
/// Healing sets in between these depths. A shallower dip is a filament too thin to have a contour.
const HEALING_DEPTHS: [f64; 2] = [1.5, 2.5];
/// Healing's own error would disturb the contour. So up to these depths it needs a slope that falls this far short.
const NEAR_DEPTHS: [f64; 2] = [3.0, 4.0];
const NEAR_SHORTFALLS: [f64; 2] = [0.1, 0.3];
/// A crest, the middle of a drop or a gap, is true. Sharpening it disturbs the contour, so it heals this much deeper.
const CREST_DEPTH: f64 = 4.5;
/// The Laplacian of |ψ| below which a cell is on a crest, negated.
const CREST: f64 = 0.1;
/// At 1 a chequerboard would only change its sign.
const MOST_SMOOTHING: f64 = 0.8;
const STEEPEST: f64 = 1.5;

/// What is done besides, for a velocity that the interface drives.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    /// The share of the ripples that is removed.
    pub smoothing: f64,
    pub heals_lost_films: bool,
    pub bounds_slope: bool,
    /// The cells whose ripples are left alone.
    pub spared: CellMask,
}

#[derive(Clone, Copy)]
pub struct Guard {
    /// Δt times the factor on the stored velocity.
    step: f64,
    pseudo_step: f64,
    /// Where healing ends; 0 for none.
    core: f64,
    edge: f64,
    local: bool,
    guards: bool,
    extras: Extras,
}

impl Guard {
    /// How many cells the stencil reaches.
    pub fn halo(&self) -> usize {
        if self.extras.smoothing > 0.0 { ripples::REACH } else { 2 }
    }

    pub fn new(scheme: &Scheme, step: f64, extras: Extras) -> Self {
        let (Scheme { pseudo_step, local, guards, .. }, zones) = (*scheme, scheme.zones());
        let core = if scheme.heals() { zones.core } else { 0.0 };
        Self {
            step: step.abs(),
            pseudo_step: pseudo_step.min(0.45),
            core,
            edge: zones.edge,
            local,
            guards,
            extras: Extras { smoothing: extras.smoothing.min(MOST_SMOOTHING), ..extras },
        }
    }

    pub fn sparing(self, spared: CellMask) -> Self {
        Self { extras: Extras { spared, ..self.extras }, ..self }
    }

    /// Writes the live vectors of `result` and of `mobility`, the weight of eq. 10 from 0 to 1. `speed` is the
    /// |u| + |v| that carried each cell.
    #[inline(always)]
    pub fn apply<S: Simd>(
        self,
        simd: S,
        tile: &Tile,
        live: &CellMask,
        (speed, strain): (&Cells, &Cells),
        mobility: &mut Cells,
        result: &mut Cells,
    ) {
        let per_bend = if self.guards { 1.0 / (RIDGE * RIDGE) } else { 0.0 };
        let least_strength = if self.local { 0.0 } else { 1.0 };
        for vector in live.vectors() {
            let (stencil, lanes) = (tile.around_vector(simd, vector), simd.mask(live.lanes(vector)));
            let (psi, [xx, xy, yy]) = (stencil.at(0), stencil.hessian());
            let disturbance =
                strain.load(simd, vector).mul_add(STRENGTH_PER_STRAIN, speed.load(simd, vector) * STRENGTH_PER_CELL);
            // In this order a strain that is not finite gives 1.
            let strength = simd.splat(1.0).min((disturbance * self.step).max(least_strength));
            let (in_core, onset) = (psi.abs().below(self.core), ramp((xx + yy).times_sign_of(-psi), [0.0, CREST]));
            let mut may_heal = ramp(onset.mul_add(-CREST_DEPTH, psi.abs()), HEALING_DEPTHS).only(in_core, 0.0);
            if self.extras.heals_lost_films {
                // Left alone, such a film would be stretched without end, and draw ever more of the volume to itself.
                let is_lost = (1.0 - onset).only(is_off_contour(stencil), 0.0).only(in_core, 0.0);
                may_heal = may_heal.max(is_lost * ramp(1.0 - upwind_slope(stencil), NEAR_SHORTFALLS));
            }
            let shortfall = match simd.bits(may_heal.above(0.0)) {
                0 => simd.splat(0.0),
                _ => (1.0 - upwind_slope(stencil)).max(-1.0),
            };
            let bend = xx.mul_add(xx, xy * xy) + yy.mul_add(yy, xy * xy);
            let roughness =
                (may_heal * shortfall * shortfall).mul_add(1.0 / (SLOPE_ERROR * SLOPE_ERROR), bend * per_bend);
            let smoothness = 1.0 / roughness.mul_add(roughness, 1.0);
            mobility.store(vector, (strength * smoothness).only(lanes, 0.0));
            let is_needed = ramp(shortfall, NEAR_SHORTFALLS).max(ramp(psi.abs(), NEAR_DEPTHS));
            let rate =
                shortfall * (may_heal * is_needed * (1.0 - smoothness)) * (strength * HEALING_PER_STRENGTH).min(1.0);
            let mut healed = rate.times_sign_of(psi).mul_add(self.pseudo_step, psi).within(self.edge);
            if self.extras.smoothing > 0.0 {
                healed = ripples::ripples(simd, stencil)
                    .only(simd.mask(!self.extras.spared.lanes(vector)), 0.0)
                    .mul_add(-self.extras.smoothing, healed);
            }
            if self.extras.bounds_slope {
                healed = healed.abs().min(deepest(stencil)).times_sign_of(healed);
            }
            result.store(vector, healed.only(lanes, psi));
        }
    }

    /// Heals the cells in a wall's [shadow](super::contact::shadow), after [`Self::apply`]. Eq. 10 would take the bend that a
    /// moving contact line leaves there for a ridge.
    #[inline(always)]
    pub fn heal_shadow<S: Simd>(
        self,
        simd: S,
        tile: &Tile,
        live: &CellMask,
        (speed, shadow): (&Cells, &Cells),
        result: &mut Cells,
    ) {
        for vector in live.vectors().filter(|_| self.core > 0.0) {
            let (stencil, old) = (tile.around_vector(simd, vector), result.load(simd, vector));
            let strength =
                (speed.load(simd, vector) * (self.step * SHADOW_PER_CELL)).min(1.0) * shadow.load(simd, vector);
            let rate = ((1.0 - upwind_slope(stencil)).max(-1.0) * strength).times_sign_of(old);
            let new = rate.mul_add(self.pseudo_step, old).within(self.edge);
            result.store(vector, new.only((new * old).above(0.0), old).only(simd.mask(live.lanes(vector)), old));
        }
    }
}

/// The largest |ψ| that leaves no cliff to a neighbour. At a cliff each side would read the velocity deep in the other,
/// and the contour would stand still in a stream.
#[inline(always)]
fn deepest<S: Simd>(psi: Stencil<S>) -> Wide<S> {
    let (depth, mut least) = (psi.at(0).abs(), psi.at(0).abs());
    for offset in [X, -X, Y, -Y] {
        least = least.min(psi.at(offset).times_sign_of(psi.at(0)));
    }
    // Across the contour both cells shrink alike, which leaves it where it is.
    (least + STEEPEST).only(least.above(0.0), depth * STEEPEST / (depth - least).max(STEEPEST / 2.0))
}

/// Whether all eight neighbours are on a cell's own side.
#[inline(always)]
fn is_off_contour<S: Simd>(psi: Stencil<S>) -> S::Mask {
    let mut least = psi.at(0).abs();
    for offset in [X, Y, X + Y, X - Y] {
        least = least.min(psi.at(offset).times_sign_of(psi.at(0)).min(psi.at(-offset).times_sign_of(psi.at(0))));
    }
    least.above(0.0)
}

/// |∇ψ| by Godunov's upwinding, to second order (ENO).
#[inline(always)]
fn upwind_slope<S: Simd>(psi: Stencil<S>) -> Wide<S> {
    let (x, y) = (rise::<S, X>(psi), rise::<S, Y>(psi));
    (x * x + y * y).sqrt()
}

/// How fast |ψ| grows from the shallower side along an axis, or 0.
#[inline(always)]
fn rise<S: Simd, const AXIS: isize>(psi: Stencil<S>) -> Wide<S> {
    let here = psi.at(0);
    let (behind, ahead) = ((here - psi.at(-AXIS)).times_sign_of(here), (here - psi.at(AXIS)).times_sign_of(here));
    let (least, most) = ((-(behind + ahead)).min(0.0), (-(behind + ahead)).max(0.0));
    let bend_behind = (psi.at(-2 * AXIS) - psi.at(-AXIS)).times_sign_of(here) + behind;
    let bend_ahead = (psi.at(2 * AXIS) - psi.at(AXIS)).times_sign_of(here) + ahead;
    let from_behind = bend_behind.max(least).min(most).mul_add(0.5, behind);
    from_behind.max(bend_ahead.max(least).min(most).mul_add(0.5, ahead)).max(0.0)
}
