//! Momentum carried by the same fluxes as mass.
//!
//! With F the mass that leaves through a face of a node's box and u_f the velocity that it takes along, the balance of
//! momentum less u times that of mass is ρ ∂u/∂t = −Σ F (u_f − u)/h. So a heavy node hardly feels a light stream, and
//! a light node takes on the velocity of the heavy fluid that floods it.

use super::sweep::At;
use crate::simd::{Simd, Wide};

/// Beyond this many cells from the contour, a node's stencils see one fluid.
const MIXED: f64 = 5.0;
/// A face is at most this many times as dense as the node that feeds it, which would otherwise give more than it holds.
const MOST_GIVEN: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct Advection {
    /// On the three pairs of nodes around a face: of their sums, and of their differences.
    central: [f64; 3],
    upwind: [f64; 3],
    /// 0 if the densities are equal.
    mixed_depth: f64,
}

/// Per unit of volume, times h.
pub struct Carried<S: Simd> {
    pub force: Wide<S>,
    /// How much more mass crosses the box's faces than would at its own density.
    pub flooding: Wide<S>,
}

impl Advection {
    /// Upwind of fifth order, blended with just enough third order to damp what the extrapolation in time amplifies:
    /// (Cθ)⁴/4 of a wave in a step, against Cθ⁴/12.
    pub fn new(courant: f64, spacing: f64, densities_differ: bool) -> Self {
        let share = (3.0 * courant.powi(3)).min(1.0);
        let blend =
            |fifth: [f64; 3], third: [f64; 3]| [0, 1, 2].map(|k| (fifth[k] + share * (third[k] - fifth[k])) / 60.0);
        Self {
            central: blend([37.0, -8.0, 1.0], [35.0, -5.0, 0.0]),
            upwind: blend([10.0, -5.0, 1.0], [15.0, -5.0, 0.0]),
            mixed_depth: if densities_differ { MIXED * spacing } else { 0.0 },
        }
    }

    #[inline(always)]
    pub fn is_mixed<S: Simd>(&self, at: At<S>, psi: &[f64]) -> bool {
        at.simd.bits(at.get(psi).abs().below(self.mixed_depth)) != 0
    }

    /// On the nodes of the component along `axis`.
    #[inline(always)]
    pub fn carry<S: Simd>(
        &self,
        at: At<S>,
        axis: usize,
        velocity: [&[f64]; 2],
        density: &[f64],
        is_mixed: bool,
    ) -> Carried<S> {
        let (own, zero) = (at.get(velocity[axis]), at.simd.splat(0.0));
        let mut carried = [[zero; 2]; 2];
        for (direction, [force, flooding]) in carried.iter_mut().enumerate() {
            let (before, after) = (at, at.by(direction, 1));
            let speeds = [before.between(velocity[direction], axis), after.between(velocity[direction], axis)];
            let [entering, brought] = self.face(before, direction, speeds[0], velocity[axis], density, is_mixed);
            let [leaving, taken] = self.face(after, direction, speeds[1], velocity[axis], density, is_mixed);
            *force = entering * (brought - own) - leaving * (taken - own);
            if is_mixed {
                *flooding = (entering.abs() - at.get(density) * speeds[0].abs()).max(0.0)
                    + (leaving.abs() - at.get(density) * speeds[1].abs()).max(0.0);
            }
        }
        Carried { force: carried[0][0] + carried[1][0], flooding: carried[0][1] + carried[1][1] }
    }

    /// The flux of mass between a node and the one before, and the velocity that goes with it.
    #[inline(always)]
    fn face<S: Simd>(
        &self,
        at: At<S>,
        direction: usize,
        speed: Wide<S>,
        values: &[f64],
        density: &[f64],
        is_mixed: bool,
    ) -> [Wide<S>; 2] {
        let (mut central, mut upwind) = (at.simd.splat(0.0), at.simd.splat(0.0));
        for k in 0..3 {
            let (ahead, behind) = (at.by(direction, k).get(values), at.by(direction, -1 - k).get(values));
            central = (ahead + behind).mul_add(self.central[k as usize], central);
            upwind = (ahead - behind).mul_add(self.upwind[k as usize], upwind);
        }
        let smooth = central - upwind.times_sign_of(speed);
        if !is_mixed {
            return [at.get(density) * speed, smooth];
        }
        let (mut least, mut most, is_forward) = (at.get(density), at.get(density), speed.above(0.0));
        for k in [-3, -1, 2] {
            let density = at.by(direction, k).get(density);
            (least, most) = (least.min(density), most.max(density));
        }
        let nodes = [at.by(direction, -2), at.by(direction, -1), at, at.by(direction, 1)];
        let far = nodes[0].get(values).only(is_forward, nodes[3].get(values));
        let source = nodes[1].get(values).only(is_forward, nodes[2].get(values));
        let target = nodes[2].get(values).only(is_forward, nodes[1].get(values));
        // Bounded by the differences on both sides, so that a jump to the light fluid stays out of the heavy one's fluxes.
        let (step, behind, ahead) = (smooth - source, source - far, target - source);
        let bounded = step.min(behind.min(ahead).max(0.0)).max(behind.max(ahead).min(0.0));
        let value = source + bounded + (step - bounded) * (least / most);
        let held = nodes[1].get(density).only(is_forward, at.get(density));
        [at.between(density, direction).min(held * MOST_GIVEN) * speed, value]
    }
}
