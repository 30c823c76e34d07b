//! The exponential and the logarithm, as ratios: the caller folds them into a division it needs anyway.

use std::f64::consts::{LN_2, LOG2_E};

use super::wide::Operand;
use super::{Simd, Wide};

const TWO_TO_52: f64 = (1u64 << 52) as f64;

impl<S: Simd> Wide<S> {
    /// `(a, b)` with a/b = exp(self) to about 1e-15·max(1, |self|/10), for |self| < 700.
    #[inline(always)]
    pub fn exp_as_ratio(self) -> (Self, Self) {
        // Adding this leaves the nearest integer n, plus the exponent's bias, in the low bits.
        const ROUNDER: f64 = 1.5 * TWO_TO_52 + 1023.0;
        let rounded = self.mul_add(LOG2_E, ROUNDER);
        let r = (rounded - ROUNDER).mul_add(-LN_2, self);
        // The [5/5] Padé approximant of exp(r).
        let r2 = r * r;
        let even = r2.mul_add(1.0 / 1008.0, 1.0 / 9.0).mul_add(r2, 1.0);
        let odd = r2.mul_add(1.0 / 30240.0, 1.0 / 72.0).mul_add(r2, 0.5) * r;
        let two_to_n = self.with(self.simd.to_exponent(rounded.raw));
        ((even + odd) * two_to_n, even - odd)
    }

    /// ln(self / divisor), for positive numbers whose ratio is within 1e±300.
    #[inline(always)]
    pub fn ln_ratio(self, divisor: Self) -> Self {
        const BIAS: u64 = 1024;
        let simd = self.simd;
        // The difference of two bit patterns is log₂ of the ratio to within 0.09; round it to n.
        let bias_and_half = f64::from_bits((BIAS << 52) + (1 << 51)).raw(simd);
        let biased = simd.exponent(simd.add_bits(simd.sub_bits(self.raw, divisor.raw), bias_and_half));
        let n = self.with(simd.xor(biased, TWO_TO_52.raw(simd))) - (TWO_TO_52 + BIAS as f64);
        let shift = simd.sub_bits(simd.to_exponent(biased), f64::from_bits(BIAS << 52).raw(simd));
        let scaled = self.with(simd.add_bits(divisor.raw, shift));
        // ln(self / scaled) = 2 artanh(s) with |s| < 0.21; two chains halve the latency.
        let s = (self - scaled) / (self + scaled);
        let s2 = s * s;
        let s4 = s2 * s2;
        let mut even = simd.splat(2.0 / 17.0);
        let mut odd = simd.splat(2.0 / 19.0);
        for k in [13.0, 9.0, 5.0, 1.0] {
            even = even.mul_add(s4, 2.0 / k);
            odd = odd.mul_add(s4, 2.0 / (k + 2.0));
        }
        n.mul_add(LN_2, odd.mul_add(s2, even) * s)
    }
}

#[cfg(test)]
mod tests {
    use crate::simd::{InstructionSet, Simd, vectorized};

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for set in InstructionSet::available() {
            for k in -6000..=6000 {
                let x = f64::from(k) * 0.00737;
                let (exp, ln) = vectorized!(set, |simd| {
                    let (a, b) = simd.splat(x).exp_as_ratio();
                    ((a / b).largest(), simd.splat(1.7 * x.exp()).ln_ratio(simd.splat(1.7)).largest())
                });
                assert!((exp / x.exp() - 1.0).abs() < 6e-15, "exp({x}) on {}", set.name());
                assert!((ln - x).abs() < 1e-15 * (1.0 + x.abs()), "ln at {x} on {}", set.name());
            }
        }
    }
}
