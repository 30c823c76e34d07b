//! How the grid is cut into blocks, and how blocks are ordered along a Hilbert curve.

use std::ops::Range;

use super::{CellMask, Grid, HALO, SIDE, Window};

/// The slot in a [`Field`](super::Field) of this rank's first block.
pub const FIRST_BLOCK: usize = 2;

/// The slot that stands in for every block that is wholly inside, or wholly outside.
pub fn plateau_slot(inside: bool) -> u32 {
    u32::from(inside)
}

/// The steps to a block's neighbours, row by row; the fifth is the block itself.
pub const AROUND: [[i32; 2]; 9] = [[-1, -1], [0, -1], [1, -1], [-1, 0], [0, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];

/// A block's column and row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(8))]
pub struct Place(pub [u32; 2]);

impl Place {
    /// The position along the Hilbert curve.
    pub fn key(self) -> u64 {
        const ORDER: u8 = (Grid::MAX_CELLS / SIDE).ilog2() as u8;
        fast_hilbert::xy2h(self.0[0], self.0[1], ORDER)
    }

    /// The stretch of the curve that fills the aligned square of 2^`level` blocks around this one.
    pub fn keys(self, level: u32) -> Range<u64> {
        let first = self.key() >> (2 * level) << (2 * level);
        first..first + (1 << (2 * level))
    }
}

impl Grid {
    pub(crate) fn blocks_along(&self, axis: usize) -> usize {
        self.cells[axis].div_ceil(SIDE)
    }

    /// How often a square that covers all blocks can be halved.
    pub(crate) fn levels(&self) -> u32 {
        self.blocks_along(0).max(self.blocks_along(1)).next_power_of_two().ilog2()
    }

    /// The cells of a block along an axis. The last block takes cells from the one before it
    /// until it has half a side, so that a halo never reaches past the nearest block.
    pub(crate) fn span(&self, axis: usize, block: usize) -> Range<usize> {
        let count = self.cells[axis];
        let start = |block: usize| match block * SIDE {
            first if first >= count => count,
            first => first.min(count.saturating_sub(SIDE / 2)),
        };
        start(block)..start(block + 1)
    }

    pub(crate) fn window_of(&self, place: Place) -> Window {
        let [x, y] = [0, 1].map(|axis| self.span(axis, place.0[axis] as usize));
        Window::new(x, y)
    }

    pub(crate) fn block_along(&self, axis: usize, cell: usize) -> usize {
        let block = cell / SIDE;
        block + usize::from(cell >= self.span(axis, block).end)
    }

    pub(crate) fn place_of(&self, cell: [usize; 2]) -> Place {
        Place([0, 1].map(|axis| self.block_along(axis, cell[axis]) as u32))
    }

    pub(crate) fn last_place(&self) -> Place {
        Place([0, 1].map(|axis| self.blocks_along(axis) as u32 - 1))
    }

    /// The block one step away, or `None` beyond a wall.
    pub(crate) fn neighbour(&self, place: Place, step: [i32; 2]) -> Option<Place> {
        let along = |axis: usize| {
            let (count, index) = (self.blocks_along(axis) as i32, place.0[axis] as i32 + step[axis]);
            if (0..count).contains(&index) {
                Some(index as u32)
            } else {
                self.periodic[axis].then(|| index.rem_euclid(count) as u32)
            }
        };
        Some(Place([along(0)?, along(1)?]))
    }

    /// The cell that an index past a wall stands for: its periodic or mirror image.
    pub(super) fn image(&self, axis: usize, index: isize) -> usize {
        let count = self.cells[axis] as isize;
        if self.periodic[axis] {
            return index.rem_euclid(count) as usize;
        }
        let folded = index.rem_euclid(2 * count);
        folded.min(2 * count - 1 - folded) as usize
    }
}

/// Where a row or column of a tile comes from: the block before (0), this one (1) or the next (2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Source {
    pub block: u8,
    pub index: u8,
}

type Sources = [Source; SIDE + 2 * HALO];

const REGULAR: Sources = {
    let mut sources = [Source { block: 0, index: 0 }; SIDE + 2 * HALO];
    let mut k = 0;
    while k < sources.len() {
        let shifted = k + SIDE - HALO;
        sources[k] = Source { block: (shifted / SIDE) as u8, index: (shifted % SIDE) as u8 };
        k += 1;
    }
    sources
};

