//! Fixed solid bodies, as the grid sees them. Nothing here knows of the fluids.
//!
//! A solid is its signed distance, the *depth*, which is positive within it. That is sampled on a lattice of half cells, whose
//! *nodes* are the cells' centres, faces and corners. Lengths are in cells. A rank samples a block when it first looks at it.

mod bodies;
mod building;
mod continuation;
mod cut;
mod fit;
mod piece;
mod probe;
mod rows;
mod saved;
mod thin;

use std::ops::Range;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

pub use building::Entry;
use building::Sampler;
pub use cut::{Cut, Opening};
pub use piece::Piece;
pub use rows::Rows;
pub use thin::ThinPlace;

use crate::geometry::Shape;
use crate::grid::{Grid, Place};
use crate::parallel::Team;

/// The depth is cut off here.
pub const REACH: f64 = 12.0;

/// How a surface treats the fluids.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Wall {
    /// Formulas: one angle, or the receding and the advancing one. Without any it is a right angle.
    pub angles: Vec<String>,
    pub slips_freely: bool,
    pub slip_length: f64,
    /// Formulas for u and v, of which the part along the surface counts.
    pub velocity: Option<[String; 2]>,
    pub conditions: Vec<crate::boundary::Condition>,
}

/// The solids of one name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Body {
    pub name: String,
    /// The point that its torque is taken about.
    pub pivot: [f64; 2],
    /// For each periodic axis, its volume on the lines along that which also pass through fluid. A mean gradient of the pressure acts on that.
    pub displaced: [f64; 2],
}

/// The surface as seen from a point near it. On a graded grid these are true lengths and directions, in finest cells.
#[derive(Clone, Copy)]
pub struct Beside {
    /// Negative within the solid.
    pub height: f64,
    /// It points into the fluid.
    pub normal: [f64; 2],
    /// The nearest point of the surface, in cells.
    pub foot: [f64; 2],
}

pub struct Solids {
    pub grid: Grid,
    pub walls: Vec<Wall>,
    pub bodies: Vec<Body>,
    /// What it was made from, unless it was restored.
    pub shape: Option<Shape>,
    sampler: Option<Sampler>,
    /// The blocks that are near a surface, row by row.
    places: Vec<Place>,
    /// The first two stand for all blocks that lie deep in the fluid, and deep in a solid. The others are those of the `places`.
    pieces: Vec<OnceLock<Box<Piece>>>,
    /// The number of each block's piece, row by row.
    numbers: Vec<u32>,
    pub rows: Rows,
    /// For each wall that has a surface, the corners of the box around that.
    pub extents: Vec<Option<[[f64; 2]; 2]>>,
}

/// The node at a cell's centre.
pub fn center_of(cell: [isize; 2]) -> [isize; 2] {
    cell.map(|index| 2 * index + 1)
}

impl Solids {
    /// `None` if no solid is near the block.
    #[inline]
    pub fn piece(&self, place: Place) -> Option<&Piece> {
        Some(self.number_of(place)).filter(|&number| number > 0).map(|number| self.numbered(number))
    }

    #[inline]
    fn numbered(&self, number: usize) -> &Piece {
        self.pieces[number].get_or_init(|| self.piece_of(self.sample(self.places[number - 2])))
    }

    /// The rows of blocks that this rank looks through, when all must be.
    fn own_rows(&self, team: &Team) -> Range<usize> {
        team.share(self.grid.blocks_along(1))
    }

    /// The numbers of the pieces in those.
    fn own_numbers(&self, team: &Team) -> Range<usize> {
        let rows = self.own_rows(team);
        let [first, end] = [rows.start, rows.end].map(|row| self.places.partition_point(|it| (it.0[1] as usize) < row));
        first + 2..end + 2
    }

    /// Drops the blocks that were looked at so far, unless this rank will need them all.
    pub fn forget(&mut self, team: &Team) {
        if team.size > 1 && self.sampler.is_some() {
            self.pieces[2..].fill_with(OnceLock::new);
        }
    }

    #[inline]
    fn number_of(&self, Place([i, j]): Place) -> usize {
        self.numbers[j as usize * self.grid.blocks_along(0) + i as usize] as usize
    }

    /// The piece that holds a node, and its place there. Past a side lies the periodic or the mirror image.
    #[inline]
    fn locate(&self, node: [isize; 2]) -> (&Piece, [usize; 2]) {
        let [(column, i), (row, j)] = [0, 1].map(|axis| {
            let count = 2 * self.grid.cells[axis] as isize;
            let node = match (node[axis], self.grid.periodic[axis]) {
                (node, _) if (0..count).contains(&node) => node,
                (node, true) => node.rem_euclid(count),
                (node, false) => count - (node.rem_euclid(2 * count) - count).abs(),
            } as usize;
            let block = self.grid.block_along(axis, (node / 2).min(self.grid.cells[axis] - 1));
            (block as u32, node - 2 * self.grid.span(axis, block).start)
        });
        (self.numbered(self.number_of(Place([column, row]))), [i, j])
    }

