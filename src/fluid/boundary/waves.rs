//! Regular waves by Stokes's theory of second order, made on a side that also absorbs those that return.
//!
//! A wave that runs towards the side has the opposite velocity for the same height. So the side takes the height that it finds
//! less the one that it means to make, and subtracts the velocity of such a wave.

use std::f64::consts::TAU;

use super::level::Level;
use crate::boundary::Waves;
use crate::fluid::material::Fluids;
use crate::grid::{Grid, Side};

/// The waves grow from nothing over this many periods.
const RAMP: f64 = 2.0;
const STEPS_PER_PERIOD: f64 = 40.0;
const FEWEST_CELLS: f64 = 10.0;
/// A wave breaks at this height times k, over tanh kd (Miche's limit).
const BREAKING: f64 = 0.88;

/// Heights are from the bed at the side, in the grid's unit of length.
#[derive(Clone)]
pub struct WaveMaker {
    side: Side,
    grid: Grid,
    /// The stretch of the side from that bed to the lid, or the reverse, in cells.
    span: [f64; 2],
    /// 1 if the way up is further along the side, and otherwise −1.
    up: f64,
    depth: f64,
    amplitude: f64,
    frequency: f64,
    number: f64,
    start_time: f64,
}

impl WaveMaker {
    /// It works in the one of the side's `openings` that holds the level. An error has the key at fault, and why.
    pub fn new(
        Waves { height, period }: Waves,
        (side, grid): (Side, &Grid),
        (level, openings): (Option<Level>, &[[f64; 2]]),
        fluids: &Fluids,
        start_time: f64,
    ) -> Result<Self, (&'static str, String)> {
        let axis = 1 - side.axis;
        let around = |it: Level| openings.iter().find(|[from, to]| (from + 1.0..=to - 1.0).contains(&it.point[axis]));
        let (Some(Level { point, rise }), Some(&span), true) =
            (level, level.and_then(around), fluids.gravity[axis] != 0.0)
        else {
            let why = "waves need a pool whose surface meets this side, with the lighter fluid above it and gravity along the side";
            return Err(("kind", why.into()));
        };
        let [level, whole] =
            [point[axis], span[1]].map(|it| (grid.offset(axis, it) - grid.offset(axis, span[0])) * grid.spacing);
        let (depth, width) =
            (if rise > 0.0 { level } else { whole - level }, side.stretches(grid, 0.0)[0] * grid.spacing);
        let (frequency, light) = (TAU / period, fluids.least_density());
        let heavy = fluids.inside.density.max(fluids.outside.density);
        let square = |k: f64| {
            let restoring = (heavy - light) * fluids.gravity[axis].abs() * k + fluids.surface_tension * k.powi(3);
            restoring / (heavy / (k * depth).tanh() + light / (k * (whole - depth)).tanh())
        };
        // This bisects the relation of dispersion in the logarithm of k.
        let halve =
            |k: f64, n: i32| k * (if square(k) < frequency.powi(2) { 64.0 } else { -64.0 } * 0.5f64.powi(n)).exp();
        let number = (1..60).fold(1.0 / depth, halve);
        let highest = (BREAKING * (number * depth).tanh() / number).min(whole - depth - grid.spacing);
        if TAU / number < FEWEST_CELLS * width {
            let cells = TAU / number / width;
            return Err(("period", format!("these waves are {cells:.1} cells long, and need {FEWEST_CELLS}")));
        } else if height > highest {
            return Err(("height", format!("above {highest:.3e} these waves would break, or reach the lid")));
        }
        let (up, amplitude) = (rise.signum(), height / 2.0);
        Ok(Self { side, grid: *grid, span, up, depth, amplitude, frequency, number, start_time })
    }

    pub fn longest_step(&self) -> f64 {
        TAU / self.frequency / STEPS_PER_PERIOD
    }

    fn height(&self, along: f64) -> f64 {
        let [bed, place] =
            [self.span[usize::from(self.up < 0.0)], along].map(|it| self.grid.offset(1 - self.side.axis, it));
        (place - bed) * self.up * self.grid.spacing
    }

