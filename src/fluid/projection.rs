//! Replacing the guess of the pressure's force by the one that leaves no divergence.

use super::jumps::Jump;
use super::pressure::PRESSURE_MIRROR;
use super::sweep::sweep;
use super::{Fields, Flow, Step};
use crate::error::Result;
use crate::parallel::Phase;

impl Flow {
    /// Adds δ to the acceleration, and leaves in its place what the pressure has added to it. Returns the iterations.
    /// Collective.
    pub(super) fn project(&mut self, step: &Step, jumps: &[Jump], tolerance: f64) -> Result<usize> {
        self.patch.team.profile.enter(Phase::Pressure);
        let (size, per_width) = (step.size, 1.0 / self.patch.grid.spacing);
        for axis in 0..2 {
            let (region, Fields { velocity, acceleration, forcing, .. }) = (self.faces(axis), &mut self.fields);
            let (velocity, acceleration, forcing) = (&velocity[axis], &mut acceleration[axis], &forcing[axis]);
            let (trial, per_step) = (&mut self.trial[axis], 2.0 / size);
            sweep!(region, [velocity, forcing], [acceleration, trial], |at| {
                let without_pressure = at.get(trial).mul_add(per_step, at.get(acceleration) - at.get(forcing));
                at.set(acceleration, without_pressure);
                at.set(trial, without_pressure.mul_add(size, at.get(velocity)));
            });
        }
        self.continue_to_outflows(size);
        for &Jump { axis, face, rise } in jumps {
            self.trial[axis][face] += size * rise * self.response[axis][face] * per_width;
        }
        let iterations = self.solve_pressure(size, tolerance)?;
        self.apply_pressure(size);
        for &Jump { axis, face, rise } in jumps {
            let acceleration = rise * self.response[axis][face] * per_width;
            self.fields.forcing[axis][face] += acceleration;
            self.fields.acceleration[axis][face] += acceleration;
            self.trial[axis][face] += acceleration * size / 2.0;
        }
        Ok(iterations)
    }

    /// Makes −∇p/m the forcing, and adds it to the acceleration. Collective.
    pub(super) fn apply_pressure(&mut self, step: f64) {
        self.patch.fill_ghosts([&mut self.fields.pressure], (1, [PRESSURE_MIRROR]));
        for axis in 0..2 {
            let (region, Fields { acceleration, forcing, pressure, .. }) = (self.faces(axis), &mut self.fields);
            let (acceleration, forcing, change) = (&mut acceleration[axis], &mut forcing[axis], &mut self.trial[axis]);
            let (per_width, response, half_step) = (-1.0 / self.patch.grid.spacing, &self.response[axis], step / 2.0);
            sweep!(region, [pressure, response], [acceleration, forcing, change], |at| {
                let pushed = at.backward(pressure, axis) * per_width * at.get(response);
                at.set(change, (pushed - at.get(forcing)) * half_step);
                at.set(forcing, pushed);
                at.add(acceleration, pushed);
            });
        }
    }

    /// Turns the forcing into what the next step guesses from.
    pub(super) fn keep_forcing(&mut self, step: &Step) {
        self.state.drag = self.drag(step.size);
        let (drag, viscosity) = (self.state.drag, &self.properties.viscosity[0]);
        for (axis, (forcing, response)) in self.fields.forcing.iter_mut().zip(&self.response).enumerate() {
            sweep!(self.patch.cells(), [viscosity, response], [forcing], |at| {
                at.set(forcing, at.get(forcing) / (at.between(viscosity, axis) * drag).mul_add(at.get(response), 1.0));
            });
        }
    }
}
