//! The open parts of lines and boxes around a node. The surface is straight between neighbouring nodes.

use super::Solids;
use crate::grid::Side;
use crate::scheme::contour::segments;
use crate::scheme::polygon::{CORNERS, Polygon};

/// The part of a line of one cell that lies in the fluid.
#[derive(Clone, Copy)]
pub struct Opening {
    pub length: f64,
    /// Its middle, in cells.
    pub point: [f64; 2],
}

/// A box of one cell, as four quarters.
#[derive(Clone, Copy)]
pub struct Cut {
    pub middle: [f64; 2],
    /// At its nodes, indexed `[j][i]`.
    depth: [[f64; 3]; 3],
}

impl Cut {
    /// A box that no solid touches.
    pub const WHOLE: Self = Self { middle: [0.0; 2], depth: [[-1.0; 3]; 3] };

    pub(super) fn new(middle: [f64; 2], depth: impl Fn([isize; 2]) -> f64) -> Self {
        Self { middle, depth: [-1, 0, 1].map(|j| [-1, 0, 1].map(|i| depth([i, j]))) }
    }

    pub fn is_whole(&self) -> bool {
        self.depth.as_flattened().iter().all(|&depth| depth < 0.0)
    }

    pub fn is_closed(&self) -> bool {
        self.depth.as_flattened().iter().all(|&depth| depth >= 0.0)
    }

    /// The lower left corner of each quarter, and the heights at its corners.
    fn quarters(self) -> impl Iterator<Item = ([f64; 2], [f64; 4])> {
        CORNERS.into_iter().map(move |[i, j]| {
            ([i, j].map(|it| it as f64 / 2.0 - 0.5), CORNERS.map(|[right, up]| -self.depth[j + up][i + right]))
        })
    }

    /// The open part of each quarter.
    pub fn open_parts(self) -> impl Iterator<Item = Polygon> {
        self.quarters().map(|(first, heights)| Polygon::square(first, 0.5).clipped(|k, _| heights[k]))
    }

    /// The same of one, from its own lower left corner.
    pub fn open_quarter(self, [i, j]: [usize; 2]) -> Polygon {
        Polygon::square([0.0; 2], 0.5).clipped(|k, _| -self.depth[j + CORNERS[k][1]][i + CORNERS[k][0]])
    }

    /// The part of its volume that is open, and where a linear `level` is positive. That is told the way from the middle.
    pub fn volume_where(&self, lever: f64, level: impl Fn([f64; 2]) -> f64) -> f64 {
        self.open_parts()
            .map(|part| part.clipped(|_, point| level(point)).moments())
            .map(|[area, moment, _]| area + moment / lever)
            .sum()
    }

    /// The open part of its volume.
    pub fn volume(&self, lever: f64) -> f64 {
        if self.is_whole() { 1.0 } else { self.volume_where(lever, |_| 1.0) }
    }

    /// The middle of each piece of the surface in it, with its area as a vector into the solid.
    pub fn walls(self) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        let all = self.quarters().flat_map(move |(first, heights)| {
            segments(heights).map(move |[from, to]| {
                let middle = [0, 1].map(|axis| self.middle[axis] + first[axis] + (from[axis] + to[axis]) / 4.0);
                (middle, [(to[1] - from[1]) / 2.0, (from[0] - to[0]) / 2.0])
            })
        });
        all.filter(|(_, area)| *area != [0.0; 2])
    }
}

/// The part in the fluid of the half cell from one node to the next, by their depths.
fn open_span(here: f64, there: f64) -> Option<[f64; 2]> {
    let surface = 0.5 * here / (here - there);
    (here.min(there) < 0.0).then_some([if here < 0.0 { 0.0 } else { surface }, if there < 0.0 { 0.5 } else { surface }])
}

impl Solids {
    /// The box around a node.
    pub fn cut(&self, node: [isize; 2]) -> Cut {
        Cut::new(node.map(|index| index as f64 / 2.0), |[i, j]| self.at_node([node[0] + i, node[1] + j]))
    }

    /// Of the line through a node that runs `along` an axis.
    pub fn opening(&self, node: [isize; 2], along: usize) -> Opening {
        let (mut length, mut moment, here) = (0.0, 0.0, self.at_node(node));
        for step in [-1, 1] {
            let mut end = node;
            end[along] += step;
            let Some([from, to]) = open_span(here, self.at_node(end)) else { continue };
            (length, moment) = (length + (to - from), moment + step as f64 * (to * to - from * from) / 2.0);
        }
        let mut point = node.map(|index| index as f64 / 2.0);
        point[along] += if length > 0.0 { moment / length } else { 0.0 };
        Opening { length, point }
    }

    /// Of a cell's left or lower face.
    pub fn face(&self, axis: usize, cell: [isize; 2]) -> Opening {
        let mut node = super::center_of(cell);
        node[axis] -= 1;
        self.opening(node, 1 - axis)
    }

    /// The stretches of a side that no solid covers, in order and in cells.
    pub fn openings_on(&self, side: Side) -> Vec<[f64; 2]> {
        let across = if side.is_upper { 2 * self.grid.cells[side.axis] as isize } else { 0 };
        let depth = |along: isize| self.at_node(if side.axis == 0 { [across, along] } else { [along, across] });
        let mut all: Vec<[f64; 2]> = Vec::new();
        for node in 0..2 * self.grid.cells[1 - side.axis] as isize {
            let Some(part) = open_span(depth(node), depth(node + 1)) else { continue };
            let [from, to] = part.map(|it| node as f64 / 2.0 + it);
            match all.last_mut() {
                Some(last) if last[1] == from => last[1] = to,
                _ => all.push([from, to]),
            }
        }
        all
    }

    /// The part of that face's area that is open.
    pub fn aperture(&self, axis: usize, cell: [isize; 2]) -> f64 {
        let (Opening { length, point }, middle) = (self.face(axis, cell), cell[0] as f64 + 0.5);
        if axis == 0 { length } else { length * (1.0 + (point[0] - middle) / self.lever(middle)) }
    }
}
