//! AVX-512 and AVX2. Both round every operation alike, so they give the same bits.

use std::arch::x86_64::{__m256d, __m512d, _CMP_LT_OQ};

use bytemuck::cast;
use pulp::x86::{V3, V4};

use super::{LANES, Simd};

// Only lanes that are not f64 are cast, as the compiler has to inline each cast anew in every kernel.
macro_rules! doubles {
    ($value:expr) => {
        $value
    };
}

macro_rules! other_lanes {
    ($value:expr) => {
        cast($value)
    };
}

macro_rules! one_register {
    ($view:ident: $($name:ident($($argument:ident),*) = $unit:ident.$intrinsic:ident $(::<$shift:literal>)?;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: __m512d),*) -> __m512d {
            $view!(self.$unit.$intrinsic$(::<$shift>)?($($view!($argument)),*))
        }
    )*};
}

impl Simd for V4 {
    type Raw = __m512d;
    type Mask = u8;

    one_register! {
        doubles:
        add(a, b) = avx512f._mm512_add_pd;
        sub(a, b) = avx512f._mm512_sub_pd;
        mul(a, b) = avx512f._mm512_mul_pd;
        div(a, b) = avx512f._mm512_div_pd;
        sqrt(a) = avx512f._mm512_sqrt_pd;
        mul_add(a, b, c) = avx512f._mm512_fmadd_pd;
        min(a, b) = avx512f._mm512_min_pd;
        max(a, b) = avx512f._mm512_max_pd;
    }

    one_register! {
        other_lanes:
        and(a, b) = avx512f._mm512_and_si512;
        xor(a, b) = avx512f._mm512_xor_si512;
        add_bits(a, b) = avx512f._mm512_add_epi64;
        sub_bits(a, b) = avx512f._mm512_sub_epi64;
        to_exponent(a) = avx512f._mm512_slli_epi64::<52>;
        exponent(a) = avx512f._mm512_srli_epi64::<52>;
        add_narrow(a, b) = avx512f._mm512_add_ps;
        sub_narrow(a, b) = avx512f._mm512_sub_ps;
        mul_narrow(a, b) = avx512f._mm512_mul_ps;
        div_narrow(a, b) = avx512f._mm512_div_ps;
        mul_add_narrow(a, b, c) = avx512f._mm512_fmadd_ps;
    }

    #[inline(always)]
    fn less_narrow(self, a: __m512d, b: __m512d) -> __m512d {
        let holds = self.avx512f._mm512_cmp_ps_mask::<_CMP_LT_OQ>(cast(a), cast(b));
        cast(self.avx512f._mm512_maskz_set1_epi32(holds, -1))
    }

    #[inline(always)]
    fn less(self, a: __m512d, b: __m512d) -> u8 {
        self.avx512f._mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b)
    }

    #[inline(always)]
    fn select(self, mask: u8, yes: __m512d, no: __m512d) -> __m512d {
        self.avx512f._mm512_mask_blend_pd(mask, no, yes)
    }

    #[inline(always)]
    fn mask(self, bits: u8) -> u8 {
        bits
    }

    #[inline(always)]
    fn bits(self, mask: u8) -> u8 {
        mask
    }

    #[inline(always)]
    fn transpose(self, rows: [[f64; LANES]; LANES]) -> [[f64; LANES]; LANES] {
        V3::transpose(*self, rows)
    }
}

type Pair = [__m256d; 2];

macro_rules! two_registers {
    ($view:ident: $($name:ident($($argument:ident),*) = $unit:ident.$intrinsic:ident $(::<$constant:tt>)?;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Pair),*) -> Pair {
            [
                $view!(self.$unit.$intrinsic$(::<$constant>)?($($view!($argument[0])),*)),
                $view!(self.$unit.$intrinsic$(::<$constant>)?($($view!($argument[1])),*)),
            ]
        }
    )*};
}

impl Simd for V3 {
    type Raw = Pair;
    /// The sign bit of each lane.
    type Mask = Pair;

    two_registers! {
        doubles:
        add(a, b) = avx._mm256_add_pd;
        sub(a, b) = avx._mm256_sub_pd;
        mul(a, b) = avx._mm256_mul_pd;
        div(a, b) = avx._mm256_div_pd;
        sqrt(a) = avx._mm256_sqrt_pd;
        mul_add(a, b, c) = fma._mm256_fmadd_pd;
        min(a, b) = avx._mm256_min_pd;
        max(a, b) = avx._mm256_max_pd;
        and(a, b) = avx._mm256_and_pd;
        xor(a, b) = avx._mm256_xor_pd;
        less(a, b) = avx._mm256_cmp_pd::<_CMP_LT_OQ>;
    }

    two_registers! {
        other_lanes:
        add_bits(a, b) = avx2._mm256_add_epi64;
        sub_bits(a, b) = avx2._mm256_sub_epi64;
        to_exponent(a) = avx2._mm256_slli_epi64::<52>;
        exponent(a) = avx2._mm256_srli_epi64::<52>;
        add_narrow(a, b) = avx._mm256_add_ps;
        sub_narrow(a, b) = avx._mm256_sub_ps;
        mul_narrow(a, b) = avx._mm256_mul_ps;
        div_narrow(a, b) = avx._mm256_div_ps;
        mul_add_narrow(a, b, c) = fma._mm256_fmadd_ps;
        less_narrow(a, b) = avx._mm256_cmp_ps::<_CMP_LT_OQ>;
    }

    #[inline(always)]
    fn select(self, mask: Pair, yes: Pair, no: Pair) -> Pair {
        [self.avx._mm256_blendv_pd(no[0], yes[0], mask[0]), self.avx._mm256_blendv_pd(no[1], yes[1], mask[1])]
    }

    #[inline(always)]
    fn mask(self, bits: u8) -> Pair {
        let bits = self.avx._mm256_set1_epi64x(i64::from(bits));
        [
            cast(self.avx2._mm256_sllv_epi64(bits, cast([63i64, 62, 61, 60]))),
            cast(self.avx2._mm256_sllv_epi64(bits, cast([59i64, 58, 57, 56]))),
        ]
    }

    #[inline(always)]
    fn bits(self, mask: Pair) -> u8 {
        (self.avx._mm256_movemask_pd(mask[0]) | self.avx._mm256_movemask_pd(mask[1]) << 4) as u8
    }

    #[inline(always)]
    fn transpose(self, rows: [[f64; LANES]; LANES]) -> [[f64; LANES]; LANES] {
        let (rows, avx): ([Pair; LANES], _) = (cast(rows), self.avx);
        let mut columns = rows;
        for (from, to) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let [a, b, c, d] =
                [rows[4 * to][from], rows[4 * to + 1][from], rows[4 * to + 2][from], rows[4 * to + 3][from]];
            let (even_ab, odd_ab) = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
            let (even_cd, odd_cd) = (avx._mm256_unpacklo_pd(c, d), avx._mm256_unpackhi_pd(c, d));
            columns[4 * from][to] = avx._mm256_permute2f128_pd::<0x20>(even_ab, even_cd);
            columns[4 * from + 1][to] = avx._mm256_permute2f128_pd::<0x20>(odd_ab, odd_cd);
            columns[4 * from + 2][to] = avx._mm256_permute2f128_pd::<0x31>(even_ab, even_cd);
            columns[4 * from + 3][to] = avx._mm256_permute2f128_pd::<0x31>(odd_ab, odd_cd);
        }
        cast(columns)
    }
}
