//! A block with its halo, copied side by side into the first-level cache for a kernel to read.

use std::ops::{Index, IndexMut};

use super::{Block, Cells, Extent, SIDE, VECTORS};
use crate::simd::{LANES, Simd, Wide};

/// The widest stencil's reach.
pub const HALO: usize = 4;
const STRIDE: usize = SIDE + 2 * HALO;
/// The offset of the next cell along x. Stencils are generic over this or [`Y`].
pub const X: isize = 1;
pub const Y: isize = STRIDE as isize;
/// The offset of cell [0, 0], chosen so that the block's own vectors are aligned.
const ORIGIN: usize = HALO * STRIDE + LANES;
const REACH: usize = HALO * STRIDE + HALO;

#[derive(Clone)]
#[repr(C, align(64))]
pub struct Tile([f64; 640]);

impl Tile {
    pub const ZERO: Self = Self::filled(0.0);

    pub const fn filled(value: f64) -> Self {
        Self([value; 640])
    }

    /// Copies a block of `field`, and `depth` cells around it.
    #[inline(always)]
    pub fn gather(&mut self, field: &[Cells], block: &Block, depth: usize) {
        self.gather_near(field, block, depth, Extent::FULL);
    }

    /// Like [`Self::gather`], but only what lies within `depth` of an extent is sure to be copied.
    #[inline(always)]
    pub fn gather_near(&mut self, field: &[Cells], block: &Block, depth: usize, extent: Extent) {
        let depth = depth.min(HALO);
        if block.regular == [true; 2] {
            let [first, end] = [usize::from(extent.rows[0]) + HALO - depth, usize::from(extent.rows[1]) + HALO + depth];
            // A side that is not needed is copied from the middle, which is in the cache anyway.
            let sides = [
                usize::from(usize::from(extent.columns[0]) >= depth),
                1,
                1 + usize::from(usize::from(extent.columns[1]) + depth > SIDE),
            ];
            for (row_of_blocks, bottom, top) in [(0, 0, HALO), (1, HALO, HALO + SIDE), (2, HALO + SIDE, STRIDE)] {
                let (to, slots) = (first.max(bottom), sides.map(|side| block.neighbours[3 * row_of_blocks + side]));
                self.copy_rows(field, &slots, to + SIDE - HALO, to, end.min(top).saturating_sub(to));
            }
            return;
        }
        for row in HALO - depth..HALO + SIDE + depth {
            let source = block.sources[1][row];
            let slots = &block.neighbours[3 * usize::from(source.block)..][..3];
            self.copy_rows(field, slots, source.index.into(), row, 1);
            if !block.regular[0] {
                let line = |side: usize| &field[slots[side] as usize].0[usize::from(source.index) % SIDE];
                // A fourth line, and remainders that change nothing, spare the checks of the indices.
                let (lines, target) =
                    ([line(0), line(1), line(2), line(1)], &mut self.0[row * STRIDE + LANES - HALO..][..STRIDE]);
                let mut copy = |column: usize| {
                    let from = block.sources[0][column];
                    target[column] = lines[usize::from(from.block) % 4][usize::from(from.index) % SIDE];
                };
                (0..HALO).for_each(&mut copy);
                (HALO + block.size[0]..STRIDE).for_each(copy);
            }
        }
    }

    #[inline(always)]
    fn copy_rows(&mut self, field: &[Cells], slots: &[u32], from: usize, to: usize, count: usize) {
        let (west, middle, east) = (&field[slots[0] as usize], &field[slots[1] as usize], &field[slots[2] as usize]);
        for k in 0..count {
            let row = (from + k) % SIDE;
            let target = &mut self.0[(to + k) * STRIDE + LANES - HALO..][..STRIDE];
            target[..HALO].copy_from_slice(&west.0[row][SIDE - HALO..]);
            target[HALO..HALO + SIDE].copy_from_slice(&middle.0[row]);
            target[HALO + SIDE..].copy_from_slice(&east.0[row][..HALO]);
        }
    }

