//! The time step: velocity Verlet, in which ψ is the position.
//!
//! The interface moves with the velocity of the step's middle, u + aΔt/2. The new acceleration is found at the new ψ, and
//! makes the velocity half a step beyond the end solenoidal.

use super::krylov::Failure;
use super::pressure::PRESSURE_MIRROR;
use super::sweep::{Region, sweep};
use super::{Fields, Flow, Step};
use crate::boundary::Kind;
use crate::error::{Error, Result};
use crate::grid::Side;
use crate::parallel::Phase;
use crate::simd::Simd;

impl Flow {
    pub(super) fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        let step = self.choose_step(until)?;
        self.go_halfway(&step);
        self.move_interface(&step)?;
        self.extrapolate(step.size, step.size / 2.0);
        self.guess_pressure(if self.state.steps > 0 { step.size / self.state.diagnostics.time_step } else { 0.0 });
        let viscous_iterations = self.find_change(&step)?;
        let pressure_iterations = self.project(&step, self.fluids.tolerance)?;
        self.go_halfway(&step);
        self.state.steps += 1;
        self.measure(&step, [pressure_iterations, viscous_iterations], alarm())
    }

    /// This rank's nodes of a component that can move.
    pub(super) fn faces(&self, axis: usize) -> Region {
        let (mut region, side) = (self.patch.cells(), Side { axis, is_upper: true });
        region.size[axis] += usize::from(self.patch.touches(side) && self.sides.is_open(side));
        region
    }

    fn go_halfway(&mut self, step: &Step) {
        self.patch.team.profile.enter(Phase::Momentum);
        for axis in 0..2 {
            let (region, Fields { velocity, acceleration, .. }) = (self.faces(axis), &mut self.fields);
            let (velocity, acceleration, span) = (&mut velocity[axis], &acceleration[axis], step.size / 2.0);
            sweep!(region, [acceleration], [velocity], |at| at
                .set(velocity, at.get(acceleration).mul_add(span, at.get(velocity))));
        }
    }

    /// Makes the trial velocity ũ: the velocity `span` ahead. Inflows get the acceleration that brings them to their own
    /// in a `step` from now.
    pub(super) fn extrapolate(&mut self, step: f64, span: f64) {
        let time = self.interface.time();
        self.patch.team.profile.enter(Phase::Momentum);
        self.sides.update(&self.patch, [time, time + step - span]);
        for side in self.patch.sides().filter(|&side| self.sides.kind(side) == Kind::Inflow) {
            for (face, speed) in self.patch.faces_on(side, 0).zip(&self.sides.across[side.number()]) {
                self.fields.acceleration[side.axis][face] = (speed - self.fields.velocity[side.axis][face]) / step;
            }
        }
        for axis in 0..2 {
            let (region, trial) = (self.faces(axis), &mut self.trial[axis]);
            let (velocity, acceleration) = (&self.fields.velocity[axis], &self.fields.acceleration[axis]);
            sweep!(region, [velocity, acceleration], [trial], |at| at
                .set(trial, at.get(acceleration).mul_add(span, at.get(velocity))));
        }
    }

    /// From δ, finds the new acceleration. Returns the iterations. Collective.
    pub(super) fn project(&mut self, step: &Step, tolerance: f64) -> Result<usize> {
        self.patch.team.profile.enter(Phase::Pressure);
        self.close_response();
        let (jumps, size, per_width) = (self.jumps(), step.size, 1.0 / self.patch.grid.spacing);
        for axis in 0..2 {
            let (region, Fields { velocity, acceleration, forcing, .. }) = (self.faces(axis), &mut self.fields);
            let (velocity, acceleration, forcing) = (&velocity[axis], &mut acceleration[axis], &mut forcing[axis]);
            let (trial, per_step) = (&mut self.trial[axis], 2.0 / size);
            sweep!(region, [velocity], [acceleration, forcing, trial], |at| {
                let without_pressure = at.get(trial).mul_add(per_step, at.get(acceleration) - at.get(forcing));
                at.set(acceleration, without_pressure);
                at.set(forcing, at.simd.splat(0.0));
                at.set(trial, without_pressure.mul_add(size, at.get(velocity)));
            });
        }
        for side in self.outflows().collect::<Vec<_>>() {
            let (acceleration, velocity) = (&mut self.fields.acceleration[side.axis], &self.fields.velocity[side.axis]);
            for face in self.patch.faces_on(side, 0) {
                acceleration[face] = acceleration[face.wrapping_add_signed(self.patch.inwards(side))];
                self.trial[side.axis][face] = velocity[face] + size * acceleration[face];
            }
        }
        for jump in jumps {
            let acceleration = jump.rise * self.response[jump.axis][jump.face] * per_width;
            self.fields.forcing[jump.axis][jump.face] += acceleration;
            self.trial[jump.axis][jump.face] += size * acceleration;
        }
        let iterations = self.solve_pressure(size, tolerance)?;
        self.apply_pressure(self.drag(size));
        Ok(iterations)
    }

    /// Adds −∇p/ρ to the forcing, and that to the acceleration. Collective.
    pub(super) fn apply_pressure(&mut self, drag: f64) {
        self.patch.fill_ghosts([&mut self.fields.pressure], (1, [PRESSURE_MIRROR]));
        for axis in 0..2 {
            let (region, Fields { acceleration, forcing, pressure, .. }) = (self.faces(axis), &mut self.fields);
            let (acceleration, forcing, response) = (&mut acceleration[axis], &mut forcing[axis], &self.response[axis]);
            let (per_width, viscosity) = (-1.0 / self.patch.grid.spacing, &self.properties.viscosity[0]);
            sweep!(region, [pressure, response, viscosity], [acceleration, forcing], |at| {
                let total = (at.backward(pressure, axis) * per_width).mul_add(at.get(response), at.get(forcing));
                at.set(forcing, total / (at.between(viscosity, axis) * drag).mul_add(at.get(response), 1.0));
                at.add(acceleration, total);
            });
        }
    }

    /// Collective.
    pub(super) fn explain(&self, solve: &str, failure: Failure) -> Error {
        let when = format!("at t = {:.6e} (step {})", self.interface.time(), self.state.steps + 1);
        Error::Run(match (self.patch.team.first_text(self.sides.faulty().map(Side::name)), failure) {
            (Some(side), _) => format!("{when} the velocity of boundary.{side} is not finite"),
            (None, Failure::NotFinite) => format!("{when} the flow is no longer finite; a shorter step may hold it"),
            (None, Failure::Stalled(factor)) => format!(
                "{when} the {solve} solve did not converge in fluids.max_iterations = {}: its residual fell to {factor:.1e} of \
                 the first",
                self.fluids.max_iterations
            ),
        })
    }
}
