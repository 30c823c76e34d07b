//! The vector type that kernels compute with.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use super::{LANES, Simd};

/// Adding this leaves the nearest whole number in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// Eight f64. Holding one proves that the processor has the instruction set `S`.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd> {
    pub(super) simd: S,
    pub(super) raw: S::Raw,
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$method(self.raw, other.raw))
            }
        }
        impl<S: Simd> $name<f64> for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.simd.splat(other))
            }
        }
        impl<S: Simd> $name<Wide<S>> for f64 {
            type Output = Wide<S>;
            #[inline(always)]
            fn $method(self, other: Wide<S>) -> Wide<S> {
                other.simd.splat(self).$method(other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> AddAssign for Wide<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Neg for Wide<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.times_sign_of(self.simd.splat(-1.0))
    }
}

/// A vector, or a number that stands for eight of itself.
pub trait Operand<S: Simd>: Copy {
    fn raw(self, simd: S) -> S::Raw;
}

impl<S: Simd> Operand<S> for Wide<S> {
    #[inline(always)]
    fn raw(self, _: S) -> S::Raw {
        self.raw
    }
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn raw(self, simd: S) -> S::Raw {
        simd.splat(self).raw
    }
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, raw: S::Raw) -> Self {
        Self { simd, raw }
    }

    #[inline(always)]
    pub(super) fn with(self, raw: S::Raw) -> Self {
        Self::new(self.simd, raw)
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; LANES] {
        bytemuck::cast(self.raw)
    }

    /// Whole numbers from 0 to 2³², in the low half of each result.
    #[inline(always)]
    pub fn to_indices(self) -> [u64; LANES] {
        bytemuck::cast((self + ROUNDER).raw)
    }

    /// The nearest whole numbers, for sizes below 2⁵¹.
    #[inline(always)]
    pub fn rounded(self) -> Self {
        (self + ROUNDER) - ROUNDER
    }

    #[inline(always)]
    pub fn transposed(mut rows: [Self; LANES]) -> [Self; LANES] {
        let (simd, mut values) = (rows[0].simd, [[0.0; LANES]; LANES]);
        for (values, row) in values.iter_mut().zip(rows) {
            *values = row.to_array();
        }
        for (row, values) in rows.iter_mut().zip(simd.transpose(values)) {
            *row = simd.vector(values);
        }
        rows
    }

    /// `self * factor + term`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        self.with(self.simd.mul_add(self.raw, factor.raw(self.simd), term.raw(self.simd)))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt(self.raw))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.and(self.raw, f64::from_bits(u64::MAX >> 1).raw(self.simd)))
    }

    /// Negates the lanes in which `other` has its sign bit set.
    #[inline(always)]
    pub fn times_sign_of(self, other: Self) -> Self {
        let sign = self.simd.and(other.raw, (-0.0).raw(self.simd));
        self.with(self.simd.xor(self.raw, sign))
    }

    /// A NaN in `self` survives.
    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        self.with(self.simd.min(other.raw(self.simd), self.raw))
    }

    /// A NaN in `self` survives.
    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        self.with(self.simd.max(other.raw(self.simd), self.raw))
    }

    #[inline(always)]
    pub fn within(self, limit: f64) -> Self {
        self.max(-limit).min(limit)
    }

    #[inline(always)]
    pub fn below(self, other: impl Operand<S>) -> S::Mask {
        self.simd.less(self.raw, other.raw(self.simd))
    }

    #[inline(always)]
    pub fn above(self, other: impl Operand<S>) -> S::Mask {
        self.simd.less(other.raw(self.simd), self.raw)
    }

    /// `self` in the lanes of `mask`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn only(self, mask: S::Mask, otherwise: impl Operand<S>) -> Self {
        self.with(self.simd.select(mask, self.raw, otherwise.raw(self.simd)))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.to_array();
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.to_array();
        let most = |a: f64, b: f64| if a > b { a } else { b };
        most(most(most(a, e), most(c, g)), most(most(b, f), most(d, h)))
    }
}
