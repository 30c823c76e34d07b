//! The sums that a survey makes over the blocks.

use std::ops::{Index, IndexMut};

use super::graded::measure_piece;
use super::outline::last_pieces;
use super::solids::in_fluid;
use crate::grid::{Block, CellMask, Grid, Side, Sizes, Tile, set_bits};
use crate::parallel::{Exact, Team};
use crate::scheme::survey::Masks;
use crate::scheme::{Conserved, contour};
use crate::solid::Solids;

/// The sums over all blocks. Those from `Cells` on are whole numbers.
#[derive(Clone, Copy)]
pub enum Sum {
    PlaneVolume,
    /// These five are weighted, and the moments are over the [`moment_unit`].
    Volume,
    MomentX,
    MomentY,
    InnerRegion,
    OuterRegion,
    Area,
    SlopeError,
    Perimeter,
    /// These two are the weighted area and perimeter.
    SharpVolume,
    Surface,
    /// On a graded grid, the [measures](Grid::measure_box) of the cells with ψ > 0. Their moments are over that unit too.
    WholeArea,
    WholeVolume,
    WholeX,
    WholeY,
    /// Those of the parts of such cells that solids cover, with the moments over the [`largest_extent`].
    CoveredArea,
    CoveredVolume,
    CoveredX,
    CoveredY,
    Change,
    Restored,
    /// With ψ > 0, and their Σ(2i + 1) and Σ(2j + 1).
    Cells,
    CellsX,
    CellsY,
    /// On an axisymmetric grid, Σ(2i + 1)² and Σ(2i + 1)(2j + 1).
    CellsXX,
    CellsXY,
    NearCells,
    BandCells,
    Blocks,
    Work,
    Turns,
    /// +1 if the upper right cell is inside, −1 if outside, 0 if it is in no block.
    Corner,
    Cramped,
    Inlets,
    FilledInlets,
    ShallowAtWalls,
    Ridges,
    TooThin,
    TooCoarse,
    Alarms,
    NotFinite,
}

const COVERED: [Sum; 4] = [Sum::CoveredArea, Sum::CoveredVolume, Sum::CoveredX, Sum::CoveredY];

pub struct Tally([Exact; Sum::NotFinite as usize + 1]);

impl Default for Tally {
    fn default() -> Self {
        Self([Exact::default(); _])
    }
}

impl Index<Sum> for Tally {
    type Output = Exact;
    fn index(&self, sum: Sum) -> &Exact {
        &self.0[sum as usize]
    }
}

impl IndexMut<Sum> for Tally {
    fn index_mut(&mut self, sum: Sum) -> &mut Exact {
        &mut self.0[sum as usize]
    }
}

impl Tally {
    /// Over all ranks. Collective.
    pub fn total(self, team: &Team) -> Self {
        Self(team.sum(self.0))
    }

    pub fn count(&mut self, sum: Sum, count: impl TryInto<i128>) {
        self[sum] += Exact::from_steps(count.try_into().unwrap_or_default());
    }

    /// The open area of the cells with ψ > 0, their weighted volume, and its two moments.
    pub fn whole(&self, grid: &Grid) -> [f64; 4] {
        let (all, units) = (self.with_solids(grid), [1.0, 1.0, largest_extent(grid), largest_extent(grid)]);
        [0, 1, 2, 3].map(|k| all[k] - self[COVERED[k]].value() * units[k])
    }

    fn with_solids(&self, grid: &Grid) -> [f64; 4] {
        let (count, moment) = (|sum| self[sum].steps() as f64, |sum| self[sum].value() * moment_unit(grid));
        match (grid.is_graded(), grid.is_axisymmetric) {
            (true, _) => {
                [self[Sum::WholeArea].value(), self[Sum::WholeVolume].value(), moment(Sum::WholeX), moment(Sum::WholeY)]
            }
            (_, true) => {
                [count(Sum::Cells), count(Sum::CellsX) / 2.0, count(Sum::CellsXX) / 4.0, count(Sum::CellsXY) / 4.0]
            }
            _ => [count(Sum::Cells), count(Sum::Cells), count(Sum::CellsX) / 2.0, count(Sum::CellsY) / 2.0],
        }
    }