    /// The amplitude at a time, and the phase at a `distance` from the side.
    fn wave(&self, distance: f64, time: f64) -> [f64; 2] {
        let phase = self.frequency * (time - self.start_time);
        let grown = (phase / (TAU * RAMP)).clamp(0.0, 1.0);
        [self.amplitude * grown * grown * (3.0 - 2.0 * grown), self.number * distance - phase]
    }

    /// cosh nkz and sinh nkz over sinh^(n²) kd, in a form that does not overflow in deep water.
    fn profiles(&self, n: i32, height: f64) -> [f64; 2] {
        let (k, kd, power) = (f64::from(n) * self.number, self.number * self.depth, f64::from(n * n));
        let [rising, falling] = [k, -k].map(|k| (k * height - power * kd).exp() / 2.0);
        [rising + falling, rising - falling].map(|it| it * (-2.0 / (-2.0 * kd).exp_m1()).powi(n * n))
    }

    /// The velocity into the domain and upwards, at a height.
    fn velocity(&self, height: f64, time: f64) -> [f64; 2] {
        let ([amplitude, phase], [first, second]) = (self.wave(0.0, time), [1, 2].map(|n| self.profiles(n, height)));
        let (linear, kd) = (amplitude * self.frequency, self.number * self.depth);
        let bound = 0.75 * linear * amplitude * self.number;
        // The crests carry fluid in, which a steady current takes back.
        let current = linear * amplitude / (2.0 * self.depth * kd.tanh());
        [
            linear * first[0] * phase.cos() + bound * second[0] * (2.0 * phase).cos() - current,
            linear * first[1] * phase.sin() + bound * second[1] * (2.0 * phase).sin(),
        ]
    }

    /// The velocity along the side. Above the `surface` it falls to 0 at the lid.
    pub fn along(&self, along: f64, surface: f64, time: f64) -> f64 {
        let (lid, surface) = (self.height(self.span[usize::from(self.up > 0.0)]), self.height(surface));
        let height = self.height(along).clamp(0.0, lid);
        self.up * self.velocity(height.min(surface), time)[1] * ((lid - height) / (lid - surface)).min(1.0)
    }

    /// The flux across all faces at the second of the `times`, with the `surface` as it is at the first. The light fluid
    /// makes way for the heavy one, so that a closed tank can hold the waves.
    pub fn across(&self, surface: f64, times: [f64; 2]) -> Vec<f64> {
        let (axis, [width, layer]) =
            (1 - self.side.axis, self.side.stretches(&self.grid, surface).map(|it| it * self.grid.spacing));
        let ([amplitude, phase], tanh) = (self.wave(width / 2.0, times[0]), (self.number * self.depth).tanh());
        let second = amplitude.powi(2) * self.number * (3.0 - tanh * tanh) / (4.0 * tanh.powi(3));
        let surface = self.height(surface);
        let returning = surface - self.depth - amplitude * phase.cos() - second * (2.0 * phase).cos();
        let face = |cell: usize| {
            let [from, to] = [cell, cell + 1].map(|edge| (edge as f64).clamp(self.span[0], self.span[1]));
            let height = self.height(from.midpoint(to));
            // The whole layer in which the density changes moves as the heavy fluid does.
            let (heavy, height) = (((surface - height) / layer + 1.5).clamp(0.0, 1.0), height.min(surface + layer));
            let speed = self.velocity(height, times[1])[0] - returning * self.frequency * self.profiles(1, height)[0];
            [
                heavy * speed * (to - from),
                (1.0 - heavy) * (to - from),
                self.grid.offset(axis, cell as f64 + 1.0) - self.grid.offset(axis, cell as f64),
            ]
        };
        let faces: Vec<_> = (0..self.grid.cells[axis]).map(face).collect();
        let [flux, room] = [0, 1].map(|k| faces.iter().map(|face| face[k] * face[2]).sum::<f64>());
        let inwards = if self.side.is_upper { -1.0 } else { 1.0 };
        faces.iter().map(|[speed, light, _]| inwards * (speed - light * flux / room.max(1.0))).collect()
    }
}
