//! Sums of numbers of any size that do not depend on the order of their terms.

use std::ops::AddAssign;

/// Digits of 32 bits cover all doubles. The last counts the terms that are not finite.
const DIGITS: usize = 67;

/// It takes up to 2³⁰ terms over all ranks. [`Exact`](super::Exact) is smaller, for terms of a known size.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct LongSum([i64; DIGITS]);

impl LongSum {
    pub const ZERO: Self = Self([0; DIGITS]);

    pub fn add_sum(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(digit, more)| *digit += more);
    }

    pub fn value(&self) -> f64 {
        if self.0[DIGITS - 1] != 0 {
            return f64::NAN;
        }
        let power = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
        let digits = (0..).zip(self.0).filter(|(_, digit)| *digit != 0);
        digits.fold(0.0, |sum, (k, digit)| sum + digit as f64 * power(16 * k - 537) * power(16 * k - 538))
    }
}

impl AddAssign<f64> for LongSum {
    /// A subnormal term counts as 0.
    #[inline(always)]
    fn add_assign(&mut self, term: f64) {
        let (bits, sign) = (term.to_bits(), if term < 0.0 { -1 } else { 1 });
        match (bits >> 52) as usize & 0x7ff {
            0 => {}
            0x7ff => self.0[DIGITS - 1] += 1,
            exponent => {
                let shifted = u128::from(bits & ((1 << 52) - 1) | 1 << 52) << (exponent % 32);
                for k in 0..3 {
                    self.0[exponent / 32 + k] += sign * i64::from((shifted >> (32 * k)) as u32);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = LongSum::ZERO;
        terms.iter().for_each(|&term| sum += term);
        sum.value()
    }

    #[test]
    fn a_small_term_survives_beside_large_ones_at_any_scale() {
        for scale in [1e-250, 1.0, 1e250] {
            let (large, small) = (3.3e30 * scale, -0.75 * scale);
            assert_eq!([sum(&[large, small, -large]), sum(&[-large, large, small])], [small; 2]);
        }
        assert!(sum(&[1.0, f64::INFINITY]).is_nan() && sum(&[f64::NAN]).is_nan());
    }
}
