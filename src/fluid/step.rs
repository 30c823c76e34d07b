//! The time step: velocity Verlet, in which ψ is the position. The numbers are those of the equations in docs/flow.md.

use super::clock::Limits;
use super::coupled::CoupledSolver;
use super::diagnostics::{self, FlowDiagnostics, Iterations, Known};
use super::domain::Domain;
use super::failure::Failure;
use super::momentum::{self, Balance, NarrowSystem, Outcome, ViscousSystem};
use super::surface::{FaceForce, Motion};
use super::time_step::Step;
use super::transport;
use super::{Flow, pressure, start};
use crate::error::{Error, Result};
use crate::grid::Side;
use crate::parallel::Phase;
use crate::velocity::Velocity;

/// Borrows the parts that all stages read, and leaves the others free to be changed.
macro_rules! domain {
    ($flow:expr) => {
        Domain {
            patch: &$flow.patch,
            sides: &$flow.sides,
            material: &$flow.material,
            forces: &$flow.forces,
            psi: &$flow.surface.psi,
            solids: $flow.solids.as_ref(),
        }
    };
}

pub(super) use domain;

/// Borrows what limits the next step.
macro_rules! limits {
    ($flow:expr) => {
        Limits {
            patch: &$flow.patch,
            fluids: &$flow.material.fluids,
            schedule: &$flow.schedule,
            time: $flow.interface.time(),
            last_size: $flow.state.diagnostics.time_step,
            extremes: $flow.state.extremes,
            has_contour: $flow.interface.diagnostics().perimeter > 0.0,
            of_laws: $flow
                .state
                .viscous_step
                .unwrap_or(f64::INFINITY)
                .min($flow.scalars.longest_step)
                .min($flow.forces.longest_step),
        }
    };
}

