//! Seeded random smooth flows, steady and unsteady, against markers. `make test-flows` runs hundreds.

use std::f64::consts::TAU;

use proptest::prelude::*;

use crate::harness::{Run, assert_below, carried, cells, quintic_weight, run, seeded_flows};

const MARKERS: usize = 400;
/// A grid resolves a flow if no radius of curvature gets below this many cells.
const RESOLVED: f64 = 2.0;

/// Σα depends a little on where a drop lies among the cells, so holding it leaves errors up to this, in cells.
const FLOOR: f64 = 1e-4;

/// One term of a stream function: size·sin(k·x + phase)·cos(frequency·t + delay).
#[derive(Clone, Debug)]
struct Wave {
    size: f64,
    k: [f64; 2],
    phase: f64,
    frequency: f64,
    delay: f64,
}

/// Waves and a vortex, around a circle.
#[derive(Clone, Debug)]
struct Flow {
    center: [f64; 2],
    radius: f64,
    waves: Vec<Wave>,
    /// The size of a Gaussian term, and its centre.
    vortex: (f64, [f64; 2]),
    /// With this, the terms are multiplied by a function that is 0 on the circle, so the fluid only slides along it.
    sliding: Option<f64>,
    end: f64,
}

fn flow() -> impl Strategy<Value = Flow> {
    let wave = (-0.25..0.25, 3.0..14.0, 0.0..TAU, 0.0..TAU, 2.0..9.0, 0.0..TAU).prop_map(
        |(speed, k, angle, phase, frequency, delay): (f64, f64, f64, _, _, _)| Wave {
            size: speed / k,
            k: [k * angle.cos(), k * angle.sin()],
            phase,
            frequency,
            delay,
        },
    );
    let circle = ([0.45..0.55, 0.45..0.55], 0.13..0.22);
    let vortex = (-0.1..0.1, [-0.02..0.02, -0.02..0.02]);
    (circle, prop::collection::vec(wave, 1..5), any::<bool>(), vortex, prop::option::weighted(0.4, 0.5..1.3)).prop_map(
        |((center, radius), mut waves, is_steady, (size, offset), sliding): (
            ([f64; 2], _),
            _,
            _,
            (f64, [f64; 2]),
            _,
        )| {
            for wave in &mut waves {
                wave.size *= if sliding.is_some() { 2.0 } else { 1.0 };
                wave.frequency *= f64::from(!is_steady);
            }
            // A steady point of stagnation on the contour magnifies any error, in any method. A swirl removes them.
            let swirl: f64 = 3.0 * waves.iter().map(|wave| wave.size.abs()).sum::<f64>() + 0.05;
            let size = if sliding.is_some() { swirl.copysign(size) } else { size };
            let vortex = (size, [0, 1].map(|axis| center[axis] + offset[axis]));
            Flow { center, radius, waves, vortex, sliding, end: if sliding.is_some() { 2.0 } else { 1.0 } }
        },
    )
}

impl Flow {
    fn stream_function(&self) -> String {
        let squared = |[x, y]: [f64; 2]| format!("((x - {x})^2 + (y - {y})^2) / {}^2", self.radius);
        let mut sum = format!("({}) * exp(-{} / 2)", self.vortex.0, squared(self.vortex.1));
        for Wave { size, k: [kx, ky], phase, frequency, delay } in &self.waves {
            let in_time = if *frequency == 0.0 { String::new() } else { format!("{frequency}*t + ") };
            sum += &format!(" + ({size}) * sin(({kx})*x + ({ky})*y + {phase}) * cos({in_time}{delay})");
        }
        self.sliding
            .map_or(sum.clone(), |steepness| format!("({sum}) * tanh({steepness} * ({} - 1))", squared(self.center)))
    }

    /// Of a flow that does not slide.
    fn velocity(&self, point: [f64; 2], time: f64) -> [f64; 2] {
        let offset = [0, 1].map(|axis| (point[axis] - self.vortex.1[axis]) / self.radius);
        let bell = self.vortex.0 * (-(offset[0].powi(2) + offset[1].powi(2)) / 2.0).exp();
        let mut gradient = offset.map(|offset| -bell * offset / self.radius);
        for Wave { size, k, phase, frequency, delay } in &self.waves {
            let slope = size * (k[0] * point[0] + k[1] * point[1] + phase).cos() * (frequency * time + delay).cos();
            gradient = [0, 1].map(|axis| gradient[axis] + slope * k[axis]);
        }
        [-gradient[1], gradient[0]]
    }

