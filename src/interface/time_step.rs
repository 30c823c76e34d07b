//! The length of a step, and the velocity during it.

use super::Interface;
use crate::error::{Error, Result, fail, refuse};
use crate::grid::Vicinity;
use crate::parallel::Team;
use crate::scheme::Advection;
use crate::scheme::advection::RIDGE_COURANT;
use crate::scheme::demands::Demands;
use crate::simd::vectorized;
use crate::velocity::Velocity;

/// The error in cells that a step may make by seeing the velocity only at its start, middle and end.
const TIMING_TOLERANCE: f64 = 1e-6;
/// The velocity is probed at least this often up to the time aimed at, so that no pulse is stepped over.
const PROBES: f64 = 1024.0;
/// Steps aim this far below the limit, so that few are tried twice.
const MARGIN: f64 = 0.99;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub size: f64,
    /// At the start, middle and end.
    pub times: [f64; 3],
    /// The factors on the sampled velocity at those times.
    pub amplitudes: [f64; 3],
    pub courant: f64,
    /// Whether the flow is nearly linear across the band.
    pub is_linear: bool,
    /// Whether it takes the stencil for ridges.
    pub has_ridges: bool,
    /// Δτ, in cells.
    pub pseudo_step: f64,
}

impl Step {
    /// The integral of the amplitude over the step, by Simpson's rule.
    pub fn weighted_size(&self) -> f64 {
        self.size * (self.amplitudes[0] + 4.0 * self.amplitudes[1] + self.amplitudes[2]) / 6.0
    }
}

/// What a trial step would meet.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Trial {
    demands: Demands,
    /// The speed at the start and at the end.
    first_speed: f64,
    last_speed: f64,
    timing_error: f64,
    /// The rest only shares the reduction. The most work that a rank has.
    load: f64,
    /// The fastest cell on the contour, and the fastest that is near a singularity.
    contour_speed: f64,
    singular_speed: f64,
    /// 1 if a boundary's formula is not a number.
    boundary_fault: f64,
    /// The time aimed at and its negative, which show whether all ranks agree on it.
    until: [f64; 2],
}

impl Trial {
    fn on_all_ranks(self, team: &Team) -> Self {
        bytemuck::cast(team.max(bytemuck::cast::<_, [f64; size_of::<Self>() / 8]>(self).map(infinite_if_nan)))
    }

    /// `own` is what this rank found of its arguments. Collective, but it communicates only if they differ.
    fn check_aim(&self, team: &Team, own: Result<()>) -> Result<()> {
        if self.until[0] == -self.until[1] {
            return Ok(());
        }
        team.agree(own)?;
        refuse!("the ranks step towards different times, from {} to {}", -self.until[1], self.until[0])
    }
}

impl Interface {
    /// Lets the velocity fetch what the step may sample. Collective.
    fn prepare(&mut self, velocity: &mut Velocity) -> Result<()> {
        let (grid, extends) = (&self.grid, self.scheme.extends_velocity());
        let busy = self.band.subdomain.blocks.iter().zip(&self.band.work).filter(|(_, work)| work.is_some());
        let mut places = busy.flat_map(|(block, _)| {
            Vicinity::places_around(grid, block).filter(move |&it| extends || it == block.place)
        });
        velocity.source.prepare(&self.team, grid, &mut self.hosts, &mut places)
    }

    /// For a rank that takes no step, or cannot: it joins the first collectives of any that do, so that none hangs.
    pub(super) fn stand_still(&mut self, own: Result<()>, velocity: &mut Velocity) -> Result<()> {
        if self.team.size == 1 {
            return own;
        }
        self.prepare(velocity)?;
        let until = if own.is_ok() { self.time() } else { f64::NAN };
        Trial { until: [until, -until], ..Trial::default() }.on_all_ranks(&self.team).check_aim(&self.team, own)
    }

    pub(super) fn choose_step(&mut self, until: f64, velocity: &mut Velocity) -> Result<Step> {
        self.samples.drop_unused();
        self.prepare(velocity)?;
        let (step, trial) = match self.scheme.fixed_step {
            Some(longest) => self.fixed_step(until, longest, velocity)?,
            None => self.adaptive_step(until, velocity)?,
        };
        if trial.singular_speed > 0.0 && trial.singular_speed == trial.contour_speed {
            return Err(self.singularity(&step, velocity, trial.contour_speed));
        }
        if trial.boundary_fault > 0.0 {
            let described = self.describe_walls(&step, velocity);
            self.team.agree(described)?;
        }
        Ok(step)
    }

    fn fixed_step(&mut self, until: f64, longest: f64, velocity: &mut Velocity) -> Result<(Step, Trial)> {
        let (step, trial) = self.try_step(until, longest, velocity)?;
        if !trial.demands.is_finite() {
            return Err(self.not_finite(&step, velocity));
        }
        let limit = self.scheme.courant_limit();
        if step.courant > limit {
            fail!(
                "at t = {} the fixed step of {:.3e} has a Courant number of {:.3} in the band, above the stable {limit}; \
                 take a shorter time.step or set time.adaptive = true",
                self.time(),
                step.size,
                step.courant
            );
        }
        Ok((step, trial))
    }

