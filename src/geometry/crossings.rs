//! Where a function's zero contour cuts the lines between cell centres.
//!
//! The domain is halved again and again, but only where a search needs it. So a rank finds only its part of the contour.

use std::sync::Arc;

use super::{Bounds, Level, Point};
use crate::error::{Error, Result};
use crate::grid::Grid;

/// How many boxes a rank may search, which bounds the time that a formula can take to set up.
const MOST_BOXES: usize = 1 << 22;

enum Contents {
    Unknown,
    /// The first of its two halves; the second follows it.
    Halves(usize),
    Crossings(Box<[Point]>),
}

/// The lines that start from the cells between two corners, and go right or up.
struct Node {
    low: [i32; 2],
    high: [i32; 2],
    contents: Contents,
}

pub struct Crossings {
    level: Arc<dyn Level>,
    grid: Grid,
    nodes: Vec<Node>,
    /// The first trouble that a search met.
    pub outcome: Result<()>,
}

impl Crossings {
    pub fn new(level: Arc<dyn Level>, grid: &Grid) -> Self {
        // Along a periodic axis the contour may pass between the last cell and the first.
        let extra = grid.periodic.map(i32::from);
        let high = [0, 1].map(|axis| grid.cells[axis] as i32 - 1 + extra[axis]);
        let root = Node { low: extra.map(|extra| -extra), high, contents: Contents::Unknown };
        Self { level, grid: *grid, nodes: vec![root], outcome: Ok(()) }
    }

    fn center(&self, cell: [i32; 2]) -> Point {
        self.grid.to_world(cell.map(|index| f64::from(index) + 0.5)).into()
    }

    fn bounds(&self, node: usize) -> Bounds {
        let Node { low, high, .. } = self.nodes[node];
        Bounds { lower: self.center(low).into(), upper: self.center(high.map(|index| index + 1)).into() }
    }

    /// The square of the distance to a node's box.
    fn gap(&self, node: usize, from: Point) -> f64 {
        let Bounds { lower, upper } = self.bounds(node);
        let away = from - Point(from.0.clamp(lower[0], upper[0]), from.1.clamp(lower[1], upper[1]));
        away.dot(away)
    }

    /// The nearest one within `radius`.
    pub fn nearest(&mut self, from: Point, radius: f64) -> Option<Point> {
        let mut best = (radius * radius, None);
        self.search(0, from, false, &mut best);
        best.1
    }

    pub fn has_any(&mut self, from: Point, radius: f64) -> bool {
        let mut best = (radius * radius, None);
        self.search(0, from, true, &mut best);
        best.1.is_some()
    }

    /// The order of the search is fixed, so a tie does not depend on which boxes were opened before.
    fn search(&mut self, node: usize, from: Point, any_will_do: bool, best: &mut (f64, Option<Point>)) {
        if matches!(self.nodes[node].contents, Contents::Unknown) {
            self.nodes[node].contents = self.open(node).unwrap_or_else(|error| {
                self.outcome = self.outcome.clone().and(Err(error));
                Contents::Crossings(Box::new([]))
            });
        }
        match self.nodes[node].contents {
            Contents::Halves(first) => {
                let [a, b] = [first, first + 1].map(|half| (self.gap(half, from), half));
                for (gap, half) in if b.0 < a.0 { [b, a] } else { [a, b] } {
                    if gap < best.0 && !(any_will_do && best.1.is_some()) {
                        self.search(half, from, any_will_do, best);
                    }
                }
            }
            Contents::Crossings(ref crossings) => {
                for &crossing in crossings {
                    let gap = (from - crossing).dot(from - crossing);
                    if gap < best.0 {
                        *best = (gap, Some(crossing));
                    }
                }
            }
            Contents::Unknown => {}
        }
    }

    fn open(&mut self, node: usize) -> Result<Contents> {
        self.outcome.clone()?;
        if self.nodes.len() > MOST_BOXES {
            let limit = format!("the limit is {MOST_BOXES} boxes searched by a rank");
            return Err(Error::Input(format!("the shape's outline is too long or too vague to find: {limit}")));
        }
        let (Node { low, high, .. }, last) = (&self.nodes[node], self.nodes[0].high);
        let (low, high, middle) = (*low, *high, [0, 1].map(|axis| (low[axis] + high[axis]).div_euclid(2)));
        let Point(x, y) = self.center(middle);
        if (0..2).all(|axis| (0..self.grid.cells[axis] as i32).contains(&middle[axis]))
            && self.level.value(Point(x, y)).is_nan()
        {
            return Err(Error::Input(format!("the shape is not a number at x = {x}, y = {y}")));
        }
        if !self.level.may_change_sign(self.bounds(node)) {
            return Ok(Contents::Crossings(Box::new([])));
        }
        let long = usize::from(high[1] - low[1] > high[0] - low[0]);
        if high[long] - low[long] >= 4 {
            let (mut first_end, mut second_start) = (high, low);
            (first_end[long], second_start[long]) = (middle[long], middle[long] + 1);
            let halves = [(low, first_end), (second_start, high)];
            self.nodes.extend(halves.map(|(low, high)| Node { low, high, contents: Contents::Unknown }));
            return Ok(Contents::Halves(self.nodes.len() - 2));
        }
        let cells = (low[0]..=high[0]).flat_map(|i| (low[1]..=high[1]).map(move |j| [i, j]));
        let lines = cells.flat_map(|[i, j]| [([i, j], [i + 1, j]), ([i, j], [i, j + 1])]);
        let lines = lines.filter(|(_, next)| next[0] <= last[0] && next[1] <= last[1]);
        let crossings = lines.filter_map(|(cell, next)| bisect(&*self.level, self.center(cell), self.center(next)));
        Ok(Contents::Crossings(crossings.collect()))
    }
}

fn bisect(level: &dyn Level, mut from: Point, mut to: Point) -> Option<Point> {
    let (first, second) = (level.value(from), level.value(to));
    if (first > 0.0) == (second > 0.0) || first.is_nan() || second.is_nan() {
        return None;
    }
    for _ in 0..44 {
        let middle = (from + to) * 0.5;
        *(if (level.value(middle) > 0.0) == (first > 0.0) { &mut from } else { &mut to }) = middle;
    }
    Some((from + to) * 0.5)
}
