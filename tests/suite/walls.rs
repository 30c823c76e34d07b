//! What enters through a wall.

use std::f64::consts::PI;

use crate::harness::{Run, assert_below, assert_identical, circle, expect, run};

const CELL: f64 = 1.0 / 128.0;
const JET: &str = "boundary.left.phase=0.1 - abs(y - 0.5)";

#[test]
fn a_circle_that_clips_the_walls_loses_its_cap_and_gains_nothing() {
    for (clipped, most) in [(-0.7 * CELL, 1e-4), (0.5 * CELL, 1e-3), (5.0 * CELL, 6e-3)] {
        let (orbit, radius) = (0.35 + clipped, 0.15);
        let along = 0.5 + orbit / 2f64.sqrt();
        let result = run("rotation", &[&format!("shape.center=[{along},{along}]"), "output.frames=1"]);
        // What is left lies within 0.5 of the centre of rotation: the lens of two circles.
        let segment = |own: f64, other: f64| {
            let angle = ((orbit * orbit + own * own - other * other) / (2.0 * orbit * own)).clamp(-1.0, 1.0).acos();
            own * own * (angle - angle.sin() * angle.cos())
        };
        assert!(result.always_has_bodies(1));
        assert_below!((result.last("area") / (segment(radius, 0.5) + segment(0.5, radius)) - 1.0).abs(), most, clipped);
    }
}

#[test]
fn a_drop_or_bubble_that_starts_at_an_inlet_draws_nothing_in() {
    for (gap, operation, most) in [(1.0, "union", 1e-5), (1.0, "subtract", 1e-5), (0.1, "union", 1e-4)] {
        let start = 0.1 + gap * CELL;
        let shape = format!("shape={{kind='circle',center=[{start},{start}],radius=0.1,operation='{operation}'}}");
        let result = run("rotation", &[&shape, "velocity={u=1,v=0.6}", "time.end=0.5", "output.frames=1"]);
        assert!(result.always_has_bodies(1));
        assert_below!(result.error(circle([start + 0.5, start + 0.3], 0.1)), most, (gap, operation));
    }
}

#[test]
fn what_has_left_the_box_does_not_come_back() {
    let settings =
        ["shape={kind='circle',center=[0.6,0.5],radius=0.3}", "velocity={u='0.2*pi*sin(pi*t)',v=0}", "time.end=2"];
    let result = run("rotation", &settings);
    assert_below!((result.last("area") / (PI * 0.09 / 2.0) - 1.0).abs(), 9e-5);
    assert_identical(&result, &Run::new("rotation", &settings).on(3));
}

#[test]
fn a_pool_that_touches_an_inlet_keeps_flowing_in_unless_it_is_held() {
    let pool = ["shape={kind='half_plane',point=[0.5,0.3],normal=[0,1]}", "velocity={u=1,v=0.3}", "time.end=0.7"];
    assert_below!((run("rotation", &pool).last("area") - 0.51).abs(), 4e-8);
    let held = run("rotation", &[&pool[..], &["boundary.left.phase=0.3 - y"]].concat());
    assert_below!((held.last("area") - (0.51 - 0.7 * 0.21 / 2.0)).abs(), 5e-4);
}

#[test]
fn a_jet_brings_in_its_flux() {
    for (boundary, velocity, area, bodies) in [
        (JET, "{u=1,v=0}", 0.12, 1.0),
        (JET, "{u=1,v=0.4}", 0.12, 1.0),
        (JET, "{u='4*y*(1 - y)',v=0}", 0.1184, 1.0),
        (JET, "{u=-1,v=0}", 0.0, 0.0),
        ("boundary.right.phase=min(0.1 - abs(y - 0.5), sin(5*pi*t))", "{u=-1,v=0}", 0.08, 2.0),
        ("boundary.bottom.phase=step(0.05 - abs(x - 0.3))", "{u='y/2',v=0.5}", 0.03, 1.0),
        ("boundary.top.phase=1", "{u=0,v=-1}", 0.6, 1.0),
    ] {
        let result = run(
            "rotation",
            &["shape=[]", boundary, &format!("velocity={velocity}"), "time.end=0.6", "output.frames=3"],
        );
        assert_below!((result.last("area") - area).abs(), 1e-3 * area + 1e-12, (boundary, velocity));
        assert_eq!(result.last("bodies"), bodies, "{boundary} {velocity}");
    }
}

#[test]
fn a_jet_is_the_same_on_other_ranks_and_after_a_resume() {
    let jet = || Run::new("jet", &["grid.cells=[150,75]", "output={frames=2,layout='band'}"]);
    let (whole, resumed) = (jet().on(0), jet());
    let half = format!("time.end={}", whole.number("time") / 2.0);
    expect(0, resumed.command(3).args(["--set", &half, "--set", "output.frames=1"]));
    let changed = expect(2, resumed.command(0).args(["--resume", "--set", "boundary.left.phase=1"]));
    assert!(changed.contains("boundary.left.phase"), "{changed}");
    expect(0, resumed.command(2).arg("--resume"));
    assert_identical(&whole, &resumed);
}

#[test]
fn a_bad_boundary_is_named() {
    for (settings, code, message) in [
        (&["boundary.left.phase=z"][..], 2, "boundary.left.phase: unknown name"),
        (&["boundary.lft.phase=1"], 2, "did you mean `left`"),
        (&["boundary.left=1"], 2, "expected a table"),
        (&[JET, "grid.periodic=[true,false]"], 2, "is no wall"),
        (&[JET, "scheme.advection=eulerian"], 2, "lagrangian"),
        (&["boundary.top.phase=sqrt(x - 0.5)"], 1, "phase is not a number at x = "),
    ] {
        let printed = expect(code, &mut Run::new("rotation", settings).command(if code == 1 { 2 } else { 0 }));
        assert_eq!(printed.matches(message).count(), 1, "{printed}");
    }
}
