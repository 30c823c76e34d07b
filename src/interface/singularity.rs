//! Telling a velocity that is singular on the contour from one that is only fast. Its steps would shrink as h².

use super::Interface;
use super::time_step::Step;
use crate::error::Error;
use crate::grid::Grid;
use crate::velocity::Velocity;

/// Steps near a singularity are so short that few are lost between checks.
const STEPS_PER_CHECK: u64 = 16;
/// How far from the fastest cell's centre the search goes, in cells, and how often it halves its lattice.
const REACH: f64 = 0.75;
const HALVINGS: i32 = 30;
/// A speed that the search finds to grow by more than this has no bound.
const GROWTH: f64 = 1e3;

/// Climbs to the fastest point near a cell's centre. Returns it if the speed there has no bound.
fn singular_point(velocity: &mut Velocity, grid: &Grid, cell: [usize; 2], time: f64) -> Option<[f64; 2]> {
    let center = cell.map(|index| index as f64 + 0.5);
    let mut speed_at = |point: [f64; 2]| {
        let [u, v] = velocity.at_point(grid, grid.to_world(point), time);
        u.abs() + v.abs()
    };
    let (mut best, mut speeds) = (center, [speed_at(center); HALVINGS as usize + 1]);
    for halving in 1..=HALVINGS {
        let (from, spacing, mut fastest) = (best, 0.5f64.powi(halving), speeds[halving as usize - 1]);
        for steps in (0..25).map(|k| [k % 5 - 2, k / 5 - 2]) {
            let point = [0, 1].map(|axis| {
                let along =
                    (from[axis] + f64::from(steps[axis]) * spacing).clamp(center[axis] - REACH, center[axis] + REACH);
                if grid.periodic[axis] { along } else { along.clamp(0.0, grid.cells[axis] as f64) }
            });
            // NaN is passed over, as in sin(r)/r.
            let speed = speed_at(point);
            if speed > fastest {
                (best, fastest) = (point, speed);
            }
        }
        speeds[halving as usize] = fastest;
    }
    // A peak that is narrow but finite has stopped growing by the last halvings.
    let (last, earlier) = (speeds[HALVINGS as usize], speeds[HALVINGS as usize * 2 / 3]);
    (last.is_infinite() || last > GROWTH * speeds[0] && last > 1.1 * earlier).then(|| grid.to_world(best))
}

impl Interface {
    /// Looks now and then between the cell centres, where the fluid on this rank's part of the contour is fastest.
    /// Returns the speed at that centre, and any singular point.
    pub(super) fn look_for_singularity(&self, step: &Step, velocity: &mut Velocity) -> (f64, Option<[f64; 2]>) {
        if !(velocity.source.may_be_singular() && self.state.steps.is_multiple_of(STEPS_PER_CHECK)) {
            return (0.0, None);
        }
        let mut fastest = (0.0, None);
        for ((block, work), masks) in self.band.subdomain.blocks.iter().zip(&self.band.work).zip(&self.band.masks) {
            let Some([u, v]) = work.as_ref().map(|work| self.samples.on(&work.velocity).speeds(1)) else { continue };
            for cell in masks.near.cells() {
                if u[cell].abs() + v[cell].abs() > fastest.0 {
                    fastest = (u[cell].abs() + v[cell].abs(), Some(block.global(cell)));
                }
            }
        }
        (fastest.0, fastest.1.and_then(|cell| singular_point(velocity, &self.grid, cell, step.times[1])))
    }

    /// Says where the rank with the `fastest` cell of all has found a singular point. Collective.
    pub(super) fn singularity(&self, step: &Step, velocity: &mut Velocity, fastest: f64) -> Error {
        let (speed, point) = self.look_for_singularity(step, velocity);
        let place = point.filter(|_| speed == fastest).map(|[x, y]| format!("x = {x:.6e}, y = {y:.6e}"));
        Error::Run(format!(
            "the velocity is singular on the interface at {}, t = {:.6e} (step {}); give it a finite core, \
             such as 1/(r^2 + a^2) for 1/r^2",
            self.team.first_text(place.as_deref()).unwrap_or_default(),
            step.times[1],
            self.state.steps + 1
        ))
    }
}
