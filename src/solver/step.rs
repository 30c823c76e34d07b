//! The time step.

use std::mem::swap;

use super::Interface;
use super::pace::Step;
use crate::error::{Result, refuse};
use crate::flow::Velocity;
use crate::grid::FIRST_BLOCK;
use crate::parallel::{Exact, Phase};
use crate::scheme::advection::{Advect, Stage};
use crate::scheme::reinitialization::{RK3_WEIGHTS, Reinitialize};
use crate::scheme::stretch::Stretch;
use crate::scheme::{Advection, Interpolation, Model};
use crate::simd::vectorized;

impl Interface {
    /// Takes one time step towards the time `until`. The steps are even, and the last ends there exactly.
    ///
    /// # Errors
    /// If `until` is not ahead, or the velocity is not finite near the interface. The interface is then unchanged.
    pub fn step(&mut self, until: f64, velocity: &mut Velocity) -> Result<()> {
        if !(until > self.time() && until.is_finite()) {
            refuse!("cannot step from t = {} towards t = {until}", self.time());
        }
        let outer = self.team.profile.enter(Phase::StepSize);
        let outcome = self.take_step(until, velocity);
        self.team.profile.enter(outer);
        outcome
    }

    fn take_step(&mut self, until: f64, velocity: &mut Velocity) -> Result<()> {
        let step = self.choose_step(until, velocity)?;
        self.find_bodies(&step, velocity);
        match self.scheme.advection {
            Advection::Lagrangian => self.advect(&step), // eq. 9, 29
            Advection::Eulerian => self.advect_eulerian(&step)?,
            Advection::None => {}
        }
        self.undo_stretch(&step);
        let change = match (self.scheme.model, self.scheme.interpolation) {
            (Model::Conservative, Interpolation::Cis) => {
                (0..self.scheme.pseudo_steps).map(|_| self.reinitialize(step.pseudo_step)).sum()
            } // eq. 10, 25
            _ => self.relax_by_comparison_model(step.pseudo_step),
        };
        let restored = self.restore_volume();
        self.finish_step(&step, change, restored)
    }

    fn advect(&mut self, step: &Step) {
        self.team.profile.enter(Phase::Advection);
        for (number, stage) in Stage::all(self.scheme.integrator, step.size, self.state.previous_step).enumerate() {
            let advect = Advect::new(&self.scheme, stage, step.size, step.amplitudes[stage.half_steps]);
            let (mut fields, start) =
                if number == 0 { ([&mut self.psi, &mut self.stage], 0) } else { ([&mut self.stage, &mut self.psi], 1) };
            self.layout.sweep(&self.team, &mut fields, usize::from(number > 0), |fields, index, block| {
                let Some(work) = &mut self.work[index] else { return };
                let (slot, live, tile) = (FIRST_BLOCK + index, &self.outlines[index].live, &mut self.tiles.psi);
                let start = &fields[start][slot];
                let (speeds, result) = (work.velocity.speeds(stage.half_steps), &mut self.next[slot]);
                vectorized!(self.simd, |simd| {
                    tile.gather_near(fields[0], block, advect.halo(), self.outlines[index].extent);
                    advect.apply(simd, tile, live, (speeds, start), &mut work.memory, result);
                });
            });
            swap(&mut self.stage, &mut self.next);
        }
        swap(&mut self.psi, &mut self.stage);
    }

    fn undo_stretch(&mut self, step: &Step) {
        let scheme = self.scheme;
        if !scheme.stretch && !scheme.has_trust() {
            return;
        }
        self.team.profile.enter(Phase::Stretch);
        let stretch = Stretch::new(&scheme, step.weighted_size());
        self.layout.sweep(&self.team, &mut [&mut self.psi], 1, |psi, index, block| {
            let Some(work) = &self.work[index] else { return };
            let (slot, live, tile) = (FIRST_BLOCK + index, &self.outlines[index].live, &mut self.tiles.psi);
            let (trust, result) = (&mut self.trust[slot], &mut self.next[slot]);
            vectorized!(self.simd, |simd| {
                tile.gather_near(psi[0], block, 1, self.outlines[index].extent);
                stretch.apply(simd, tile, live, (work.velocity.speeds(1), &work.velocity.strain), trust, result);
            });
        });
        swap(&mut self.psi, &mut self.next);
    }

    /// One step in pseudo-time. Returns this rank's Σ|Δα|.
    fn reinitialize(&mut self, pseudo_step: f64) -> Exact {
        self.team.profile.enter(Phase::Reinitialization);
        let (scheme, mut change) = (self.scheme, Exact::default());
        let (zones, weighted) = (scheme.relaxation_zones(), scheme.has_trust());
        for (number, weight) in RK3_WEIGHTS.into_iter().enumerate() {
            let stage = Reinitialize::new(&scheme, pseudo_step, weight);
            let (mut fields, stale, start) = match number {
                0 => ([&mut self.psi, &mut self.trust, &mut self.stage], 1 + usize::from(weighted), 0),
                _ => ([&mut self.stage, &mut self.trust, &mut self.psi], 1, 2),
            };
            self.layout.sweep(&self.team, &mut fields, stale, |fields, index, block| {
                let Some(work) = &mut self.work[index] else { return };
                let (slot, live, tiles) = (FIRST_BLOCK + index, &self.outlines[index].live, &mut *self.tiles);
                let (start, result) = (&fields[start][slot], &mut self.next[slot]);
                vectorized!(self.simd, |simd| {
                    tiles.psi.gather_near(fields[0], block, scheme.face_order / 2, self.outlines[index].extent);
                    if number == 0 {
                        work.progress.begin(simd, zones, start, live);
                        if weighted {
                            tiles.trust.gather_near(fields[1], block, 1, self.outlines[index].extent);
                            work.progress.weigh(simd, &tiles.trust);
                        }
                    }
                    stage.apply(simd, tiles, &mut work.progress, start, &fields[1][slot], result);
                    if number == RK3_WEIGHTS.len() - 1 {
                        change += work.progress.total_change(simd);
                    }
                });
            });
            swap(&mut self.stage, &mut self.next);
        }
        swap(&mut self.psi, &mut self.stage);
        change
    }
}
