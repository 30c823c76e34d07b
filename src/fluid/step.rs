//! The time step: velocity Verlet, in which ψ is the position. The numbers are those of the equations in docs/flow.md.

use super::clock::Limits;
use super::diagnostics::{self, Iterations};
use super::domain::Domain;
use super::failure::Failure;
use super::momentum::{self, Balance, ViscousSystem};
use super::time_step::Step;
use super::transport::{self, HeavyVelocity};
use super::{Flow, pressure, start};
use crate::error::{Error, Result};
use crate::parallel::Phase;
use crate::velocity::Velocity;

/// Borrows the parts that all stages read, and leaves the others free to be changed.
macro_rules! domain {
    ($flow:expr) => {
        Domain { patch: &$flow.patch, sides: &$flow.sides, material: &$flow.material, psi: &$flow.surface.psi }
    };
}

/// Borrows what limits the next step, and leaves the sides free to be probed.
macro_rules! limits {
    ($flow:expr) => {
        Limits {
            patch: &$flow.patch,
            fluids: &$flow.material.fluids,
            time: $flow.interface.time(),
            last_size: $flow.state.diagnostics.time_step,
            extremes: $flow.state.extremes,
            has_contour: $flow.interface.diagnostics().perimeter > 0.0,
            of_outflows: $flow.state.ambient.step_limit($flow.patch.metric, &$flow.material.fluids),
        }
    };
}

impl Flow {
    /// Returns the highest of the ranks' alarms. Collective.
    pub(super) fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        let step = self.choose_step(until)?;
        self.kick(step.size / 2.0); // eq. 7
        let heavy = self.move_interface(&step)?; // eq. 8
        let iterations = self.accelerate(&step, heavy).map_err(|failure| self.explain(failure, &step))?; // eq. 9 to 12
        self.kick(step.size / 2.0); // eq. 13
        self.measure(&step, iterations, alarm())
    }

    /// Makes a velocity solenoidal, and finds its acceleration and pressure. Collective.
    pub(super) fn start(&mut self, velocity: &mut Velocity) -> Result<()> {
        let (time, no_step) = (self.time(), Step::default());
        self.sides.update(&self.patch, [time; 2]);
        start::first_velocity(&self.patch, &mut self.sides, time, velocity, &mut self.fields.velocity)?;
        self.state.ambient = self.domain().outflows().find_ambient();
        self.measure(&no_step, Iterations::default(), 0)?;

        let impulse = self.state.clock.start(&limits!(self), &mut self.sides).with_size(1.0, self.patch.metric);
        let inverse_density = momentum::inverse_density(self.domain());
        let removed =
            self.projection.remove_divergence(domain!(self), &impulse, &inverse_density, &mut self.fields.velocity);
        removed.map_err(|failure| self.explain(failure, &no_step))?;
        drop(inverse_density);
        self.measure(&no_step, Iterations::default(), 0)?;

        let step = self.state.clock.start(&limits!(self), &mut self.sides);
        let iterations = self.accelerate(&step, None).map_err(|failure| self.explain(failure, &step))?;
        self.measure(&step, iterations, 0).map(drop)
    }

    pub(super) fn choose_step(&mut self, until: f64) -> Result<Step> {
        self.state.clock.choose_step(&limits!(self), &mut self.sides, until)
    }

    fn kick(&mut self, duration: f64) {
        momentum::kick(domain!(self), duration, &self.fields.acceleration, &mut self.fields.velocity);
    }

    /// Moves ψ, and with it the density and the viscosity. Collective.
    fn move_interface(&mut self, step: &Step) -> Result<Option<HeavyVelocity>> {
        let heavy = transport::move_interface(domain!(self), step, &mut self.fields.velocity, &mut self.interface)?;
        self.patch.team.profile.enter(Phase::Properties);
        self.surface.update(&self.patch, &mut self.interface)?;
        self.material.update(&self.patch, &self.surface.psi);
        Ok(heavy)
    }

    /// Finds the acceleration at the new ψ, such that the velocity half a step past the end is solenoidal. Collective.
    fn accelerate(&mut self, step: &Step, heavy: Option<HeavyVelocity>) -> std::result::Result<Iterations, Failure> {
        self.patch.team.profile.enter(Phase::Momentum);
        let (time, to_end) = (self.time(), if step.is_start() { 0.0 } else { step.size / 2.0 });
        self.sides.update(&self.patch, [time, time + step.size - to_end]);
        self.sides.accelerate_inflows(&self.patch, step.size, &self.fields.velocity, &mut self.fields.acceleration);
        let (domain, fields) = (domain!(self), &mut self.fields);

        let predicted = momentum::predict(domain, to_end, fields); // eq. 9
        let Balance { rhs, inverse_mass } = momentum::balance(domain, step, predicted, heavy, fields);
        let contour = self.surface.contour(domain.patch, &domain.material.fluids);
        let mut forces = contour.forces(domain.material);
        let at_outflows = domain.outflows().forces(&mut self.state.ambient, &contour.ends, fields, step);
        if !step.is_start() {
            pressure::guess_pressure(domain, step, &contour, &forces, fields);
        }
        forces.extend(at_outflows);

        let system = ViscousSystem::new(domain, &inverse_mass, step.size);
        self.viscous.prepare(&system, step);
        self.projection.note_new_masses(domain);
        let (mut next_rhs, mut iterations) = (Some(rhs), Iterations::default());
        for round in 0.. {
            let Some(rhs) = next_rhs else { break };
            let (change, sweeps) = self.viscous.solve(&system, step, rhs, || self.projection.lend_multigrid())?; // eq. 10
            let (correction, cycles) =
                self.projection.project(domain, step, (&inverse_mass, &forces), change, fields)?; // eq. 11, 12
            next_rhs = momentum::remaining_stress(domain, (step, round), &inverse_mass, correction, fields);
            iterations = Iterations { pressure: iterations.pressure + cycles, viscous: iterations.viscous + sweeps };
        }
        pressure::store_acceleration(domain, step, &inverse_mass, &mut fields.pressure_acceleration);
        Ok(iterations)
    }

    /// Ends a step with its diagnostics. Returns the highest of the ranks' alarms. Collective.
    pub(super) fn measure(&mut self, step: &Step, iterations: Iterations, alarm: u8) -> Result<u8> {
        let centroid = self.interface.diagnostics().centroid;
        let measured = diagnostics::measure(domain!(self), (step, iterations), &mut self.fields, centroid, alarm);
        let (diagnostics, extremes, alarm) = measured.map_err(|failure| self.explain(failure, step))?;
        (self.state.diagnostics, self.state.extremes) = (diagnostics, extremes);
        self.state.clock.count(step);
        Ok(alarm)
    }

    pub(super) fn domain(&self) -> Domain<'_> {
        domain!(self)
    }

    /// Collective.
    fn explain(&self, failure: Failure, step: &Step) -> Error {
        failure.explain(self.domain(), self.time(), step.number.max(1))
    }
}
