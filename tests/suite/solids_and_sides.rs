//! Solids together with open sides and with creeping flow, wherever they lie among the cells.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::harness::{Run, assert_below, assert_worst_below, seeded_flows};
use crate::two_phase::{AIR, WATER, largest, one_fluid, plain};

const OFFSETS: [f64; 7] = [0.0, 0.02, 0.2, 0.3, 0.5, 0.75, 0.98];

/// The largest error of a series over the last third of the time.
fn swing(run: &Run, name: &str, right: f64) -> f64 {
    let (times, values) = (run.series("time"), run.series(name));
    let late = times.iter().zip(values).filter(|it| *it.0 > 2.0 / 3.0 * times[times.len() - 1]);
    largest(&Vec::from_iter(late.map(|it| it.1 / right - 1.0)))
}

/// One step of these is a thousand times as long as momentum takes to cross a cell.
fn creeping(settings: &[&str]) -> Run {
    plain(&[&[&one_fluid(1e3)[..], "time.end=30", "output.frames=30"], settings].concat()).on(0)
}

#[test]
fn a_slit_carries_poiseuilles_flow_at_every_offset() {
    let periodic = ["grid={cells=[16,24],upper=[16,24],periodic=[true,true]}", "fluids.pressure_gradient=[-1,0]"];
    let open =
        ["grid={cells=[16,24],upper=[16,24]}", "boundary={left={kind='outflow',pressure=16},right={kind='outflow'}}"];
    for (offset, ends) in OFFSETS.into_iter().flat_map(|offset| [(offset, periodic), (offset, open)]) {
        let slit = creeping(&[ends[0], ends[1], &format!("solid={{kind='expression',inside='abs(y-12-{offset})-6'}}")]);
        assert_below!(swing(&slit, "momentum_x", 16.0 * 12f64.powi(3) / 12e3), 5e-3, (offset, ends));
    }
}

#[test]
fn so_does_a_pipe() {
    for radius in OFFSETS.map(|offset| 10.0 + offset) {
        let pipe = creeping(&[
            "grid={cells=[16,16],upper=[16,16],periodic=[false,true],axisymmetric=true}",
            "fluids.pressure_gradient=[0,-1]",
            &format!("solid={{kind='half_plane',point=[{radius},0],normal=[-1,0]}}"),
        ]);
        assert_below!(swing(&pipe, "momentum_y", 16.0 * PI * radius.powi(4) / 8e3), 1e-2, radius);
    }
}

/// The largest speed that a pressure of 1 drives past some `grains`, over Bernoulli's or that between two plates, whichever is less.
fn past_grains(grains: &[[f64; 3]], viscosity: f64) -> f64 {
    let each = grains.iter().map(|[x, y, radius]| format!("{{kind='circle',center=[{x},{y}],radius={radius}}}"));
    let bed = plain(&[
        "grid={cells=[48,32],upper=[48,32]}",
        &one_fluid(viscosity),
        &format!("solid=[{}]", Vec::from_iter(each).join(",")),
        "boundary={left={kind='outflow',pressure=1},right={kind='outflow'}}",
        "time={end=100,max_steps=100}",
        "output.frames=10",
    ]);
    // Between its sides, which let the fluid slip, one grain holds back less than two plates would.
    largest(&bed.on(0).series("max_speed")) / 2f64.sqrt().min(32.0 * 32.0 / (48.0 * viscosity))
}

#[test]
fn a_grain_that_an_outflow_cuts_makes_no_jet() {
    for (offset, viscosity) in OFFSETS.into_iter().flat_map(|offset| [(offset, 1.0), (offset, 1e3)]) {
        assert_below!(past_grains(&[[6.0 + offset, 16.5 - offset, 9.0]], viscosity), 1.0, (offset, viscosity));
    }
}

