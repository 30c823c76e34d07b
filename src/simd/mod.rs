//! Vectors of eight f64 on AVX-512, AVX2 or plain arrays, chosen at run time.
//!
//! Every instruction set has the same eight lanes, so a kernel is written once and its sums have
//! one order. Everything that a kernel calls must be `#[inline(always)]`, or it is compiled
//! without the wide instructions; for that reason kernels use no closures.

mod math;
mod narrow;
mod portable;
mod wide;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use narrow::{NARROW_LANES, Narrow};
pub use portable::Portable;
pub use wide::Wide;

use crate::error::{Result, refuse};

pub const LANES: usize = 8;

/// The operations that an instruction set supplies. Kernels use them through [`Wide`].
pub trait Simd: Copy {
    type Raw: bytemuck::Pod;
    type Mask: Copy;

    fn add(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn sub(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn mul(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn div(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn sqrt(self, a: Self::Raw) -> Self::Raw;
    fn mul_add(self, a: Self::Raw, b: Self::Raw, c: Self::Raw) -> Self::Raw;
    /// `b` if either is NaN.
    fn min(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// `b` if either is NaN.
    fn max(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn and(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn xor(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// Adds the bit patterns as integers.
    fn add_bits(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn sub_bits(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// Shifts the low bits into the exponent field.
    fn to_exponent(self, a: Self::Raw) -> Self::Raw;
    /// Shifts the exponent field into the low bits.
    fn exponent(self, a: Self::Raw) -> Self::Raw;
    fn less(self, a: Self::Raw, b: Self::Raw) -> Self::Mask;
    fn select(self, mask: Self::Mask, yes: Self::Raw, no: Self::Raw) -> Self::Raw;
    /// The mask whose lane `k` is bit `k`.
    fn mask(self, bits: u8) -> Self::Mask;
    fn bits(self, mask: Self::Mask) -> u8;

    /// These take the same bits for sixteen f32. Kernels use them through [`Narrow`].
    fn add_narrow(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn sub_narrow(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn mul_narrow(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn div_narrow(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn mul_add_narrow(self, a: Self::Raw, b: Self::Raw, c: Self::Raw) -> Self::Raw;
    /// All ones in each lane where it holds.
    fn less_narrow(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;

    /// Lane `k` of row `n` becomes lane `n` of row `k`.
    #[inline(always)]
    fn transpose(self, rows: [[f64; LANES]; LANES]) -> [[f64; LANES]; LANES] {
        std::array::from_fn(|k| std::array::from_fn(|n| rows[n][k]))
    }

    #[inline]
    fn vector(self, values: [f64; LANES]) -> Wide<Self> {
        Wide::new(self, bytemuck::cast(values))
    }

    /// The first eight of `values`.
    #[inline]
    fn load(self, values: &[f64]) -> Wide<Self> {
        self.vector(*values.first_chunk().expect("a slice of eight"))
    }

    /// The first four of `low`, then the first four of `high`.
    #[inline(always)]
    fn load_halves(self, low: &[f64], high: &[f64]) -> Wide<Self> {
        let halves: [[f64; 4]; 2] =
            [*low.first_chunk().expect("a slice of four"), *high.first_chunk().expect("a slice of four")];
        Wide::new(self, bytemuck::cast(halves))
    }

    #[inline]
    fn splat(self, value: f64) -> Wide<Self> {
        self.vector([value; LANES])
    }
}

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    Portable,
}

impl InstructionSet {
    /// Those of this processor, widest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            sets.extend(pulp::x86::V4::try_new().map(Self::Avx512));
            sets.extend(pulp::x86::V3::try_new().map(Self::Avx2));
        }
        sets.push(Self::Portable);
        sets
    }

    /// The widest one, unless `MENISCUS_SIMD` names another.
    pub fn choose() -> Result<Self> {
        let sets = Self::available();
        let wanted = std::env::var("MENISCUS_SIMD").unwrap_or_default();
        match sets.iter().find(|set| wanted.is_empty() || set.name() == wanted) {
            Some(&set) => Ok(set),
            None => {
                let names: Vec<_> = sets.iter().map(|set| set.name()).collect();
                refuse!("MENISCUS_SIMD is `{wanted}`, but this processor has: {}", names.join(", "))
            }
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            Self::Portable => "portable",
        }
    }
}

/// Makes a closure `FnOnce` only. Any other is called through a shim that is not inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(body: F) -> F {
    body
}

/// Compiles `$body` once for each instruction set and runs the copy for `$set`.
macro_rules! vectorized {
    ($set:expr, |$simd:ident| $body:expr) => {
        match $set {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx512($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            $crate::simd::InstructionSet::Portable => {
                let $simd = $crate::simd::Portable;
                $body
            }
        }
    };
}

pub(crate) use vectorized;
