//! Flows that do not return, unsteady flows, and what keeps or changes volume.

use std::f64::consts::PI;

use ndarray::s;

use crate::harness::{assert_below, carried, cells, circle, run};

/// Where a point was at time 0, by many small RK4 steps.
fn traced_back(velocity: impl Fn([f64; 2]) -> [f64; 2], point: [f64; 2], end: f64) -> [f64; 2] {
    (0..200).fold(point, |point, _| carried(|point, _| velocity(point), point, 0.0, -end / 200.0))
}

#[test]
fn a_vortex_that_does_not_return_converges_to_its_markers_at_third_order() {
    let vortex = |[x, y]: [f64; 2]| {
        [-(PI * x).sin().powi(2) * (2.0 * PI * y).sin(), (PI * y).sin().powi(2) * (2.0 * PI * x).sin()]
    };
    let level = |x: f64, y: f64| {
        let [x, y] = traced_back(vortex, [x, y], 0.6);
        circle([0.5, 0.75], 0.15)(x, y)
    };
    let distance = |x: f64, y: f64| {
        let here = level(x, y);
        1e-7 * here / (level(x + 1e-7, y) - here).hypot(level(x, y + 1e-7) - here)
    };
    let settings =
        |count| [cells(count), "velocity.stream_function=sin(pi*x)^2 * sin(pi*y)^2 / pi".into(), "time.end=0.6".into()];
    let [coarse, fine] =
        [128, 256].map(|count| run("vortex2", &settings(count).each_ref().map(String::as_str)).error(distance));
    assert_below!(fine, 1e-5);
    assert_below!(2.7, (coarse / fine).log2());
}

#[test]
fn steps_follow_a_flow_that_starts_from_rest_reverses_or_bursts() {
    let burst = "0.2 / (0.01 * sqrt(pi)) * exp(-((t - 0.61) / 0.01)^2)";
    for (speed, shift) in [
        ("t^3", 0.25),
        ("sin(3*pi*t)", 2.0 / (3.0 * PI)),
        (burst, 0.2),
        ("step(t - 0.77)", 0.23),
        ("0.2*20*exp(20*(t-1))", 0.2),
    ] {
        // The second v hides from the solver that the flow is one pattern times a function of time.
        for v in ["0", "1e-30 * sin(x + t)"] {
            let result = run(
                "rotation",
                &[
                    &cells(64),
                    "shape.center=[0.35,0.5]",
                    &format!("velocity={{u='{speed}',v='{v}'}}"),
                    "time.end=1",
                    "output.frames=3",
                ],
            );
            assert_below!(result.error(circle([0.35 + shift, 0.5], 0.15)), 1e-3 / 64.0, (speed, v));
            assert_eq!(result.values("time"), [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]);
            assert!(result.series("courant").iter().all(|&courant| courant <= 1.6));
        }
    }
}

#[test]
fn a_circle_at_rest_does_not_creep() {
    let result = run("rotation", &[&cells(64), "velocity={}", "time={end=100,step=0.01}", "output.frames=1"]);
    assert_eq!(result.summary("steps"), 10_000);
    assert_eq!(result.field("psi"), result.frame("psi", 0));
}

#[test]
fn each_drop_keeps_its_own_volume() {
    // The upper drop is sheared into a filament. The lower one rests close by, or moves far away.
    for (lower, u) in [(0.42, "12 * max(y - 0.6, 0)"), (0.2, "0.3 + 12 * max(y - 0.6, 0)")] {
        let shapes = format!(
            "shape=[{{kind='circle',center=[0.5,0.76],radius=0.08}},{{kind='circle',center=[0.5,{lower}],radius=0.08}}]"
        );
        let result = run("translation", &[&shapes, &format!("velocity={{u='{u}',v=0}}"), "output.frames=1"]);
        let volume = |frame| result.frame("alpha", frame).slice(s![..76, ..]).sum();
        assert_below!((volume(1) / volume(0) - 1.0).abs(), 1e-12);
        assert_below!(result.number("volume_drift").abs(), 1e-12);
        assert_below!(1e-7, result.series("volume_correction").iter().sum());
    }
}