    fn adaptive_step(&mut self, until: f64, velocity: &mut Velocity) -> Result<(Step, Trial)> {
        let most = if self.has_ridges_to_spare(velocity) { RIDGE_COURANT } else { f64::INFINITY };
        let (courant, span) = (self.scheme.courant.min(most), until - self.state.start_time);
        let mut timing_limit = self.state.timing_limit.unwrap_or(f64::INFINITY);
        let mut longest = MARGIN * courant / self.state.courant_rate;
        loop {
            let (step, trial) = self.try_step(until, longest.min(timing_limit), velocity)?;
            let (courant_rate, _) = trial.demands.courant_rate(&self.scheme);
            let is_shortest = step.size < 1e-13 * span.max(until.abs());
            if !trial.demands.is_finite() {
                // A shorter step may end before the trouble starts.
                if trial.first_speed.is_infinite() || step.size < 1e-9 * span {
                    return Err(self.not_finite(&step, velocity));
                }
                longest = step.size / 2.0;
            } else if is_shortest && step.times[2] < until {
                fail!(
                    "at t = {} the velocity is too fast or too erratic: the step has shrunk to {:.1e}",
                    self.time(),
                    step.size
                );
            } else if step.size * courant_rate > courant {
                longest = (MARGIN * courant / courant_rate).max(step.size / 8.0);
            } else if trial.timing_error > TIMING_TOLERANCE {
                timing_limit = step.size / 2.0;
            } else {
                // The error is of fifth order, so this leaves room to double the step.
                let has_room = trial.timing_error < TIMING_TOLERANCE / 64.0;
                self.state.timing_limit =
                    Some(timing_limit * if has_room { 2.0 } else { 1.0 }).filter(|&limit| limit < span);
                self.state.courant_rate = trial.demands.slowed_to(trial.last_speed).courant_rate(&self.scheme).0;
                return Ok((step, trial));
            }
        }
    }

    /// Samples the velocity for the first of the even steps to `until` that are no longer than `longest`.
    fn try_step(&mut self, until: f64, longest: f64, velocity: &mut Velocity) -> Result<(Step, Trial)> {
        let time = self.time();
        let count = ((until - time) / longest - 1e-6).ceil().max(1.0);
        let size = (until - time) / count;
        let times = [time, time + size / 2.0, if count > 1.0 { (time + size).max(time.next_up()) } else { until }];
        let amplitudes = times.map(|time| velocity.source.amplitude(time));
        let probes = 2 * (PROBES / 2.0 * size / (until - self.state.start_time)).ceil().max(2.0) as usize;
        let probes = (self.scheme.fixed_step.is_none() && !velocity.source.is_linear_in_time()).then_some(probes);
        let mut mine = match amplitudes {
            [Some(first), _, Some(last)] => {
                let pattern = self.sample_velocity(&[0.0], None, velocity).demands;
                let (peak, error) = probe(times, probes.unwrap_or(2), |time| {
                    [velocity.source.amplitude(time).unwrap_or(f64::NAN), 0.0]
                });
                let [first_speed, last_speed, timing_error] =
                    [first, last, error].map(|factor| factor.abs() * pattern.speed);
                Trial { demands: pattern.scaled(peak), first_speed, last_speed, timing_error, ..Trial::default() }
            }
            _ => self.sample_velocity(&times, probes, velocity),
        };
        // Without advection, time is pseudo-time.
        let pseudo_step = match self.scheme.advection {
            Advection::None => size / (self.grid.spacing * self.scheme.pseudo_steps as f64),
            _ => self.scheme.pseudo_step,
        };
        let amplitudes = amplitudes.map(|amplitude| amplitude.unwrap_or(1.0));
        let mut step = Step { size, times, amplitudes, courant: 0.0, is_linear: false, has_ridges: false, pseudo_step };
        let (contour_speed, singular_point) = self.look_for_singularity(&step, velocity);
        (mine.contour_speed, mine.singular_speed) = (contour_speed, singular_point.map_or(0.0, |_| contour_speed));
        (mine.load, mine.boundary_fault) =
            (self.load.mine as f64, self.describe_walls(&step, velocity).is_err().into());

        let trial = Trial { until: [until, -until], ..mine }.on_all_ranks(&self.team);
        trial.check_aim(&self.team, Ok(()))?;
        self.load.busiest = trial.load;
        // A given step may be too long for the whole band, yet short enough for the contour.
        step.is_linear = trial.demands.courant_rate(&self.scheme).1
            && (self.scheme.fixed_step.is_none()
                || size * trial.demands.moving_speed(true) <= self.scheme.courant_limit());
        step.courant = size * trial.demands.moving_speed(step.is_linear);
        step.has_ridges = self.has_ridges_to_spare(velocity) && step.courant <= RIDGE_COURANT;
        Ok((step, trial))
    }

    /// An inlet makes short waves that must fade, so no ridge is spared beside one.
    fn has_ridges_to_spare(&self, velocity: &Velocity) -> bool {
        self.state.has_ridges && !self.state.has_inlets && self.scheme.spares_ridges() && velocity.needs.spares_ridges
    }

