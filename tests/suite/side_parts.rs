//! Sides in parts, with levels, pressures and waves.

use std::f64::consts::PI;

use meniscus::Flow;

use crate::harness::{Run, assert_below, assert_identical, assert_refused, expect, in_repository, meniscus, run};
use crate::two_phase::{AIR, WATER, error, largest, one_fluid, plain};

const GRAVITY: &str = "fluids.gravity=[0,-9.81]";

fn pool(depth: f64) -> String {
    format!("shape=[{{kind='half_plane',point=[0,{depth}],normal=[0,1]}}]")
}

#[test]
fn a_pool_finds_the_level_beyond_from_above_and_from_below() {
    for level in [0.23, 0.6] {
        let sides = format!("boundary={{left={{kind='outflow',level={level}}},top={{kind='outflow'}}}}");
        let grid = "grid={cells=[48,24],upper=[2,1]}";
        let tide = plain(&[WATER, AIR, GRAVITY, grid, &pool(0.45), &sides, "time.end=30"]).on(0);
        assert_below!((tide.last("sharp_volume") / 2.0 - level).abs(), 0.1 * tide.spacing(), level);
        assert_below!(tide.number("volume_lost").abs(), 1e-12);
    }
}

#[test]
fn a_pool_rests_between_outflows_under_tilted_gravity() {
    let shape = "shape=[{kind='half_plane',point=[1,0.47],normal=[-0.2,9.8]}]";
    let sides = "boundary={left={kind='outflow'},right={kind='outflow'},top={kind='outflow'}}";
    let grid = "grid={cells=[48,24],upper=[2,1]}";
    let pool = plain(&[WATER, AIR, "fluids.gravity=[0.2,-9.8]", grid, shape, sides, "time.end=5"]).on(0);
    assert_below!(pool.change("sharp_volume").abs(), 1e-12);
}

#[test]
fn a_pressure_drives_a_channel_at_any_viscosity() {
    for (viscosity, end) in [(0.1, 15.0), (1000.0, 0.01)] {
        let sides = format!(
            "boundary={{left={{kind='outflow',pressure={}}},right={{kind='outflow'}},top={{kind='wall'}},bottom={{kind='wall'}}}}",
            viscosity / 100.0
        );
        let (grid, end) = ("grid={cells=[48,24],upper=[2,1]}", format!("time.end={end}"));
        let channel = plain(&[&one_fluid(viscosity), grid, &sides, &end, "output.frames=50"]).on(0);
        let peak = 0.01 / 16.0;
        assert_below!(error(&channel, "u", |_, y| 4.0 * peak * y * (1.0 - y)), 2.0 * peak * channel.spacing().powi(2));
    }
}

#[test]
fn a_nozzle_within_a_cell_delivers_a_short_late_pulse_as_check_says() {
    let sides = "boundary={bottom={kind='inflow',v='5*step(0.004-abs(x-0.71))*step(0.002-abs(t-3.3))',phase=1},top={kind='outflow'}}";
    let settings = [&one_fluid(0.2), "grid.cells=[32,32]", sides, "time.end=10"];
    assert_below!((plain(&settings).on(0).last("entered_volume") / (5.0 * 0.008 * 0.004) - 1.0).abs(), 7e-9);
    let mut check = meniscus(0);
    check.arg("check").arg(in_repository("cases/resting_drop.toml"));
    let report = expect(0, check.args(settings.map(|setting| format!("--set={setting}"))));
    assert!(report.contains("boundary.bottom delivers a volume of 1.6000e-4 by t = 10.0"), "{report}");
}

#[test]
fn a_drop_spreads_from_a_nozzle_to_the_angle_of_the_wall_around_it() {
    let fluids = "fluids={inside={density=1,viscosity=0.1},outside={density=0.01,viscosity=0.001},surface_tension=1}";
    let nozzle = "{kind='inflow',range=[0,0.41],v='0.2*step(5-t)',phase=1}";
    let sides = format!("boundary={{bottom=[{{kind='slip',contact_angle=50}},{nozzle}],top={{kind='outflow'}}}}");
    let drop = plain(&[fluids, "grid={cells=[36,24],upper=[1.5,1],axisymmetric=true}", &sides, "time.end=14"]).on(0);
    let (volume, cosine) = (PI * 0.41 * 0.41, 50f64.to_radians().cos());
    let radius = (3.0 * volume / (PI * (2.0 - 3.0 * cosine + cosine.powi(3)))).cbrt();
    assert_below!((drop.last("sharp_volume") / volume - 1.0).abs(), 4e-10);
    assert_below!(drop.error(|x, y| radius - x.hypot(y + radius * cosine)), 0.1 * drop.spacing());
}

#[test]
fn a_drop_leaves_a_stream_at_the_streams_speed() {
    let fluids = "fluids={inside={density=1,viscosity=0.01},outside={density=0.01,viscosity=0.001},surface_tension=5}";
    let (grid, shape) = ("grid={cells=[64,32],upper=[2,1]}", "shape=[{kind='circle',center=[0.9,0.43],radius=0.25}]");
    let sides = "boundary={right={kind='inflow',u=-1},left={kind='outflow'}}";
    let drop = plain(&[fluids, grid, shape, sides, "velocity={u=-1,v=0}", "time.end=1.5"]).on(0);
    let (volumes, speeds) = (drop.series("sharp_volume"), drop.series("velocity_x"));
    let present = volumes.iter().zip(speeds).filter(|(volume, _)| **volume > volumes[0] / 50.0);
    assert_below!(largest(&present.map(|(_, speed)| speed + 1.0).collect::<Vec<_>>()), 1e-2);
    assert_eq!(drop.last("bodies"), 0.0);
}

