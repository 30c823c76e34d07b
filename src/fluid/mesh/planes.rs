//! Fields in single precision. Their kernels treat a field as one long line, and run on from one row into the next.

use std::ops::Range;

use super::dense::Dense;
use crate::simd::NARROW_LANES;

pub type Plane = Dense<f32>;
pub type Vectors = [[f32; NARROW_LANES]];

/// The part of such a line that a kernel works on: `count` whole vectors from the index `start` on.
#[derive(Clone, Copy)]
pub struct VectorRange {
    pub start: usize,
    pub count: usize,
    pub stride: usize,
}

impl VectorRange {
    pub fn part(self, vectors: Range<usize>) -> Self {
        let [first, end] = [vectors.start, vectors.end].map(|vector| vector.min(self.count));
        Self { start: self.start + first * NARROW_LANES, count: end - first, ..self }
    }

    /// The values that lie `offset` further in memory than those of the range.
    #[inline(always)]
    pub fn of(self, plane: &Plane, offset: isize) -> &Vectors {
        &plane[self.start.wrapping_add_signed(offset)..].as_chunks().0[..self.count]
    }

    #[inline(always)]
    pub fn of_mut(self, plane: &mut Plane) -> &mut Vectors {
        &mut plane[self.start..].as_chunks_mut().0[..self.count]
    }
}