    fn add_covered(&mut self, grid: &Grid, add: bool, measures: [f64; 4]) {
        let units = [1.0, 1.0, largest_extent(grid), largest_extent(grid)].map(|unit| if add { unit } else { -unit });
        (0..4).for_each(|k| self[COVERED[k]] += measures[k] / units[k]);
    }

    /// Adds or takes away the first `top` rows.
    pub fn count_rows(&mut self, (grid, solids): (&Grid, Option<&Solids>), add: bool, top: usize) {
        solids.iter().for_each(|solids| self.add_covered(grid, add, solids.rows.covered_below(top)));
        let right = grid.cells[0];
        if grid.is_graded() {
            self.add_box(grid, add, right, [0, top]);
        }
        let cells = (right * top) as i128 * if add { 1 } else { -1 };
        self.count(Sum::Cells, cells);
        self.count(Sum::CellsX, cells * right as i128);
        self.count(Sum::CellsY, cells * top as i128);
        self.count(Sum::CellsXX, cells * (4 * (right as i128).pow(2) - 1) / 3);
        self.count(Sum::CellsXY, cells * (right * top) as i128);
    }

    /// On a graded grid, adds or takes away some `rows` up to the edge of a column.
    fn add_box(&mut self, grid: &Grid, add: bool, right: usize, rows: [usize; 2]) {
        let units = [1.0, 1.0, moment_unit(grid), moment_unit(grid)].map(|unit| if add { unit } else { -unit });
        let sums = [Sum::WholeArea, Sum::WholeVolume, Sum::WholeX, Sum::WholeY].into_iter().zip(units);
        sums.zip(grid.measure_box(right, rows)).for_each(|((sum, unit), term)| self[sum] += term / unit);
    }

    /// The cells with ψ > 0 are summed by parts, so that only the changes of sign are visited.
    pub fn add_whole_cells(&mut self, (grid, solids): (&Grid, Option<&Solids>), block: &Block, masks: &Masks) {
        let ([nx, ny], mut sums) = (grid.cells, [0i64; 3]);
        for cell in masks.crossings[0].cells().filter(|cell| block.origin[0] + cell[0] + 1 < nx) {
            let [i, j] = block.global(cell).map(|index| index as i64);
            let row = if masks.inside.contains(cell) { i + 1 } else { -(i + 1) };
            sums = [sums[0] + row, sums[1] + row * (i + 1), sums[2] + row * (2 * j + 1)];
            if let Some(solids) = solids {
                self.add_covered(grid, row > 0, solids.covered_through([i as usize, j as usize]));
            }
            if grid.is_graded() {
                self.add_box(grid, row > 0, i as usize + 1, [j as usize, j as usize + 1]);
            } else if grid.is_axisymmetric {
                self.count(Sum::CellsXX, i128::from(row) * i128::from(4 * row * row - 1) / 3);
                self.count(Sum::CellsXY, i128::from(row * (i + 1)) * i128::from(2 * j + 1));
            }
        }
        [Sum::Cells, Sum::CellsX, Sum::CellsY].into_iter().zip(sums).for_each(|(sum, count)| self.count(sum, count));
        if block.origin[0] + block.size[0] == nx {
            let last = block.size[0] - 1;
            for j in set_bits(masks.crossings[1].line(0, last)).filter(|j| block.origin[1] + j + 1 < ny) {
                self.count_rows((grid, solids), masks.inside.contains([last, j]), block.origin[1] + j + 1);
            }
        }
    }

