//! Marching squares: the zero contour between four cell centres.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::grid::{Grid, SparseField, set_bits};

pub type Segment = [[f64; 2]; 2];

/// The pieces of the contour in the unit square, from the values at its corners, anticlockwise
/// from the origin. Each piece has the positive side on its left.
#[inline(always)]
pub fn segments(corners: [f64; 4]) -> impl Iterator<Item = Segment> {
    // Always from the lower corner, so that the two squares at an edge find the same point.
    let root = move |from: usize, to: usize| corners[from] / (corners[from] - corners[to]);
    let crossing = move |edge: usize| match edge {
        0 => [root(0, 1), 0.0],
        1 => [1.0, root(1, 2)],
        2 => [root(3, 2), 1.0],
        _ => [0.0, root(0, 3)],
    };
    let inside = corners.iter().rev().fold(0u8, |bits, &value| bits << 1 | u8::from(value > 0.0));
    let next_inside = (inside >> 1 | inside << 3) & 15;
    let (leaving, entering) = (inside & !next_inside, !inside & next_inside);
    set_bits(leaving).map(move |edge| {
        let end = match entering.is_power_of_two() {
            true => entering.trailing_zeros() as usize,
            // At a saddle the mean decides whether the positive corners are joined.
            false if (corners[0] + corners[2]) + (corners[1] + corners[3]) > 0.0 => (edge + 1) % 4,
            false => (edge + 3) % 4,
        };
        [crossing(edge), crossing(end)]
    })
}

#[inline(always)]
pub fn length([from, to]: Segment) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

/// The part of a segment that lies in the fluid, from a solid's `depths` at its ends.
pub fn outside_solid(ends @ [from, to]: Segment, depths: [f64; 2]) -> Option<Segment> {
    let on_wall = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * (depths[0] / (depths[0] - depths[1])));
    depths
        .iter()
        .any(|&depth| depth < 0.0)
        .then(|| [0, 1].map(|end| if depths[end] < 0.0 { ends[end] } else { on_wall }))
}

/// How much longer the curved contour is than a segment, and the first moment in x that it gains by lying beside it. `psi` gets
/// the steps right and up from the square's first corner, from −1 to 2. What is left is of fourth order.
pub fn rounding(segment @ [from, to]: Segment, psi: impl Fn(isize, isize) -> f64) -> [f64; 2] {
    let along_x = |i: isize| psi(i, 0) + psi(i, 1);
    let along_y = |j: isize| psi(0, j) + psi(1, j);
    let bend = |line: [f64; 4]| ((line[0] + line[3]) - (line[1] + line[2])) / 4.0;
    let (columns, rows) = ([-1, 0, 1, 2].map(along_x), [-1, 0, 1, 2].map(along_y));
    let (xx, yy, xy) = (bend(columns), bend(rows), (psi(0, 0) + psi(1, 1)) - (psi(1, 0) + psi(0, 1)));
    let ([x, y], size) = ([to[0] - from[0], to[1] - from[1]], length(segment).max(f64::MIN_POSITIVE));
    let slope = (((columns[2] - columns[1]).powi(2) + (rows[2] - rows[1]).powi(2)) / 4.0).sqrt().max(0.5);
    let tangent = [x / size, y / size];
    let along_tangent = xx * tangent[0].powi(2) + yy * tangent[1].powi(2) + 2.0 * xy * tangent[0] * tangent[1];
    let kappa = (-along_tangent / slope).clamp(-1.0, 1.0);
    // The ends were found by linear interpolation, and the contour passes this far outside them.
    let beside = |[x, y]: [f64; 2]| -(xx * x * (1.0 - x) + yy * y * (1.0 - y)) / (2.0 * slope);
    let (at_ends, sagitta) = (beside(from).midpoint(beside(to)), kappa * size * size / 12.0);
    [size * kappa * (at_ends + sagitta / 2.0), y * (at_ends + sagitta)]
}

