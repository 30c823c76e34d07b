//! Choosing the length of a step.

use serde::{Deserialize, Serialize};

use super::schedule::Schedule;
use super::step::Step;
use crate::error::{Result, fail};
use crate::fluid::material::Fluids;
use crate::fluid::mesh::Patch;
use crate::grid::Grid;

/// The (|u| + |v|)·Δt/h up to which momentum is carried stably.
pub const COURANT_LIMIT: f64 = 0.5;
/// A given step may exceed the limits of adaptive ones by this factor, as those keep a margin.
const GIVEN_STEP_SLACK: f64 = 1.25;
/// Viscous layers grow from the start as √t. A step is at most this many times t over the cells along the domain, so that
/// it follows them. More would save steps in viscous flows, and lose the accuracy of their start.
const AGE_FACTOR: f64 = 8.0;
/// A first velocity may jump within a cell, and such a jump decays in about this part of the time h²/ν.
const FIRST_PART: f64 = 1.0 / 16.0;
/// From there, each step may be this many times as long as the last, up to h²/ν.
const EARLY_GROWTH: f64 = 1.25;
/// The contour counts as still if the fastest fluid moves by the first of these many cells in the longest step that waves
/// allow, and as travelling freely from the second. A wave one cell high lies between them on most grids.
const TRAVEL: [f64; 2] = [0.1, 0.2];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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

/// The layers of momentum and of the scalars that grow by diffusion from the start.
pub struct Layers {
    /// For each, the time h²/ν in which it crosses a cell.
    crossing_times: Vec<f64>,
    /// Along the domain.
    cells: f64,
}

impl Layers {
    /// The `diffusivities` are the scalars'.
    pub fn new(grid: &Grid, fluids: &Fluids, diffusivities: impl Iterator<Item = f64>) -> Self {
        let area = grid.spacing * grid.spacing;
        let viscous = fluids.thinnest().map(|fluid| area * fluid.density / fluid.viscosity);
        let crossing_times = viscous.into_iter().chain(diffusivities.map(|it| area / it)).collect();
        Self { crossing_times, cells: grid.extent(0).max(grid.extent(1)) }
    }

    /// About the steps that following them takes between two ages. One that fills the domain within a `first_step` takes none.
    pub fn steps_between(&self, ages: [f64; 2], first_step: f64) -> f64 {
        let (cells, per_e_fold) = (self.cells, self.cells / AGE_FACTOR);
        let followed = self.crossing_times.iter().filter(|&&it| cells * cells * it >= first_step);
        let steps = followed.map(|crossing| {
            let [from, to] = ages.map(|age| (age / crossing).min(cells * cells) / per_e_fold);
            let [from, to] = [from, to].map(|it| if it < 1.0 { it } else { 1.0 + it.ln() });
            per_e_fold * (to - from)
        });
        steps.fold(0.0, f64::max)
    }
}

/// What a flow remembers of its steps.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Clock {
    pub rule: StepRule,
    pub start_time: f64,
    steps: u64,
    /// The last step's [`Step::viscous_inertia`].
    #[serde(rename = "drag")]
    viscous_inertia: f64,
}

/// The largest values in the domain, which limit the next step.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Extremes {
    /// The largest |u| + |v|, beyond the grid's own velocity. In a wide cell each counts for as much less.
    pub speed: f64,
    /// The largest size of each component of the acceleration, summed.
    pub acceleration: f64,
}

/// All that limits the next step. It is the same on every rank.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub patch: &'a Patch,
    pub fluids: &'a Fluids,
    pub schedule: &'a Schedule,
    pub time: f64,
    pub last_size: f64,
    pub extremes: Extremes,
    pub has_contour: bool,
    /// The longest step that the laws of the properties allow.
    pub of_laws: f64,
}

impl Limits<'_> {
    /// [`Step::travel`].
    fn travel(&self) -> f64 {
        let (spacing, speed) = (self.patch.metric.spacing(), self.extremes.speed);
        let cells = if speed > 0.0 { speed * self.fluids.wave_limit(spacing) / spacing } else { 0.0 };
        ((cells - TRAVEL[0]) / (TRAVEL[1] - TRAVEL[0])).clamp(0.0, 1.0)
    }

    fn of_waves(&self) -> f64 {
        if self.has_contour { self.fluids.damped_wave_limit(self.patch.metric.spacing()) } else { f64::INFINITY }
    }
}

