//! Sums that do not depend on the order of their terms.

use std::ops::AddAssign;

/// A fixed-point number, in steps of 2⁻⁸⁰ up to 2⁴⁷.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Exact(i128);

const COARSE: f64 = (1u64 << 30) as f64;
const FINE: f64 = (1u64 << 50) as f64;
const LIMB: u32 = 43;

impl Exact {
    pub fn value(self) -> f64 {
        self.0 as f64 / (COARSE * FINE)
    }

    /// A whole number of steps, for integers too large for `+=`.
    pub fn from_steps(steps: i128) -> Self {
        Self(steps)
    }

    pub fn steps(self) -> i128 {
        self.0
    }

    /// Pieces that a million ranks can add as 64-bit integers.
    pub fn limbs(self) -> [i64; 3] {
        let low = |value: i128| (value & ((1 << LIMB) - 1)) as i64;
        [low(self.0), low(self.0 >> LIMB), (self.0 >> (2 * LIMB)) as i64]
    }

    pub fn from_limbs(limbs: [i64; 3]) -> Self {
        Self(i128::from(limbs[0]) + (i128::from(limbs[1]) << LIMB) + (i128::from(limbs[2]) << (2 * LIMB)))
    }
}

impl From<f64> for Exact {
    fn from(term: f64) -> Self {
        let mut sum = Self::default();
        sum += term;
        sum
    }
}

impl AddAssign<f64> for Exact {
    #[inline]
    fn add_assign(&mut self, term: f64) {
        if term.abs() >= 8.0 * COARSE {
            return *self += Self((term * COARSE * FINE) as i128);
        }
        let coarse = (term * COARSE) as i64;
        let fine = ((term * COARSE - coarse as f64) * FINE) as i64;
        self.0 = self.0.wrapping_add((i128::from(coarse) << 50) + i128::from(fine));
    }
}

impl AddAssign for Exact {
    fn add_assign(&mut self, other: Self) {
        self.0 = self.0.wrapping_add(other.0);
    }
}

impl std::iter::Sum for Exact {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        Self(terms.fold(0, |total, term| total.wrapping_add(term.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_term_survives_beside_large_ones_in_any_order() {
        let small = 2f64.powi(-70);
        for terms in [[1e9, small, -1e9], [-1e9, 1e9, small]] {
            let mut limbs = [0; 3];
            for term in terms {
                let mut part = Exact::default();
                part += term;
                limbs = std::array::from_fn(|k| limbs[k] + part.limbs()[k]);
            }
            assert_eq!(Exact::from_limbs(limbs).value(), small);
        }
    }
}
