//! The time step: velocity Verlet, in which ψ is the position. The numbers are those of the equations in docs/flow.md.

use super::{Flow, start};
use crate::error::{Error, Result, refuse};
use crate::fluid::cut::Quarters;
use crate::fluid::domain::Medium;
use crate::fluid::failure::Failure;
use crate::fluid::forces::FaceForce;
use crate::fluid::material::{Method, Scales};
use crate::fluid::mesh::{GHOSTS, Mirror};
use crate::fluid::meters::diagnostics::{self, FlowDiagnostics, Iterations, Known, OwnBudgets};
use crate::fluid::momentum::{self, Balance, NarrowSystem, Outflows, ViscousSystem};
use crate::fluid::physics::{Model, Stage};
use crate::fluid::surface::Motion;
use crate::fluid::time::{Limits, Step};
use crate::fluid::{pressure, sharp, transport};
use crate::grid::Side;
use crate::parallel::Phase;
use crate::velocity::Velocity;

/// What the solves of a step have cost, and what they tell of its budgets.
type Solved = (Iterations, Option<OwnBudgets>);

impl Flow {
    /// Returns the highest of the ranks' alarms. Collective.
    pub(super) fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        let step = self.choose_step(until)?;
        let step = self.move_grid(step);
        self.choose_method(&step)?;
        self.kick(step.size / 2.0); // eq. 7
        let momentum_correction = self.move_interface(&step)?; // eq. 8
        self.call_models(Some(&step), |model, stage| model.follow_contour(stage))?;
        let solved = self.solve(&step, momentum_correction)?; // eq. 9 to 13
        let alarm = self.measure(&step, solved, alarm())?;
        self.call_models(Some(&step), |model, stage| model.follow_velocity(stage)).map(|()| alarm)
    }

    /// Calls a `hook` of each model in turn. Collective.
    pub(super) fn call_models(
        &mut self,
        step: Option<&Step>,
        hook: impl Fn(&mut dyn Model, &mut Stage) -> Result<()>,
    ) -> Result<()> {
        let Self { interface, medium, fields, surface, variables, models, .. } = self;
        let mut stage = Stage { step, interface, medium, fields, tension: &mut surface.tension, variables };
        models.iter_mut().try_for_each(|model| hook(&mut **model, &mut stage))
    }

    fn limits(&self) -> Limits<'_> {
        let (fluids, spacing) = (&self.medium.material.fluids, self.medium.patch.metric.spacing());
        let has_contour = self.interface.diagnostics().perimeter > 0.0;
        let of_method = if fluids.method == Method::Split {
            fluids.longest_split_step(spacing, has_contour)
        } else {
            f64::INFINITY
        };
        Limits {
            patch: &self.medium.patch,
            fluids,
            schedule: &self.schedule,
            time: self.time(),
            last_size: self.state.diagnostics.time_step,
            extremes: self.state.extremes,
            has_contour,
            of_laws: self.models.iter().map(|model| model.longest_step()).fold(of_method, f64::min),
        }
    }

    /// Makes a velocity solenoidal, and finds its acceleration and pressure. Collective.
    pub(super) fn start(&mut self, velocity: &mut Velocity, chooses: bool) -> Result<()> {
        let (time, no_step) = (self.time(), Step::default());
        if let Err((side, problem)) = self.medium.sides.check_ways_out(self.interface.walls(), time) {
            refuse!("boundary.{}: {problem}", side.name());
        }
        self.medium.sides.update(&self.medium.patch, [time; 2]);
        start::first_velocity(self.medium.domain(), time, velocity, &mut self.fields.velocity)?;
        self.call_models(None, |model, stage| model.start(stage))?;
        self.call_models(None, |model, stage| model.follow_contour(stage))?;
        self.measure(&no_step, Solved::default(), 0)?;

        let impulse = self.state.clock.start(&self.limits()).with_size(1.0, &self.medium.patch.metric);
        let given = momentum::predict(self.domain(), 0.0, &self.fields);
        let inverse_density = momentum::inverse_density(self.domain());
        let removed = self.projection.remove_divergence(
            self.medium.domain(),
            &impulse,
            &inverse_density,
            given,
            &mut self.fields.velocity,
        );
        removed.map_err(|failure| self.explain(failure, &no_step))?;
        drop(inverse_density);
        self.medium.sides.follow_current(&self.medium.material.fluids, f64::INFINITY, &self.fields.velocity);
        self.call_models(None, |model, stage| model.follow_velocity(stage))?;
        self.measure(&no_step, Solved::default(), 0)?;
        if self.state.follower.is_on() {
            self.state.follower.attach(self.state.diagnostics.centroid, self.state.diagnostics.velocity);
            self.measure(&no_step, Solved::default(), 0)?;
        }

        let fluids = &self.medium.material.fluids;
        let scales = Scales::new(fluids, &self.interface, self.state.extremes.speed);
        self.state.is_sharp |= chooses && scales.call_for_sharp(fluids, &self.interface, [false; 2]);
        self.choose_method(&self.state.clock.start(&self.limits()))?;
        let step = Step { final_drift: self.state.follower.velocity(), ..self.state.clock.start(&self.limits()) };
        let solved = self.solve(&step, Vec::new())?;
        self.measure(&step, solved, 0).map(drop)
    }

    /// The sharp method takes over for good from the first step that is too long for the split one. Collective.
    fn choose_method(&mut self, step: &Step) -> Result<()> {
        let Medium { patch, sides, material, .. } = &mut self.medium;
        let has_contour = self.interface.diagnostics().perimeter > 0.0;
        let is_stiff = step.size > material.fluids.longest_split_step(patch.metric.spacing(), has_contour);
        let is_sharp =
            self.state.is_sharp || self.surface.tension.is_some() || is_stiff && material.fluids.method == Method::Auto;
        if is_sharp && self.fields.own.is_none() {
            Self::check_memory(&patch.team, &patch.grid, Self::SHARP_BYTES_PER_CELL)?;
            (self.state.is_sharp, material.fluids.is_sharp, self.viscous) = (true, true, None);
            self.fields.separate(patch, sides);
            self.medium.update_material();
        }
        Ok(())
    }

    /// Finds the velocity at the end of a step, from that in its middle. Collective.
    fn solve(&mut self, step: &Step, momentum_correction: Vec<FaceForce>) -> Result<Solved> {
        self.medium.patch.team.profile.enter(Phase::Momentum);
        self.projection.note_new_masses(self.medium.domain());
        if self.state.is_sharp {
            return self.solve_sharply(step).map_err(|failure| self.explain(failure, step));
        }
        let iterations = self.accelerate(step, momentum_correction).map_err(|failure| self.explain(failure, step))?;
        self.kick(step.time_left()); // eq. 13
        Ok((iterations, None))
    }

    /// Collective.
    fn solve_sharply(&mut self, step: &Step) -> std::result::Result<Solved, Failure> {
        let time = self.time();
        self.medium.sides.update(&self.medium.patch, [time, if step.is_start() { time + step.size } else { time }]);
        let (domain, patch) = (self.medium.domain(), &self.medium.patch);
        let quarters = &Quarters::new(patch, domain.cut);
        let loads = &self.surface.loads(domain, quarters, self.state.meters.has_forces().then_some(&mut self.tension));
        let inputs = sharp::Inputs { domain, quarters, loads, step, time };
        let solver = self.sharp.get_or_insert_with(|| sharp::Solver::new(patch));
        solver.advance(inputs, &mut self.projection, &mut self.fields).map(|(iterations, own)| (iterations, Some(own)))
    }

    pub(super) fn choose_step(&mut self, until: f64) -> Result<Step> {
        self.state.clock.choose_step(&self.limits(), until)
    }

    /// Returns the step with the grid's velocities in it.
    fn move_grid(&mut self, step: Step) -> Step {
        let FlowDiagnostics { centroid, velocity, .. } = self.state.diagnostics;
        let step = self.state.follower.steer(step, [centroid, velocity], self.medium.patch.metric.spacing());
        self.surface.leave_pins(&self.medium.patch, step.drift.map(|speed| speed * step.size));
        step
    }

    fn kick(&mut self, duration: f64) {
        momentum::kick(self.medium.domain(), duration, &self.fields.acceleration, &mut self.fields.velocity);
    }

    /// Moves ψ, and brings all that follows from it or from the time to the end of the step. Returns the forces that take back
    /// the momentum which that has made. Collective.
    fn move_interface(&mut self, step: &Step) -> Result<Vec<FaceForce>> {
        let velocity = &mut self.fields.velocity;
        let gains = transport::gains(
            self.medium.domain(),
            step,
            velocity,
            Side::ALL.map(|side| self.interface.first_phase(side)),
        );
        let mut of_contour =
            self.fields.own.as_ref().map(|own| sharp::contour_velocity(self.medium.domain(), step, own));
        if of_contour.is_some() {
            // The models read these ghosts, which otherwise moving the contour fills.
            self.medium.patch.fill_ghosts(velocity.each_mut(), (GHOSTS, Mirror::VECTOR));
        }
        let velocity = of_contour.as_deref_mut().unwrap_or(velocity);
        transport::move_interface(self.medium.domain(), step, (velocity, gains), &mut self.interface)?;
        drop(of_contour);
        self.medium.patch.team.profile.enter(Phase::Properties);
        let makes_momentum = step.travel > 0.0
            && !self.state.is_sharp
            && self.medium.material.fluids.inside.density != self.medium.material.fluids.outside.density;
        let old_psi = makes_momentum.then(|| self.medium.patch.lend_copies([&self.medium.cut.psi]));
        self.surface.read(&self.medium.patch, &mut self.interface, &mut self.medium.cut)?;
        self.medium.follow_contour(step.end, step.number, &[]);
        self.surface.follow(self.medium.domain());
        let Medium { sides, cut, material, .. } = &mut self.medium;
        self.interface.set_bodies(cut.bodies.count);
        sides.follow_current(&material.fluids, step.size, &self.fields.velocity);
        let motion = old_psi.as_ref().map(|old| Motion { step, old_psi: &old[0], velocity: &self.fields.velocity });
        Ok(motion.map(|motion| self.surface.momentum_correction(self.domain(), motion)).unwrap_or_default())
    }

    /// Finds the acceleration at the new ψ, such that the velocity half a step past the end is solenoidal. Collective.
    fn accelerate(
        &mut self,
        step: &Step,
        momentum_correction: Vec<FaceForce>,
    ) -> std::result::Result<Iterations, Failure> {
        let (time, to_end) = (self.time(), step.time_left());
        self.medium.sides.update(&self.medium.patch, [time, time + step.size - to_end]);
        self.medium.sides.accelerate_inflows(
            &self.medium.patch,
            step.size,
            &self.fields.velocity,
            &mut self.fields.acceleration,
        );
        let (domain, fields) = (self.medium.domain(), &mut self.fields);

        let predicted = momentum::predict(domain, to_end, fields); // eq. 9
        let Balance { rhs, mut inverse_mass, open_faces } = momentum::balance(domain, step, predicted, fields);
        let contour = self.surface.contour(domain);
        let (mut forces, of_tension) =
            self.surface.forces(&contour, domain, self.state.meters.has_forces().then_some(&mut self.tension));
        if !step.is_start() {
            pressure::guess_pressure(domain, step, &contour, &forces, fields);
        }
        forces.extend(momentum_correction);
        forces.extend(Outflows(domain).forces(time, &of_tension, &fields.velocity));
        forces.extend(domain.forces.weights(domain.patch, domain.material));

        let narrow = self.viscous.get_or_insert_with(|| NarrowSystem::new(domain.patch));
        let (mut change, viscous) = narrow.solve(&ViscousSystem::new(domain, &inverse_mass, step.size), step, rhs)?; // eq. 10
        momentum::solve_open_faces(&open_faces, step, &mut inverse_mass, &mut change);
        let pressure = self.projection.project(domain, step, (&inverse_mass, &forces), change, fields)?; // eq. 11, 12
        momentum::store_acceleration(domain, step, &inverse_mass, &mut fields.pressure_acceleration);
        Ok(Iterations { pressure, viscous })
    }

    /// Ends a step with its diagnostics. Returns the highest of the ranks' alarms. Collective.
    pub(super) fn measure(&mut self, step: &Step, (iterations, own): Solved, alarm: u8) -> Result<u8> {
        let of_interface = self.interface.diagnostics();
        let wetted = self.surface.wetted_area(self.medium.domain());
        let first_gravity = self.medium.forces.gravity_at(&self.medium.material.fluids, self.state.clock.start_time);
        let known = Known {
            step,
            iterations,
            own,
            of_interface,
            last: &self.state.diagnostics,
            wetted,
            tension: self.medium.material.fluids.surface_tension
                * self.surface.tension.as_ref().map_or(1.0, |it| it.mean),
            first_gravity,
            follower: self.state.follower,
            alarm,
        };
        let measured = diagnostics::measure(self.medium.domain(), known, &mut self.fields);
        let (diagnostics, extremes, alarm) = measured.map_err(|failure| self.explain(failure, step))?;
        (self.state.diagnostics, self.state.extremes) = (diagnostics, extremes);
        self.state.clock.count(step);
        self.state.meters.read(
            self.medium.domain(),
            (&self.surface, self.tension),
            &self.fields,
            self.interface.probes(),
        );
        Ok(alarm)
    }

    /// Collective.
    fn explain(&self, failure: Failure, step: &Step) -> Error {
        failure.explain(self.domain(), self.time(), step.number.max(1))
    }
}
