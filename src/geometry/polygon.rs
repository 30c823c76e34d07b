//! Polygons, with a tree of their edges so that 100,000 of them are no burden.

use rstar::primitives::Line;
use rstar::{AABB, RTree};
use rustc_hash::FxHashMap;

use super::{Boundary, Foot, Point};

pub struct Polygon {
    edges: RTree<Line<[f64; 2]>>,
    /// Those that are not walls.
    free_edges: RTree<Line<[f64; 2]>>,
}

impl Polygon {
    pub fn new(outlines: &[Vec<[f64; 2]>], is_wall: impl Fn([f64; 2], [f64; 2]) -> bool) -> Self {
        let ends = outlines.iter().flat_map(|points| points.iter().zip(points.iter().cycle().skip(1)));
        let mut edges: Vec<_> = ends.filter(|(from, to)| from != to).map(|(&from, &to)| Line::new(from, to)).collect();
        // An edge that comes twice, as between neighbours or on the way to a hole, has one phase on both sides.
        let key = |edge: &Line<[f64; 2]>| {
            let [a, b] = [edge.from, edge.to].map(|point| point.map(|coordinate| (coordinate + 0.0).to_bits()));
            [a.min(b), a.max(b)]
        };
        let mut is_odd = FxHashMap::<_, bool>::default();
        edges.iter().for_each(|edge| *is_odd.entry(key(edge)).or_default() ^= true);
        edges.retain(|edge| is_odd.remove(&key(edge)) == Some(true));
        let free_edges = edges.iter().copied().filter(|edge| !is_wall(edge.from, edge.to)).collect();
        Self { edges: RTree::bulk_load(edges), free_edges: RTree::bulk_load(free_edges) }
    }

    /// By the even-odd rule, which does not depend on the orientation.
    fn contains(&self, Point(x, y): Point) -> bool {
        let crosses_ray = |edge: &&Line<[f64; 2]>| {
            let ([x0, y0], [x1, y1]) = (edge.from, edge.to);
            (y0 > y) != (y1 > y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)
        };
        self.edges
            .locate_in_envelope_intersecting(AABB::from_corners([x, y], [f64::MAX, y]))
            .filter(crosses_ray)
            .count()
            % 2
            == 1
    }
}

/// The foot on an edge, with a distance that has no sign yet.
pub fn foot_on(edge: &Line<[f64; 2]>, from: Point) -> Foot {
    let nearest = edge.nearest_point(&from.into());
    let point = Point::from(nearest);
    let at_vertex = (nearest == edge.from || nearest == edge.to) && point != from;
    let normal = if at_vertex { from - point } else { (Point::from(edge.to) - edge.from.into()).turned() };
    Foot { distance: (from - point).length(), point, normal: normal.unit() }
}

impl Boundary for Polygon {
    fn foot(&self, from: Point) -> Foot {
        let inside = self.contains(from);
        let Some(edge) = self.free_edges.nearest_neighbor(from.into()) else { return Foot::far(from, inside) };
        let foot = foot_on(edge, from);
        Foot { distance: foot.distance * if inside { 1.0 } else { -1.0 }, ..foot }
    }
}