#[test]
fn a_divergent_flow_changes_the_volume_as_it_should() {
    let source = "velocity={u='(x-0.5)/((x-0.5)^2+(y-0.5)^2)/40',v='(y-0.5)/((x-0.5)^2+(y-0.5)^2)/40'}";
    let flows = [
        ("velocity={u='0.4*(x-0.5)',v='0.4*(y-0.5)'}", 0.2 * 0.4f64.exp()),
        ("velocity={u='0.5-x',v='0.5-y'}", 0.2 / 1f64.exp()),
        (source, 0.3),
    ];
    for (velocity, radius) in flows {
        let result = run("rotation", &["shape={kind='circle',center=[0.5,0.5],radius=0.2}", velocity, "time.end=1"]);
        assert_below!(result.error(circle([0.5, 0.5], radius)), 0.005 / 128.0, velocity);
    }
}

#[test]
fn a_drop_slides_on_a_wall_and_leaves_the_box() {
    let on_wall = run("rotation", &["shape.center=[0.3,0]", "velocity={u=1,v=0}", "time.end=0.4"]);
    let exact = on_wall.sampled(circle([0.7, 0.0], 0.15));
    assert_below!(
        ((on_wall.field("psi") - &exact) * exact.mapv(|psi| f64::from(psi.abs() < 0.02)))
            .abs()
            .fold(0.0, |a, &b| b.max(a)),
        1e-3 / 128.0
    );
    assert_below!(on_wall.number("volume_drift").abs(), 1e-12);
    assert_below!((on_wall.last("perimeter") / (0.15 * PI) - 1.0).abs(), 1e-3);

    let half_out = run("rotation", &["velocity={u=1,v=0}", "time.end=0.35"]);
    assert_below!((half_out.last("area") / (PI * 0.15 * 0.15) - 0.5).abs(), 6e-5);
    let gone = run("rotation", &["velocity={u=1,v=0.2}", "time.end=1"]);
    assert_eq!([gone.last("volume"), gone.last("bodies")], [0.0, 0.0]);
}

#[test]
fn a_layer_rises_as_its_phase_flows_in() {
    let result = run(
        "rotation",
        &[
            "grid.periodic=[true,false]",
            "shape={kind='half_plane',point=[0,0.3],normal=[0,1]}",
            "velocity={u=0.5,v=1}",
            "time.end=0.4",
        ],
    );
    assert_below!((result.last("area") - 0.7).abs(), 1e-6);
}

#[test]
fn degenerate_shapes_give_no_nan() {
    let shapes = [
        ("[]", Some(0.0)),
        ("{kind='rectangle',lower=[0,0],upper=[1,1]}", Some(1.0)),
        ("{kind='rectangle',lower=[0.3,0.5],upper=[0.7,'0.5+1/64']}", None),
        ("{kind='circle',center=[0.508,0.758],radius=0.003}", None),
    ];
    for (shape, volume) in shapes {
        for preset in ["scheme.preset=robust", "scheme.preset=paper"] {
            let result = crate::harness::Run::new("vortex2", &[&cells(64), &format!("shape={shape}"), preset]);
            assert!(crate::harness::expect(0, &mut result.command(0)).contains("too small for the grid"), "{shape}");
            let numbers = crate::harness::contents(&result.folder());
            assert!(numbers.iter().flat_map(|(_, bits)| bits).all(|&bits| f64::from_bits(bits).is_finite()), "{shape}");
            assert!(volume.is_none_or(|volume| result.last("volume") == volume));
        }
    }
}

#[test]
fn each_override_of_the_scheme_is_stable_with_its_defaults() {
    let overrides = [
        "integrator=adams_bashforth",
        "integrator=rk3",
        "advection_order=5",
        "advection=eulerian",
        "interpolation=lis",
        "model=allen_cahn",
        "model=olsson_kreiss",
        "model=signed_distance",
        "stretch=false",
        "guards=false",
        "local=false",
        "width=0.25",
        "width=2",
    ];
    for setting in overrides {
        let result = run("rotation", &[&cells(64), "time.end=pi", "output.frames=1", &format!("scheme.{setting}")]);
        assert_eq!(result.last("bodies"), 1.0, "{setting}");
        assert_below!((result.last("centroid_x") - 0.35).hypot(result.last("centroid_y") - 0.5), 0.01, setting);
    }
}

#[test]
fn filaments_two_cells_thick_survive_a_turn() {
    let result = run("rotation", &["shape={kind='rectangle',lower=[0.3,0.7],upper=[0.7,'0.7+2/128']}"]);
    assert!(result.always_has_bodies(1));
    assert_below!(result.change("perimeter").abs(), 0.03);
}