    #[inline]
    pub fn at_node(&self, node: [isize; 2]) -> f64 {
        let (piece, [i, j]) = self.locate(node);
        piece.samples.depth[j][i]
    }

    /// At a cell's centre.
    #[inline]
    pub fn depth_of(&self, cell: [isize; 2]) -> f64 {
        self.at_node(center_of(cell))
    }

    /// The part of a cell's volume that is open to the fluids.
    pub fn open_part(&self, cell: [isize; 2]) -> f64 {
        let (piece, node) = self.locate(center_of(cell));
        piece.open[node.map(|index| index / 2)]
    }

    /// At any point, by bilinear interpolation.
    pub fn depth(&self, point: [f64; 2]) -> f64 {
        let first = point.map(|it| (2.0 * it).floor());
        let [x, y] = [0, 1].map(|axis| 2.0 * point[axis] - first[axis]);
        let at = |i: isize, j: isize| self.at_node([first[0] as isize + i, first[1] as isize + j]);
        (at(0, 0) * (1.0 - x) + at(1, 0) * x) * (1.0 - y) + (at(0, 1) * (1.0 - x) + at(1, 1) * x) * y
    }

    /// The unit vector away from the solid, in cells. The differences stay on one side of a side, as its mirror image has a kink.
    pub fn away(&self, point: [f64; 2]) -> [f64; 2] {
        let slope = [0, 1].map(|axis| {
            let (count, mut ends) = (self.grid.cells[axis] as f64, [point; 2]);
            let middle = match point[axis] {
                along if self.grid.periodic[axis] => along,
                along if along < 0.0 => along.min(-0.5),
                along if along > count => along.max(count + 0.5),
                along => along.clamp(0.5, count - 0.5),
            };
            (ends[0][axis], ends[1][axis]) = (middle - 0.5, middle + 0.5);
            self.depth(ends[0]) - self.depth(ends[1])
        });
        let size = slope[0].hypot(slope[1]);
        if size > 1e-9 { slope.map(|it| it / size) } else { [0.0; 2] }
    }

    pub fn beside(&self, point: [f64; 2]) -> Beside {
        let (depth, away) = (self.depth(point), self.away(point));
        let slope = [0, 1].map(|axis| away[axis] / self.grid.stretch(axis, point[axis]));
        let size = Some(slope[0].hypot(slope[1])).filter(|&size| size > 0.0).unwrap_or(1.0);
        Beside {
            height: -depth / size,
            normal: slope.map(|it| it / size),
            foot: [0, 1].map(|axis| point[axis] + depth * away[axis]),
        }
    }

    /// The numbers of the wall, and of any body, whose surface is nearest to a point within a few cells of one.
    pub fn owners(&self, point: [f64; 2]) -> (usize, Option<usize>) {
        // A point on a face belongs to the cell that is nearer to the surface, whichever way round the case is laid out.
        let [columns, rows] = point.map(|it| [it - 1e-9, it + 1e-9].map(|it| it.floor() as isize));
        let of_cell = |cell: [isize; 2]| {
            let (piece, [i, j]) = self.locate(center_of(cell));
            ((1e6 * piece.samples.depth[j][i].abs()).round() as u32, piece.samples.owners[j / 2][i / 2])
        };
        let nearest = rows.into_iter().flat_map(|j| columns.map(|i| of_cell([i, j]))).min();
        let [wall, body] = nearest.unwrap_or_default().1.map(usize::from);
        (wall, body.checked_sub(1))
    }

    /// This rank's share of the surface: the middle of each piece, with its area as a vector into the solid. All is in cells.
    pub fn surface(&self, team: &Team) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        self.cut_cells(team).flat_map(|cell| self.cut(center_of(cell.map(|index| index as isize))).walls())
    }

    /// Its share of the cells that are partly open.
    fn cut_cells(&self, team: &Team) -> impl Iterator<Item = [usize; 2]> {
        self.own_numbers(team).map(|number| self.numbered(number)).flat_map(|piece| {
            let first = self.grid.window_of(piece.samples.place).lower();
            piece.cut.cells().map(move |[i, j]| [first[0] + i, first[1] + j])
        })
    }

    /// How far the cell at a point is from the axis, over its width. It is infinite in the plane.
    pub fn lever(&self, x: f64) -> f64 {
        if self.grid.is_axisymmetric { self.grid.offset(0, x) / self.grid.stretch(0, x) } else { f64::INFINITY }
    }
}