    /// The markers at the end, and their least radius of curvature or distance from a wall on the way.
    fn markers(&self) -> (Vec<[f64; 2]>, f64) {
        const STEPS: usize = 200;
        let on_circle =
            |angle: f64| [self.center[0] + self.radius * angle.cos(), self.center[1] + self.radius * angle.sin()];
        let mut markers: Vec<_> = (0..MARKERS).map(|k| on_circle(TAU * k as f64 / MARKERS as f64)).collect();
        let (step, mut finest) = (self.end / STEPS as f64, self.radius);
        for time in (0..STEPS).map(|k| k as f64 * step).filter(|_| self.sliding.is_none()) {
            markers
                .iter_mut()
                .for_each(|point| *point = carried(|point, time| self.velocity(point, time), *point, time, step));
            for [a, b, c] in triples(&markers) {
                let cross = (b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0]);
                let radius = distance(a, b) * distance(b, c) * distance(a, c) / (2.0 * cross.abs());
                finest = [radius, b[0], b[1], 1.0 - b[0], 1.0 - b[1]].into_iter().fold(finest, f64::min);
            }
        }
        (markers, finest)
    }

    fn on(&self, count: usize) -> Run {
        let ([x, y], radius) = (self.center, self.radius);
        let shape = format!("shape={{kind='circle',center=[{x},{y}],radius={radius}}}");
        let velocity = format!("velocity.stream_function='{}'", self.stream_function());
        run("rotation", &[&cells(count), &shape, &velocity, &format!("time.end={}", self.end), "output.frames=1"])
    }
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn triples(ring: &[[f64; 2]]) -> impl Iterator<Item = [[f64; 2]; 3]> + '_ {
    (0..ring.len()).map(|k| [0, 1, 2].map(|next| ring[(k + next) % ring.len()]))
}

/// E, as ∫|ψ| along the markers.
fn error(result: &Run, markers: &[[f64; 2]]) -> f64 {
    let psi = result.field("psi");
    let at = |point: [f64; 2]| -> f64 {
        let [x, y] = point.map(|coordinate| coordinate * psi.nrows() as f64 - 0.5);
        let node = |along: f64, k: usize| (along as usize + k).saturating_sub(2).min(psi.nrows() - 1);
        let term = |i, j| quintic_weight(i, x.fract()) * quintic_weight(j, y.fract()) * psi[[node(y, j), node(x, i)]];
        (0..36).map(|k| term(k % 6, k / 6)).sum()
    };
    triples(markers).map(|[before, here, after]| at(here).abs() * distance(before, after) / 2.0).sum()
}

#[test]
fn the_contour_follows_its_markers_and_converges() {
    let grids = (24..66usize, 1.4..4.0)
        .prop_map(|(half, ratio)| [2 * half + 1, ((2.0 * half as f64 * ratio) as usize | 1).min(199)]);
    let checked = seeded_flows(2017, 6).run(&(flow(), grids), |(flow, counts)| {
        let (markers, finest) = flow.markers();
        prop_assume!(finest * counts[0] as f64 > RESOLVED);
        let [coarse, fine] = counts.map(|count| {
            let result = flow.on(count);
            assert!(result.always_has_bodies(1) && result.summary("warnings") == serde_json::json!([]));
            assert_below!(result.change("area").abs(), 1e-3);
            let error = error(&result, &markers);
            assert_below!(error / result.last("perimeter") / result.spacing(), 0.02, "the mean distance in cells");
            error
        });
        let order = (coarse / fine).ln() / (counts[1] as f64 / counts[0] as f64).ln();
        println!("cells {counts:?} E {coarse:.2e} {fine:.2e} order {order:.2} slides {}", flow.sliding.is_some());
        assert!(order > 1.0 || fine / (TAU * flow.radius) * (counts[1] as f64) < FLOOR);
        Ok(())
    });
    checked.unwrap();
}
