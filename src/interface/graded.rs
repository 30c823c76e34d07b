//! What the survey measures differently on a graded grid. Lengths are in finest cells.

use crate::grid::{Block, CellMask, Grid, Tile};
use crate::scheme::contour::{Segment, length};

/// Outside the window, a contour is held if its radius is this many cells, or if those are less than so many times the finest.
const LEAST_RADIUS: f64 = 5.0;
const NOTABLY_WIDE: f64 = 1.5;

/// The chord and the weighted area of a piece of the contour, which is given from a cell's centre, with its
/// [rounding](crate::scheme::contour::rounding).
pub fn measure_piece(grid: &Grid, cell: [usize; 2], segment: Segment, [longer, moment]: [f64; 2]) -> [f64; 2] {
    let ends = segment.map(|end| [0, 1].map(|axis| grid.offset(axis, cell[axis] as f64 + 0.5 + end[axis])));
    let (chord, scale) = (length(ends), length(ends) / length(segment).max(f64::MIN_POSITIVE));
    let (arc, radius) = (chord + longer * scale, ends[0][0].midpoint(ends[1][0]));
    [chord, if grid.is_axisymmetric { arc * radius + moment * scale } else { arc }]
}

/// One of some `cells` beside the contour that is too large for its bend there.
pub fn too_coarse(grid: &Grid, block: &Block, cells: CellMask, tile: &Tile) -> Option<[usize; 2]> {
    let is_wide = |cell: [usize; 2]| (0..2).any(|axis| grid.stretch(axis, cell[axis] as f64 + 0.5) > NOTABLY_WIDE);
    let is_bent = |cell: &[usize; 2]| {
        let around: f64 = [[1, 0], [-1, 0], [0, 1], [0, -1]].into_iter().map(|[i, j]| tile.near(*cell, i, j)).sum();
        (around - 4.0 * tile.near(*cell, 0, 0)).abs() * LEAST_RADIUS > 1.0
    };
    cells.cells().filter(is_bent).map(|cell| block.global(cell)).find(|&cell| is_wide(cell))
}
