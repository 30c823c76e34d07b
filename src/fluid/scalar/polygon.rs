//! The part of a cell that one fluid fills. Lengths are in cells, from its centre.

/// What lies beyond an edge.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    /// The face across this axis, and whether it is the upper one.
    Face(usize, bool),
    Solid,
    Contour,
}

#[derive(Clone, Copy)]
struct Vertex {
    /// x, y, ψ and the solids' depth.
    values: [f64; 4],
    /// Of the edge that starts here.
    beyond: Beyond,
}

/// Its vertices go anticlockwise.
#[derive(Clone, Copy)]
pub struct Polygon {
    vertices: [Vertex; 10],
    count: usize,
}

impl Polygon {
    /// What no solid covers, from ψ and the depth at the corners, anticlockwise from the lower left one.
    pub fn open(psi: [f64; 4], depth: [f64; 4]) -> Self {
        let corners = [(-0.5, -0.5, 1, false), (0.5, -0.5, 0, true), (0.5, 0.5, 1, true), (-0.5, 0.5, 0, false)];
        let vertices = std::array::from_fn(|k| {
            let (x, y, axis, is_upper) = corners[k % 4];
            Vertex { values: [x, y, psi[k % 4], depth[k % 4]], beyond: Beyond::Face(axis, is_upper) }
        });
        Self { vertices, count: 4 }.clipped(|values| -values[3], Beyond::Solid)
    }

    /// The part of it that holds the fluid with this number.
    pub fn of(&self, fluid: usize) -> Self {
        self.clipped(|values| if fluid == 0 { values[2] } else { -values[2] }, Beyond::Contour)
    }

    /// Keeps the part where a level is positive (Sutherland and Hodgman).
    fn clipped(&self, level: impl Fn([f64; 4]) -> f64, beyond: Beyond) -> Self {
        let mut kept = Self { count: 0, ..*self };
        let mut push = |vertex: Vertex| {
            kept.vertices[kept.count] = vertex;
            kept.count += 1;
        };
        for (k, &from) in self.vertices[..self.count].iter().enumerate() {
            let to = self.vertices[if k + 1 == self.count { 0 } else { k + 1 }].values;
            let (here, there) = (level(from.values), level(to));
            if here > 0.0 {
                push(from);
            }
            if (here > 0.0) != (there > 0.0) {
                let values = [0, 1, 2, 3].map(|n| from.values[n] + here / (here - there) * (to[n] - from.values[n]));
                push(Vertex { values, beyond: if here > 0.0 { beyond } else { from.beyond } });
            }
        }
        kept
    }

    /// What lies beyond each edge, and its two ends.
    pub fn edges(&self) -> impl Iterator<Item = (Beyond, [[f64; 2]; 2])> {
        (0..self.count).map(|k| {
            let ends = [k, if k + 1 == self.count { 0 } else { k + 1 }].map(|n| self.vertices[n].values);
            (self.vertices[k].beyond, ends.map(|[x, y, ..]| [x, y]))
        })
    }

    /// Its area and its centroid.
    pub fn moments(&self) -> (f64, [f64; 2]) {
        // Triangles from its own corner keep the digits of a sliver.
        let ([left, bottom, ..], mut sums) = (self.vertices[0].values, [0.0; 3]);
        for (_, ends) in self.edges() {
            let [[x, y], [next_x, next_y]] = ends.map(|[x, y]| [x - left, y - bottom]);
            let area = 0.5 * (x * next_y - next_x * y);
            sums = [sums[0] + area, sums[1] + area * (x + next_x), sums[2] + area * (y + next_y)];
        }
        let per_area = 1.0 / (3.0 * sums[0]);
        if sums[0] > 1e-14 {
            (sums[0], [left + sums[1] * per_area, bottom + sums[2] * per_area])
        } else {
            (0.0, [0.0; 2])
        }
    }
}
