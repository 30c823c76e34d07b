//! The region on the left of some lines, which may end at walls or go on across a period.

use rstar::RTree;
use rstar::primitives::Line;

use super::polygon::foot_on;
use super::{Boundary, Foot, Point};
use crate::error::{Result, refuse};
use crate::grid::Grid;

/// A line may end this share of the domain short of a wall, or a cell. An exported one ends at the last cell centre.
const SHORT_OF_WALL: f64 = 0.07;

pub struct Directed {
    edges: RTree<Line<[f64; 2]>>,
    round_off: f64,
}

/// Where a line goes on to, squarely through the nearest wall.
fn past_wall(end: [f64; 2], grid: &Grid) -> Result<[f64; 2]> {
    let (lower, upper) = (grid.lower, grid.upper());
    let walls = (0..2)
        .filter(|&axis| !grid.periodic[axis])
        .flat_map(|axis| [(end[axis] - lower[axis], axis, -1.0), (upper[axis] - end[axis], axis, 1.0)]);
    let is_near =
        |&(gap, axis, _): &(f64, usize, f64)| gap <= grid.spacing.max(SHORT_OF_WALL * (upper[axis] - lower[axis]));
    let Some((_, axis, outwards)) = walls.filter(is_near).min_by(|a, b| a.0.total_cmp(&b.0)) else {
        refuse!("a line ends at {end:?}, which is at no wall; is the grid as wide and as periodic as the line's own?");
    };
    let mut past = end;
    past[axis] += outwards * (upper[axis] - lower[axis] + 64.0 * grid.spacing);
    Ok(past)
}

impl Directed {
    pub fn new(lines: &[Vec<[f64; 2]>], grid: &Grid) -> Result<Self> {
        let round_off = 1e-10 * (Point::from(grid.upper()).length() + Point::from(grid.lower).length());
        let [xs, ys] = [0, 1].map(|axis| grid.period(axis).map_or(vec![0.0], |period| vec![0.0, -period, period]));
        let shifts: Vec<_> = xs.iter().flat_map(|&x| ys.iter().map(move |&y| Point(x, y))).collect();
        let ends = |line: &Vec<[f64; 2]>| [line[0], line[line.len() - 1]];
        let all_ends = [0, 1].map(|which| RTree::bulk_load(lines.iter().map(|line| ends(line)[which]).collect()));
        let mut edges = Vec::new();
        for line in lines {
            let mut points = line.clone();
            for (which, end) in ends(line).into_iter().enumerate() {
                let goes_on = |&shift: &Point| {
                    let image = Point::from(end) + shift;
                    let other = all_ends[1 - which].nearest_neighbor(image.into());
                    other.is_some_and(|&other| (image - other.into()).length() <= 1e-3 * grid.spacing)
                };
                if !shifts.iter().any(goes_on) {
                    points.insert(which * points.len(), past_wall(end, grid)?);
                }
            }
            // The direction of a shorter edge is lost in round-off.
            points.dedup_by(|a, b| (Point::from(*a) - (*b).into()).length() < round_off);
            for (pair, &shift) in points.windows(2).flat_map(|pair| shifts.iter().map(move |shift| (pair, shift))) {
                edges.push(Line::new((Point::from(pair[0]) + shift).into(), (Point::from(pair[1]) + shift).into()));
            }
        }
        Ok(Self { edges: RTree::bulk_load(edges), round_off })
    }
}

impl Boundary for Directed {
    fn foot(&self, from: Point) -> Foot {
        let mut edges = self.edges.nearest_neighbor_iter(from.into()).peekable();
        let Some(foot) = edges.peek().map(|edge| foot_on(edge, from)) else { return Foot::far(from, false) };
        // Of the edges that meet at the nearest vertex, the one that the point is farthest to the side of tells that side.
        let nearest = edges.take_while(|edge| foot_on(edge, from).distance <= foot.distance + 2.0 * self.round_off);
        let at_foot = nearest.filter(|edge| (foot_on(edge, from).point - foot.point).length() <= 2.0 * self.round_off);
        let to_left = |edge: &Line<[f64; 2]>| {
            (Point::from(edge.to) - edge.from.into()).unit().turned().dot(from - edge.from.into())
        };
        let side = at_foot.map(to_left).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(-1.0);
        Foot { distance: foot.distance.copysign(side), ..foot }
    }
}
