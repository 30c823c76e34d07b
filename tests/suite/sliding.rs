//! Fluid that slides along a circle, which must not change, however the band around it is strained.

use crate::harness::{Run, assert_below, cells, circle, run};

const SWIRL: &str = "0.25 * exp(-16*(x^2 + y^2))";

#[track_caller]
fn error(stream_function: &str, count: usize, end: &str) -> f64 {
    let velocity = format!("velocity.stream_function={stream_function}");
    still(run("swaying", &[&cells(count), &velocity, &format!("time.end={end}"), "output.frames=1"]))
}

#[track_caller]
fn still(result: Run) -> f64 {
    assert!(result.always_has_bodies(1));
    result.error(circle([0.0, 0.0], 0.25))
}

#[test]
fn a_swaying_stream() {
    for (count, most) in [(64, 2e-5), (128, 1.5e-6)] {
        assert_below!(still(run("swaying", &[&cells(count)])), most);
    }
}

#[test]
fn a_turning_stream() {
    for (count, most) in [(64, 4e-5), (128, 5e-6)] {
        assert_below!(error("0.5 * (y*cos(8*t) + x*sin(8*t)) * tanh(16*(x^2 + y^2) - 1)", count, "2*pi"), most);
    }
}

#[test]
fn a_stream_that_does_not_slip() {
    assert_below!(error("y * (1 - 0.0625/max(x^2 + y^2, 0.0625))^2", 128, "3"), 1e-3);
}

#[test]
fn the_core_of_a_vortex_gets_better_with_every_grid() {
    let errors = [48, 64, 96, 128, 192].map(|count| error(SWIRL, count, "20"));
    assert!(errors.is_sorted_by(|coarse, fine| fine * 1.5 < *coarse), "{errors:?}");
    assert_below!(errors[3], 1e-6);
}

#[test]
fn a_drop_of_five_cells_in_a_swaying_stream() {
    assert_below!(still(run("swaying", &[&cells(40)])), 2e-4);
}
