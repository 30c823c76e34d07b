//! Sides that are open to fluid at rest.

use serde::{Deserialize, Serialize};

use super::Sides;
use crate::fluid::material::Material;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::state::Fields;
use crate::fluid::surface::{ContourEnd, FaceForce};
use crate::fluid::time_step::{IMPLICITNESS, Step};
use crate::grid::Side;

/// A face on an outflow has neighbours on one side only, and so this part of an inner node's viscous inertia.
const ONE_SIDED: f64 = 0.5;
/// Within this many cells of the contour, extension may meet the larger of the two viscosities.
const MIXED_DEPTH: f64 = 2.5;
/// Fluid is guided out at right angles within this many cells of the contour, and not at all from twice as many. A
/// narrower zone disturbs less of the flow, but lets the stress at the contour drive a current along the side.
const GUIDED_DEPTH: f64 = 5.0;

/// What a flow remembers of its outflows from step to step.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Ambient {
    /// Whether it is the inside fluid that lies beyond them.
    #[serde(rename = "is_ambient_inside")]
    is_inside: bool,
}

/// This rank's outflows, with what lies beside them.
pub struct Outflows<'a> {
    pub patch: &'a Patch,
    pub sides: &'a Sides,
    pub material: &'a Material,
    pub psi: &'a Dense,
}

