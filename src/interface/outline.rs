//! The contour as marks, from which one rank can tell the drops apart and measure them.

use super::graded::measure_piece;
use super::solids::in_fluid;
use super::{BandBlock, Interface};
use crate::grid::{Block, Grid, Side, Sizes, Tile, set_bits};
use crate::scheme::contour::{Segment, length, rounding, segments};
use crate::scheme::survey::{Masks, enclosed_shares};
use crate::simd::vectorized;

/// Lengths are in cells. About an axis, volumes and areas are weighted by the radius.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Mark {
    pub kind: usize,
    pub cell: [usize; 2],
    /// A neighbour on the other side of the contour.
    pub other: [usize; 2],
    /// From the cell's centre to where the rest applies.
    pub offset: [f64; 2],
    /// The volume that the cell's side gains from the other, or the area of a piece of the contour.
    pub size: f64,
    /// On such a piece: the unit vector away from the cell's side, and the given velocity.
    pub normal: [f64; 2],
    pub velocity: [f64; 2],
}

impl Mark {
    /// The sign changes from this cell to the next in its row, or to the next in the last column.
    pub const IN_ROW: usize = 0;
    pub const IN_LAST_COLUMN: usize = 1;
    pub const VOLUME: usize = 2;
    pub const AREA: usize = 3;

    fn new(kind: usize, cell: [usize; 2]) -> Self {
        Self { kind, cell, ..bytemuck::Zeroable::zeroed() }
    }
}

/// The cell at some steps from another, across a period or else within the sides.
pub(super) fn neighbour(grid: &Grid, cell: [usize; 2], steps: [isize; 2]) -> [usize; 2] {
    [0, 1].map(|axis| {
        let (index, count) = (cell[axis] as isize + steps[axis], grid.cells[axis] as isize);
        (if grid.periodic[axis] { index.rem_euclid(count) } else { index.clamp(0, count - 1) }) as usize
    })
}

/// The contour goes straight on over the last half cell to a side. Each such piece comes with the cell that it is given from.
pub(super) fn last_pieces<'a>(
    grid: &'a Grid,
    block: &'a Block,
    masks: &'a Masks,
    tile: &'a Tile,
) -> impl Iterator<Item = ([usize; 2], Segment)> + 'a {
    let sides = Side::ALL.into_iter().filter(|&side| !grid.periodic[side.axis] && block.is_at(grid, side));
    sides.flat_map(move |side| {
        set_bits(block.on_side(&masks.crossings[1 - side.axis], side)).map(move |along| {
            let local = block.cell_from(side, along as isize, 0).map(|index| index as usize);
            let [here, next] = [0, 1].map(|step| tile[block.cell_from(side, along as isize + step, 0)]);
            let mut ends = [[here / (here - next); 2]; 2];
            (ends[0][side.axis], ends[1][side.axis]) = if side.is_upper { (0.0, 0.5) } else { (-0.5, 0.0) };
            // The inside lies on the left.
            (local, if (here > 0.0) == (side.axis == 1) { ends } else { [ends[1], ends[0]] })
        })
    })
}

impl Interface {
    /// The changes of sign on this rank's blocks.
    pub(crate) fn sign_changes(&self) -> Vec<Mark> {
        let ([columns, rows], mut marks) = (self.grid.cells, Vec::new());
        for BandBlock { block, masks, .. } in self.band_blocks() {
            let cells = |axis: usize| masks.crossings[axis].cells().map(|cell| block.global(cell));
            marks.extend(cells(0).filter(|cell| cell[0] + 1 < columns).map(|cell| Mark::new(Mark::IN_ROW, cell)));
            if block.place.0[0] == self.grid.last_place().0[0] {
                let last = cells(1).filter(|cell| cell[0] + 1 == columns && cell[1] + 1 < rows);
                marks.extend(last.map(|cell| Mark::new(Mark::IN_LAST_COLUMN, cell)));
            }
        }
        marks
    }

    /// The volumes within the cut cells of this rank's blocks, and if asked for the pieces of the contour. None has a velocity yet.
    pub(crate) fn cuts(&self, with_areas: bool) -> Vec<Mark> {
        let (mut tile, mut marks) = (Tile::ZERO, Vec::new());
        for at in self.band_blocks().filter(|at| !at.masks.near.is_empty()) {
            at.gather(&mut tile, 2);
            self.mark_volumes(at, &tile, &mut marks);
            if with_areas {
                self.mark_areas(at, &tile, &mut marks);
            }
        }
        marks
    }

