//! Where outlines cross.

use rstar::primitives::{GeomWithData, Line as Edge};
use rstar::{RTree, RTreeObject};

use super::Line;
use crate::geometry::Point;

/// Bounds the time that an outline of long spikes can take.
const MOST_PAIRS: usize = 20_000_000;

/// Where the second edge cuts the first.
fn meeting(first: &Edge<[f64; 2]>, second: &Edge<[f64; 2]>, counts_touching: bool) -> Option<[f64; 2]> {
    let sides = |edge: &Edge<[f64; 2]>, other: &Edge<[f64; 2]>| {
        let (from, along) = (Point::from(edge.from), Point::from(edge.to) - edge.from.into());
        let side = |point: [f64; 2]| along.turned().dot(Point::from(point) - from);
        [other.from, other.to].map(side).map(|side| if side.abs() < 1e-9 * along.dot(along) { 0.0 } else { side })
    };
    let straddles = |[a, b]: [f64; 2]| if a == 0.0 || b == 0.0 { counts_touching } else { (a < 0.0) != (b < 0.0) };
    let [a, b] = sides(second, first);
    let share = if a == b { 0.0 } else { a / (a - b) };
    let point = Point::from(first.from) + (Point::from(first.to) - first.from.into()) * share;
    (straddles([a, b]) && straddles(sides(first, second))).then_some(point.into())
}

/// A point where the lines cross, once each is closed.
pub fn first_crossing(lines: &[Line], counts_touching: bool) -> Option<[f64; 2]> {
    // Each edge with its own number, and that of the next.
    let mut edges = Vec::new();
    for line in lines {
        let ends: Vec<_> = line.iter().zip(line.iter().cycle().skip(1)).filter(|(from, to)| from != to).collect();
        let (first, count) = (edges.len(), ends.len());
        let edge = |(k, (&from, &to))| GeomWithData::new(Edge::new(from, to), [first + k, first + (k + 1) % count]);
        edges.extend(ends.into_iter().enumerate().map(edge));
    }
    let tree = RTree::bulk_load(edges.clone());
    let pairs = edges.iter().flat_map(|a| tree.locate_in_envelope_intersecting(a.envelope()).map(move |b| (a, b)));
    let apart = pairs.take(MOST_PAIRS).filter(|(a, b)| a.data.iter().all(|number| !b.data.contains(number)));
    apart.into_iter().find_map(|(a, b)| meeting(a.geom(), b.geom(), counts_touching))
}
