//! The part of a cell on one side of a line. Lengths are in cells, from the cell's centre.

/// Its corners go anticlockwise.
#[derive(Clone, Copy)]
pub struct Polygon {
    corners: [[f64; 2]; 10],
    count: usize,
}

/// Those of a unit square, anticlockwise.
pub const CORNERS: [[usize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];

impl Polygon {
    #[inline]
    pub fn square(lower: [f64; 2], size: f64) -> Self {
        Self {
            corners: std::array::from_fn(|k| [0, 1].map(|axis| lower[axis] + size * CORNERS[k % 4][axis] as f64)),
            count: 4,
        }
    }

    /// The part where a `level` is positive (Sutherland and Hodgman). That is linear along each edge, and is told each corner's number and place.
    #[inline]
    pub fn clipped(&self, level: impl Fn(usize, [f64; 2]) -> f64) -> Self {
        let (mut part, first) = (Self { count: 0, ..*self }, level(0, self.corners[0]));
        let mut push = |corner: [f64; 2]| (part.corners[part.count], part.count) = (corner, part.count + 1);
        let mut here = first;
        for (next, [from, to]) in (1..).zip(self.edges()) {
            let there = if next == self.count { first } else { level(next, to) };
            if here > 0.0 {
                push(from);
            }
            if (here > 0.0) != (there > 0.0) {
                push([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * (here / (here - there))));
            }
            here = there;
        }
        part
    }

    #[inline]
    pub fn edges(&self) -> impl Iterator<Item = [[f64; 2]; 2]> {
        (0..self.count).map(|k| [self.corners[k], self.corners[if k + 1 == self.count { 0 } else { k + 1 }]])
    }

    /// The integrals over it of 1, x and y.
    #[inline]
    pub fn moments(&self) -> [f64; 3] {
        // Triangles from its own corner keep the digits of a sliver.
        let ([left, bottom], mut sums) = (self.corners[0], [0.0; 3]);
        for pair in self.corners[..self.count].windows(2).skip(1) {
            let [[x, y], [next_x, next_y]] = [pair[0], pair[1]].map(|[x, y]| [x - left, y - bottom]);
            let area = 0.5 * (x * next_y - next_x * y);
            sums = [sums[0] + area, sums[1] + area * (x + next_x), sums[2] + area * (y + next_y)];
        }
        [sums[0], sums[0] * left + sums[1] / 3.0, sums[0] * bottom + sums[2] / 3.0]
    }
}
