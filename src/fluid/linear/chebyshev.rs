//! Chebyshev iteration for Ax = b, where a diagonal scaling S puts the spectrum of SA between 1/condition and 1.
//!
//! The number of sweeps is known at the start, so none of them needs a sum over the ranks.

use crate::simd::{Simd, Wide};

/// A right side below this part of the largest would soon be subnormal in single precision, and slow.
const NEGLIGIBLE: f64 = 1e-18;

/// A right side in units of its largest value, without what is negligible.
#[inline(always)]
pub fn significant<S: Simd>(simd: S, rhs: Wide<S>) -> Wide<S> {
    simd.splat(0.0).only(rhs.abs().below(NEGLIGIBLE), rhs)
}

/// A system that holds its right side and its last two iterates.
pub trait Iterates {
    /// Sets x₀ = 0 and x₁ = length·Sb.
    fn start(&mut self, length: f64);
    /// Sets xₖ₊₁ = xₖ₋₁ + weight·(xₖ − xₖ₋₁) + length·S(b − Axₖ).
    fn sweep(&mut self, weight: f64, length: f64);
}

/// Iterates from zero until the error has shrunk by `reduction`, and returns the number of sweeps.
pub fn solve(system: &mut impl Iterates, condition: f64, reduction: f64) -> usize {
    let (length, radius) = (2.0 * condition / (condition + 1.0), (condition - 1.0) / (condition + 1.0));
    system.start(length);
    let (mut sweeps, mut error, mut weight) = (1, radius, 2.0);
    while error > reduction {
        weight = 1.0 / (1.0 - radius * radius * weight / 4.0);
        (sweeps, error) = (sweeps + 1, error * weight * radius / 2.0);
        system.sweep(weight, weight * length);
    }
    sweeps
}
