//! The time step: velocity Verlet, in which ψ is the position.
//!
//! The interface moves with the velocity of the step's middle, u + aΔt/2. The new acceleration is found at the new ψ, and
//! makes the velocity half a step beyond the end solenoidal.

use super::krylov::Failure;
use super::sweep::{Region, sweep};
use super::{Fields, Flow, Step};
use crate::boundary::Kind;
use crate::error::{Error, Result};
use crate::grid::Side;
use crate::parallel::Phase;

impl Flow {
    pub(super) fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        let step = self.choose_step(until)?;
        self.go_halfway(&step);
        self.move_interface(&step)?;
        self.extrapolate(step.size, step.size / 2.0);
        let iterations = self.accelerate(&step, self.fluids.tolerance)?;
        self.go_halfway(&step);
        self.state.steps += 1;
        self.measure(&step, iterations, alarm())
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

    /// Finds the acceleration at the new ψ. Returns the iterations for the pressure and for viscosity. Collective.
    pub(super) fn accelerate(&mut self, step: &Step, tolerance: f64) -> Result<[usize; 2]> {
        self.explicit_terms(step);
        self.guide_outflows(step.size);
        self.add_inner_forcing(1.0);
        self.close_response();
        let meetings = self.meetings();
        let (jumps, mut iterations) = (self.jumps(&meetings), [0; 2]);
        if step.has_moved {
            self.guess_pressure(step.size, &jumps, &meetings);
        }
        for round in 0.. {
            iterations[1] += self.find_change(step, round == 0)?;
            iterations[0] += self.project(step, &jumps, tolerance)?;
            if !self.needs_another_round(step, round) {
                break;
            }
        }
        self.add_inner_forcing(-1.0);
        self.keep_forcing(step);
        Ok(iterations)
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
