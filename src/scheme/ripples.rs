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
/// Ripples of this height, in cells, would pass for such a ridge. They are told from one by the mean of three second
/// differences, in which they cancel. Much lower ones may be the filter's own error on a small drop.
const HIGH: [f64; 2] = [0.005, 0.02];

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
    let mut bends = [psi.at(0); 7];
    for (bend, k) in bends.iter_mut().zip(-3..) {
        *bend = psi.at(k * AXIS).mul_add(-2.0, psi.moved(k * AXIS).pair(AXIS));
    }
    let [mut sum, mut most, mut most_mean] = [psi.at(0) * 0.0; 3];
    for (k, weight) in [(0, -10.0), (1, 15.0), (2, -6.0), (3, 1.0)] {
        sum = (bends[3 + k] + bends[3 - k]).mul_add(weight / 256.0, sum);
        most = most.max(bends[3 + k].abs().max(bends[3 - k].abs()));
    }
    for k in 1..6 {
        most_mean = most_mean.max(bends[k].mul_add(2.0, bends[k - 1] + bends[k + 1]).abs() * 0.25);
    }
    let of_high_ripples = (1.0 - ramp(most_mean, BENDS)) * ramp(sum.abs(), HIGH);
    sum * (1.0 - ramp(most, BENDS)).max(of_high_ripples)
}
