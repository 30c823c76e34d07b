//! Sides that are open to fluid at rest.

use super::jumps::{Jump, Meeting};
use super::momentum::IMPLICITNESS;
use super::{Fields, Flow};
use crate::boundary::Kind;
use crate::grid::Side;

/// The share of an inner node's [drag](Flow::drag) that a face on an outflow has.
const OUTFLOW_DRAG: f64 = 0.5;
/// Within this many cells of the contour, stretching may meet the larger viscosity.
const CUT: f64 = 2.5;
/// Fluid is guided out squarely within this many cells of the contour, and not at all from twice as many.
const GUIDED: f64 = 5.0;
/// The νΔt/h² up to which a change of viscosity may cross an outflow.
const STIFFEST: f64 = 25.0;

impl Flow {
    /// On the step.
    pub(super) fn outflow_limit(&self) -> f64 {
        let binds = self.state.meets_outflow && self.fluids.inside.viscosity != self.fluids.outside.viscosity;
        if binds { STIFFEST * self.patch.grid.spacing.powi(2) / self.fluids.diffusivity() } else { f64::INFINITY }
    }

    /// This rank's.
    pub(super) fn outflows(&self) -> impl Iterator<Item = Side> + use<> {
        let is_outflow = |side| self.patch.touches(side) && self.sides.kind(side) == Kind::Outflow;
        Side::ALL.map(|side| is_outflow(side).then_some(side)).into_iter().flatten()
    }

    /// Beyond an outflow lies the ambient fluid, at rest. The other one has the pressure that its contour gives it.
    pub(super) fn add_outflow(&self, side: Side, meetings: &[Meeting], jumps: &mut Vec<Jump>) {
        let (patch, grid, axis) = (&self.patch, &self.patch.grid, 1 - side.axis);
        let meetings: Vec<_> = meetings.iter().filter(|meeting| meeting.side == side.number()).collect();
        let by_gravity: Vec<_> =
            meetings.iter().map(|it| self.fluids.jump(grid, side.point(grid, it.along), 0.0)).collect();
        let highest = if self.fluids.gravity[axis] > 0.0 { 0.0 } else { grid.cells[axis] as f64 };
        let outwards = if side.is_upper { 1.0 } else { -1.0 };
        for (face, along) in patch.faces_on(side, 0).zip(patch.window.along(axis)) {
            let (along, share) = (along as f64 + 0.5, self.properties.share[patch.cell_beside(side, face)]);
            let (before, after) = meetings.split_at(meetings.partition_point(|meeting| meeting.along < along));
            let jump = match (before.last(), after.first()) {
                (Some(a), Some(b)) => a.jump + (b.jump - a.jump) * (along - a.along) / (b.along - a.along),
                (Some(only), None) | (None, Some(only)) => only.jump,
                (None, None) => self.fluids.jump(grid, side.point(grid, highest), 0.0),
            };
            // What flows back in was at rest, by Bernoulli. Otherwise it could bring any energy.
            let backflow = (outwards * self.fields.velocity[side.axis][face]).min(0.0);
            let other = share - f64::from(self.state.is_ambient_inside);
            let mut pressure = jump * other;
            if self.state.steps > 0 && !meetings.is_empty() {
                // The tip of a drop that is leaving is far more curved than the rest, and must not pump it back.
                let old = self.fields.pressure[patch.cell_beside(side, face)];
                pressure = pressure.min(by_gravity.iter().map(|jump| jump * other).fold(old, f64::max));
            }
            pressure -= 0.5 * self.properties.density[side.axis][face] * backflow * backflow;
            jumps.push(Jump { axis: side.axis, face, rise: -2.0 * outwards * pressure });
        }
    }

    /// Whether the inside fluid covers the highest cell on any outflow. If both do, it is the lighter. Collective.
    pub(super) fn find_ambient(&self) -> bool {
        let (patch, mut highest) = (&self.patch, [f64::NEG_INFINITY; 2]);
        for cell in
            self.outflows().flat_map(|side| patch.faces_on(side, 0).map(move |face| patch.cell_beside(side, face)))
        {
            let center = patch.grid.center(patch.cell_at(cell).map(|index| index as usize));
            let highest = &mut highest[usize::from(self.properties.psi[cell] > 0.0)];
            *highest = highest.max(-self.fluids.potential(&patch.grid, center));
        }
        let [outside, inside] = patch.team.max(highest);
        inside > outside || inside == outside && self.fluids.inside.density < self.fluids.outside.density
    }

    /// An outflow's face moves as the one before it does, but for the difference in the pressure's force on the two. Viscosity
    /// would resist that, and takes its share.
    pub(super) fn continue_to_outflows(&mut self, step: f64) {
        let drag = self.drag(step) * OUTFLOW_DRAG;
        for side in self.outflows() {
            let (Fields { velocity, acceleration, forcing, .. }, axis) = (&mut self.fields, side.axis);
            for face in self.patch.faces_on(side, 0) {
                let inner = face.wrapping_add_signed(self.patch.inwards(side));
                let psi = self.properties.psi[self.patch.cell_beside(side, face)] / self.patch.grid.spacing;
                let [first, second] = [-CUT, CUT].map(|reach| self.fluids.on_side(psi > reach).viscosity);
                let friction = drag * first.max(second);
                let resisted = friction / (friction + self.properties.density[axis][face]);
                acceleration[axis][face] =
                    acceleration[axis][inner] + resisted * (forcing[axis][inner] - forcing[axis][face]);
                self.trial[axis][face] = velocity[axis][face] + step * acceleration[axis][face];
            }
        }
    }

    /// Between steps, an outflow's forcing is kept as its excess over that of the face before, whose guess it then follows.
    pub(super) fn add_inner_forcing(&mut self, sign: f64) {
        for side in self.outflows() {
            let (forcing, inwards) = (&mut self.fields.forcing[side.axis], self.patch.inwards(side));
            self.patch
                .faces_on(side, 0)
                .for_each(|face| forcing[face] += sign * forcing[face.wrapping_add_signed(inwards)]);
        }
    }

    /// Where the viscosity changes, the stress that an outflow passes on would do work on any flow along it. So that meets
    /// the friction of a wall. This adds to the viscous system.
    pub(super) fn guide_outflows(&mut self, step: f64) {
        let (patch, psi, viscosity, drag) =
            (&self.patch, &self.properties.psi, &self.properties.viscosity[0], self.state.drag);
        let friction =
            2.0 * (self.fluids.inside.viscosity - self.fluids.outside.viscosity).abs() / patch.grid.spacing.powi(2);
        for (side, axis) in self.outflows().map(|side| (side, 1 - side.axis)) {
            for node in patch.faces_on(side, 0).map(|face| patch.cell_beside(side, face)) {
                let before = node - patch.frame.steps(axis)[0] as usize;
                let depth = psi[node].midpoint(psi[before]).abs() / patch.grid.spacing;
                let (friction, weight) = (friction * (2.0 - depth / GUIDED).clamp(0.0, 1.0), patch.weight(axis, node));
                // It is implicit as flooding is: the node has more mass, also for the pressure.
                let (mass, gained) = (1.0 / self.response[axis][node], IMPLICITNESS * friction * step / 2.0);
                let viscous = drag * viscosity[node].midpoint(viscosity[before]);
                let force = self.fields.forcing[axis][node] * mass;
                let more_force = force * gained / (mass + viscous);
                self.krylov.residual[axis][node] += weight * (more_force - friction * self.trial[axis][node]);
                self.response[axis][node] = 1.0 / (mass + gained);
                self.fields.forcing[axis][node] = (force + more_force) / (mass + gained);
            }
        }
    }
}
