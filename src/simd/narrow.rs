//! Sixteen f32, for work that only needs to be roughly right.

use std::ops::{Add, Div, Mul, Sub};

use super::Simd;

pub const NARROW_LANES: usize = 16;

#[derive(Clone, Copy)]
pub struct Narrow<S: Simd> {
    simd: S,
    raw: S::Raw,
}

macro_rules! operators {
    ($($name:ident $method:ident $operation:ident),*) => {$(
        impl<S: Simd> $name for Narrow<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$operation(self.raw, other.raw))
            }
        }
    )*};
}

operators!(Add add add_narrow, Sub sub sub_narrow, Mul mul mul_narrow, Div div div_narrow);

impl<S: Simd> Narrow<S> {
    #[inline(always)]
    pub fn new(simd: S, values: [f32; NARROW_LANES]) -> Self {
        Self { simd, raw: bytemuck::cast(values) }
    }

    #[inline]
    pub fn splat(simd: S, value: f32) -> Self {
        Self::new(simd, [value; NARROW_LANES])
    }

    #[inline(always)]
    fn with(self, raw: S::Raw) -> Self {
        Self { raw, ..self }
    }

    #[inline(always)]
    pub fn to_array(self) -> [f32; NARROW_LANES] {
        bytemuck::cast(self.raw)
    }

    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_narrow(self.raw, factor.raw, term.raw))
    }

    /// `self` where `test` exceeds `least`, and 0 elsewhere.
    #[inline(always)]
    pub fn where_above(self, test: Self, least: f32) -> Self {
        let passed = self.simd.less_narrow(Self::splat(self.simd, least).raw, test.raw);
        self.with(self.simd.and(self.raw, passed))
    }
}
