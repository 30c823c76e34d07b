//! Damping the contour's shortest ripples, for a flow that its curvature drives.
//!
//! Ripples of under three cells are too short for the forces on the grid to push back. They would linger, and their large
//! curvature, sampled unevenly, would leak into the long waves.

use super::ramp;
use crate::grid::{HALO, Stencil, X, Y};
use crate::simd::{Simd, Wide};

pub const REACH: usize = HALO;
/// The stencils of the curvature end within this depth, and those here before the plateau.
const DEPTH: f64 = 4.5;
/// Between these second differences, a ridge or a tip is too near for a filter to leave it alone.
const BENDS: [f64; 2] = [0.15, 0.3];

/// The part of ψ that is ripples: its eighth differences, scaled to be all of the shortest wave along an axis.
#[inline(always)]
pub fn ripples<S: Simd>(simd: S, psi: Stencil<S>) -> Wide<S> {
    match psi.at(0).abs().below(DEPTH) {
        is_near if simd.bits(is_near) != 0 => (along::<S, X>(psi) + along::<S, Y>(psi)).only(is_near, 0.0),
        _ => simd.splat(0.0),
    }
}

#[inline(always)]
fn along<S: Simd, const AXIS: isize>(psi: Stencil<S>) -> Wide<S> {
    let (mut sum, mut most) = (psi.at(0) * 0.0, psi.at(0) * 0.0);
    for (k, weight) in [(0, -10.0), (1, 15.0), (2, -6.0), (3, 1.0)] {
        let (ahead, behind) = (psi.moved(k * AXIS), psi.moved(-k * AXIS));
        let bends = [ahead.at(0).mul_add(-2.0, ahead.pair(AXIS)), behind.at(0).mul_add(-2.0, behind.pair(AXIS))];
        sum = (bends[0] + bends[1]).mul_add(weight / 256.0, sum);
        most = most.max(bends[0].abs().max(bends[1].abs()));
    }
    sum * (1.0 - ramp(most, BENDS))
}