impl Flow {
    /// Returns the highest of the ranks' alarms. Collective.
    pub(super) fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        let step = self.choose_step(until)?;
        let step = self.move_grid(step);
        CoupledSolver::hold_back(domain!(self), &step, &mut self.fields.acceleration);
        self.kick(step.size / 2.0); // eq. 7
        let amends = self.move_interface(&step)?; // eq. 8
        self.carry_scalars(&step)?;
        let iterations = self.accelerate(&step, amends).map_err(|failure| self.explain(failure, &step))?; // eq. 9 to 12
        self.kick(step.size / 2.0); // eq. 13
        let alarm = self.measure(&step, iterations, alarm())?;
        self.read_scalars();
        self.follow_shear(&step).map(|()| alarm)
    }

    /// Makes a velocity solenoidal, and finds its acceleration and pressure. Collective.
    pub(super) fn start(&mut self, velocity: &mut Velocity) -> Result<()> {
        let (time, no_step) = (self.time(), Step::default());
        self.sides.update(&self.patch, [time; 2]);
        start::first_velocity(domain!(self), time, velocity, &mut self.fields.velocity)?;
        self.scalars.start(domain!(self), time)?;
        self.follow_scalars()?;
        self.read_scalars();
        self.measure(&no_step, Iterations::default(), 0)?;

        let impulse = self.state.clock.start(&limits!(self)).with_size(1.0, &self.patch.metric);
        let given = momentum::predict(self.domain(), 0.0, &self.fields);
        let inverse_density = momentum::inverse_density(self.domain());
        let removed = self.projection.remove_divergence(
            domain!(self),
            &impulse,
            &inverse_density,
            given,
            &mut self.fields.velocity,
        );
        removed.map_err(|failure| self.explain(failure, &no_step))?;
        drop(inverse_density);
        self.sides.follow_current(&self.material.fluids, f64::INFINITY, &self.fields.velocity);
        self.find_viscosities()?;
        self.measure(&no_step, Iterations::default(), 0)?;
        if self.state.follower.is_on() {
            self.state.follower.attach(self.state.diagnostics.centroid, self.state.diagnostics.velocity);
            self.measure(&no_step, Iterations::default(), 0)?;
        }

        let step = Step { final_drift: self.state.follower.velocity(), ..self.state.clock.start(&limits!(self)) };
        let iterations = self.accelerate(&step, Vec::new()).map_err(|failure| self.explain(failure, &step))?;
        self.measure(&step, iterations, 0).map(drop)
    }

    pub(super) fn choose_step(&mut self, until: f64) -> Result<Step> {
        self.state.clock.choose_step(&limits!(self), until)
    }

    /// Returns the step with the grid's velocities in it.
    fn move_grid(&mut self, step: Step) -> Step {
        let FlowDiagnostics { centroid, velocity, .. } = self.state.diagnostics;
        let step = self.state.follower.steer(step, [centroid, velocity], self.patch.metric.spacing());
        self.surface.leave_pins(&self.patch, step.drift.map(|speed| speed * step.size));
        step
    }

    fn kick(&mut self, duration: f64) {
        momentum::kick(domain!(self), duration, &self.fields.acceleration, &mut self.fields.velocity);
    }

    /// Moves ψ, and brings all that follows from it or from the time to the end of the step. Returns the forces that take back
    /// the momentum which that has made. Collective.
    fn move_interface(&mut self, step: &Step) -> Result<Vec<FaceForce>> {
        let velocity = &mut self.fields.velocity;
        let gains =
            transport::gains(domain!(self), step, velocity, Side::ALL.map(|side| self.interface.first_phase(side)));
        transport::move_interface(domain!(self), step, (velocity, gains), &mut self.interface)?;
        self.patch.team.profile.enter(Phase::Properties);
        let makes_momentum =
            step.travel > 0.0 && self.material.fluids.inside.density != self.material.fluids.outside.density;
        let old_psi = makes_momentum.then(|| self.patch.lend_copies([&self.surface.psi]));
        self.surface.update(&self.patch, &mut self.interface)?;
        self.material.update(&self.patch, &self.surface.psi);
        self.solids.iter_mut().for_each(|it| it.update(&self.patch, &mut self.material, &self.surface.psi, step.end));
        self.forces.update((&self.patch, self.solids.as_ref()), &mut self.material, step.end);
        self.solids.iter().for_each(|solids| self.surface.wet_solids((&self.patch, solids)));
        self.sides.follow_surfaces(&self.patch, &self.surface.psi);
        self.sides.follow_current(&self.material.fluids, step.size, &self.fields.velocity);
        let motion = old_psi.as_ref().map(|old| Motion { step, old_psi: &old[0], velocity: &self.fields.velocity });
        Ok(motion.map(|motion| motion.forces(self.domain(), self.surface.is_mirror)).unwrap_or_default())
    }

    /// Finds the acceleration at the new ψ, such that the velocity half a step past the end is solenoidal. Collective.
    fn accelerate(&mut self, step: &Step, amends: Vec<FaceForce>) -> std::result::Result<Iterations, Failure> {
        self.patch.team.profile.enter(Phase::Momentum);
        let (time, to_end) = (self.time(), step.time_left());
        self.sides.update(&self.patch, [time, time + step.size - to_end]);
        self.sides.accelerate_inflows(&self.patch, step.size, &self.fields.velocity, &mut self.fields.acceleration);
        let (domain, fields) = (domain!(self), &mut self.fields);

        let predicted = momentum::predict(domain, to_end, fields); // eq. 9
        let Balance { rhs, mut inverse_mass, open_faces } = momentum::balance(domain, step, predicted, fields);
        let contour = self.surface.contour(domain);
        let (mut forces, passing) =
            self.surface.forces(&contour, domain, self.state.meters.has_forces().then_some(&mut self.tension));
        if !step.is_start() {
            pressure::guess_pressure(domain, step, &contour, &forces, fields);
        }
        forces.extend(amends);
        forces.extend(domain.outflows().forces(time, &passing, &fields.velocity));
        forces.extend(domain.forces.weights(domain.patch, domain.material));

        self.projection.note_new_masses(domain);
        let outcome = match CoupledSolver::is_needed(domain, step) {
            true => {
                self.viscous = None;
                Outcome::TooStiff(rhs)
            }
            false => {
                let narrow = self.viscous.get_or_insert_with(|| NarrowSystem::new(domain.patch));
                narrow.solve(&ViscousSystem::new(domain, &inverse_mass, step.size), step, rhs)? // eq. 10
            }
        };
        let (viscous, pressure) = match outcome {
            // eq. 11, 12
            Outcome::Solved(mut change, sweeps) => {
                momentum::solve_open_faces(&open_faces, step, &mut inverse_mass, &mut change);
                (sweeps, self.projection.project(domain, step, (&inverse_mass, &forces), change, fields)?)
            }
            Outcome::TooStiff(rhs) => {
                let iterations = self.coupled.solve(
                    (domain, step),
                    (rhs, &inverse_mass, &forces),
                    &open_faces,
                    &mut self.projection,
                    fields,
                )?;
                let provisional = momentum::predict(domain, step.size, fields);
                (
                    iterations,
                    self.projection.remove_divergence(
                        domain,
                        step,
                        &inverse_mass,
                        provisional,
                        &mut fields.acceleration,
                    )?,
                )
            }
        };
        pressure::store_acceleration(domain, step, &inverse_mass, &mut fields.pressure_acceleration);
        Ok(Iterations { pressure, viscous })
    }

    /// Ends a step with its diagnostics. Returns the highest of the ranks' alarms. Collective.
    pub(super) fn measure(&mut self, step: &Step, iterations: Iterations, alarm: u8) -> Result<u8> {
        let of_interface = self.interface.diagnostics();
        let wetted = self.surface.wetted_area(domain!(self));
        let first_gravity = self.forces.gravity_at(&self.material.fluids, self.state.clock.start_time);
        let known = Known {
            step,
            iterations,
            of_interface,
            last: &self.state.diagnostics,
            wetted,
            tension: self.material.fluids.surface_tension * self.surface.tension.as_ref().map_or(1.0, |it| it.mean),
            first_gravity,
            follower: self.state.follower,
            alarm,
        };
        let measured = diagnostics::measure(domain!(self), known, &mut self.fields);
        let (diagnostics, extremes, alarm) = measured.map_err(|failure| self.explain(failure, step))?;
        (self.state.diagnostics, self.state.extremes) = (diagnostics, extremes);
        self.state.clock.count(step);
        self.state.meters.read(domain!(self), (&self.surface, self.tension), &self.fields, self.interface.probes());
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