impl Clock {
    pub fn new(rule: StepRule, start_time: f64) -> Self {
        Self { rule, start_time, ..Self::default() }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Notes that a step has been taken.
    pub fn count(&mut self, step: &Step) {
        (self.steps, self.viscous_inertia) = (step.number, step.viscous_inertia);
    }

    /// The step that goes nowhere, in which the first acceleration is found. Any length will do where nothing sets one.
    pub fn start(&self, limits: &Limits) -> Step {
        let longest = Some(self.longest(limits)).filter(|size| size.is_finite());
        let size = self.following_formulas(limits, longest.unwrap_or(1e-3 * limits.patch.metric.spacing()));
        // Errors of the start would last, and it is solved for only once.
        Step { speed: limits.extremes.speed, tolerance: 1e-13, ..Step::default() }.with_size(size, &limits.patch.metric)
    }

    /// The first of the even steps to `until`.
    pub fn choose_step(&self, limits: &Limits, until: f64) -> Result<Step> {
        let (Limits { time, last_size, .. }, speed, metric) = (*limits, limits.extremes.speed, &limits.patch.metric);
        let longest = self.following_formulas(limits, self.longest(limits).min(until - time));
        let count = ((until - time) / longest - 1e-6).ceil().max(1.0);
        let size = (until - time) / count;
        let end = if count > 1.0 { time + size } else { until };
        let inviscid = if limits.has_contour { limits.fluids.wave_limit(metric.spacing()) } else { f64::INFINITY };
        // Viscosity has already taken up the margin.
        let of_waves = inviscid.max(limits.of_waves() / GIVEN_STEP_SLACK);
        let stable = of_waves.min(COURANT_LIMIT * metric.spacing() / speed);
        if matches!(self.rule, StepRule::Given(_)) && size > GIVEN_STEP_SLACK * stable {
            let cause = if stable == of_waves { "capillary and gravity waves" } else { "the Courant number" };
            fail!(
                "at t = {time} the fixed step of {size:.3e} exceeds the {stable:.3e} that is stable for {cause}; shorten time.step, or leave it out"
            );
        } else if count > 1e12 || end == time {
            fail!("at t = {time} the step has shrunk to {size:.1e}, with the fastest fluid at {speed:.3e}");
        }
        let (number, tolerance, last_viscous_inertia) = (self.steps + 1, limits.fluids.tolerance, self.viscous_inertia);
        Ok(Step {
            number,
            last_size,
            end,
            speed,
            travel: limits.travel(),
            tolerance,
            last_viscous_inertia,
            ..Step::default()
        }
        .with_size(size, metric))
    }

    /// The longest step that the flow within the domain allows. It is infinite if nothing moves, or will.
    fn longest(&self, limits: &Limits) -> f64 {
        let (Patch { grid, metric, .. }, Extremes { speed, acceleration }) = (limits.patch, limits.extremes);
        let reach = match self.rule {
            StepRule::Given(step) => return step,
            StepRule::Courant(courant) => courant.min(COURANT_LIMIT) * metric.spacing(),
        };
        // This is the root of (speed + acceleration·Δt)·Δt = reach.
        let moving = 2.0 * reach / (speed + (speed.powi(2) + 4.0 * acceleration * reach).sqrt());
        // An error of the last solve, divided by its step, is an error of the acceleration. So steps grow gradually.
        let growing = if self.steps > 0 { 2.0 * limits.last_size } else { f64::INFINITY };
        let (otherwise, age) = (moving.min(limits.of_waves()), limits.time - self.start_time);
        let Layers { crossing_times, cells } =
            Layers::new(grid, limits.fluids, limits.schedule.diffusivities.iter().copied());
        let diffusing = crossing_times.into_iter().map(|across_cell| {
            // There is nothing to follow once a fluid's layers have filled the domain. From rest, that may take one step,
            // but only if waves set it: the first acceleration was found for such a step, and would overshoot in a longer one.
            let is_sudden = speed == 0.0 && limits.of_waves().is_finite();
            // Backward differences damp what is left of them less than long steps should.
            let filled = if limits.fluids.is_sharp { age / 4.0 } else { age };
            let is_over = cells * cells * across_cell < if is_sudden { otherwise } else { filled };
            let finest = match (self.steps, speed > 0.0) {
                (0, true) => across_cell * FIRST_PART,
                (0, false) => across_cell,
                _ => across_cell.min(EARLY_GROWTH * limits.last_size),
            };
            if is_over { f64::INFINITY } else { finest.max(age * AGE_FACTOR / cells) }
        });
        diffusing.fold(otherwise, f64::min).min(growing).min(limits.of_laws)
    }

    /// Shortens a step until it follows the formulas of the sides and the forces. It needs no messages.
    fn following_formulas(&self, limits: &Limits, size: f64) -> f64 {
        let (StepRule::Courant(courant), spacing) = (self.rule, limits.patch.metric.spacing()) else { return size };
        limits.schedule.shorten(
            limits.time,
            size,
            [spacing, courant.min(COURANT_LIMIT) * spacing, limits.extremes.speed],
        )
    }
}
