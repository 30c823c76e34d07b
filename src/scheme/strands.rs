//! The separate pieces of the contour in a block, however near to each other they run.
//!
//! A *square* lies between four centres. Squares are joined where the contour passes from one to the next, and those along a
//! block's edge are also its neighbour's.

use crate::grid::{Block, CellMask, HALO, SIDE, Side, Tile};
use crate::simd::{LANES, Simd};

/// One bit for each square, row by row. The square [i, j] has the block's cell [i, j] at its upper right corner.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Squares(pub [u32; SIDE + 1]);

/// The squares that the contour cuts, and those of them from which it passes on to the right and upwards.
pub struct Strands {
    left: Squares,
    passes: [Squares; 2],
}

impl Squares {
    #[inline(always)]
    pub fn from_rows(row: impl FnMut(usize) -> u32) -> Self {
        Self(std::array::from_fn(row))
    }

    /// Those that have one of some cells at a corner.
    #[inline(always)]
    pub fn around(cells: &CellMask) -> Self {
        let row = |j: usize| cells.0.get(j).map_or(0, |&row| u32::from(row) | u32::from(row) << 1);
        Self::from_rows(|j| row(j) | row(j.wrapping_sub(1)))
    }

    /// The cells at their corners.
    #[inline(always)]
    pub fn corners(&self) -> CellMask {
        CellMask::from_rows(|j| (self.0[j] | self.0[j + 1] | (self.0[j] | self.0[j + 1]) >> 1) as u16)
    }

    pub fn contains(&self, [i, j]: [usize; 2]) -> bool {
        self.0[j] >> i & 1 == 1
    }

    /// One bit for each that a block shares with its neighbour beyond a side.
    pub fn on_side(&self, block: &Block, side: Side) -> u32 {
        let line = if side.is_upper { block.size[side.axis] } else { 0 };
        if side.axis == 1 { self.0[line] } else { (0..=SIDE).fold(0, |bits, j| bits | (self.0[j] >> line & 1) << j) }
    }
}

impl Strands {
    /// Within some squares, at whose corners the tile must hold ψ.
    #[inline(always)]
    pub fn within<S: Simd>(simd: S, psi: &Tile, squares: Squares) -> Self {
        let mut inside = [0; SIDE + 2];
        for (j, row) in (-1..).zip(&mut inside) {
            for i in [0, LANES, 2 * LANES] {
                *row |=
                    u32::from(simd.bits(psi.load(simd, Tile::offset(i as isize - HALO as isize, j)).above(0.0))) << i;
            }
            *row >>= HALO - 1;
        }
        let (across, up) = (inside.map(|row| row ^ row >> 1), Squares::from_rows(|j| inside[j] ^ inside[j + 1]));
        Self {
            left: Squares::from_rows(|j| (across[j] | up.0[j] | up.0[j] >> 1) & squares.0[j]),
            passes: [Squares::from_rows(|j| up.0[j] >> 1), Squares::from_rows(|j| across[j + 1])],
        }
    }
}

impl Iterator for Strands {
    type Item = Squares;

    fn next(&mut self) -> Option<Squares> {
        let (first, mut strand) = (self.left.0.iter().position(|&row| row != 0)?, Squares::default());
        let [Squares(right), Squares(up)] = &self.passes;
        strand.0[first] = 1 << self.left.0[first].trailing_zeros();
        loop {
            let before = strand;
            for j in (first..=SIDE).chain((first..SIDE).rev()) {
                let below = if j > 0 { strand.0[j - 1] & up[j - 1] } else { 0 };
                let (mut row, mut last) =
                    (strand.0[j] | (below | strand.0.get(j + 1).map_or(0, |it| it & up[j])) & self.left.0[j], 0);
                while row != last {
                    (last, row) = (row, row | ((row & right[j]) << 1 | row >> 1 & right[j]) & self.left.0[j]);
                }
                strand.0[j] = row;
            }
            let is_all = strand == self.left;
            if is_all || strand == before {
                self.left = Squares::from_rows(|j| self.left.0[j] & !strand.0[j]);
                return Some(strand);
            }
        }
    }
}