/// The segments in the square above and right of a cell's centre, in the grid's coordinates.
/// `value` gets the steps right and up from that cell. There is no square beyond a wall, but in 1D
/// the square spans the one cell.
pub fn in_square(grid: &Grid, cell: [usize; 2], value: impl Fn(usize, usize) -> f64) -> impl Iterator<Item = Segment> {
    let exists = (0..2).all(|axis| grid.periodic[axis] || grid.cells[axis] == 1 || cell[axis] + 1 < grid.cells[axis]);
    let corners = if exists { [value(0, 0), value(1, 0), value(1, 1), value(0, 1)] } else { [0.0; 4] };
    segments(corners).map(move |segment| {
        segment.map(|point| {
            grid.to_world(
                [0, 1].map(|axis| cell[axis] as f64 + point[axis] + if grid.cells[axis] == 1 { 0.0 } else { 0.5 }),
            )
        })
    })
}

/// The lines where a field is `level`, within its blocks and at the cells that `keep` accepts.
pub fn of_sparse_field(field: &SparseField, level: f64, keep: impl Fn([usize; 2]) -> bool) -> Vec<Vec<[f64; 2]>> {
    let (grid, mut found) = (&field.grid, Vec::new());
    for (&place, cells) in &field.blocks {
        let window = grid.window_of(place);
        for cell in window.cells() {
            let value = |right: usize, up: usize| {
                let (corner, [width, height]) = ([cell[0] + right, cell[1] + up], window.size());
                let [i, j] = window.local(corner);
                (if i < width && j < height {
                    cells[[i, j]]
                } else {
                    field.value([0, 1].map(|axis| corner[axis] % grid.cells[axis]))
                }) - level
            };
            found.extend(in_square(grid, cell, value).filter(|_| keep(cell)));
        }
    }
    join(found)
}

/// Strings segments end to end into lines, in an order that does not depend on theirs.
pub fn join(mut segments: Vec<Segment>) -> Vec<Vec<[f64; 2]>> {
    let bits = |point: [f64; 2]| point.map(f64::to_bits);
    segments.retain(|[from, to]| from != to);
    let ends: FxHashSet<_> = segments.iter().map(|segment| bits(segment[1])).collect();
    // Open lines first, as they can only be followed from their start.
    segments.sort_by_key(|&[from, to]| (ends.contains(&bits(from)), bits(from), bits(to)));
    let mut onward = FxHashMap::<_, Vec<_>>::default();
    for &[from, to] in &segments {
        onward.entry(bits(from)).or_default().push(to);
    }
    let mut follow =
        |start| std::iter::successors(Some(start), |&point| onward.get_mut(&bits(point))?.pop()).collect::<Vec<_>>();
    segments.iter().map(|segment| follow(segment[0])).filter(|line| line.len() > 1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_contour_has_the_length_of_a_circle_and_the_area_of_a_sphere() {
        let (radius, mut sums) = (8.0, [0.0; 2]);
        for [i, j] in crate::grid::Window::at([0, 0], [24, 24]).cells().map(|cell| cell.map(|it| it as f64 - 12.0)) {
            let psi = |right: isize, up: isize| radius - (i + right as f64).hypot(j + up as f64 - 0.3);
            for segment in segments([psi(0, 0), psi(1, 0), psi(1, 1), psi(0, 1)]) {
                let ([longer, moment], x) = (rounding(segment, psi), i + segment[0][0].midpoint(segment[1][0]));
                sums[0] += length(segment) + longer;
                sums[1] += if x > 0.0 { (length(segment) + longer) * x + moment } else { 0.0 };
            }
        }
        // The plain segments are short by about 1e-3.
        let errors = [sums[0] / (std::f64::consts::TAU * radius) - 1.0, sums[1] / (2.0 * radius * radius) - 1.0];
        assert!(errors.iter().all(|error| error.abs() < radius.powi(-4) / 2.0), "{errors:?}");
    }

    #[test]
    fn the_positive_side_is_on_the_left() {
        assert_eq!(segments([1.0, -3.0, -3.0, 1.0]).collect::<Vec<_>>(), [[[0.25, 0.0], [0.25, 1.0]]]);
        let saddle: Vec<_> = segments([1.0, -3.0, 1.0, -3.0]).collect();
        assert_eq!(saddle, [[[0.25, 0.0], [0.0, 0.25]], [[0.75, 1.0], [1.0, 0.75]]]);
    }
}
