//! The length of a step.

use super::Flow;
use crate::error::{Result, fail};

/// The (|u| + |v|)·Δt/h up to which momentum is carried stably.
pub const COURANT_LIMIT: f64 = 0.5;
/// A given step may exceed the limits of adaptive ones by this much, as they keep a margin.
const GIVEN_STEP_SLACK: f64 = 1.25;
/// Viscous layers grow from the start as √t. Steps follow them, at this many times t over the cells along the domain.
const AGE_SHARE: f64 = 8.0;
/// By what share of the speed the sides' velocity may bend away from a straight line in a step.
const BEND: f64 = 1e-3;

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub enum StepRule {
    Courant(f64),
    Given(f64),
}

impl StepRule {
    pub const DEFAULT_COURANT: f64 = 0.4;
}

impl Default for StepRule {
    fn default() -> Self {
        Self::Courant(Self::DEFAULT_COURANT)
    }
}

#[derive(Clone, Copy)]
pub struct Step {
    pub size: f64,
    pub end: f64,
    pub courant: f64,
    /// False at the start, where only the acceleration is found.
    pub has_moved: bool,
}

impl Flow {
    fn wave_limit(&self) -> f64 {
        let has_contour = self.interface.diagnostics().perimeter > 0.0;
        if has_contour { self.fluids.wave_limit(self.patch.grid.spacing) } else { f64::INFINITY }
    }

    /// Infinite if nothing moves, or will.
    pub(super) fn longest_step(&self) -> f64 {
        let (grid, state) = (&self.patch.grid, &self.state);
        let reach = match state.rule {
            StepRule::Given(step) => return step,
            StepRule::Courant(courant) => courant.min(COURANT_LIMIT) * grid.spacing,
        };
        // The root of (speed + acceleration·Δt)·Δt = reach.
        let moving = 2.0 * reach / (state.speed + (state.speed.powi(2) + 4.0 * state.acceleration * reach).sqrt());
        let age = (self.time() - state.start_time) * AGE_SHARE / grid.cells[0].max(grid.cells[1]) as f64;
        let diffusing = age.max(grid.spacing.powi(2) / self.fluids.diffusivity());
        // The acceleration is only as exact as the step that found it was long.
        let growing = if state.steps > 0 { 2.0 * state.diagnostics.time_step } else { f64::INFINITY };
        moving.min(self.wave_limit()).min(diffusing).min(growing).min(self.outflow_limit())
    }

    /// Shortens a step until it follows the velocity of the sides. It needs no messages.
    pub(super) fn following_sides(&mut self, mut size: f64) -> f64 {
        let (grid, time) = (self.patch.grid, self.time());
        let (StepRule::Courant(courant), true) = (self.state.rule, self.sides.is_unsteady) else { return size };
        let first = self.sides.probe(&grid, time);
        while time + size / 2.0 > time {
            let last = self.sides.probe(&grid, time + size);
            let (mut speed, mut bend) = (0.0f64, 0.0f64);
            // At uneven times, so that no period fits between them.
            for share in (1..6).map(|k| (f64::from(k) * 0.618_033_988_749_895).fract()) {
                for ((value, first), last) in self.sides.probe(&grid, time + share * size).iter().zip(&first).zip(&last)
                {
                    speed = speed.max(value.abs()).max(last.abs());
                    bend = bend.max((value - first - share * (last - first)).abs());
                }
            }
            let is_straight = bend <= BEND * speed.max(self.state.speed) || bend * size <= 1e-5 * grid.spacing;
            if is_straight && speed * size <= courant.min(COURANT_LIMIT) * grid.spacing || speed.is_infinite() {
                break;
            }
            size *= 0.8;
        }
        size
    }

    /// The first of the even steps to `until`.
    pub(super) fn choose_step(&mut self, until: f64) -> Result<Step> {
        let (time, spacing) = (self.time(), self.patch.grid.spacing);
        let longest = self.following_sides(self.longest_step().min(until - time));
        let count = ((until - time) / longest - 1e-6).ceil().max(1.0);
        let size = (until - time) / count;
        let step = Step {
            size,
            end: if count > 1.0 { time + size } else { until },
            courant: size * self.state.speed / spacing,
            has_moved: true,
        };
        let stable = self.wave_limit().min(COURANT_LIMIT * spacing / self.state.speed);
        if matches!(self.state.rule, StepRule::Given(_)) && size > GIVEN_STEP_SLACK * stable {
            let cause = if stable == self.wave_limit() { "capillary and gravity waves" } else { "the Courant number" };
            fail!(
                "at t = {time} the fixed step of {size:.3e} exceeds the {stable:.3e} that is stable for {cause}; shorten time.step, or leave it out"
            );
        } else if count > 1e12 || step.end == time {
            fail!(
                "at t = {time} the step has shrunk to {size:.1e}, with the fastest fluid at {:.3e}",
                self.state.speed
            );
        }
        Ok(step)
    }
}
