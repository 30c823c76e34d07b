//! Polygons, with a tree of their edges so that 100,000 of them are no burden.

use rstar::primitives::Line;
use rstar::{AABB, RTree};

use super::{Boundary, Foot, Point};

pub struct Polygon {
    edges: RTree<Line<[f64; 2]>>,
    /// Those that are not walls.
    free_edges: RTree<Line<[f64; 2]>>,
}

impl Polygon {
    pub fn new(points: &[[f64; 2]], is_wall: impl Fn([f64; 2], [f64; 2]) -> bool) -> Self {
        let ends = points.iter().zip(points.iter().cycle().skip(1));
        let edges: Vec<_> = ends.filter(|(from, to)| from != to).map(|(&from, &to)| Line::new(from, to)).collect();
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

impl Boundary for Polygon {
    fn foot(&self, from: Point) -> Foot {
        let inside = self.contains(from);
        let Some(edge) = self.free_edges.nearest_neighbor(from.into()) else { return Foot::far(from, inside) };
        let nearest = edge.nearest_point(&from.into());
        let point = Point::from(nearest);
        let at_vertex = (nearest == edge.from || nearest == edge.to) && point != from;
        let normal = if at_vertex { from - point } else { (Point::from(edge.to) - edge.from.into()).turned() };
        Foot { distance: (from - point).length() * if inside { 1.0 } else { -1.0 }, point, normal: normal.unit() }
    }
}
