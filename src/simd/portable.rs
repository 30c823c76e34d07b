//! Plain arrays, which the compiler maps to whatever the build's target has.
//!
//! The operations are only `#[inline]`, so that each loop is unrolled once, and not again at every use.

use super::{LANES, Simd};

#[derive(Clone, Copy, Debug)]
pub struct Portable;

type Raw = [f64; LANES];

macro_rules! lanewise {
    ($lanes:ty: $($name:ident($($argument:ident),*) = $value:expr;)*) => {$(
        #[inline]
        fn $name(self, $($argument: Raw),*) -> Raw {
            $(let $argument: $lanes = bytemuck::cast($argument);)*
            let mut result = <$lanes>::default();
            for (lane, slot) in result.iter_mut().enumerate() {
                $(let $argument = $argument[lane];)*
                *slot = $value;
            }
            bytemuck::cast(result)
        }
    )*};
}

impl Simd for Portable {
    type Raw = Raw;
    /// All ones or all zeros in each lane.
    type Mask = [u64; LANES];

    lanewise! {
        [f32; 2 * LANES]:
        add_narrow(a, b) = a + b;
        sub_narrow(a, b) = a - b;
        mul_narrow(a, b) = a * b;
        div_narrow(a, b) = a / b;
        mul_add_narrow(a, b, c) = if cfg!(target_arch = "aarch64") { a.mul_add(b, c) } else { a * b + c };
        less_narrow(a, b) = f32::from_bits(if a < b { u32::MAX } else { 0 });
    }

    lanewise! {
        Raw:
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        sqrt(a) = a.sqrt();
        // Without the instruction a fused multiply-add is a slow library call.
        mul_add(a, b, c) = if cfg!(target_arch = "aarch64") { a.mul_add(b, c) } else { a * b + c };
        min(a, b) = if a < b { a } else { b };
        max(a, b) = if a > b { a } else { b };
        and(a, b) = f64::from_bits(a.to_bits() & b.to_bits());
        xor(a, b) = f64::from_bits(a.to_bits() ^ b.to_bits());
        add_bits(a, b) = f64::from_bits(a.to_bits().wrapping_add(b.to_bits()));
        sub_bits(a, b) = f64::from_bits(a.to_bits().wrapping_sub(b.to_bits()));
        to_exponent(a) = f64::from_bits(a.to_bits() << 52);
        exponent(a) = f64::from_bits(a.to_bits() >> 52);
    }

    #[inline]
    fn less(self, a: Raw, b: Raw) -> Self::Mask {
        std::array::from_fn(|k| if a[k] < b[k] { u64::MAX } else { 0 })
    }

    #[inline]
    fn select(self, mask: Self::Mask, yes: Raw, no: Raw) -> Raw {
        std::array::from_fn(|k| f64::from_bits(yes[k].to_bits() & mask[k] | no[k].to_bits() & !mask[k]))
    }

    #[inline]
    fn mask(self, bits: u8) -> Self::Mask {
        std::array::from_fn(|k| u64::from(bits >> k & 1).wrapping_neg())
    }

    #[inline]
    fn bits(self, mask: Self::Mask) -> u8 {
        (0..LANES).fold(0, |bits, k| bits | (mask[k] as u8 & 1 << k))
    }
}
