//! The flow solver against exact solutions.

use std::f64::consts::{PI, TAU};

use crate::harness::{Run, assert_below, cells, largest_difference, run};

pub const WATER: &str = "fluids.inside={density=998,viscosity=1e-3}";
pub const AIR: &str = "fluids.outside={density=1.2,viscosity=1.8e-5}";

/// Without surface tension, shapes or gravity, but for what the settings add.
pub fn plain(settings: &[&str]) -> Run {
    Run::new("resting_drop", &[&["fluids.surface_tension=0", "shape=[]", "output.frames=1"], settings].concat())
}

pub fn one_fluid(viscosity: f64) -> String {
    format!("fluids={{inside={{density=1,viscosity={viscosity}}},outside={{density=1,viscosity={viscosity}}}}}")
}

pub fn error(run: &Run, field: &str, exact: impl Fn(f64, f64) -> f64) -> f64 {
    largest_difference(&run.field(field), &run.sampled(exact))
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The mean time between the minima of the kinetic energy, which is half a period.
pub fn half_period(run: &Run) -> f64 {
    let (times, energy) = (run.series("time"), run.series("kinetic_energy"));
    let low = largest(&energy) / 5.0;
    let minima = (2..times.len() - 1).filter(|&k| energy[k] < energy[k - 1].min(energy[k + 1]).min(low));
    let vertex = |k: usize| {
        let slopes = [k - 1, k].map(|k| (energy[k + 1] - energy[k]) / (times[k + 1] - times[k]));
        times[k - 1].midpoint(times[k]) + (times[k + 1] - times[k - 1]) / 2.0 * slopes[0] / (slopes[0] - slopes[1])
    };
    let minima: Vec<_> = minima.map(vertex).collect();
    assert!(minima.len() >= 2);
    (minima[minima.len() - 1] - minima[0]) / (minima.len() - 1) as f64
}

#[test]
fn a_drifting_vortex_decays_at_second_order() {
    for viscosity in [0.0, 0.01, 0.1] {
        let velocity = "velocity={u='1+sin(2*pi*x)*cos(2*pi*y)',v='0.5-cos(2*pi*x)*sin(2*pi*y)'}";
        let errors = [33, 66].map(|count| {
            let run =
                plain(&[&one_fluid(viscosity), &cells(count), "grid.periodic=[true,true]", velocity, "time.end=0.2"])
                    .on(0);
            let decay = (-2.0 * TAU * TAU * viscosity * 0.2).exp();
            let u = error(&run, "u", |x, y| 1.0 + decay * (TAU * (x - 0.2)).sin() * (TAU * (y - 0.1)).cos());
            let p =
                |x: f64, y: f64| decay * decay / 4.0 * ((2.0 * TAU * (x - 0.2)).cos() + (2.0 * TAU * (y - 0.1)).cos());
            [u, error(&run, "p", p)]
        });
        for (coarse, fine) in errors[0].into_iter().zip(errors[1]) {
            assert_below!(fine, (coarse / 3.3).min(3e-3), viscosity);
        }
    }
}

#[test]
fn two_layers_in_a_channel_reach_their_exact_profile() {
    let fluids = "fluids={inside={density=10,viscosity=10},outside={density=1,viscosity=1},pressure_gradient=[-8,0]}";
    let (level, lid) = (0.41, 0.3);
    // The shear stress is c − 8y in both.
    let rise = |c: f64, from: f64, to: f64| c * (to - from) - 4.0 * (to * to - from * from);
    let speed = |c: f64, y: f64| rise(c, 0.0, y.min(level)) / 10.0 + rise(c, level, y.max(level));
    let c = (lid - speed(0.0, 1.0)) / (speed(1.0, 1.0) - speed(0.0, 1.0));
    let errors = [32, 64].map(|count| {
        let grid = format!("grid={{cells=[4,{count}],upper=['4/{count}',1],periodic=[true,false]}}");
        let (walls, shape) =
            ("boundary={bottom={kind='wall'},top={kind='wall',u=0.3}}", "shape=[{kind='expression',inside='0.41-y'}]");
        let run = plain(&[fluids, &grid, walls, shape, "time.end=3"]).on(0);
        assert_below!(error(&run, "v", |_, _| 0.0), 3e-7);
        let misfit = run.field("u") - run.sampled(|_, y| speed(c, y));
        misfit.mapv(f64::abs).mean().unwrap()
    });
    assert_below!(errors[1], (errors[0] / 3.0).min(1e-3));
}

#[test]
fn a_parabola_passes_from_an_inflow_to_an_outflow_on_any_side() {
    let ways = [
        ("left", "right", "u='4*y*(1-y)'"),
        ("right", "left", "u='4*y*(y-1)'"),
        ("bottom", "top", "v='4*x*(1-x)'"),
        ("top", "bottom", "v='4*x*(x-1)'"),
    ];
    for (k, (from, to, profile)) in ways.into_iter().enumerate() {
        let walls =
            if k < 2 { "bottom={kind='wall'},top={kind='wall'}" } else { "left={kind='wall'},right={kind='wall'}" };
        let sides = format!("boundary={{{walls},{from}={{kind='inflow',{profile}}},{to}={{kind='outflow'}}}}");
        let (run, sign) = (plain(&[&one_fluid(0.1), &cells(27), &sides, "time.end=4"]).on(0), [1.0, -1.0][k % 2]);
        let turned = |x: f64, y: f64| if k < 2 { (x, y) } else { (y, x) };
        assert_below!(
            error(&run, ["u", "v"][k / 2], |x, y| sign * 4.0 * turned(x, y).1 * (1.0 - turned(x, y).1)),
            2e-3,
            from
        );
        assert_below!(error(&run, "p", |x, y| 0.8 * (0.5 + sign * (0.5 - turned(x, y).0))), 1.5e-2, from);
    }
}

#[test]
fn a_wall_that_swings_drags_stokess_layer_along() {
    let depth = (2.0 * 0.02 / TAU).sqrt();
    let errors = [100, 200].map(|count| {
        let grid = format!("grid={{cells=[1,{count}],upper=['1/{count}',1],periodic=[true,false]}}");
        let start = format!("velocity={{u='-exp(-y/{depth})*sin(y/{depth})',v=0}}");
        let run =
            plain(&[&one_fluid(0.02), &grid, &start, "boundary.bottom={kind='wall',u='sin(2*pi*t)'}", "time.end=2"])
                .on(0);
        error(&run, "u", |_, y| -(-y / depth).exp() * (y / depth).sin())
    });
    assert_below!(errors[1], (errors[0] / 3.0).min(2e-3));
}

#[test]
fn a_pool_stays_at_rest_under_any_gravity_and_beside_open_sides() {
    for (slope, sides) in
        [(0.0, "{}"), (0.0, "{top={kind='outflow'},left={kind='outflow'},right={kind='outflow'}}"), (0.3, "{}")]
    {
        let (gravity, shape) = (
            format!("fluids.gravity=['9.81*{slope}',-9.81]"),
            format!("shape=[{{kind='half_plane',point=[0,0.37],normal=[-{slope},1]}}]"),
        );
        let run = plain(&[WATER, AIR, &gravity, &shape, &cells(45), &format!("boundary={sides}"), "time.end=2"]).on(0);
        assert_below!(largest(&run.series("max_speed")), if slope == 0.0 { 1e-10 } else { 1e-3 }, (slope, sides));
        let depth = |x: f64, y: f64| 0.37 + slope * x - y;
        let hydrostatic = run.sampled(|x, y| 9.81 * depth(x, y) * if depth(x, y) > 0.0 { 998.0 } else { 1.2 });
        let offset = run.field("p") - hydrostatic;
        assert_below!(
            (&offset - offset[[0, 0]]).fold(0.0, |most: f64, it| most.max(it.abs())),
            if slope == 0.0 { 1e-6 } else { 5.0 },
            slope
        );
    }
}

#[test]
fn a_drop_at_rest_has_laplaces_pressure_and_its_currents_die() {
    let run = run("resting_drop", &["time.end=10"]);
    let (speeds, pressure) = (run.series("max_speed"), run.field("p"));
    assert_below!(largest(&speeds) * (0.8f64 / 12000.0).sqrt(), 5e-7);
    assert_below!(largest(&speeds[speeds.len() - 200..]), largest(&speeds) / 30.0);
    assert_below!(error(&run, "p", |x, y| pressure[[31, 31]] + if x.hypot(y) < 0.4 { 2.5 } else { 0.0 }), 5e-5);
}

#[test]
fn waves_on_water_have_their_frequency() {
    for (length, tension) in [(1.0, 0.0), (0.02, 0.072)] {
        let k = TAU / length;
        let frequency =
            (((998.0 - 1.2) * 9.81 * k + tension * k * k * k) * (k * length / 2.0).tanh() / (998.0 + 1.2)).sqrt();
        let grid = format!("grid={{cells=[32,64],upper=[{},{length}]}}", length / 2.0);
        let shape = format!("shape=[{{kind='expression',inside='{length}*(0.503+0.005*cos({k}*x))-y'}}]");
        let (end, tension) =
            (format!("time.end={}", 3.2 * TAU / frequency), format!("fluids.surface_tension={tension}"));
        let run = plain(&[WATER, AIR, "fluids.gravity=[0,-9.81]", &tension, &grid, &shape, &end]).on(0);
        assert_below!((half_period(&run) * frequency / PI - 1.0).abs(), 4e-3, length);
    }
}

#[test]
fn a_heavy_layer_above_a_light_one_falls_at_rayleighs_rate() {
    let fluids =
        "fluids={inside={density=998,viscosity=0},outside={density=1.2,viscosity=0},gravity=[0,-1],surface_tension=5}";
    let shape = "shape=[{kind='expression',inside='y-1.003-1e-4*cos(2*pi*x)'}]";
    let run = plain(&[fluids, "grid={cells=[32,128],upper=[0.5,2]}", shape, "time.end=1.5"]).on(0);
    let rate = ((996.8 * TAU - 5.0 * TAU.powi(3)) / 999.2).sqrt();
    let energy = 999.2 / (8.0 * TAU) * (1e-4 * rate * (1.5 * rate).sinh()).powi(2);
    assert_below!((run.last("kinetic_energy") / energy).ln().abs() / (3.0 * rate), 1e-2);
}

#[test]
fn a_rising_bubble_follows_the_benchmark_and_keeps_its_volume() {
    let run = run("bubble", &[]);
    assert_below!((run.last("centroid_y") - 1.0817).abs(), 3e-4);
    assert_below!((largest(&run.series("velocity_y")) - 0.2417).abs(), 8e-4);
    assert_below!(run.change("sharp_volume").abs(), 1e-12);
    assert!(run.always_has_bodies(1));
}

#[test]
fn a_heavy_drop_crosses_a_light_fluid_whole() {
    let fluids = "fluids={inside={density=1e4,viscosity=0},outside={density=1,viscosity=0}}";
    let within = "(0.5-0.5*tanh(300*(hypot(x-0.3,y-0.3)-0.19)))";
    let (velocity, shape) =
        (format!("velocity={{u='{within}',v='0.5*{within}'}}"), "shape=[{kind='circle',center=[0.3,0.3],radius=0.15}]");
    let run = plain(&[fluids, &cells(63), "grid.periodic=[true,true]", shape, &velocity, "time.end=1.2"]).on(0);
    assert!(run.always_has_bodies(1));
    assert_below!((run.last("velocity_x") - 1.0).abs() + (run.last("velocity_y") - 0.5).abs(), 3e-3);
    assert_below!(run.error(|x, y| 0.15 - (x - 0.5).hypot((y - 1.4).rem_euclid(1.0) - 0.5)), 0.3 / 63.0);
}

#[test]
fn a_dam_breaks_without_gaining_energy_or_losing_water() {
    let run = run("dam_break", &["grid.cells=[48,36]", "time.end=4", "output.frames=1"]);
    let (kinetic, height, area) = (run.series("kinetic_energy"), run.series("centroid_y"), run.series("area"));
    let energy: Vec<_> = (0..area.len()).map(|k| kinetic[k] + 998.0 * 9.81 * area[k] * height[k]).collect();
    assert_below!(largest(&energy), 1.005 * energy[0]);
    assert_below!(energy[energy.len() - 1], 0.4 * energy[0]);
    assert_below!(run.change("sharp_volume").abs(), 3e-12);
    assert_below!(run.change("area").abs(), 3e-12);
}

#[test]
fn two_drops_collide_and_become_one_round_one() {
    let shapes = "shape=[{kind='circle',center=[0.3,0.48],radius=0.14},{kind='circle',center=[0.7,0.52],radius=0.14}]";
    let fluids = "fluids={inside={density=1,viscosity=0.02},outside={density=1e-3,viscosity=2e-5},surface_tension=0.2}";
    let run = plain(&[fluids, &cells(56), shapes, "velocity={u='tanh(50*(0.5-x))',v=0}", "time.end=4"]).on(0);
    assert_eq!([run.series("bodies")[0], run.last("bodies")], [2.0, 1.0]);
    assert_below!(run.last("perimeter").powi(2) / (4.0 * PI * run.last("area")) - 1.0, 1e-12);
    assert_below!(run.change("sharp_volume").abs(), 2e-12);
}

#[test]
#[ignore = "long: make validate runs it"]
fn the_pressure_takes_no_more_iterations_on_finer_grids_or_among_more_bubbles() {
    let iterations = |count: usize, across: usize, periodic: bool| {
        let shape = format!(
            "shape=[{{kind='expression',inside='sin({0}*x+sin(2*pi*y))*sin({0}*y+0.3)-0.6'}}]",
            TAU * across as f64
        );
        let fluids = "fluids={inside={density=1e-3,viscosity=0},outside={density=1,viscosity=0},surface_tension=1e-3}";
        let periods = format!("grid.periodic=[{periodic},{periodic}]");
        plain(&[fluids, &cells(count), &periods, &shape, "time.end=1", "time.max_steps=3"])
            .on(0)
            .last("pressure_iterations")
    };
    for periodic in [false, true] {
        let counts = [(97, 4), (203, 4), (512, 4), (255, 10), (511, 20)]
            .map(|(count, across)| iterations(count, across, periodic));
        assert!(counts[2] <= counts[0] + 2.0 && largest(&counts) <= 12.0, "{counts:?}");
    }
}
