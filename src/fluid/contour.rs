//! The jump of the pressure across the contour, as seen from a point beside it.

use super::Flow;
use super::dense::Dense;
use super::jumps::Meeting;
use super::patch::Patch;
use crate::grid::Side;

/// No face whose H changes is further from the contour, in cells.
const REACH: f64 = 1.6;
/// Nor further along a wall from a contact line.
const WEDGE: f64 = 16.0;

/// Where the contour crosses the line between two centres, in cells.
pub struct Crossing {
    pub point: [f64; 2],
    pub kappa: f64,
    /// The length of contour that it stands for.
    length: f64,
}

impl Crossing {
    /// A cell's left or lower face.
    #[inline]
    pub fn on(patch: &Patch, (psi, kappa): (&Dense, &[Dense; 2]), axis: usize, cell: [isize; 2]) -> Option<Self> {
        let face = patch.frame.index(cell);
        let (before, here) = (psi[face - patch.frame.steps(axis)[0] as usize], psi[face]);
        ((before > 0.0) != (here > 0.0)).then(|| {
            let mut point = cell.map(|index| index as f64 + 0.5);
            point[axis] -= here / (here - before);
            Self { point, kappa: kappa[axis][face], length: (here - before).abs() }
        })
    }
}

impl Flow {
    #[inline]
    pub(super) fn crossing(&self, axis: usize, cell: [isize; 2]) -> Option<Crossing> {
        Crossing::on(&self.patch, (&self.properties.psi, &self.properties.kappa), axis, cell)
    }

    /// At the point of the contour that is nearest to a cell's centre, or to its face across `axis`.
    ///
    /// It is a mean over the crossings there, and so exactly constant in a state of rest.
    pub(super) fn jump_near(&self, index: usize, axis: Option<usize>, meetings: &[Meeting]) -> f64 {
        let (patch, grid, psi) = (&self.patch, &self.patch.grid, &self.properties.psi);
        let other = axis.map_or(index, |axis| index - patch.frame.steps(axis)[0] as usize);
        let slope = [0, 1].map(|along| match (axis == Some(along), patch.frame.steps(along)[0] as usize) {
            (true, _) => psi[index] - psi[other],
            (_, step) => 0.25 * ((psi[index + step] - psi[index - step]) + (psi[other + step] - psi[other - step])),
        });
        let size = (slope[0] * slope[0] + slope[1] * slope[1]).sqrt().max(0.5 * grid.spacing);
        let distance = (psi[index].midpoint(psi[other]) / size).clamp(-REACH, REACH) / size;
        let cell = patch.cell_at(index);
        let own = [0, 1].map(|along| cell[along] as f64 + if axis == Some(along) { 0.0 } else { 0.5 });
        let foot = [0, 1].map(|along| own[along] - distance * slope[along]);
        // On a ridge, as in a drop of a few cells, the slope leads nowhere. Without any contour there is only weight.
        let jump = |[x, y, kappa]: [f64; 3]| self.fluids.jump(grid, grid.to_world([x, y]), kappa);
        let found = self.mean_around(foot, 1.0).or_else(|| self.mean_around(own, 2.5)).map(jump);
        found.or_else(|| self.at_contact_line(own, meetings)).unwrap_or_else(|| jump([own[0], own[1], 0.0]))
    }

    /// At a flat angle, H changes along the wall for several cells past the contour's last crossing.
    fn at_contact_line(&self, point: [f64; 2], meetings: &[Meeting]) -> Option<f64> {
        let grid = &self.patch.grid;
        let distance = |meeting: &Meeting| {
            let side = Side::ALL[meeting.side];
            let along = side.offset(grid, meeting.along, point[1 - side.axis]).abs();
            if side.height(grid, point) < 2.0 { along } else { f64::INFINITY }
        };
        let near = meetings.iter().filter(|meeting| distance(meeting) < WEDGE);
        near.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|meeting| meeting.jump)
    }

    /// Of x, y and κ over the crossings within `radius` of a point.
    #[inline(always)]
    fn mean_around(&self, center: [f64; 2], radius: f64) -> Option<[f64; 3]> {
        let (grid, mut sums, mut total) = (&self.patch.grid, [0.0; 3], 0.0);
        for axis in 0..2 {
            let [columns, rows] = [0, 1].map(|along| {
                let first = (center[along] - radius + 0.5).floor() as isize;
                first..first + (2.0 * radius) as isize + isize::from(along == axis)
            });
            for j in rows {
                for Crossing { point, kappa, length } in columns.clone().filter_map(|i| self.crossing(axis, [i, j])) {
                    let square = (point[0] - center[0]).powi(2) + (point[1] - center[1]).powi(2);
                    let weight = length * (radius * radius - square).max(0.0).powi(2);
                    // Past a side lies a mirror image.
                    let [x, y] =
                        [0, 1].map(|along| point[along].abs().min(2.0 * grid.cells[along] as f64 - point[along]));
                    sums = [sums[0] + weight * x, sums[1] + weight * y, sums[2] + weight * kappa];
                    total += weight;
                }
            }
        }
        (total > 0.0).then(|| sums.map(|sum| sum / total))
    }
}
