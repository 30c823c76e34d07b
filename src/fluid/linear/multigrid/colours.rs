//! A level's values, parted by the parity of their cells so that each colour lies side by side in memory.

use crate::fluid::mesh::{Dense, Frame, Number, Plane, Scaled, VectorRange, Vectors};
use crate::parallel::{CopyRows, ReadRows, WriteRows};
use crate::simd::LANES;

/// The cells that the next level keeps, those between two of them along x and along y, and those amid four.
pub const KEPT: usize = 0;
pub const ALONG_X: usize = 1;
pub const ALONG_Y: usize = 2;
pub const AMID: usize = 3;

/// One plane for each colour.
#[derive(Clone, Default)]
pub struct Colours(pub [Plane; 4]);

/// Where the cells of a colour find those at some distance: in which plane, and how far along it.
#[inline(always)]
pub fn locate(colour: usize, [right, up]: [isize; 2], stride: usize) -> (usize, isize) {
    let [i, j] = [(colour % 2) as isize + right, (colour / 2) as isize + up];
    (((i & 1) + 2 * (j & 1)) as usize, (i >> 1) + (j >> 1) * stride as isize)
}

impl VectorRange {
    /// The values at a distance from the cells of a colour.
    #[inline(always)]
    pub fn near(self, colours: &Colours, colour: usize, distance: [isize; 2]) -> &Vectors {
        let (plane, offset) = locate(colour, distance, self.stride);
        self.of(&colours.0[plane], offset)
    }
}

impl Colours {
    pub fn zeros(frame: Frame) -> Self {
        Self(std::array::from_fn(|_| Plane::zeros(frame)))
    }

    #[inline(always)]
    fn find(&self, [i, j]: [isize; 2]) -> (usize, usize) {
        (((i & 1) + 2 * (j & 1)) as usize, self.0[KEPT].frame.index([i >> 1, j >> 1]))
    }

    /// Every second cell of a row, from one on.
    #[inline(always)]
    pub fn line(&self, first: [isize; 2]) -> &[f32] {
        let (plane, index) = self.find(first);
        &self.0[plane][index..]
    }

    #[inline(always)]
    pub fn line_mut(&mut self, first: [isize; 2], count: usize) -> &mut [f32] {
        let (plane, index) = self.find(first);
        &mut self.0[plane][index..][..count]
    }

    pub fn cell(&mut self, cell: [isize; 2]) -> &mut f32 {
        let (plane, index) = self.find(cell);
        &mut self.0[plane][index]
    }
}

impl Colours {
    #[inline(always)]
    pub fn mix<T: Number>(&self, [i, j]: [isize; 2], row: &mut [T]) {
        let ((plane, start), (other, next)) = (self.find([i, j]), self.find([i + 1, j]));
        let (first, second, done) = (&self.0[plane][start..], &self.0[other][next..], row.len() / (2 * LANES) * LANES);
        let (pairs, rest) = row.as_chunks_mut::<{ 2 * LANES }>();
        for ((pairs, &first), &second) in
            pairs.iter_mut().zip(first.as_chunks::<LANES>().0).zip(second.as_chunks::<LANES>().0)
        {
            let mut mixed = [T::zeroed(); 2 * LANES];
            for lane in 0..LANES {
                (mixed[2 * lane], mixed[2 * lane + 1]) =
                    (T::nearest(first[lane].into()), T::nearest(second[lane].into()));
            }
            *pairs = mixed;
        }
        for (k, value) in rest.iter_mut().enumerate() {
            *value = T::nearest(if k % 2 == 0 { first } else { second }[done + k / 2].into());
        }
    }

    #[inline(always)]
    pub fn part<T: Number>(&mut self, [i, j]: [isize; 2], row: &[T], factor: T) {
        let ((plane, start), (other, next)) = (self.find([i, j]), self.find([i + 1, j]));
        let [first, second] = self.0.get_disjoint_mut([plane, other]).expect("neighbours differ in colour");
        let (first, second, done) = (&mut first[start..], &mut second[next..], row.len() / (2 * LANES) * LANES);
        let (pairs, rest) = row.as_chunks::<{ 2 * LANES }>();
        for ((&pairs, first), second) in pairs.iter().zip(first.as_chunks_mut().0).zip(second.as_chunks_mut().0) {
            let mut narrow = [0.0; 2 * LANES];
            for lane in 0..2 * LANES {
                narrow[lane] = (pairs[lane] * factor).into() as f32;
            }
            let mut parted = [[0.0; LANES]; 2];
            for lane in 0..LANES {
                (parted[0][lane], parted[1][lane]) = (narrow[2 * lane], narrow[2 * lane + 1]);
            }
            [*first, *second] = parted;
        }
        for (k, &value) in rest.iter().enumerate() {
            (if k % 2 == 0 { &mut *first } else { &mut *second })[done + k / 2] = (value * factor).into() as f32;
        }
    }
}

impl ReadRows for &mut Colours {
    #[inline(always)]
    fn read(&self, first: [isize; 2], row: &mut [f64]) {
        self.mix(first, row);
    }
}

impl WriteRows for Colours {
    #[inline(always)]
    fn write(&mut self, first: [isize; 2], row: &[f64]) {
        self.part(first, row, 1.0);
    }
}

impl<T: Number> CopyRows<Dense<T>> for &mut Colours {
    #[inline(always)]
    fn copy(&self, to: &mut Dense<T>, [source, target]: [[isize; 2]; 2], length: usize) {
        let start = to.frame.index(target);
        self.mix(source, &mut to[start..][..length]);
    }
}

impl<T: Number> CopyRows<Colours> for Scaled<'_, T> {
    #[inline(always)]
    fn copy(&self, to: &mut Colours, [source, target]: [[isize; 2]; 2], length: usize) {
        to.part(target, &self.0[self.0.frame.index(source)..][..length], self.1);
    }
}
