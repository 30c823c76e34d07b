//! The time step.

use super::Interface;
use super::band::{Halos, Visit};
use super::time_step::Step;
use crate::error::{Error, Result};
use crate::grid::{Cells, HALO, Sizes};
use crate::parallel::{Exact, Phase};
use crate::scheme::advection::{Advect, Given, Stage};
use crate::scheme::guard::{Extras, Guard};
use crate::scheme::motion::write_speed;
use crate::scheme::reinitialization::{RK3_WEIGHTS, Reinitialize};
use crate::scheme::{Advection, Integrator, Interpolation, Model, contact};
use crate::simd::vectorized;
use crate::solid::Solids;
use crate::velocity::{Needs, Velocity};

impl Interface {
    /// Takes one time step towards the time `until`. The steps are even, and the last ends there exactly.
    ///
    /// # Errors
    /// If `until` is not ahead or differs between ranks, or the velocity is singular or not finite near the interface.
    /// The interface is then unchanged.
    pub fn step(&mut self, until: f64, velocity: &mut Velocity) -> Result<()> {
        self.step_with_alarm(until, velocity, &mut || 0).map(drop)
    }

    /// Also asks each rank for a level of alarm from 0 to 3 near the end of the step, and returns the highest. That
    /// costs no collective of its own.
    pub(crate) fn step_with_alarm(
        &mut self,
        until: f64,
        velocity: &mut Velocity,
        alarm: &mut dyn FnMut() -> u8,
    ) -> Result<u8> {
        if !(until > self.time() && until.is_finite()) {
            let problem = Error::Input(format!("cannot step from t = {} towards t = {until}", self.time()));
            return self.stand_still(Err(problem), velocity).map(|()| 0);
        }
        let outer = self.team.profile.enter(Phase::StepSize);
        let outcome = self.take_step(until, velocity, alarm);
        self.team.profile.enter(outer);
        outcome
    }

    fn take_step(&mut self, until: f64, velocity: &mut Velocity, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        if velocity.gains.is_some() {
            self.open_books()?;
            self.team.profile.enter(Phase::StepSize);
        }
        let step = self.choose_step(until, velocity)?;
        self.check_angles(step.times[2])?;
        self.open_walls();
        match self.scheme.advection {
            Advection::Lagrangian => self.advect(&step, velocity), // eq. 9, 29
            Advection::Eulerian => self.advect_eulerian(&step)?,
            Advection::None => {}
        }
        self.guard(&step, velocity);
        let change = match (self.scheme.model, self.scheme.interpolation) {
            (Model::Conservative, Interpolation::Cis) => self.reinitialize(&step), // eq. 10, 25
            _ => self.relax_by_comparison_model(step.pseudo_step),
        };
        // The volume depends on the first layer, and the others follow its correction.
        self.continue_into_solids(0..1, velocity.needs.stirred);
        let restored = self.restore_volume(&step, velocity);
        self.continue_into_solids(1..Solids::LAYERS, 0.0);
        self.finish_step(&step, change, restored, alarm())
    }

    fn advect(&mut self, step: &Step, velocity: &mut Velocity) {
        self.team.profile.enter(Phase::Advection);
        let (scheme, stages, edge) = (self.scheme, Stage::count(self.scheme.integrator), self.scheme.zones().edge);
        let (extended, interpolates) = (&mut *self.extended, scheme.extends_velocity() && !step.is_linear);
        let reuses = velocity.needs.reuses_extension && scheme.integrator == Integrator::Rk4;
        let halos = Halos { depth: HALO, is_psi_stale: self.state.has_inlets, is_mobility_stale: false };
        self.band.run_stages(&self.team, halos, stages, |mut at, _| {
            let stage = Stage::of(scheme.integrator, at.stage, step.size, self.state.previous_step);
            let (amplitude, level) = (step.amplitudes[stage.half_steps], stage.half_steps);
            let advect = Advect::new(&scheme, stage, step.size, amplitude).for_ridges(step.has_ridges);
            vectorized!(self.simd, |simd| {
                at.gather_past_walls(&self.grid, &scheme, self.boundaries.halo(advect.halo()));
                self.boundaries.impose_angles(&self.grid, at.block, step.times[level], &mut at.tiles.psi);
                let Visit { block, live, work, start, result, .. } = at;
                let (psi, gradients) = (&at.tiles.psi, &self.samples.on(&work.velocity).gradients);
                if step.is_linear {
                    extended.by_series(simd, psi, live, gradients, edge);
                } else if interpolates && reuses && at.stage >= 2 {
                    extended.recall(simd, live, work.extended.as_deref(), at.stage == 3);
                } else if interpolates {
                    let corners = extended.find_nearest_points(simd, psi, live, gradients, step.size * amplitude, edge);
                    let around = self.samples.around(velocity, (block, &mut work.velocity), level, corners);
                    extended.interpolate(simd, live, &around, step.size * amplitude);
                    if reuses {
                        extended.keep(
                            live,
                            &mut work.extended.get_or_insert_with(|| Box::new([[Cells::ZERO; 3]; 2]))[at.stage],
                        );
                    }
                    if at.stage == if reuses { 1 } else { stages / 2 } {
                        write_speed(simd, live, &extended.speeds, &mut work.speed);
                    }
                }
                let speeds =
                    if interpolates { &extended.speeds } else { self.samples.on(&work.velocity).speeds(level) };
                let growth = scheme.extends_velocity().then_some(&extended.growth);
                advect.apply(simd, psi, live, Given { speeds, growth, start }, &mut work.memory, result);
            });
        });
    }