    fn mark_volumes(&self, BandBlock { block, masks, .. }: BandBlock, tile: &Tile, marks: &mut Vec<Mark>) {
        let sizes = Sizes::of(&self.grid, &self.widths, block);
        let shares = vectorized!(self.simd, |simd| enclosed_shares(simd, tile, &masks.near, sizes));
        let cut = self.boundaries.cut(self.simd, block, sizes);
        for local in cut.map_or(masks.near, |cut| masks.near & (cut.piece.whole | cut.piece.cut)).cells() {
            let is_inside = masks.inside.contains(local);
            let sign = if is_inside { 1.0 } else { -1.0 };
            let (cell, depth) = (block.global(local), |[i, j]: [isize; 2]| sign * tile.near(local, i, j));
            let around = (-1..2).flat_map(|j| (-1..2).map(move |i| [i, j]));
            let (across, gain) = match cut.filter(|cut| !cut.piece.clear.contains(local)) {
                None => (around.min_by(|a, b| depth(*a).total_cmp(&depth(*b))), sign * shares[local] - 0.5),
                Some(cut) => (
                    cut.nearest_open(tile, local, [0.0; 2], !is_inside),
                    -cut.foreign(tile, local, shares[local] + 0.5),
                ),
            };
            let (other, size) =
                (neighbour(&self.grid, cell, across.unwrap_or_default()), gain * sizes.weight_of(local));
            marks.extend((size != 0.0).then(|| Mark { other, size, ..Mark::new(Mark::VOLUME, cell) }));
        }
    }

    fn mark_areas(&self, BandBlock { block, masks, .. }: BandBlock, tile: &Tile, marks: &mut Vec<Mark>) {
        const CORNERS: [[isize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];
        let grid = &self.grid;
        let cut = self.boundaries.cut(self.simd, block, Sizes::default());
        let mut add = |local: [usize; 2], segment: Segment, rounding: [f64; 2]| {
            let visible = in_fluid(cut.map(|cut| cut.solids), block.global(local), segment, rounding);
            let Some((segment @ [from, to], [longer, moment])) = visible else { return };
            let (middle, chord, first) =
                ([0, 1].map(|k| from[k].midpoint(to[k])), length(segment), block.global(local));
            let distance = |corner: &[isize; 2]| (corner[0] as f64 - middle[0]).hypot(corner[1] as f64 - middle[1]);
            let nearest = |is_inside: bool| {
                let corners = CORNERS.into_iter().filter(|&[i, j]| (tile.near(local, i, j) > 0.0) == is_inside);
                match cut {
                    Some(cut) => cut.nearest_open(tile, local, middle, is_inside),
                    None => corners.min_by(|a, b| distance(a).total_cmp(&distance(b))),
                }
            };
            let (Some(inside), Some(outside), true) = (nearest(true), nearest(false), chord > 0.0) else { return };
            let radius = first[0] as f64 + 0.5 + middle[0];
            let size = match (grid.is_graded(), grid.is_axisymmetric) {
                (true, _) => measure_piece(grid, first, segment, [longer, moment])[1],
                (false, true) => (chord + longer) * radius + moment,
                (false, false) => chord + longer,
            };
            let [along_x, along_y] =
                [0, 1].map(|k| (to[k] - from[k]) * grid.stretch(k, first[k] as f64 + 0.5 + middle[k]));
            let chord = length([[0.0; 2], [along_x, along_y]]);
            marks.push(Mark {
                other: neighbour(grid, first, outside),
                offset: [0, 1].map(|k| middle[k] - inside[k] as f64),
                size,
                normal: [along_y / chord, -along_x / chord],
                ..Mark::new(Mark::AREA, neighbour(grid, first, inside))
            });
        };
        let has_square = |cell: [usize; 2]| (0..2).all(|axis| grid.periodic[axis] || cell[axis] + 1 < grid.cells[axis]);
        for local in masks.cut.cells().filter(|&local| has_square(block.global(local))) {
            for segment in segments(CORNERS.map(|[i, j]| tile.near(local, i, j))) {
                add(local, segment, rounding(segment, |i, j| tile.near(local, i, j)));
            }
        }
        last_pieces(grid, block, masks, tile).for_each(|(local, ends)| add(local, ends, [0.0; 2]));
    }
}
