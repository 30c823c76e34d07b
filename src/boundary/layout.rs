//! Which part of a side holds where. Places along a side are in cells.

use super::{Boundary, Kind};
use crate::grid::{Grid, Side};

/// An end of a range that is this near the edge of a cell lies on it.
const ROUND_OFF: f64 = 1e-6;

/// A stretch on which one part holds.
#[derive(Clone, Copy)]
pub struct Piece {
    pub span: [f64; 2],
    /// Its place among [`Boundary::each_part`].
    pub part: usize,
}

/// The pieces of a side, in order and with no gaps.
#[derive(Clone)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    length: f64,
    is_periodic: bool,
}

impl Boundary {
    /// Where a part lies on a side. A face is either open or not, so an outflow ends on the nearest edge of a cell.
    pub(crate) fn span(&self, grid: &Grid, side: Side) -> [f64; 2] {
        let Some(range) = self.range else { return [0.0, grid.cells[1 - side.axis] as f64] };
        range.map(|end| side.along(grid, end)).map(|end| {
            if self.kind == Kind::Outflow || (end - end.round()).abs() < ROUND_OFF { end.round() } else { end }
        })
    }
}

impl Layout {
    pub fn new(boundary: &Boundary, grid: &Grid, side: Side) -> Self {
        let (parts, mut pieces): (Vec<_>, Vec<Piece>) = (boundary.each_part().collect(), Vec::new());
        for (part, boundary) in parts.iter().enumerate() {
            let [from, to] = boundary.span(grid, side);
            let left_over = |&Piece { span: [first, last], part }: &Piece| {
                let [from, to] = if parts[part].kind == Kind::Outflow { [from.floor(), to.ceil()] } else { [from, to] };
                [[first, last.min(from)], [first.max(to), last]].map(|span| Piece { span, part })
            };
            pieces = pieces.iter().flat_map(left_over).collect();
            // What is cut from an outflow to end it on a cell's edge goes to the new part.
            let below =
                pieces.iter().filter(|it| it.span[0] < it.span[1]).map(|it| it.span[1]).filter(|&it| it <= from);
            let above = pieces.iter().filter(|it| it.span[0] < it.span[1]).map(|it| it.span[0]).filter(|&it| it >= to);
            let span = [below.fold(0.0, f64::max), above.fold(grid.cells[1 - side.axis] as f64, f64::min)];
            pieces.push(Piece { span, part });
            pieces.retain(|piece| piece.span[0] < piece.span[1]);
        }
        pieces.sort_by(|a, b| a.span[0].total_cmp(&b.span[0]));
        Self { pieces, length: grid.cells[1 - side.axis] as f64, is_periodic: grid.periodic[1 - side.axis] }
    }

    /// A place past an end is that of its image.
    pub fn within(&self, along: f64) -> f64 {
        if self.is_periodic { along.rem_euclid(self.length) } else { along.abs().min(2.0 * self.length - along) }
    }

    /// The part that holds at a place.
    pub fn part_at(&self, along: f64) -> usize {
        let along = self.within(along);
        self.pieces[self.pieces.partition_point(|piece| piece.span[1] <= along).min(self.pieces.len() - 1)].part
    }

    /// What lies on the face of a cell.
    pub fn on_face(&self, face: isize) -> impl Iterator<Item = Piece> {
        let first = self.within(face as f64 + 0.5).floor();
        let cut =
            move |piece: &Piece| Piece { span: [piece.span[0].max(first), piece.span[1].min(first + 1.0)], ..*piece };
        self.pieces.iter().map(cut).filter(|piece| piece.span[0] < piece.span[1])
    }

    /// From the first end of a part to its last, if any of it is left.
    pub fn extent(&self, part: usize) -> Option<[f64; 2]> {
        let spans = self.pieces.iter().filter(|piece| piece.part == part).map(|piece| piece.span);
        spans.reduce(|first, last| [first[0], last[1]])
    }
}
