//! The jump of the pressure across the contour, as seen from a point beside it.

use super::crossing::{Crossing, cubic_shift};
use super::lines::Lines;
use super::wetting::{LONGEST, SHORE};
use crate::fluid::cut::Walls;
use crate::fluid::material::Fluids;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::grid::Side;
use crate::grid::way_between;
use crate::simd::{Simd, vectorized};

/// No face whose H changes is further from the contour, in cells.
const REACH: f64 = 1.6;

/// The contour at one time.
pub struct Contour<'a> {
    pub(super) patch: &'a Patch,
    pub(super) fluids: &'a Fluids,
    pub(super) walls: &'a Walls,
    pub(super) lines: Option<&'a Lines>,
    pub(super) psi: &'a Dense,
    pub(super) kappa: &'a [Dense; 2],
}

impl Contour<'_> {
    /// J at the point of the contour that is nearest to a cell's centre or face.
    pub fn jump_near(&self, node: Node, index: usize) -> f64 {
        let (point, kappa) = self.nearest(node, index);
        self.fluids.jump(&self.patch.grid, point, kappa)
    }

    /// About where the contour is nearest to a cell's centre or face, in cells.
    #[inline(always)]
    pub(super) fn foot(&self, node: Node, index: usize) -> [f64; 2] {
        let (patch, psi) = (self.patch, self.psi);
        let other = patch.frame.other_cell(node, index);
        let slope = [0, 1].map(|along| match (node == Node::Face(along), patch.frame.steps(along)[0] as usize) {
            (true, _) => psi[index] - psi[other],
            (_, step) => 0.25 * ((psi[index + step] - psi[index - step]) + (psi[other + step] - psi[other - step])),
        });
        let size = (slope[0] * slope[0] + slope[1] * slope[1]).sqrt().max(0.5 * patch.metric.spacing());
        let distance = (psi[index].midpoint(psi[other]) / size).clamp(-REACH, REACH) / size;
        let own = node.of(patch.cell_at(index));
        [0, 1].map(|along| own[along] - distance * slope[along])
    }

    /// That point, and κ there. They are means over the crossings nearby, so J is exactly constant in a state of rest.
    pub(super) fn nearest(&self, node: Node, index: usize) -> ([f64; 2], f64) {
        self.around(node, index, self.foot(node, index))
    }

    /// The same for a given `foot` near the node.
    pub(super) fn around(&self, node: Node, index: usize, foot: [f64; 2]) -> ([f64; 2], f64) {
        let (patch, grid, own) = (self.patch, &self.patch.grid, node.of(self.patch.cell_at(index)));
        let beside_surface = self.mean_beside_surface(node, index, foot, |[x, y], kappa| [x, y, kappa]);
        if let Some([x, y, kappa]) = beside_surface {
            return ([x, y], kappa);
        }
        // On a ridge, as in a drop of a few cells, the slope leads nowhere, so the search is widened. Without any
        // contour there is only gravity's part of the jump.
        let found = vectorized!(patch.simd, |simd| match self.mean_around(simd, foot, 1.0) {
            None => self.mean_around(simd, own, 2.5),
            found => found,
        });
        let found = found.map(|[x, y, kappa]| (grid.to_world([x, y]), kappa));
        found.or_else(|| self.at_contact_line(own)).unwrap_or((grid.to_world(own), 0.0))
    }

    /// The mean of a `function` of the place over the same crossings, each found to fourth order. If the function is constant on a
    /// curved contour, so is this mean, while its value at their mean point is not.
    pub(super) fn mean_of(
        &self,
        node: Node,
        index: usize,
        foot: [f64; 2],
        function: impl Fn([f64; 2]) -> f64,
    ) -> Option<f64> {
        let own = node.of(self.patch.cell_at(index));
        let beside_surface =
            self.mean_beside_surface(node, index, foot, |point, _| [function(point)]).map(|[mean]| mean);
        let mean = |(center, radius): ([f64; 2], f64)| {
            let (mut sum, mut total) = (0.0, 0.0);
            self.for_each_crossing(center, radius, |(axis, cell), Crossing { mut point, .. }, weight| {
                point[axis] += cubic_shift(self.patch, self.psi, axis, cell, point[axis]);
                (sum, total) = (sum + weight * function(self.patch.grid.to_world(point)), total + weight);
            });
            (total > 0.0).then(|| sum / total)
        };
        beside_surface.or_else(|| [(foot, 1.0), (own, 2.0)].into_iter().find_map(mean))
    }

    /// Passes on each crossing within `radius` of a point, with its face and its weight.
    fn for_each_crossing(
        &self,
        center: [f64; 2],
        radius: f64,
        mut visit: impl FnMut((usize, [isize; 2]), Crossing, f64),
    ) {
        let Patch { grid, frame, .. } = self.patch;
        let [columns, rows] = center.map(|it| (it - radius).floor() as isize..=(it + radius + 0.5).floor() as isize);
        for (axis, cell) in rows.flat_map(|j| columns.clone().flat_map(move |i| [(0, [i, j]), (1, [i, j])])) {
            let is_within =
                |k: usize| grid.periodic[k] || (isize::from(k == axis)..grid.cells[k] as isize).contains(&cell[k]);
            let crossing =
                Crossing::on(self.patch, (self.psi, self.kappa), axis, cell).filter(|_| is_within(0) && is_within(1));
            let Some(crossing @ Crossing { point, .. }) = crossing else { continue };
            let nearness = radius * radius - (point[0] - center[0]).powi(2) - (point[1] - center[1]).powi(2);
            if nearness > 0.0 {
                let face = frame.index(cell);
                visit(
                    (axis, cell),
                    crossing,
                    (self.psi[face] - self.psi[frame.before(face, axis)]).abs() * nearness * nearness,
                );
            }
        }
    }

    /// Beside a wall that is no side, the mean of a `function` of the place and κ. `None` elsewhere, or if no contour is near.
    ///
    /// A crossing under the surface moves against the flow above it, so it would feed any wave. The first one in the fluid stands in for it.
    fn mean_beside_surface<const N: usize>(
        &self,
        node: Node,
        index: usize,
        foot: [f64; 2],
        function: impl Fn([f64; 2], f64) -> [f64; N],
    ) -> Option<[f64; N]> {
        let other = self.patch.frame.other_cell(node, index);
        let lines = self.lines.filter(|_| self.walls.depth(index).max(self.walls.depth(other)) > -REACH - 1.8)?;
        let grid = &self.patch.grid;
        let (mut sums, mut totals) = ([0.0; N], [0.0; 2]);
        let mut add = |point: [f64; 2], kappa: f64, weight: f64| {
            sums.iter_mut().zip(function(grid.to_world(point), kappa)).for_each(|(sum, term)| *sum += weight * term);
        };
        self.for_each_crossing(foot, 1.0, |(axis, cell), Crossing { mut point, kappa }, weight| {
            let is_hidden = self.walls.depth_at(None, point) >= 0.0;
            totals[usize::from(is_hidden)] += weight;
            point[axis] += cubic_shift(self.patch, self.psi, axis, cell, point[axis]);
            add(point, kappa, if is_hidden { 0.0 } else { weight });
        });
        // Without any crossing, H changes in a film that has lost its contour or lies under the surface.
        let hidden = if totals == [0.0; 2] && self.walls.depth_at(None, foot) >= 0.0 { 1.0 } else { totals[1] };
        let nearest = (hidden > 0.0).then(|| lines.nearest(grid, foot, SHORE, |line| line.side().is_none())).flatten();
        let nearest = nearest.map(|line| (way_between(grid, foot, line.first), line.kappa));
        let total = totals[0] + nearest.map_or(0.0, |_| hidden);
        nearest.into_iter().for_each(|(way, kappa)| add([foot[0] + way[0], foot[1] + way[1]], kappa, hidden));
        (total > 0.0).then(|| sums.map(|sum| sum / total))
    }

    /// At a flat angle, H changes along the wall for several cells past the contour's last crossing.
    fn at_contact_line(&self, point: [f64; 2]) -> Option<([f64; 2], f64)> {
        let grid = &self.patch.grid;
        let is_beside = |side: Side| !grid.periodic[side.axis] && side.height(grid, point) < 2.0;
        let lines = self.lines.filter(|_| Side::ALL.into_iter().any(is_beside))?;
        let line = lines.nearest(grid, point, LONGEST[1], |line| line.side().is_some_and(is_beside))?;
        let way = way_between(grid, point, line.first);
        Some((grid.to_world([point[0] + way[0], point[1] + way[1]]), line.kappa))
    }

    /// The means of x, y and κ over the crossings within `radius` of a point. The faces go in vectors of four by two.
    #[inline(always)]
    fn mean_around<S: Simd>(&self, simd: S, center: [f64; 2], radius: f64) -> Option<[f64; 3]> {
        let (Patch { grid, frame, .. }, psi, mut sums) = (self.patch, &self.psi[..], [simd.splat(0.0); 4]);
        let first = [(center[0] - radius + 0.5).floor(), (center[1] - radius + 0.5).floor()];
        let (start, span) = (frame.index([first[0] as isize, first[1] as isize]), (2.0 * radius) as usize);
        for (axis, kappa) in self.kappa.iter().enumerate() {
            for j in (0..span + axis).step_by(2) {
                for i in (0..span + 1 - axis).step_by(4) {
                    let (face, up) = (start + j * frame.stride + i, frame.stride);
                    let back = frame.before(face, axis);
                    let here = simd.load_halves(&psi[face..], &psi[face + up..]);
                    let before = simd.load_halves(&psi[back..], &psi[back + up..]);
                    let mut point = [
                        simd.vector([0.5, 1.5, 2.5, 3.5, 0.5, 1.5, 2.5, 3.5]) + (first[0] + i as f64),
                        simd.vector([0.5, 0.5, 0.5, 0.5, 1.5, 1.5, 1.5, 1.5]) + (first[1] + j as f64),
                    ];
                    let crosses = simd.mask(simd.bits(here.above(0.0)) ^ simd.bits(before.above(0.0)));
                    point[axis] = point[axis] - (here / (here - before)).only(crosses, 0.0);
                    let (x, y) = (point[0] - center[0], point[1] - center[1]);
                    let nearness = (radius * radius - (x * x + y * y)).max(0.0);
                    // |Δψ| is the length of contour that a crossing stands for.
                    let weight = ((here - before).abs() * (nearness * nearness)).only(crosses, 0.0);
                    for along in 0..2 {
                        // Past a side lies a mirror image.
                        let folded = point[along].abs().min(2.0 * grid.cells[along] as f64 - point[along]);
                        sums[along] += weight * if grid.periodic[along] { point[along] } else { folded };
                    }
                    sums[2] +=
                        weight * simd.load_halves(&kappa[face..], &kappa[face + up..]).only(weight.above(0.0), 0.0);
                    sums[3] += weight;
                }
            }
        }
        let total = sums[3].sum();
        if total > 0.0 { Some([sums[0].sum() / total, sums[1].sum() / total, sums[2].sum() / total]) } else { None }
    }
}