    /// Finds each cell's mobility, and heals false ridges.
    fn guard(&mut self, step: &Step, velocity: &Velocity) {
        let scheme = self.scheme;
        if !scheme.has_mobility() {
            return;
        }
        self.team.profile.enter(Phase::Guard);
        let Needs { ripple_damping, heals_lost_films, bounds_slope, heals_past_sides, .. } = velocity.needs;
        let extras =
            Extras { smoothing: ripple_damping * step.size, heals_lost_films, bounds_slope, ..Extras::default() };
        let guard = Guard::new(&scheme, step.weighted_size(), extras);
        let halo = self.boundaries.halo(guard.halo());
        self.band.update(&self.team, halo, |mut at, mobility| {
            vectorized!(self.simd, |simd| {
                match heals_past_sides {
                    true => at.gather_past_walls(&self.grid, &scheme, halo),
                    false => at.psi.gather(&mut at.tiles.psi, halo),
                }
                let Visit { block, live, work, tiles, result, .. } = at;
                let sampled = self.samples.on(&work.velocity);
                if step.is_linear || !scheme.extends_velocity() {
                    write_speed(simd, live, sampled.speeds(1), &mut work.speed);
                }
                self.boundaries.impose_angles(&self.grid, block, step.times[2], &mut tiles.psi);
                let guard = self
                    .boundaries
                    .solids_on(block)
                    .map_or(guard, |(solids, _)| guard.sparing(solids.beside_plates(block)));
                guard.apply(simd, &tiles.psi, live, (&work.speed, &sampled.gradients.strain), mobility, result);
                for (side, cosine) in self.boundaries.angled_sides(&self.grid, block, step.times[2]) {
                    let shadow = contact::shadow(block, side, &tiles.psi, cosine);
                    guard.heal_shadow(simd, &tiles.psi, live, (&work.speed, &shadow), result);
                }
            });
        });
    }

    /// Returns this rank's Σ|Δα| over the steps in pseudo-time.
    fn reinitialize(&mut self, step: &Step) -> Exact {
        self.team.profile.enter(Phase::Reinitialization);
        let (scheme, depth, mut change) =
            (self.scheme, self.boundaries.halo(self.scheme.face_order / 2), Exact::default());
        let stages = RK3_WEIGHTS.map(|weight| Reinitialize::new(&scheme, step.pseudo_step, weight));
        for _ in 0..scheme.pseudo_steps {
            let halos = Halos { depth, is_psi_stale: true, is_mobility_stale: scheme.has_mobility() };
            self.band.run_stages(&self.team, halos, stages.len(), |mut at, mobility| {
                vectorized!(self.simd, |simd| {
                    at.gather_core(simd, &scheme, depth, mobility);
                    self.boundaries.impose_angles(&self.grid, at.block, step.times[2], &mut at.tiles.psi);
                    let Visit { stage, block, work, tiles, start, result, .. } = at;
                    if stage == 0 {
                        stages[0].relax_skirt(simd, &tiles.psi, &work.relaxation, mobility.own(), result);
                    }
                    stages[stage].apply(
                        simd,
                        tiles,
                        &mut work.relaxation,
                        (start, Sizes::of(&self.grid, &self.widths, block)),
                        result,
                    );
                    if stage == stages.len() - 1 {
                        change += work.relaxation.total_change(simd);
                    }
                });
            });
        }
        change
    }
}
