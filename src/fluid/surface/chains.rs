//! The contour near the walls, as chains of its crossings.

use super::crossing::{Crossing, cubic_shift};
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::grid::way_between;
use crate::grid::{Grid, Side};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Link {
    /// The number of its face, and that of the next one along the contour, which has the inside fluid on its left.
    face: u64,
    next: u64,
    /// In cells.
    pub point: [f64; 2],
    /// Under the nearest solid's surface.
    pub depth: f64,
    /// The unit vector into the inside fluid.
    pub normal: [f64; 2],
    /// 1 if that fluid lies after the face, and otherwise −1.
    sign: f64,
    /// κh.
    pub kappa: f64,
}

/// Links in the order of their faces.
pub struct Chains<'a> {
    grid: &'a Grid,
    pub links: Vec<Link>,
    /// The numbers of the link before and after each.
    neighbours: Vec<[Option<usize>; 2]>,
}

/// A link as it is reached from a contact line. Each way is in finest cells.
#[derive(Clone, Copy)]
pub struct Reached<'a> {
    pub link: &'a Link,
    pub way: [f64; 2],
    /// Along the contour, in cells.
    pub length: f64,
}

fn number_of(patch: &Patch, axis: usize, cell: [isize; 2]) -> u64 {
    let grid = &patch.grid;
    let is_within = |k: usize| grid.periodic[k] || (isize::from(k == axis)..grid.cells[k] as isize).contains(&cell[k]);
    let [i, j] = [0, 1].map(|k| cell[k].rem_euclid(grid.cells[k] as isize) as u64);
    if is_within(0) && is_within(1) { 2 * (j * grid.cells[0] as u64 + i) + axis as u64 } else { u64::MAX }
}

/// ∇ψ at a centre, in cells. The stencil stays within the sides, as a mirror image has a kink.
fn gradient(patch: &Patch, psi: &Dense, cell: [isize; 2]) -> [f64; 2] {
    [0, 1].map(|axis| {
        let at = |k: isize| psi[patch.frame.index(cell).wrapping_add_signed(k * patch.frame.steps(axis)[0])];
        let room = if patch.grid.periodic[axis] {
            [2; 2]
        } else {
            [cell[axis], patch.grid.cells[axis] as isize - 1 - cell[axis]]
        };
        match room.map(|cells| cells.min(2)) {
            [2, 2] => (8.0 * (at(1) - at(-1)) - (at(2) - at(-2))) / 12.0,
            [0, 2] => (4.0 * at(1) - 3.0 * at(0) - at(2)) / 2.0,
            [2, 0] => (3.0 * at(0) - 4.0 * at(-1) + at(-2)) / 2.0,
            _ => (at(1) - at(-1)) / 2.0,
        }
    })
}

/// From one point in cells to another nearby, in finest cells.
pub fn way(grid: &Grid, from: [f64; 2], to: [f64; 2]) -> [f64; 2] {
    let way = way_between(grid, from, to);
    [0, 1].map(|axis| way[axis] * grid.stretch(axis, from[axis] + way[axis] / 2.0))
}

