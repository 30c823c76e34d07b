//! The time step.

use std::mem::swap;

use super::Interface;
use super::pace::Step;
use crate::error::{Result, refuse};
use crate::flow::Velocity;
use crate::grid::{FIRST_BLOCK, HALO};
use crate::parallel::{Exact, Phase};
use crate::scheme::advection::{Advect, Given, Stage};
use crate::scheme::guard::Guard;
use crate::scheme::motion::write_speed;
use crate::scheme::reinitialization::{RK3_WEIGHTS, Reinitialize};
use crate::scheme::{Advection, Interpolation, Model};
use crate::simd::vectorized;

impl Interface {
    /// Takes one time step towards the time `until`. The steps are even, and the last ends there exactly.
    ///
    /// # Errors
    /// If `until` is not ahead, or the velocity is singular or not finite near the interface. The interface is then unchanged.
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
            refuse!("cannot step from t = {} towards t = {until}", self.time());
        }
        let outer = self.team.profile.enter(Phase::StepSize);
        let outcome = self.take_step(until, velocity, alarm);
        self.team.profile.enter(outer);
        outcome
    }

    fn take_step(&mut self, until: f64, velocity: &mut Velocity, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        let step = self.choose_step(until, velocity)?;
        self.open_walls();
        match self.scheme.advection {
            Advection::Lagrangian => self.advect(&step, velocity), // eq. 9, 29
            Advection::Eulerian => self.advect_eulerian(&step)?,
            Advection::None => {}
        }
        self.guard(&step);
        let change = match (self.scheme.model, self.scheme.interpolation) {
            (Model::Conservative, Interpolation::Cis) => self.reinitialize(&step), // eq. 10, 25
            _ => self.relax_by_comparison_model(step.pseudo_step),
        };
        let restored = self.restore_volume(&step, velocity);
        self.finish_step(&step, change, restored, alarm())
    }

    fn advect(&mut self, step: &Step, velocity: &mut Velocity) {
        self.team.profile.enter(Phase::Advection);
        let (scheme, stages, edge) = (self.scheme, Stage::count(self.scheme.integrator), self.scheme.zones().edge);
        let fields = [&mut self.psi, &mut self.trust, &mut self.stage, &mut self.next];
        self.layout.run_stages(
            &self.team,
            fields,
            self.state.has_inlets.into(),
            HALO,
            stages,
            |fields, index, block| {
                let (Some(work), outline) = (&mut self.work[index], &self.outlines[index]) else { return };
                let (slot, tile, live, extended) =
                    (FIRST_BLOCK + index, &mut self.tiles.psi, &outline.live, &mut *self.extended);
                let stage = Stage::of(scheme.integrator, fields.number, step.size, self.state.previous_step);
                let amplitude = step.amplitudes[stage.half_steps];
                let advect = Advect::new(&scheme, stage, step.size, amplitude);
                let interpolates = scheme.extends_velocity() && !step.is_linear;
                vectorized!(self.simd, |simd| {
                    tile.gather_near(
                        fields.input,
                        block,
                        if work.walls.is_empty() { advect.halo() } else { HALO },
                        outline.extent,
                    );
                    for wall in work.walls.iter().filter(|wall| scheme.guards_walls() || wall.entering.is_some()) {
                        wall.continue_past(&self.grid, block, tile, edge);
                    }
                    let gradients = &self.samples.on(&work.velocity).gradients;
                    if step.is_linear {
                        extended.by_series(simd, tile, live, gradients, edge);
                    } else if interpolates {
                        let corners =
                            extended.find_nearest_points(simd, tile, live, gradients, step.size * amplitude, edge);
                        let around =
                            self.samples.around(velocity, (block, &mut work.velocity), stage.half_steps, corners);
                        extended.interpolate(simd, live, &around, step.size * amplitude);
                        if fields.number == stages / 2 {
                            write_speed(simd, live, &extended.speeds, &mut work.speed);
                        }
                    }
                    let given = Given {
                        speeds: if interpolates {
                            &extended.speeds
                        } else {
                            self.samples.on(&work.velocity).speeds(stage.half_steps)
                        },
                        growth: scheme.extends_velocity().then_some(&extended.growth),
                        start: &fields.start[slot],
                    };
                    advect.apply(simd, tile, live, given, &mut work.memory, &mut fields.output[slot]);
                });
            },
        );
    }

    /// Weighs each cell's re-initialization, and heals false ridges.
    fn guard(&mut self, step: &Step) {
        let scheme = self.scheme;
        if !scheme.has_trust() {
            return;
        }
        self.team.profile.enter(Phase::Guard);
        let guard = Guard::new(&scheme, step.weighted_size());
        self.layout.sweep(&self.team, &mut [&mut self.psi], Guard::HALO, |psi, index, block| {
            let (Some(work), outline) = (&mut self.work[index], &self.outlines[index]) else { return };
            let (slot, tile, sampled) = (FIRST_BLOCK + index, &mut self.tiles.psi, self.samples.on(&work.velocity));
            let (trust, result) = (&mut self.trust[slot], &mut self.next[slot]);
            vectorized!(self.simd, |simd| {
                if step.is_linear || !scheme.extends_velocity() {
                    write_speed(simd, &outline.live, sampled.speeds(1), &mut work.speed);
                }
                tile.gather_near(psi[0], block, Guard::HALO, outline.extent);
                guard.apply(simd, tile, &outline.live, (&work.speed, &sampled.gradients.strain), trust, result);
            });
        });
        swap(&mut self.psi, &mut self.next);
    }

    /// Returns this rank's Σ|Δα| over the steps in pseudo-time.
    fn reinitialize(&mut self, step: &Step) -> Exact {
        self.team.profile.enter(Phase::Reinitialization);
        let (scheme, mut change) = (self.scheme, Exact::default());
        let stages = RK3_WEIGHTS.map(|weight| Reinitialize::new(&scheme, step.pseudo_step, weight));
        for _ in 0..scheme.pseudo_steps {
            let fields = [&mut self.psi, &mut self.trust, &mut self.stage, &mut self.next];
            let (stale, halo) = (1 + usize::from(scheme.has_trust()), scheme.face_order / 2);
            self.layout.run_stages(&self.team, fields, stale, halo, stages.len(), |fields, index, block| {
                let (Some(work), outline) = (&mut self.work[index], &self.outlines[index]) else { return };
                let (slot, tiles, progress) = (FIRST_BLOCK + index, &mut *self.tiles, &mut work.progress);
                let (start, result, stage) = (&fields.start[slot], &mut fields.output[slot], stages[fields.number]);
                vectorized!(self.simd, |simd| {
                    let extent = if fields.number == 0 { outline.extent } else { progress.core_extent };
                    tiles.psi.gather_near(fields.input, block, halo, extent);
                    if fields.number == 0 {
                        progress.begin(simd, scheme.relaxation_zones(), start, &outline.live);
                        if scheme.has_trust() {
                            tiles.trust.gather_near(fields.given, block, 1, progress.core_extent);
                            progress.weigh(simd, &tiles.trust);
                        }
                        stage.relax_skirt(simd, &tiles.psi, progress, &fields.given[slot], result);
                    } else if fields.number == 1 {
                        // The third stage writes where the first did, and finds the skirt there.
                        result.copy_vectors(&fields.input[slot], progress.skirt.vector_bits());
                    }
                    stage.apply(simd, tiles, progress, start, result);
                    if fields.number == stages.len() - 1 {
                        change += progress.total_change(simd);
                    }
                });
            });
        }
        change
    }
}