    fn sample_velocity(&mut self, times: &[f64], probes: Option<usize>, velocity: &mut Velocity) -> Trial {
        const SCATTER: usize = 16;
        self.samples.set_times(times);
        let (scheme, mut most) = (&self.scheme, Trial::default());
        // Out of order, so that large values are met early.
        for index in (0..SCATTER).flat_map(|first| (first..self.band.masks.len()).step_by(SCATTER)) {
            let (Some(work), block, masks) =
                (&mut self.band.work[index], &self.band.subdomain.blocks[index], &self.band.masks[index])
            else {
                continue;
            };
            self.samples.update(velocity, (block, &masks.live), &mut work.velocity);
            let sampled = self.samples.on(&work.velocity);
            if times.len() == 1 {
                let whole_block = || {
                    vectorized!(self.simd, |simd| Demands::on(
                        simd,
                        scheme,
                        [&block.cells; 2],
                        sampled.speeds(0),
                        Some(&sampled.gradients)
                    ))
                };
                if most.demands.covers(sampled.bounds.get_or_init(whole_block)) {
                    continue;
                }
            }
            for level in 0..times.len() {
                let gradients = (level == times.len() / 2).then_some(&sampled.gradients);
                let demands =
                    vectorized!(self.simd, |simd| Demands::of(simd, scheme, masks, sampled.speeds(level), gradients));
                most.demands = most.demands.max(demands);
                match level {
                    0 => most.first_speed = most.first_speed.max(demands.speed),
                    2 => most.last_speed = most.last_speed.max(demands.speed),
                    _ => {}
                }
            }
            if let (Some(probes), Some(cell), &[start, middle, end]) =
                (probes, masks.driven(scheme).cells().next(), times)
            {
                let (peak, error) =
                    probe([start, middle, end], probes, |time| match times.iter().position(|&it| it == time) {
                        Some(level) => sampled.speeds(level).each_ref().map(|speeds| speeds[cell]),
                        None => {
                            velocity.at(&self.grid, block.global(cell), time).map(|speed| speed / self.grid.spacing)
                        }
                    });
                most.demands.speed = most.demands.speed.max(peak);
                most.timing_error = most.timing_error.max(error);
            }
        }
        most
    }

    /// Says where and when the velocity is not finite. Collective.
    fn not_finite(&self, step: &Step, velocity: &Velocity) -> Error {
        for level in 0..3 {
            let mut busy = self.band.subdomain.blocks.iter().zip(&self.band.work).zip(&self.band.masks);
            let place = busy.find_map(|((block, work), masks)| {
                let sampled = self.samples.on(&work.as_ref()?.velocity);
                let values = |cell| {
                    sampled
                        .speeds(level)
                        .iter()
                        .chain(&sampled.gradients.rates[..if level == 1 { 3 } else { 0 }])
                        .map(move |values| values[cell])
                };
                let cell = masks
                    .driven(&self.scheme)
                    .cells()
                    .find(|&cell| values(cell).any(|value| !(value * value * step.amplitudes[level]).is_finite()))?;
                let point = self.grid.center(block.global(cell));
                let cause = velocity.source.explain_gap(point).map(|cause| format!(": {cause}")).unwrap_or_default();
                Some(format!(
                    "at x = {:.6e}, y = {:.6e}, t = {:.6e} (step {}){cause}",
                    point[0],
                    point[1],
                    step.times[level],
                    self.state.steps + 1
                ))
            });
            if let Some(place) = self.team.first_text(place.as_deref()) {
                return Error::Run(format!("the velocity is not finite {place}"));
            }
        }
        Error::Run(format!("the velocity is not finite between t = {} and t = {}", step.times[0], step.times[2]))
    }
}

fn infinite_if_nan(value: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { value }
}

/// Looks at a velocity on an even number of `intervals`. Returns its largest |u| + |v|, and how far
/// the displacement by Simpson's rule on the whole step is from that on the intervals.
fn probe([start, middle, end]: [f64; 3], intervals: usize, mut velocity: impl FnMut(f64) -> [f64; 2]) -> (f64, f64) {
    let (mut peak, mut error) = (0.0f64, [0.0; 2]);
    for k in 0..=intervals {
        let is_end = k % intervals == 0;
        let value = velocity(match k {
            _ if k == intervals => end,
            _ if 2 * k == intervals => middle,
            _ => start + (end - start) * k as f64 / intervals as f64,
        });
        let fine = if is_end { 1.0 } else { 2.0 + 2.0 * (k % 2) as f64 } / (3 * intervals) as f64;
        let coarse = if is_end {
            1.0 / 6.0
        } else if 2 * k == intervals {
            4.0 / 6.0
        } else {
            0.0
        };
        peak = peak.max(infinite_if_nan(value[0].abs() + value[1].abs()));
        error = [0, 1].map(|axis| error[axis] + (fine - coarse) * value[axis]);
    }
    (peak, infinite_if_nan((error[0].abs() + error[1].abs()) * (end - start)))
}