/// A block that holds cells, and the way to its neighbours.
#[derive(Clone, Debug)]
pub struct Block {
    pub place: Place,
    pub key: u64,
    /// The first cell.
    pub origin: [usize; 2],
    pub size: [usize; 2],
    /// The cells that exist.
    pub cells: CellMask,
    /// The slots of the blocks [`AROUND`] this one.
    pub neighbours: [u32; 9],
    /// One bit for each neighbour that is in the grid but holds no cells.
    pub plateau_neighbours: u16,
    pub(super) sources: [Sources; 2],
    /// Whether the block and those beside it along an axis are full.
    pub(super) regular: [bool; 2],
}

impl Block {
    pub fn new(grid: &Grid, place: Place) -> Self {
        let window = grid.window_of(place);
        let sources = [0, 1].map(|axis| sources(grid, axis, place.0[axis] as usize));
        Self {
            place,
            key: place.key(),
            origin: window.lower(),
            size: window.size(),
            cells: CellMask::rectangle([0, 0], window.size()),
            neighbours: [0; 9],
            plateau_neighbours: 0,
            sources,
            regular: sources.map(|along| along == REGULAR),
        }
    }

    /// The grid's index of one of this block's cells.
    pub fn global(&self, [i, j]: [usize; 2]) -> [usize; 2] {
        [self.origin[0] + i, self.origin[1] + j]
    }

    pub fn window(&self) -> Window {
        Window::at(self.origin, self.size)
    }

    /// The cell nearest to a neighbour.
    pub fn cell_towards(&self, step: [i32; 2]) -> [usize; 2] {
        [0, 1].map(|axis| if step[axis] > 0 { self.size[axis] - 1 } else { 0 })
    }

    /// One bit for each neighbour [`AROUND`] that lies within `depth` cells of a member of `mask`.
    #[inline(always)]
    pub fn neighbours_near(&self, mask: &CellMask, depth: usize) -> u16 {
        let [width, height] = self.size;
        let merged = |rows: &[u16]| u32::from(rows.iter().fold(0, |all, row| all | row));
        let strips = [merged(&mask.0[..depth]), merged(&mask.0), merged(&mask.0[height.saturating_sub(depth)..])];
        let across = |strip: u32| {
            u16::from(strip << (32 - depth) != 0)
                | u16::from(strip != 0) << 1
                | u16::from(strip >> width.saturating_sub(depth) != 0) << 2
        };
        across(strips[0]) | across(strips[1]) << 3 | across(strips[2]) << 6
    }
}

fn sources(grid: &Grid, axis: usize, block: usize) -> Sources {
    if block > 0 && (block + 2) * SIDE + SIDE / 2 <= grid.cells[axis] {
        return REGULAR;
    }
    let span = grid.span(axis, block);
    std::array::from_fn(|k| {
        let offset = k.min(span.len() + 2 * HALO - 1) as isize - HALO as isize;
        let cell = grid.image(axis, span.start as isize + offset);
        let holder = grid.block_along(axis, cell);
        let side = if holder == block {
            1
        } else if offset < 0 {
            0
        } else {
            2
        };
        Source { block: side, index: (cell - grid.span(axis, holder).start) as u8 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{Cells, Tile};

    #[test]
    fn tiles_hold_the_periodic_or_mirror_images_for_any_cell_count() {
        for (nx, ny, periodic) in (1..70).flat_map(|nx| [(nx, 70 - nx, [true, false]), (nx, nx, [false, true])]) {
            let grid = Grid::new([nx, ny], [0.0; 2], [nx as f64, ny as f64]).unwrap().periodic(periodic);
            let label = |[i, j]: [usize; 2]| (i + 100 * j) as f64;
            let places = (0..grid.blocks_along(0) as u32)
                .flat_map(|i| (0..grid.blocks_along(1) as u32).map(move |j| Place([i, j])));
            let mut blocks: Vec<_> = places.clone().map(|place| Block::new(&grid, place)).collect();
            let field: Vec<_> = blocks.iter().map(|block| Cells::from_fn(|cell| label(block.global(cell)))).collect();
            assert_eq!(blocks.iter().map(|block| block.cells.count()).sum::<usize>(), nx * ny);
            for block in &mut blocks {
                let slot = |step| places.clone().position(|place| Some(place) == grid.neighbour(block.place, step));
                block.neighbours = AROUND.map(|step| slot(step).unwrap_or(0) as u32);
                let mut tile = Tile::ZERO;
                tile.gather(&field, block, HALO);
                let reach = |axis: usize| -(HALO as isize)..(block.size[axis] + HALO) as isize;
                for (i, j) in reach(0).flat_map(|i| reach(1).map(move |j| (i, j))) {
                    let cell =
                        [grid.image(0, block.origin[0] as isize + i), grid.image(1, block.origin[1] as isize + j)];
                    assert_eq!(tile.near([0, 0], i, j), label(cell), "{nx} by {ny}, {:?}", block.place);
                }
            }
        }
    }
}
