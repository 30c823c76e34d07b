//! Sets of cells in a block, as bits.

use std::ops::{BitAnd, BitOr, Not};

use super::{SIDE, VECTORS};

/// Bit `i` of row `j` stands for cell `[i, j]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellMask(pub [u16; SIDE]);

/// The least rectangle around some cells of a block: the first row and column, and those past the last.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub rows: [u8; 2],
    pub columns: [u8; 2],
}

impl Extent {
    pub const EMPTY: Self = Self { rows: [SIDE as u8, 0], columns: [SIDE as u8, 0] };
    pub const FULL: Self = Self { rows: [0, SIDE as u8], columns: [0, SIDE as u8] };
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn set_bits(bits: impl Into<u32>) -> SetBits {
    SetBits(bits.into())
}

#[derive(Clone)]
pub struct SetBits(u32);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let position = self.0.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(position as usize)
    }
}

impl CellMask {
    #[inline(always)]
    pub fn from_rows(row: impl FnMut(usize) -> u16) -> Self {
        Self(std::array::from_fn(row))
    }

    /// The cells from `lower` up to, but without, `upper`.
    pub fn rectangle(lower: [usize; 2], upper: [usize; 2]) -> Self {
        let columns = ((1u32 << upper[0]) - (1 << lower[0])) as u16;
        Self::from_rows(|j| if (lower[1]..upper[1]).contains(&j) { columns } else { 0 })
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn contains(&self, [i, j]: [usize; 2]) -> bool {
        self.0[j] >> i & 1 == 1
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        bytemuck::cast::<_, [u64; 4]>(self.0).iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Row by row.
    #[inline(always)]
    pub fn cells(self) -> impl Iterator<Item = [usize; 2]> {
        let (words, mut word) = (bytemuck::cast::<_, [u64; 4]>(self.0), 0);
        let mut bits = words[0];
        std::iter::from_fn(move || {
            while bits == 0 {
                word += 1;
                bits = *words.get(word)?;
            }
            let position = 64 * word + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some([position % SIDE, position / SIDE])
        })
    }

    /// The members among the cells of one vector.
    #[inline(always)]
    pub fn lanes(&self, vector: usize) -> u8 {
        const { assert!(cfg!(target_endian = "little")) };
        bytemuck::cast_ref::<_, [u8; VECTORS]>(&self.0)[vector % VECTORS]
    }

    #[inline(always)]
    pub fn set_lanes(&mut self, vector: usize, lanes: u8) {
        bytemuck::cast_mut::<_, [u8; VECTORS]>(&mut self.0)[vector % VECTORS] = lanes;
    }

    /// One bit for each vector that holds a member.
    #[inline(always)]
    pub fn vector_bits(&self) -> u32 {
        const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        let mut bits = 0;
        for (k, word) in bytemuck::cast::<_, [u64; 4]>(self.0).into_iter().enumerate() {
            // Mark each non-zero byte in its top bit, then gather the eight marks with one product.
            let marks = (word | ((word & LOW) + LOW)) & !LOW;
            bits |= (((marks >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32) << (8 * k);
        }
        bits
    }

    #[inline(always)]
    pub fn extent(&self) -> Extent {
        let (vectors, columns) = (self.vector_bits(), self.0.iter().fold(0, |all, row| all | row));
        Extent {
            rows: [vectors.trailing_zeros() / 2, 16 - vectors.leading_zeros() / 2].map(|row| row as u8),
            columns: [columns.trailing_zeros(), 16 - columns.leading_zeros()].map(|column| column as u8),
        }
    }

    /// The vectors that hold a member.
    #[inline(always)]
    pub fn vectors(&self) -> SetBits {
        set_bits(self.vector_bits())
    }

    /// The members whose coordinate along `axis` is `index`: a column for 0, a row for 1.
    pub fn line(&self, axis: usize, index: usize) -> u16 {
        if axis == 1 { self.0[index] } else { (0..SIDE).fold(0, |bits, j| bits | (self.0[j] >> index & 1) << j) }
    }

    /// With the cells that share a face with a member.
    #[inline(always)]
    pub fn with_neighbours(&self) -> Self {
        let mut padded = [0; SIDE + 2];
        padded[1..=SIDE].copy_from_slice(&self.0);
        Self::from_rows(|j| padded[j] | padded[j + 2] | self.0[j] | self.0[j] << 1 | self.0[j] >> 1)
    }

    /// Removes and returns one connected piece.
    pub fn take_piece(&mut self) -> Option<Self> {
        let first = self.0.iter().position(|&row| row != 0)?;
        let mut piece = Self::default();
        if self.is_one_stack_of_runs(first) {
            return Some(std::mem::take(self));
        }
        piece.0[first] = 1 << self.0[first].trailing_zeros();
        loop {
            let before = piece;
            piece = *self & piece.with_neighbours();
            if piece == before {
                *self = *self & !piece;
                return Some(piece);
            }
        }
    }

    /// The usual shape of a band in a block, which needs no flood fill.
    fn is_one_stack_of_runs(&self, first: usize) -> bool {
        let one_run = |row: u16| row.wrapping_add(row & row.wrapping_neg()) & row == 0;
        let mut connected = one_run(self.0[first]);
        for j in first + 1..SIDE {
            connected &= one_run(self.0[j]) & ((self.0[j] == 0) | (self.0[j] & self.0[j - 1] != 0));
        }
        connected
    }
}

impl BitAnd for CellMask {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self::from_rows(|j| self.0[j] & other.0[j])
    }
}

impl BitOr for CellMask {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self::from_rows(|j| self.0[j] | other.0[j])
    }
}

impl Not for CellMask {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self::from_rows(|j| !self.0[j])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_that_touch_only_at_a_corner_are_separate() {
        let (lower, upper) = (CellMask::rectangle([0, 0], [4, 5]), CellMask::rectangle([4, 5], [16, 9]));
        let mut both = lower | upper;
        assert_eq!([both.take_piece(), both.take_piece(), both.take_piece()], [Some(lower), Some(upper), None]);
    }

    #[test]
    fn vectors_are_half_rows() {
        let mask = CellMask::rectangle([7, 1], [9, 2]) | CellMask::rectangle([15, 15], [16, 16]);
        assert_eq!(mask.vectors().collect::<Vec<_>>(), [2, 3, 31]);
        assert_eq!([mask.lanes(2), mask.lanes(3)], [0x80, 0x01]);
    }
}