impl Link {
    /// That on a cell's left or lower face. `depth` is told its point.
    pub fn at(
        patch: &Patch,
        (psi, kappa): (&Dense, &[Dense; 2]),
        (axis, cell): (usize, [isize; 2]),
        depth: impl Fn([f64; 2]) -> f64,
    ) -> Option<Self> {
        let Crossing { mut point, kappa } = Crossing::on(patch, (psi, kappa), axis, cell)?;
        let (face, number) = (patch.frame.index(cell), Some(number_of(patch, axis, cell)).filter(|&it| it < u64::MAX)?);
        let ends = [-0.5, 0.5].map(|it| cell[axis] as f64 + it);
        point[axis] = (point[axis] + cubic_shift(patch, psi, axis, cell, point[axis])).clamp(ends[0], ends[1]);
        let (back, mut before) = (cell[axis] as f64 + 0.5 - point[axis], cell);
        before[axis] -= 1;
        let unit = |[x, y]: [f64; 2]| [x, y].map(|it| it / (x * x + y * y).sqrt().max(1e-300));
        let [here, there] = [cell, before]
            .map(|it| unit(patch.direction(Node::Center, patch.frame.index(it), gradient(patch, psi, it))));
        let normal = unit([0, 1].map(|k| here[k] * (1.0 - back) + there[k] * back));
        // The contour goes on into the square of centres that has this face as its lower, right, upper or left edge.
        let (edge, [i, j]) = match (axis, psi[face] > 0.0) {
            (0, false) => (0, [cell[0] - 1, cell[1]]),
            (0, true) => (2, [cell[0] - 1, cell[1] - 1]),
            (_, false) => (1, [cell[0] - 1, cell[1] - 1]),
            (_, true) => (3, [cell[0], cell[1] - 1]),
        };
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|it| psi[patch.frame.index(it)]);
        let turns = if corners.iter().sum::<f64>() > 0.0 { [1, 2, 3] } else { [3, 2, 1] };
        let exit =
            turns.map(|it| (edge + it) % 4).into_iter().find(|&k| corners[k] <= 0.0 && corners[(k + 1) % 4] > 0.0)?;
        let (across, next) = [(0, [i + 1, j]), (1, [i + 1, j + 1]), (0, [i + 1, j + 1]), (1, [i, j + 1])][exit];
        Some(Self {
            face: number,
            next: number_of(patch, across, next),
            point,
            depth: depth(point),
            normal,
            sign: if psi[face] > 0.0 { 1.0 } else { -1.0 },
            kappa: kappa * patch.metric.spacing(),
        })
    }

    /// The axis that crosses its face, and the cell that stores that.
    pub fn face(&self, grid: &Grid) -> (usize, [isize; 2]) {
        let number = self.face as usize / 2;
        (self.face as usize % 2, [number % grid.cells[0], number / grid.cells[0]].map(|index| index as isize))
    }

    /// The side that the contour goes on to from here, forwards or back, if this is its last crossing before that.
    pub fn side_ahead(&self, grid: &Grid, is_forward: bool) -> Option<Side> {
        let (axis, cell) = self.face(grid);
        let ahead = if axis == 0 { -self.sign } else { self.sign };
        let side = Side { axis: 1 - axis, is_upper: (ahead > 0.0) == is_forward };
        (!grid.periodic[side.axis]
            && cell[side.axis] as usize == if side.is_upper { grid.cells[side.axis] - 1 } else { 0 })
        .then_some(side)
    }
}

impl<'a> Chains<'a> {
    pub fn new(grid: &'a Grid, mut links: Vec<Link>) -> Self {
        links.sort_unstable_by_key(|link| link.face);
        let mut neighbours = vec![[None; 2]; links.len()];
        for (k, link) in links.iter().enumerate() {
            if let Ok(next) = links.binary_search_by_key(&link.next, |it| it.face) {
                (neighbours[k][1], neighbours[next][0]) = (Some(next), Some(k));
            }
        }
        Self { grid, links, neighbours }
    }

    pub fn next(&self, link: usize, is_forward: bool) -> Option<&Link> {
        self.neighbours[link][usize::from(is_forward)].map(|it| &self.links[it])
    }

    /// The links from a contact line at some `start` on, for so many cells at `most`. Those that are nearer to the next contact line
    /// are left to that.
    pub fn walk(&self, start: [f64; 2], first: usize, is_forward: bool, most: f64) -> Vec<Reached<'_>> {
        let (mut found, mut point, mut length, mut next) = (Vec::<Reached>::new(), start, 0.0, Some(first));
        let mut has_ended = false;
        while let Some(k) = next.filter(|_| length < most && found.len() < 200 && !has_ended) {
            let (link, [x, y]) = (&self.links[k], way_between(self.grid, point, self.links[k].point));
            (point, length, next) =
                (link.point, length + (x * x + y * y).sqrt(), self.neighbours[k][usize::from(is_forward)]);
            found.extend((link.depth < 0.0).then(|| Reached { link, way: way(self.grid, start, point), length }));
            has_ended = link.depth >= 0.0 || next.is_none() && link.side_ahead(self.grid, is_forward).is_some();
        }
        if has_ended {
            found.truncate(found.partition_point(|it| it.length < length / 2.0).max(1));
        }
        found
    }
}
