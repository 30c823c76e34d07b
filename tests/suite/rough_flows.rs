//! Velocities that the grid does not resolve. Away from the contour they must not matter.

use std::f64::consts::PI;

use meniscus::ndarray::Array2;
use meniscus::{Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};

use crate::harness::{Run, assert_below, circle, expect, run};

#[test]
fn what_lies_in_the_band_does_not_reach_the_contour() {
    // The drop's lowest point is four cells above y = 0.5.
    let beside = |speed: &str| format!("velocity={{u='{speed}',v=0}}");
    for (velocity, most) in [
        (beside("sign(y - 0.5)"), 3e-6),
        (beside("step(y - 0.5)"), 3e-6),
        (beside("1 + 1000 * step(0.5 - y)"), 3e-6),
        (beside("1 + step(0.5 - y) * sin(1e5 * x * y + 1e3 * t)"), 3e-6),
        (beside("1 + 0 * sqrt(y - 0.5)"), 3e-6),
        (beside("tanh(64 * (y - 0.5 + 5/128))"), 5e-6),
    ] {
        let result = run(
            "rotation",
            &[
                "shape={kind='circle',center=[0.25,'0.6+4/128'],radius=0.1}",
                &velocity,
                "time.end=0.5",
                "output.frames=1",
            ],
        );
        assert!(result.always_has_bodies(1), "{velocity}");
        assert_below!(result.error(circle([0.75, 0.6 + 4.0 / 128.0], 0.1)), most, velocity);
    }
}

#[test]
fn a_point_vortex_or_source_on_a_cell_centre_inside_a_small_drop() {
    let (x, y, radius) = ("(x - 64.5/128)", "(y - 64.5/128)", 6.0 / 128.0);
    for (u, v, gain) in [(format!("-{y}"), x.into(), 0.0), (x.into(), y.to_owned(), 0.02)] {
        let velocity = format!("velocity={{u='0.01*{u}/({x}^2 + {y}^2)',v='0.01*{v}/({x}^2 + {y}^2)'}}");
        let shape = format!("shape={{kind='circle',center=['64.5/128','64.5/128'],radius={radius}}}");
        let result = run("rotation", &[&shape, &velocity, "time.end=1", "output.frames=1"]);
        assert!(result.always_has_bodies(1), "{velocity}");
        assert_below!(result.error(circle([64.5 / 128.0; 2], f64::sqrt(radius * radius + gain))), 2e-5, velocity);
    }
}

#[test]
fn white_noise_makes_no_phase() {
    let mut state = 2017u64;
    let mut noise = |mean: f64| {
        Array2::from_shape_simple_fn((128, 128), || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            mean + 0.5 * ((state >> 11) as f64 / (1u64 << 53) as f64 - 0.5)
        })
    };
    let (u, v, grid) = (noise(1.0), noise(0.0), Grid::new([128; 2], [0.0; 2], [1.0; 2]).unwrap());
    let mut interface = Interface::serial(grid, &Shape::circle([0.25, 0.5], 0.1).unwrap(), Scheme::robust()).unwrap();
    interface.advance(0.5, &mut Velocity::arrays([0, 0], u.view(), v.view())).unwrap();
    // The noise has divergence, which really changes the area by a per cent or two.
    assert_below!((interface.diagnostics().area / (0.01 * PI) - 1.0).abs(), 0.05);
    // Markers wander by about a cell.
    for ((j, i), psi) in interface.field(Quantity::Psi, Window::whole(&grid)).unwrap().indexed_iter() {
        let [x, y] = grid.center([i, j]);
        let exact = circle([0.75, 0.5], 0.1)(x, y);
        assert!(exact.abs() < 4.0 / 128.0 || exact * psi > 0.0, "at {x}, {y}");
    }
}

#[test]
fn a_velocity_that_is_singular_on_the_contour_is_an_error() {
    for (velocity, ranks, place) in [
        ("{u='1/(x - 0.65)',v=0}", 0, "x = 6.500000e-1"),
        ("{u='-0.01/(x - 0.85)',v=0}", 3, "x = 8.500000e-1"),
        ("{u='0.1/sqrt(abs(y - 0.5))',v=0}", 0, "y = 5.000000e-1"),
        ("{stream_function='0.01*ln((x - 0.8)^2 + (y - 0.5)^2)'}", 2, "x = 8.000000e-1, y = 5.000000e-1"),
    ] {
        let printed = expect(1, &mut Run::new("rotation", &[&format!("velocity={velocity}")]).command(ranks));
        assert!(printed.matches("singular on the interface").count() == 1 && printed.contains(place), "{printed}");
    }
    let with_a_core = "velocity.stream_function=0.01*ln((x - 0.8)^2 + (y - 0.5)^2 + 1e-8)";
    assert_eq!(run("rotation", &[with_a_core, "time.max_steps=40"]).summary("status"), "finished");
}
