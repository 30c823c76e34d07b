//! A tension that varies along the contour. Each cell near that has the σ of its nearest point there.

use crate::error::Result;
use crate::fluid::cut::CutMesh;
use crate::fluid::laws::{Fault, Law, Variables, interpolate};
use crate::fluid::material::Material;
use crate::fluid::mesh::{Dense, Node, Patch, sweep};
use crate::parallel::LongSum;

/// It is known within this many cells of the contour.
const REACH: f64 = 2.4;

#[derive(Clone)]
pub struct Tension {
    /// The periodic axes along which σ keeps rising or falling. It then drives the contours that wrap around them.
    pub is_driven: [bool; 2],
    /// σ over its largest value, in this rank's cells near the contour and in the ring around them.
    relative: Dense,
    /// The mean of that over the contour.
    pub mean: f64,
    /// The cells near the contour, among this rank's and two rings around them.
    near: Vec<usize>,
}

/// The point of the contour that is nearest to a cell's centre, in cells.
fn foot(patch: &Patch, psi: &Dense, index: usize) -> [f64; 2] {
    let (own, grid) = (Node::Center.of(patch.cell_at(index)), &patch.grid);
    let slope = [1, patch.frame.stride].map(|step| 0.5 * (psi[index + step] - psi[index - step]));
    let way = [0, 1].map(|axis| slope[axis] * patch.per_width(Node::Center, axis, index).powi(2));
    let factor = psi[index] / (slope[0] * way[0] + slope[1] * way[1]).max(f64::MIN_POSITIVE);
    [0, 1].map(|axis| {
        let place = own[axis] - (factor * way[axis]).clamp(-REACH, REACH);
        if grid.periodic[axis] { place } else { place.clamp(0.0, grid.cells[axis] as f64) }
    })
}

impl Tension {
    pub fn new(patch: &Patch) -> Self {
        Self { is_driven: [false; 2], relative: Dense::zeros(patch.frame), mean: 1.0, near: Vec::new() }
    }

    /// Follows ψ and the scalars, and gives the `material` the largest σ. Collective.
    pub fn update(
        &mut self,
        (law, variables): (&Law, Variables),
        CutMesh { psi, walls, .. }: &CutMesh,
        material: &mut Material,
    ) -> Result<()> {
        let (Variables { patch, time, scalars }, mut fault) = (variables, Fault::default());
        let (grid, reach, near) = (&patch.grid, REACH * patch.metric.spacing(), &mut self.near);
        near.drain(..).for_each(|cell| self.relative[cell] = 0.0);
        sweep!(patch.widened(2), [psi], [], |at| {
            let at = at.by(0, -2).by(1, -2);
            near.extend(at.indices(at.bits(at.get(psi).abs().below(reach))));
        });
        let is_within = |cell: [isize; 2], rings: usize| {
            (0..2).all(|k| {
                patch.span(k, [rings; 2]).contains(&cell[k])
                    && (grid.periodic[k] || (0..grid.cells[k] as isize).contains(&cell[k]))
            })
        };
        near.retain(|&index| is_within(patch.cell_at(index), 2));
        let (mut most, mut sums) = ([0.0f64; 3], [LongSum::ZERO; 2]);
        for (&index, cell) in near.iter().map(|it| (it, patch.cell_at(*it))).filter(|it| is_within(it.1, 1)) {
            let point = foot(patch, psi, index);
            let tension_at = |place: [f64; 2]| {
                law.at(grid.to_world(place), [time, 0.0], |number| scalars[number].on_contour(patch, point))
            };
            let tension = tension_at(point);
            if patch.owns(cell) && material.is_mixed(index) && walls.open(index) > 0.5 {
                fault.check(&law.key, (tension, 0.0), || point);
                let weight =
                    (1.0 - (psi[index] * patch.metric.per_spacing()).abs()) * patch.weight(Node::Center, index);
                sums.iter_mut().zip([weight, weight * tension]).for_each(|(sum, term)| *sum += term);
                most[2] = most[2].max(tension);
                for axis in (0..2).filter(|&axis| grid.periodic[axis] && cell[axis] == 0 && law.uses_axis(axis)) {
                    let mut image = point;
                    image[axis] += grid.cells[axis] as f64;
                    most[axis] = most[axis].max((tension_at(image) - tension).abs());
                }
            }
            self.relative[index] = tension;
        }
        fault.stop(patch, time)?;
        let ([across, up, most], [area, sum]) = (patch.team.max(most), patch.team.long_sums(&sums));
        self.is_driven = [across, up].map(|change| change > 1e-9 * most);
        let per_most = if most > 0.0 { 1.0 / most } else { 0.0 };
        // Where it does not act, as under a surface, a law may have any value.
        let bounded = |relative: f64| if relative.is_finite() { relative.clamp(0.0, 2.0) } else { 0.0 };
        near.iter().for_each(|&cell| self.relative[cell] = bounded(self.relative[cell] * per_most));
        (material.fluids.surface_tension, self.mean) = (most, sum * per_most / area.max(f64::MIN_POSITIVE));
        Ok(())
    }

    /// σ over its largest value, at a cell's centre.
    pub fn at(&self, cell: usize) -> f64 {
        self.relative[cell]
    }

    /// The same at a point of one of this rank's cells.
    pub fn at_point(&self, patch: &Patch, point: [f64; 2]) -> f64 {
        interpolate(patch, &self.relative, point)
    }
}
