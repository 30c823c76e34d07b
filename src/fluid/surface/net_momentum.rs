//! The motion of a contour makes no momentum.
//!
//! Advection takes the mass in a cell to change by its fluxes, while the density follows ψ. What is left between the two comes
//! or goes with the cell's velocity, and over a contour that adds up to a little momentum. It is taken back by a jump c·n on
//! that contour. The pressure spreads such a jump evenly over a drop, so it stirs nothing.

use super::layer::{Layer, LayerFace, MixedCell, add};
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::material::heaviside_at;
use crate::fluid::mesh::{Dense, Node};
use crate::fluid::time::Step;
use crate::grid::Side;

/// A contour that has less than this part of its normals along an axis gets only a part of its force along it.
const LEAST_NORMALS: f64 = 0.1;

/// A contour gets no force up to the first of these lengths in cells, and all of it from the second. A speck has no mass to bear it.
const LONG: [f64; 2] = [15.0, 30.0];

/// A contour's sums, with an entry for each component.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Totals {
    /// The volume that it has gained beyond its fluxes, and that times each component of the velocity over the step's largest.
    made: [f64; 3],
    /// The same sums of H(1 − H), which give its mean velocity.
    layer: [f64; 3],
    /// In the plane, in cells.
    length: f64,
    /// The force that each component of c gives: xx, yy and xy.
    per_component: [f64; 3],
    /// How many cells lie on an open side or a surface, or on a plane of symmetry whose image has made the opposite.
    exempt: [f64; 2],
}

impl Totals {
    fn correction(self) -> [f64; 2] {
        // What a body gains or loses as a whole comes or goes at its own velocity. A fading film would otherwise be shot away.
        let (Self { made, layer, per_component: [xx, yy, xy], .. }, part) =
            (self, ((self.length - LONG[0]) / (LONG[1] - LONG[0])).clamp(0.0, 1.0));
        let [x, y] = [1, 2].map(|k| part * (made[0] * layer[k] / layer[0].max(1e-9) - made[k]));
        let [xx, yy] = [xx, yy].map(|it| it.max(LEAST_NORMALS * (xx + yy)).max(1e-9));
        match self.exempt.map(|cells| cells == 0.0) {
            [true, true] => {
                [yy * x - xy * y, xx * y - xy * x].map(|it| it / (xx * yy - xy * xy).max(LEAST_NORMALS * xx * yy))
            }
            [along_x, along_y] => [if along_x { x / xx } else { 0.0 }, if along_y { y / yy } else { 0.0 }],
        }
    }
}

/// A step's motion of the contour. The velocity is that of its middle, and all fields are valid in the ghosts.
pub struct Motion<'a> {
    pub step: &'a Step,
    pub old_psi: &'a Dense,
    pub velocity: &'a [Dense; 2],
}

impl Motion<'_> {
    /// The weighted gain of H in a cell beyond what its fluxes have brought, and that times its velocity.
    fn made_in(&self, Domain { patch, material, psi, .. }: Domain, cell: usize, place: [isize; 2]) -> [f64; 3] {
        let (per_spacing, old) = (patch.metric.per_spacing(), self.old_psi);
        let mut excess = (material.heaviside[cell] - heaviside_at(old[cell] * per_spacing))
            * patch.metric.relative_weight(Node::Center, place);
        for (axis, velocity) in self.velocity.iter().enumerate() {
            let next = patch.frame.steps(axis)[0] as usize;
            let mut ahead = place;
            ahead[axis] += 1;
            for (face, outwards, place) in [(cell, -1.0, place), (cell + next, 1.0, ahead)] {
                let on_face = heaviside_at(
                    ((psi[face] + psi[face - next]) + (old[face] + old[face - next])) * 0.25 * per_spacing,
                );
                excess += outwards
                    * on_face
                    * (velocity[face] - self.step.drift[axis])
                    * self.step.size
                    * per_spacing
                    * patch.metric.relative_area(axis, place);
            }
        }
        self.with_velocity(cell, excess)
    }

    /// An amount in a cell, and that times each component of its velocity over the step's largest.
    fn with_velocity(&self, cell: usize, amount: f64) -> [f64; 3] {
        let [u, v] = self.velocity;
        let per_sum = 0.5 * amount / self.step.speed;
        [amount, (u[cell] + u[cell + 1]) * per_sum, (v[cell] + v[cell + v.frame.stride]) * per_sum]
    }

    /// The same for a mixed cell, with its share of the pure ones beside it.
    fn made_around(&self, domain @ Domain { patch, material, .. }: Domain, index: usize) -> [f64; 3] {
        let (cell, up) = (patch.cell_at(index), patch.frame.stride);
        let mut made = self.made_in(domain, index, cell);
        for (other, [right, above]) in
            [(index - 1, [-1, 0]), (index + 1, [1, 0]), (index - up, [0, -1]), (index + up, [0, 1])]
        {
            if !material.is_mixed(other) && patch.is_in_domain(Node::Center, [cell[0] + right, cell[1] + above]) {
                let sharers = [other - 1, other + 1, other - up, other + up]
                    .into_iter()
                    .filter(|&it| material.is_mixed(it))
                    .count();
                let own = self.made_in(domain, other, [cell[0] + right, cell[1] + above]);
                made = [0, 1, 2].map(|k| made[k] + own[k] / sharers as f64);
            }
        }
        made
    }

    /// The forces that take back what each contour has made. Collective.
    pub fn forces(
        &self,
        domain @ Domain { patch, sides, walls, material, .. }: Domain,
        layer: &Layer,
        is_mirror: [bool; 4],
    ) -> Vec<FaceForce> {
        let sums = layer.sums::<12>(domain, |sums| {
            for &MixedCell { index, place, contour } in &layer.cells {
                let (heaviside, weight) =
                    (material.heaviside[index], patch.metric.relative_weight(Node::Center, place));
                let mut exempt =
                    [patch.metric.is_axisymmetric(), false].map(|it| f64::from(it || walls.depth(index) >= -2.0));
                for side in Side::ALL.into_iter().filter(|&side| patch.is_beside(side, place)) {
                    let is_open = sides.is_open_at(side, place[1 - side.axis]);
                    exempt[side.axis] += f64::from(is_open || is_mirror[side.number()]);
                    exempt[1 - side.axis] += f64::from(is_open);
                }
                let (made, layer) = (
                    self.made_around(domain, index),
                    self.with_velocity(index, weight * heaviside * (1.0 - heaviside)),
                );
                add(&mut sums[contour], Totals { made, layer, exempt, ..Totals::default() });
            }
            for &LayerFace { axis, step, area, normal, contour, .. } in &layer.faces {
                let mut totals = Totals { length: step * normal[axis], ..Totals::default() };
                (totals.per_component[axis], totals.per_component[2]) =
                    (area * step * normal[axis], 0.5 * area * step * normal[1 - axis]);
                add(&mut sums[contour], totals);
            }
        });
        let (fluids, step) = (&material.fluids, self.step);
        let unit = step.travel * (fluids.inside.density - fluids.outside.density) * step.speed * patch.metric.spacing()
            / step.size;
        let corrections = Vec::from_iter(bytemuck::cast_slice(&sums).iter().map(|it: &Totals| it.correction()));
        let force = |&LayerFace { axis, face, step, normal: n, contour, .. }: &LayerFace| FaceForce {
            axis,
            face,
            difference: unit * (corrections[contour][0] * n[0] + corrections[contour][1] * n[1]) * step,
        };
        layer.faces.iter().map(force).collect()
    }
}