    /// Adds the contour's length and its area, as far as it lies in the fluid.
    pub fn add_any_contour(
        &mut self,
        (grid, solids): (&Grid, Option<&Solids>),
        block: &Block,
        masks: &Masks,
        tile: &Tile,
    ) {
        let within = squares(grid, block, masks).cells().flat_map(|cell| {
            let psi = move |right, up| tile.near(cell, right, up);
            let segments = contour::segments([psi(0, 0), psi(1, 0), psi(1, 1), psi(0, 1)]);
            segments.map(move |segment| (cell, segment, contour::rounding(segment, psi)))
        });
        let last = last_pieces(grid, block, masks, tile).map(|(cell, segment)| (cell, segment, [0.0; 2]));
        let pieces = within.chain(last).filter_map(|(cell, ends, rounding)| {
            let (ends, rounding) = in_fluid(solids, block.global(cell), ends, rounding)?;
            Some(measure_piece(grid, block.global(cell), ends, rounding))
        });
        let [perimeter, surface] = pieces.fold([0.0; 2], |sums, piece| [sums[0] + piece[0], sums[1] + piece[1]]);
        self[Sum::Perimeter] += perimeter;
        self[Sum::Surface] += surface;
    }

    /// The same on a uniform grid, far from any solid.
    pub fn add_contour(&mut self, grid: &Grid, block: &Block, masks: &Masks, tile: &Tile, conserved: Conserved) {
        let is_last = [0, 1].map(|axis| block.origin[axis] + block.size[axis] == grid.cells[axis]);
        let ([mut perimeter, mut surface], sizes, nx) = ([0.0; 2], Sizes::of(grid, &None, block), grid.cells[0]);
        for cell in squares(grid, block, masks).cells() {
            let corners = [tile.near(cell, 0, 0), tile.near(cell, 1, 0), tile.near(cell, 1, 1), tile.near(cell, 0, 1)];
            let mut in_square = 0.0;
            for segment @ [from, to] in contour::segments(corners) {
                let length = contour::length(segment);
                let [longer, moment] = match conserved {
                    Conserved::Sharp => contour::rounding(segment, |right, up| tile.near(cell, right, up)),
                    Conserved::Alpha => [0.0; 2],
                };
                in_square += length;
                surface += match grid.is_axisymmetric {
                    true => (length + longer) * (sizes.weight_of(cell) + from[0].midpoint(to[0])) + moment,
                    false => longer,
                };
            }
            perimeter += in_square;
        }
        // The contour goes on for half a cell from the outermost centres to a wall.
        let half_ends =
            |axis: usize, index: usize| 0.5 * f64::from(masks.crossings[1 - axis].line(axis, index).count_ones());
        for axis in (0..2).filter(|&axis| !grid.periodic[axis]) {
            perimeter += if block.origin[axis] == 0 { half_ends(axis, 0) } else { 0.0 };
            perimeter += if is_last[axis] { half_ends(axis, block.size[axis] - 1) } else { 0.0 };
        }
        for side in
            Side::ALL.into_iter().filter(|&it| grid.is_axisymmetric && !grid.periodic[it.axis] && block.is_at(grid, it))
        {
            for along in set_bits(block.on_side(&masks.crossings[1 - side.axis], side)) {
                let [here, next] = [0, 1].map(|aside| tile[block.cell_from(side, along as isize + aside, 0)]);
                surface += 0.5
                    * match (side.axis, side.is_upper) {
                        (0, is_upper) => {
                            if is_upper {
                                nx as f64 - 0.25
                            } else {
                                0.25
                            }
                        }
                        _ => sizes.weight_of([along, 0]) + here / (here - next),
                    };
            }
        }
        self[Sum::Perimeter] += perimeter;
        self[Sum::Surface] += if grid.is_axisymmetric { surface } else { perimeter + surface };
    }
}

/// The cells above and to the right of which the contour cuts a square. There is none beyond a wall.
fn squares(grid: &Grid, block: &Block, masks: &Masks) -> CellMask {
    let is_at_wall = |axis: usize| !grid.periodic[axis] && block.is_at(grid, Side { axis, is_upper: true });
    match [0, 1].map(is_at_wall) {
        [false, false] => masks.cut,
        walls => {
            masks.cut & CellMask::rectangle([0, 0], [0, 1].map(|axis| block.size[axis] - usize::from(walls[axis])))
        }
    }
}

/// Keeps weighted moments within the range of an exact sum.
pub fn moment_unit(grid: &Grid) -> f64 {
    if grid.is_axisymmetric || grid.is_graded() { largest_extent(grid) } else { 1.0 }
}

fn largest_extent(grid: &Grid) -> f64 {
    grid.extent(0).max(grid.extent(1))
}