    /// The offset of a cell, which may lie in the halo.
    #[inline(always)]
    pub const fn offset(i: isize, j: isize) -> usize {
        (ORIGIN as isize + i * X + j * Y) as usize
    }

    /// The offset of one of the block's vectors.
    #[inline(always)]
    pub const fn offset_of_vector(vector: usize) -> usize {
        ORIGIN + vector % VECTORS / 2 * STRIDE + vector % 2 * LANES
    }

    /// The value at a number of cells from one of the block's cells.
    #[inline(always)]
    pub fn near(&self, [i, j]: [usize; 2], right: isize, up: isize) -> f64 {
        self.0[Self::offset(i as isize + right, j as isize + up)]
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, offset: usize) -> Wide<S> {
        simd.load(&self.0[offset..])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, offset: usize, value: Wide<S>) {
        self.0[offset..offset + LANES].copy_from_slice(&value.to_array());
    }

    /// The surroundings of the eight cells from `offset` on.
    #[inline(always)]
    pub fn stencil<S: Simd>(&self, simd: S, offset: usize) -> Stencil<'_, S> {
        let values =
            self.0[offset - REACH..offset + REACH + LANES].try_into().expect("a slice of the stencil's length");
        Stencil { simd, values, center: REACH as isize }
    }

    #[inline(always)]
    pub fn around_vector<S: Simd>(&self, simd: S, vector: usize) -> Stencil<'_, S> {
        self.stencil(simd, Self::offset_of_vector(vector))
    }
}

/// By `[i, j]`, which may lie in the halo.
impl Index<[isize; 2]> for Tile {
    type Output = f64;

    #[inline(always)]
    fn index(&self, [i, j]: [isize; 2]) -> &f64 {
        &self.0[Self::offset(i, j)]
    }
}

impl IndexMut<[isize; 2]> for Tile {
    #[inline(always)]
    fn index_mut(&mut self, [i, j]: [isize; 2]) -> &mut f64 {
        &mut self.0[Self::offset(i, j)]
    }
}

/// Eight cells and their neighbours. Its fixed length leaves one bounds check for all its loads.
#[derive(Clone, Copy)]
pub struct Stencil<'a, S> {
    simd: S,
    values: &'a [f64; 2 * REACH + LANES],
    center: isize,
}

impl<S: Simd> Stencil<'_, S> {
    /// Around the cells at a distance. It reaches that much less far.
    #[inline(always)]
    pub fn moved(self, offset: isize) -> Self {
        Self { center: self.center + offset, ..self }
    }

    /// The values at a distance such as `2 * X - Y`.
    #[inline(always)]
    pub fn at(self, offset: isize) -> Wide<S> {
        let first = (self.center + offset) as usize;
        self.simd.vector(self.values[first..first + LANES].try_into().expect("a slice of eight"))
    }

    /// ψ(from + step) − ψ(from − step).
    #[inline(always)]
    pub fn difference(self, from: isize, step: isize) -> Wide<S> {
        self.at(from + step) - self.at(from - step)
    }

    /// ψ(step) + ψ(−step).
    #[inline(always)]
    pub fn pair(self, step: isize) -> Wide<S> {
        self.at(step) + self.at(-step)
    }

    /// (ψₓ, ψᵧ) by central differences.
    #[inline(always)]
    pub fn gradient(self) -> [Wide<S>; 2] {
        [self.difference(0, X) * 0.5, self.difference(0, Y) * 0.5]
    }

    /// The slope along a step, by central differences of fourth order.
    #[inline(always)]
    pub fn fine_slope(self, step: isize) -> Wide<S> {
        self.difference(0, step).mul_add(2.0 / 3.0, self.difference(0, 2 * step) * (-1.0 / 12.0))
    }

    /// (ψₓₓ, ψₓᵧ, ψᵧᵧ) by central differences.
    #[inline(always)]
    pub fn hessian(self) -> [Wide<S>; 3] {
        let center = self.at(0);
        [
            center.mul_add(-2.0, self.pair(X)),
            (self.pair(X + Y) - self.pair(X - Y)) * 0.25,
            center.mul_add(-2.0, self.pair(Y)),
        ]
    }
}
