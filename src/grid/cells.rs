//! One value for each cell of a block.

use std::ops::{Index, IndexMut};

use super::set_bits;
use crate::simd::{LANES, Simd, Wide};

/// The cells along a full block's side.
pub const SIDE: usize = 16;
/// The vectors in a block. Vector `v` is the left or right half of row `v / 2`.
pub const VECTORS: usize = SIDE * SIDE / LANES;

/// Indexed by `[i, j]`. In a block that is not full, the cells past its size mean nothing.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Cells(pub [[f64; SIDE]; SIDE]);

/// A value in every slot: the two plateaus, this rank's blocks, then copies of other ranks' blocks.
pub type Field = Vec<Cells>;

impl Cells {
    pub const ZERO: Self = Self::filled(0.0);

    pub const fn filled(value: f64) -> Self {
        Self([[value; SIDE]; SIDE])
    }

    pub fn from_fn(mut value: impl FnMut([usize; 2]) -> f64) -> Self {
        Self(std::array::from_fn(|j| std::array::from_fn(|i| value([i, j]))))
    }

    #[inline(always)]
    pub fn vectors(&self) -> &[[f64; LANES]; VECTORS] {
        bytemuck::cast_ref(self)
    }

    #[inline(always)]
    pub fn vectors_mut(&mut self) -> &mut [[f64; LANES]; VECTORS] {
        bytemuck::cast_mut(self)
    }

    /// The i and j of a vector's cells.
    #[inline(always)]
    pub fn positions<S: Simd>(simd: S, vector: usize) -> [Wide<S>; 2] {
        let lanes = simd.vector([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        [lanes + (vector % 2 * LANES) as f64, simd.splat((vector / 2) as f64)]
    }

    /// Copies the vectors whose bits are set.
    #[inline(always)]
    pub fn copy_vectors(&mut self, from: &Self, vectors: u32) {
        for vector in set_bits(vectors) {
            self.vectors_mut()[vector % VECTORS] = from.vectors()[vector % VECTORS];
        }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, vector: usize) -> Wide<S> {
        simd.vector(self.vectors()[vector % VECTORS])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: usize, value: Wide<S>) {
        self.vectors_mut()[vector % VECTORS] = value.to_array();
    }
}

impl Index<[usize; 2]> for Cells {
    type Output = f64;

    #[inline(always)]
    fn index(&self, [i, j]: [usize; 2]) -> &f64 {
        &self.0[j][i]
    }
}

impl IndexMut<[usize; 2]> for Cells {
    #[inline(always)]
    fn index_mut(&mut self, [i, j]: [usize; 2]) -> &mut f64 {
        &mut self.0[j][i]
    }
}
