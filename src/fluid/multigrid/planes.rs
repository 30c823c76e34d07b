//! A level's values, parted by the parity of their cells so that each colour lies side by side in memory.

use std::ops::Range;

use crate::fluid::dense::{Dense, Frame};
use crate::parallel::{ReadRows, WriteRows};
use crate::simd::{LANES, NARROW_LANES};

pub type Plane = Dense<f32>;
pub type Vectors = [[f32; NARROW_LANES]];

/// The cells that the next level keeps, those between two of them along x and along y, and those amid four.
pub const KEPT: usize = 0;
pub const ALONG_X: usize = 1;
pub const ALONG_Y: usize = 2;
pub const AMID: usize = 3;

/// One plane for each colour.
#[derive(Clone, Default)]
pub struct Planes(pub [Plane; 4]);

/// Where the cells of a colour find those at some distance: in which plane, and how far along it.
#[inline(always)]
pub fn locate(colour: usize, [right, up]: [isize; 2], stride: usize) -> (usize, isize) {
    let [i, j] = [(colour % 2) as isize + right, (colour / 2) as isize + up];
    (((i & 1) + 2 * (j & 1)) as usize, (i >> 1) + (j >> 1) * stride as isize)
}

/// A stretch of the planes of a level, in whole vectors.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub start: usize,
    pub count: usize,
    pub stride: usize,
}

impl Stretch {
    pub fn part(self, vectors: Range<usize>) -> Self {
        let [first, end] = [vectors.start, vectors.end].map(|vector| vector.min(self.count));
        Self { start: self.start + first * NARROW_LANES, count: end - first, ..self }
    }

    #[inline(always)]
    pub fn of(self, plane: &Plane, offset: isize) -> &Vectors {
        &plane[self.start.wrapping_add_signed(offset)..].as_chunks().0[..self.count]
    }

    #[inline(always)]
    pub fn of_mut(self, plane: &mut Plane) -> &mut Vectors {
        &mut plane[self.start..].as_chunks_mut().0[..self.count]
    }

    /// The values at a distance from the cells of a colour.
    #[inline(always)]
    pub fn near(self, planes: &Planes, colour: usize, distance: [isize; 2]) -> &Vectors {
        let (plane, offset) = locate(colour, distance, self.stride);
        self.of(&planes.0[plane], offset)
    }
}

impl Planes {
    pub fn zeros(frame: Frame) -> Self {
        Self(std::array::from_fn(|_| Plane::zeros(frame)))
    }

    #[inline(always)]
    fn find(&self, [i, j]: [isize; 2]) -> (usize, usize) {
        (((i & 1) + 2 * (j & 1)) as usize, self.0[KEPT].frame.index([i >> 1, j >> 1]))
    }

    pub fn cell(&mut self, cell: [isize; 2]) -> &mut f32 {
        let (plane, index) = self.find(cell);
        &mut self.0[plane][index]
    }
}

impl ReadRows for &mut Planes {
    #[inline(always)]
    fn read(&self, [i, j]: [isize; 2], row: &mut [f64]) {
        let ((plane, start), (other, next)) = (self.find([i, j]), self.find([i + 1, j]));
        let (first, second, done) = (&self.0[plane][start..], &self.0[other][next..], row.len() / (2 * LANES) * LANES);
        let (pairs, rest) = row.as_chunks_mut::<{ 2 * LANES }>();
        for ((pairs, &first), &second) in
            pairs.iter_mut().zip(first.as_chunks::<LANES>().0).zip(second.as_chunks::<LANES>().0)
        {
            let mut mixed = [0.0; 2 * LANES];
            for lane in 0..LANES {
                (mixed[2 * lane], mixed[2 * lane + 1]) = (first[lane].into(), second[lane].into());
            }
            *pairs = mixed;
        }
        for (k, value) in rest.iter_mut().enumerate() {
            *value = if k % 2 == 0 { first } else { second }[done + k / 2].into();
        }
    }
}

impl WriteRows for Planes {
    #[inline(always)]
    fn write(&mut self, [i, j]: [isize; 2], row: &[f64]) {
        let ((plane, start), (other, next)) = (self.find([i, j]), self.find([i + 1, j]));
        let [first, second] = self.0.get_disjoint_mut([plane, other]).expect("neighbours differ in colour");
        let (first, second, done) = (&mut first[start..], &mut second[next..], row.len() / (2 * LANES) * LANES);
        let (pairs, rest) = row.as_chunks::<{ 2 * LANES }>();
        for ((&pairs, first), second) in pairs.iter().zip(first.as_chunks_mut().0).zip(second.as_chunks_mut().0) {
            let mut parted = [[0.0; LANES]; 2];
            for lane in 0..LANES {
                (parted[0][lane], parted[1][lane]) = (pairs[2 * lane] as f32, pairs[2 * lane + 1] as f32);
            }
            [*first, *second] = parted;
        }
        for (k, &value) in rest.iter().enumerate() {
            (if k % 2 == 0 { &mut *first } else { &mut *second })[done + k / 2] = value as f32;
        }
    }
}