#[test]
fn waves_have_their_height_and_do_not_return() {
    let sides = "boundary={right={kind='waves',height=0.04,period=0.8},left={kind='slip',absorb=2}}";
    let (grid, times) = ("grid={cells=[192,48],upper=[4,1]}", ["time.end=11.2", "output.frames=224"]);
    let tank = plain(&[WATER, AIR, GRAVITY, grid, &pool(0.75), sides, times[0], times[1]]).on(0);
    let frames: Vec<_> = (208..224).map(|frame| tank.frame("psi", frame)).collect();
    for column in (100..180).step_by(4) {
        let heights = frames.iter().map(|psi| {
            let j = (0..47).find(|&j| psi[[j + 1, column]] < 0.0).unwrap();
            (j as f64 + psi[[j, column]] / (psi[[j, column]] - psi[[j + 1, column]])) * tank.spacing()
        });
        let height = heights.clone().fold(0.0, f64::max) - heights.fold(1.0, f64::min);
        assert_below!((height / 0.04 - 1.0).abs(), 0.1, column);
    }
}

/// Short runs that use every kind of part and force.
fn samples() -> [(&'static str, Vec<&'static str>, f64); 4] {
    let drains = "boundary={left=[{kind='wall'},{kind='outflow',range=[0.1,0.3],pressure='900*sin(9*t)'}],\
        right={kind='outflow',level=0.55},top={kind='outflow'},bottom=[{kind='wall',slip_length=0.02},\
        {kind='inflow',range=[0.013,0.2],v='2*t',phase=-1}]}";
    let sticky = "boundary.bottom={kind='wall',contact_angle=[80,100]}";
    [
        ("wave_tank", vec!["grid={cells=[150,18],upper=[5,0.6]}", "boundary.right.absorb=2"], 3.0),
        ("shaken_tank", vec!["grid.cells=[37,37]", "fluids.acceleration=['y*t','x']", drains], 0.4),
        ("t_junction", vec!["grid={cells=[60,20],upper=[3e-3,1e-3]}"], 0.03),
        (
            "resting_drop",
            vec!["fluids.gravity=['12*t',0]", "shape.0.center=[0.4,0]", "shape.0.radius=0.3", sticky],
            0.5,
        ),
    ]
}

#[test]
fn all_of_it_has_the_same_bits_on_any_ranks_and_through_a_resume() {
    for (case, settings, end) in samples() {
        let (end, half) = (format!("time.end={end}"), format!("--set=time.end={}", end / 2.0));
        let settings = [&settings[..], &[&end, "output.frames=2"]].concat();
        let (whole, parts) = (run(case, &settings), Run::new(case, &settings));
        expect(0, parts.command(3).args([&half, "--set=output.frames=1"]));
        expect(0, parts.command(2).arg("--resume"));
        assert_identical(&whole, &parts);
    }
}

#[test]
fn all_of_it_outlasts_saved_bytes() {
    for (case, settings, end) in samples() {
        let text = std::fs::read_to_string(in_repository(&format!("cases/{case}.toml"))).unwrap();
        let mut flow = Flow::from_case_serial(&text, &settings).unwrap();
        flow.advance(end / 2.0).unwrap();
        let mut restored = Flow::restore_serial(&flow.save()).unwrap();
        [&mut flow, &mut restored].into_iter().for_each(|flow| flow.advance(end / 2.0).unwrap());
        assert_eq!(flow.diagnostics(), restored.diagnostics(), "{case}");
    }
}

#[test]
fn bad_parts_levels_and_waves_name_their_key() {
    let faults = [
        ("boundary.right.level=0.7", "boundary.right.level: lies outside"),
        ("boundary.top.level=0.4", "boundary.top.level"),
        ("shape=[]", "boundary.left.kind"),
        ("boundary.left.height=0.5", "boundary.left.height"),
        ("boundary.left.period=0.1", "boundary.left.period"),
        ("boundary.left={kind='waves',height=0.01}", "boundary.left.period: this key is missing"),
        ("boundary.right.absorb=15", "boundary.right.absorb"),
        ("boundary.bottom=[{kind='wall'},{kind='outflow'}]", "boundary.bottom.1.range"),
        ("boundary.bottom=[{kind='outflow',range=[2,1]}]", "boundary.bottom.0.range"),
        ("boundary.bottom=[{kind='outflow',range=[13,15]}]", "boundary.bottom.0.range"),
        ("boundary.bottom=[{kind='outflow',range=[2,3]},{kind='wall',range=[1,4]}]", "boundary.bottom.0.range"),
        ("boundary.bottom={kind='wall',pressure=1}", "boundary.bottom.pressure"),
        ("boundary.bottom.contact_angle=[110,70]", "boundary.bottom.contact_angle"),
        ("fluids.gravity=['x',-9.81]", "`acceleration`"),
        ("fluids.acceleration=['z',0]", "fluids.acceleration"),
    ];
    assert_refused("wave_tank", &faults);
}