#[test]
fn random_beds_between_outflows_keep_below_the_speed_of_their_pressure() {
    let beds = (prop::collection::vec([-2.0..50.0, 0.0..32.0, 2.5..6.0], 4..14), -0.5..4.0);
    let speed = |(grains, decades): &(Vec<[f64; 3]>, f64)| Ok([past_grains(grains, 10f64.powf(*decades))]);
    assert_worst_below(seeded_flows(35, 8), beds, speed, [("speed", 1.0)]);
}

#[test]
fn waves_are_made_on_the_depth_above_a_bed() {
    let tank = |floor: &[&str]| {
        let settings = [
            WATER,
            AIR,
            "fluids.gravity=[0,-9.81]",
            "shape={kind='half_plane',point=[0,0.25],normal=[0,1]}",
            "boundary={left={kind='waves',height=0.02,period=1.2},right={kind='outflow',absorb=2},top={kind='outflow'}}",
            "probe=[{name='a',x=0.9}]",
            "time.end=5",
        ];
        let heights = plain(&[&settings[..], floor].concat()).on(0).series("height_a");
        let late = &heights[2 * heights.len() / 3..];
        late.iter().fold(0.0, |most, height| late.iter().fold(most, |most: f64, other| most.max(height - other)))
    };
    let on_a_side = tank(&["grid={cells=[160,16],upper=[4,0.4]}"]);
    let bed = "solid={kind='half_plane',point=[0,0],normal=[0,1],slip=true}";
    let on_a_bed = tank(&["grid={cells=[160,32],lower=[0,-0.41],upper=[4,0.39]}", bed]);
    assert_below!((on_a_bed / on_a_side - 1.0).abs(), 0.02);
    assert_below!((on_a_bed / 0.02 - 1.0).abs(), 0.05);
}

#[test]
fn a_pool_rests_where_a_solid_covers_its_outflow_at_the_waterline() {
    for height in [0.41, 0.5, 0.63] {
        let pool = plain(&[
            "grid={cells=[36,24],upper=[1.5,1]}",
            WATER,
            AIR,
            "fluids.gravity=[0,-9.81]",
            "shape={kind='half_plane',point=[0,0.53],normal=[0,1]}",
            &format!("solid={{kind='circle',center=[0.02,{height}],radius=0.22}}"),
            "boundary.left.kind='outflow'",
            "time.end=1",
        ]);
        assert_below!(largest(&pool.on(0).series("max_speed")), 1e-6, height);
    }
}

#[test]
fn a_sliver_of_a_cell_between_an_inlet_and_an_outflow_changes_neither_the_flow_nor_its_force() {
    for sliver in [2e-4, 2e-3, 2e-2] {
        let wall = 5.0 - sliver;
        let slit = plain(&[
            "grid={cells=[24,24],upper=[24,24]}",
            &one_fluid(1e3),
            &format!("solid={{kind='expression',inside='max({wall}-x,x-{wall}-12.5)',name='rock'}}"),
            &format!(
                "boundary={{bottom={{kind='inflow',v='6*(x-{wall})*({wall}+12.5-x)/12.5^2'}},top.kind='outflow'}}"
            ),
            "time.end=80",
        ])
        .on(0);
        assert_below!(largest(&slit.series("max_speed")), 1.7, sliver);
        assert_below!(swing(&slit, "force_y_rock", 12e3 * 24.0 / 12.5), 1e-2, sliver);
    }
}

#[test]
fn a_pool_rests_on_a_beach_that_ends_at_an_outflow() {
    for sill in [0.49, 0.505, 0.52, 0.54, 0.6] {
        let pool = plain(&[
            "grid={cells=[48,24],upper=[2,1]}",
            WATER,
            AIR,
            "fluids.gravity=[0,-9.81]",
            "shape={kind='half_plane',point=[0,0.5],normal=[0,1]}",
            &format!("solid={{kind='half_plane',point=[2,{sill}],normal=[-0.15,1]}}"),
            "boundary.right.kind='outflow'",
            "time.end=0.5",
        ]);
        assert_below!(largest(&pool.on(0).series("max_speed")), 1e-6, sill);
    }
}
