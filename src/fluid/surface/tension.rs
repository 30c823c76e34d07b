//! A tension that varies along the contour, and Marangoni's stress ∇σ.
//!
//! Each cell near the contour has the σ of its nearest point there, so differences of that field lie along the contour. The stress is
//! spread as n·∇S, with S the inside fluid's part of the layer's resistance to shear. Two layers then slide as if the stress were sharp.

use super::layer::normal;
use crate::error::Result;
use crate::fluid::cut::CutMesh;
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::laws::{Fault, Law, Variables};
use crate::fluid::material::{Material, VISCOUS_DEPTH, viscosity_at, viscous_fraction_at};
use crate::fluid::mesh::{Dense, Lent, Mirror, Node, Patch, sweep};
use crate::parallel::LongSum;

/// The stress acts only between cells that are within this many cells of the contour.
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

/// What the stress in a cell is multiplied by if its mean lies at some `level` of ψ, so that it has the moment that it would have on
/// the curved contour itself.
fn lever(patch: &Patch, (psi, level): (&Dense, f64), index: usize) -> f64 {
    let (up, [per_x, per_y]) = (patch.frame.stride, [0, 1].map(|axis| patch.per_width(Node::Center, axis, index)));
    let [[x, xx], [y, yy]] = [(1, per_x), (up, per_y)].map(|(step, per_width)| {
        let (ahead, behind) = (psi[index + step], psi[index - step]);
        [0.5 * (ahead - behind) * per_width, (ahead + behind - 2.0 * psi[index]) * per_width * per_width]
    });
    let xy = 0.25 * ((psi[index + 1 + up] + psi[index - 1 - up]) - (psi[index + 1 - up] + psi[index - 1 + up]));
    let square = (x * x + y * y).max(1e-100);
    let turn = (2.0 * xy * per_x * per_y * x * y - xx * y * y - yy * x * x) / square * level / square;
    let radius = patch.metric.is_axisymmetric().then(|| patch.metric.ring(Node::Center, patch.cell_at(index)));
    (1.0 + turn.clamp(-0.5, 0.5)) * (1.0 - radius.map_or(0.0, |it| level * x / square / it).clamp(-0.5, 0.5))
}

/// S, from the viscosities of `both` fluids and ψ in cells. The more viscous fluid's part is its fraction times the layer's viscosity over
/// its own. The other has the rest.
fn resistance(both: [f64; 2], psi: f64) -> f64 {
    let (fraction, most) = (viscous_fraction_at(psi), both[0].max(both[1]));
    let softening = if both[0] == both[1] { 1.0 } else { viscosity_at(both, psi) / most };
    if both[0] == most { fraction * softening } else { 1.0 - (1.0 - fraction) * softening }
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

    /// σ over its largest value, at a cell's centre or face.
    pub fn at(&self, node: Node, index: usize) -> f64 {
        let other = self.relative.frame.other_cell(node, index);
        match [self.relative[index], self.relative[other]] {
            [own, 0.0] | [0.0, own] => own,
            [own, other] => own.midpoint(other),
        }
    }

    /// Marangoni's forces on this rank's faces, in units of the largest σ over h. Each of this rank's mixed cells also gets the weighted
    /// sum of those that belong to its piece of the contour. Collective among neighbours.
    pub fn stresses(&self, domain @ Domain { patch, psi, material, .. }: Domain) -> (Vec<FaceForce>, Lent<2>) {
        let both = [material.fluids.inside.viscosity, material.fluids.outside.viscosity];
        let resistance = |level: f64| resistance(both, level * patch.metric.per_spacing());
        let depth = VISCOUS_DEPTH * patch.metric.spacing();
        let mean =
            depth * (1.0 - (-32..32).map(|k| resistance((f64::from(k) + 0.5) / 32.0 * depth)).sum::<f64>() / 32.0);
        let (reach, up) = (REACH * patch.metric.spacing(), patch.frame.stride);
        let at_corner =
            |index: usize| resistance(0.25 * ((psi[index] + psi[index - 1 - up]) + (psi[index - 1] + psi[index - up])));
        let (mut forces, mut on_faces, mut sums) = (Vec::new(), patch.lend_zeros::<2>(), patch.lend_zeros::<2>());
        for (&face, axis) in
            self.near.iter().filter(|&&it| patch.owns(patch.cell_at(it))).flat_map(|it| [(it, 0), (it, 1)])
        {
            let (before, aside) = (patch.frame.before(face, axis), patch.frame.steps(axis)[1] as usize);
            if domain.patch.is_on_side(axis, face)
                || psi[before].abs() >= reach
                || domain.walls.aperture(axis, face) == 0.0
            {
                continue;
            }
            let (normal, node) = (normal(domain, axis, face), Node::Face(axis));
            let along = (resistance(psi[face]) - resistance(psi[before])) * patch.per_width(node, axis, face);
            let across = (at_corner(face + aside) - at_corner(face)) * patch.per_width(node, 1 - axis, face);
            let difference =
                (self.relative[face] - self.relative[before]) * (along * normal[axis] + across * normal[1 - axis]);
            let difference = difference * lever(patch, (psi, mean), face).midpoint(lever(patch, (psi, mean), before));
            on_faces[axis][face] = difference * patch.metric.relative_area(axis, patch.cell_at(face));
            forces.extend((difference != 0.0).then_some(FaceForce { axis, face, difference }));
        }
        patch.fill_ghosts(on_faces.each_mut(), (2, [Mirror::NONE; 2]));
        for &face in self.near.iter().filter(|&&face| on_faces[0][face] != 0.0 || on_faces[1][face] != 0.0) {
            let (own, point) = (patch.cell_at(face), foot(patch, psi, face));
            let cell = [0, 1].map(|k| {
                let last = if patch.grid.periodic[k] { isize::MAX } else { patch.grid.cells[k] as isize - 1 };
                (point[k].floor() as isize).clamp(own[k] - 2, own[k] + 2).min(last)
            });
            if patch.owns(cell) {
                (0..2).for_each(|axis| sums[axis][patch.frame.index(cell)] += on_faces[axis][face]);
            }
        }
        (forces, sums)
    }
}
