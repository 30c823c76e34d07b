//! A field on one rank's rectangle, with its ghost cells.

use std::ops::{Add, Deref, DerefMut, Mul, Neg, Sub};
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::metric::Node;
use crate::parallel::{ReadRows, WriteRows};
use crate::simd::LANES;

/// Where the cells of the whole grid would lie in a field's memory.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// The index that cell [0, 0] would have.
    origin: isize,
    pub stride: usize,
    pub length: usize,
}

impl Frame {
    /// The frame in which `cell` has `index`.
    pub fn new(cell: [isize; 2], index: usize, stride: usize, length: usize) -> Self {
        Self { origin: index as isize - cell[1] * stride as isize - cell[0], stride, length }
    }

    #[inline(always)]
    pub fn index(&self, [i, j]: [isize; 2]) -> usize {
        (self.origin + j * self.stride as isize + i) as usize
    }

    /// The distances in memory from a cell to the next one along an axis, and across it.
    #[inline(always)]
    pub fn steps(&self, axis: usize) -> [isize; 2] {
        if axis == 0 { [1, self.stride as isize] } else { [self.stride as isize, 1] }
    }

    /// The index of the cell before `index` along an axis. For a face, that is the cell on its other side.
    #[inline(always)]
    pub fn before(&self, index: usize, axis: usize) -> usize {
        index - self.steps(axis)[0] as usize
    }

    /// A node lies halfway between the cell at `index` and this one. For a centre they are the same.
    #[inline(always)]
    pub fn other_cell(&self, node: Node, index: usize) -> usize {
        if let Node::Face(axis) = node { self.before(index, axis) } else { index }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u64; 8]);

#[derive(Clone, Default)]
pub struct Dense<T = f64> {
    lines: Vec<CacheLine>,
    /// These shift the field in memory. Large arrays would otherwise all start at one place in a page, and compete for
    /// the same sets of the cache.
    unused_lines: usize,
    pub frame: Frame,
    values: std::marker::PhantomData<T>,
}

impl<T: Pod> Dense<T> {
    pub fn zeros(frame: Frame) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let (lines, turn) = ((frame.length * size_of::<T>()).div_ceil(64), COUNT.fetch_add(1, Ordering::Relaxed));
        let unused_lines = if lines > 256 { 5 * turn % 64 } else { 0 };
        Self { lines: vec![CacheLine::zeroed(); unused_lines + lines], unused_lines, frame, values: Default::default() }
    }
}

impl<T: Pod> Deref for Dense<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        cast_slice(&self.lines[self.unused_lines..])
    }
}

impl<T: Pod> DerefMut for Dense<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        cast_slice_mut(&mut self.lines[self.unused_lines..])
    }
}

/// A type that fields are stored in.
pub trait Number:
    Pod + Into<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    fn nearest(value: f64) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }
}

impl Number for f32 {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

/// Converts a row in whole vectors as far as they go, since rows are often too short for the compiler's own loops.
#[inline(always)]
fn convert<A: Number, B: Number>(from: &[A], factor: A, to: &mut [B]) {
    let ((vectors, rest), (targets, last)) = (from[..to.len()].as_chunks::<LANES>(), to.as_chunks_mut::<LANES>());
    for (&vector, target) in vectors.iter().zip(targets) {
        let mut converted = [B::zeroed(); LANES];
        for lane in 0..LANES {
            converted[lane] = B::nearest((vector[lane] * factor).into());
        }
        *target = converted;
    }
    for (&value, target) in rest.iter().zip(last) {
        *target = B::nearest((value * factor).into());
    }
}

/// A field that is read times a factor.
pub struct Scaled<'a, T>(pub &'a Dense<T>, pub T);

impl<T: Number> ReadRows for Scaled<'_, T> {
    #[inline(always)]
    fn read(&self, first: [isize; 2], row: &mut [f64]) {
        convert(&self.0[self.0.frame.index(first)..], self.1, row);
    }
}

impl<T: Number> ReadRows for &mut Dense<T> {
    #[inline(always)]
    fn read(&self, first: [isize; 2], row: &mut [f64]) {
        Scaled(self, T::nearest(1.0)).read(first, row);
    }
}

impl<T: Number> WriteRows for Dense<T> {
    #[inline(always)]
    fn write(&mut self, first: [isize; 2], row: &[f64]) {
        let start = self.frame.index(first);
        convert(row, 1.0, &mut self[start..][..row.len()]);
    }
}