impl Outflows<'_> {
    fn each(&self) -> impl Iterator<Item = Side> {
        self.patch.sides().filter(|&side| self.sides.is_outflow(side))
    }

    /// The ambient fluid is the one that covers the highest cell on any outflow, or the lighter if both do. Collective.
    pub fn find_ambient(&self) -> Ambient {
        let (patch, fluids, mut highest) = (self.patch, &self.material.fluids, [f64::NEG_INFINITY; 2]);
        for cell in self.each().flat_map(|side| patch.cells_beside(side)) {
            let center = patch.grid.center(patch.cell_at(cell).map(|index| index as usize));
            let highest = &mut highest[usize::from(self.psi[cell] > 0.0)];
            *highest = highest.max(-fluids.potential(&patch.grid, center));
        }
        let [outside, inside] = patch.team.max(highest);
        let is_inside = inside > outside || inside == outside && fluids.inside.density < fluids.outside.density;
        Ambient { is_inside }
    }

    /// The pressure beyond the outflows, as forces on their faces. Beyond them lies the ambient fluid, at rest, and the
    /// other one has the pressure that its contour gives it.
    pub fn forces(&self, ambient: Ambient, ends: &[ContourEnd], fields: &Fields, step: &Step) -> Vec<FaceForce> {
        let (patch, grid, fluids, mut forces) = (self.patch, &self.patch.grid, &self.material.fluids, Vec::new());
        for (side, axis) in self.each().map(|side| (side, 1 - side.axis)) {
            let ends: Vec<_> = ends.iter().filter(|end| end.side == side.number()).collect();
            let by_gravity: Vec<_> =
                ends.iter().map(|end| fluids.jump(grid, side.point(grid, end.along), 0.0)).collect();
            let highest = if fluids.gravity[axis] > 0.0 { 0.0 } else { grid.cells[axis] as f64 };
            let outwards = if side.is_upper { 1.0 } else { -1.0 };
            for (face, along) in patch.faces_on(side, 0).zip(patch.window.along(axis)) {
                let (along, cell) = (along as f64 + 0.5, patch.cell_beside(side, face));
                let (before, after) = ends.split_at(ends.partition_point(|end| end.along < along));
                let of = |end: &ContourEnd| fluids.jump(grid, end.point, end.kappa);
                let jump = match (before.last(), after.first()) {
                    (Some(a), Some(b)) => of(a) + (of(b) - of(a)) * (along - a.along) / (b.along - a.along),
                    (Some(only), None) | (None, Some(only)) => of(only),
                    (None, None) => fluids.jump(grid, side.point(grid, highest), 0.0),
                };
                let other_fluid = self.material.heaviside[cell] - f64::from(ambient.is_inside);
                let mut pressure = jump * other_fluid;
                if step.number > 1 && !ends.is_empty() {
                    // The tip of a drop that is leaving is far more curved than the rest, and must not pump it back.
                    let by_gravity = by_gravity.iter().map(|jump| jump * other_fluid);
                    pressure = pressure.min(by_gravity.fold(fields.pressure[cell], f64::max));
                }
                // Fluid that flows back in was at rest, so by Bernoulli's law it has lost pressure. Otherwise it could
                // bring any energy with it.
                let backflow = (outwards * fields.velocity[side.axis][face]).min(0.0);
                pressure -= 0.5 * self.material.density[side.axis][face] * backflow * backflow;
                // The side is half a cell from the last centre, which doubles the gradient.
                forces.push(FaceForce { axis: side.axis, face, difference: -2.0 * outwards * pressure });
            }
        }
        forces
    }

    /// Gives each face on an outflow the acceleration of the face before it, and the `provisional` velocity that follows.
    /// Viscosity resists a difference in the pressure's force on the two, so a part of that difference is taken out.
    pub fn continue_acceleration(&self, step: &Step, fields: &mut Fields, provisional: &mut [Dense; 2]) {
        let (patch, per_viscosity) = (self.patch, step.viscous_inertia * ONE_SIDED);
        let Fields { velocity, acceleration, pressure_acceleration, .. } = fields;
        for (side, axis) in self.each().map(|side| (side, side.axis)) {
            for face in patch.faces_on(side, 0) {
                let inner = face.wrapping_add_signed(patch.inwards(side));
                let psi = self.psi[patch.cell_beside(side, face)] / patch.metric.spacing();
                let [first, second] =
                    [-MIXED_DEPTH, MIXED_DEPTH].map(|reach| self.material.fluids.on_side(psi > reach).viscosity);
                let viscous = per_viscosity * first.max(second);
                let resisted = viscous / (viscous + self.material.density[axis][face]);
                let difference = pressure_acceleration[axis][inner] - pressure_acceleration[axis][face];
                acceleration[axis][face] = acceleration[axis][inner] + resisted * difference;
                provisional[axis][face] = velocity[axis][face] + step.size * acceleration[axis][face];
            }
        }
    }

    /// Adds `sign` times the value on the face before to that on each outflow's face. Between steps the pressure's
    /// acceleration there is stored as the difference of the two, so that its guess follows that of the inner face.
    pub fn add_inner_values(&self, sign: f64, pressure_acceleration: &mut [Dense; 2]) {
        for side in self.each() {
            let (values, inwards) = (&mut pressure_acceleration[side.axis], self.patch.inwards(side));
            for face in self.patch.faces_on(side, 0) {
                values[face] += sign * values[face.wrapping_add_signed(inwards)];
            }
        }
    }

    /// Adds the friction of a wall to the flow along an outflow, near the contour. Where the viscosity changes, the stress
    /// that an outflow passes on would otherwise do work on that flow.
    pub fn guide(
        &self,
        step: &Step,
        predicted: &[Dense; 2],
        (rhs, inverse_mass): (&mut [Dense; 2], &mut [Dense; 2]),
        pressure_acceleration: &mut [Dense; 2],
    ) {
        let (patch, psi, Material { fluids, viscosity, .. }) = (self.patch, self.psi, self.material);
        let at_contour = 2.0 * (fluids.inside.viscosity - fluids.outside.viscosity).abs() / patch.metric.cell_area();
        for (side, axis) in self.each().map(|side| (side, 1 - side.axis)) {
            for (node, before) in patch.cells_beside(side).map(|node| (node, patch.frame.before(node, axis))) {
                let depth = psi[node].midpoint(psi[before]).abs() / patch.metric.spacing();
                let friction = at_contour * (2.0 - depth / GUIDED_DEPTH).clamp(0.0, 1.0);
                // The friction is implicit, so it adds to the node's mass, also for the pressure.
                let (mass, added) = (1.0 / inverse_mass[axis][node], IMPLICITNESS * friction * step.size / 2.0);
                let viscous = step.last_viscous_inertia * viscosity[node].midpoint(viscosity[before]);
                let force = pressure_acceleration[axis][node] * mass;
                let more_force = force * added / (mass + viscous);
                rhs[axis][node] +=
                    patch.weight(Node::Face(axis), node) * (more_force - friction * predicted[axis][node]);
                inverse_mass[axis][node] = 1.0 / (mass + added);
                pressure_acceleration[axis][node] = (force + more_force) / (mass + added);
            }
        }
    }
}
