//! Which blocks hold the cells within a full side of one block.

use super::block::Source;
use super::{Block, Grid, Place, SIDE, set_bits};

/// Blocks may be half as wide as a full one, so up to two lie on each side.
const ACROSS: usize = 5;
const MIDDLE: usize = ACROSS / 2;

#[derive(Clone)]
pub struct Vicinity {
    /// Along each axis, for the cells from a side before the block on: which of `blocks` holds each, and where.
    sources: [[Source; 4 * SIDE]; 2],
    blocks: [[Option<u32>; ACROSS]; 2],
    /// Along each axis, the domain's first and last cell, counted from the block's first. Infinite if periodic.
    pub ends: [[f64; 2]; 2],
}

impl Vicinity {
    pub const BLOCKS: usize = ACROSS * ACROSS;
    pub const OWN: usize = Self::BLOCKS / 2;

    pub fn new(grid: &Grid, block: &Block) -> Self {
        let sources = [[Source { block: MIDDLE as u8, index: 0 }; 4 * SIDE]; 2];
        let mut vicinity = Self { sources, blocks: [[None; ACROSS]; 2], ends: [[0.0; 2]; 2] };
        for axis in 0..2 {
            let (own, origin, size) = (block.place.0[axis] as usize, block.origin[axis], block.size[axis]);
            let mut blocks = [None; ACROSS];
            let outwards = (0..(size + SIDE) as isize).chain((-(SIDE as isize)..0).rev());
            for offset in outwards.filter(|offset| {
                grid.periodic[axis] || (0..grid.cells[axis] as isize).contains(&(origin as isize + offset))
            }) {
                let cell = grid.image(axis, origin as isize + offset);
                let holder = grid.block_along(axis, cell);
                let [next, second] = if offset < 0 { [MIDDLE - 1, MIDDLE - 2] } else { [MIDDLE + 1, MIDDLE + 2] };
                let which = match blocks[next] {
                    _ if holder == own => MIDDLE,
                    Some(known) if known != holder as u32 => second,
                    _ => next,
                };
                blocks[which] = Some(holder as u32);
                vicinity.sources[axis][(offset + SIDE as isize) as usize] =
                    Source { block: which as u8, index: (cell - grid.span(axis, holder).start) as u8 };
            }
            vicinity.blocks[axis] = blocks;
            vicinity.ends[axis] = match grid.periodic[axis] {
                true => [f64::NEG_INFINITY, f64::INFINITY],
                false => [-(origin as f64), (grid.cells[axis] - 1 - origin) as f64],
            };
        }
        vicinity
    }

    /// The blocks that hold the cells around any point between two corners, each with its number in the vicinity.
    pub fn places_between(&self, [lower, upper]: [[f64; 2]; 2]) -> impl Iterator<Item = (usize, Place)> + Clone + '_ {
        let [columns, rows] = [0, 1].map(|axis| {
            let [first, last] = self.ends[axis];
            // A whole number may be taken as the end of the interval before it, and a wall pushes an interval inside.
            let [from, to] = [lower[axis] - 1e-9, upper[axis] + 1e-9]
                .map(|end| ((end.min(last - 1.0).max(first) + SIDE as f64) as usize).min(3 * SIDE - 1));
            self.sources[axis][from.min(to)..=to].iter().fold(0u8, |bits, source| bits | 1 << source.block)
        });
        let pairs = set_bits(rows).flat_map(move |row| set_bits(columns).map(move |column| (column, row)));
        pairs.filter_map(|(column, row)| {
            Some((row * ACROSS + column, Place([self.blocks[0][column]?, self.blocks[1][row]?])))
        })
    }

    /// Every block of a block's vicinity.
    pub fn places_around(grid: &Grid, block: &Block) -> impl Iterator<Item = Place> + use<> {
        let blocks =
            match (0..2).all(|axis| block.origin[axis] > 0 && block.origin[axis] + 3 * SIDE <= grid.cells[axis]) {
                true => block.place.0.map(|own| [None, Some(own - 1), Some(own), Some(own + 1), None]),
                _ => Self::new(grid, block).blocks,
            };
        let [columns, rows] = blocks.map(|blocks| blocks.into_iter().flatten());
        rows.flat_map(move |row| columns.clone().map(move |column| Place([column, row])))
    }

    /// Which block holds a cell, and where. The cell is counted from a side before the block.
    #[inline(always)]
    pub fn locate(&self, [i, j]: [usize; 2]) -> (usize, [usize; 2]) {
        let (column, row) = (self.sources[0][i % (4 * SIDE)], self.sources[1][j % (4 * SIDE)]);
        (
            usize::from(row.block) * ACROSS + usize::from(column.block),
            [usize::from(column.index) % SIDE, usize::from(row.index) % SIDE],
        )
    }
}
