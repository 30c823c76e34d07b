//! Features a few cells thick, where the sharp area and Σα part.

use crate::harness::{Run, assert_below, assert_identical, assert_refused, assert_same_on, expect, run};

const RING: &str = "shape=[{kind='expression',inside='1.5/128-abs(hypot(x-0.65,y-0.5)-0.15)'}]";
const SHARP: &str = "scheme.conserved=sharp";

fn drift(run: &Run, name: &str) -> f64 {
    let values = run.series(name);
    values.iter().fold(0.0, |most, value| (value / values[0] - 1.0).abs().max(most))
}

#[test]
fn a_ring_three_cells_thick_keeps_its_area_for_three_turns() {
    let settings = [RING, "time.end=6*pi", "output.frames=1", SHARP];
    let (by_alpha, sharp) = (run("rotation", &settings[..3]), run("rotation", &settings));
    assert_below!(drift(&by_alpha, "volume"), 1e-12);
    assert_below!(by_alpha.change("area").abs(), 0.04);
    assert_below!(drift(&sharp, "area"), 2e-5);
    assert!(by_alpha.always_has_bodies(1) && sharp.always_has_bodies(1));
}

#[test]
fn a_skirted_bubble_keeps_its_sharp_area_on_request() {
    assert_below!(drift(&run("bubble2", &[SHARP, "output.frames=1"]), "area"), 3e-12);
}

#[test]
fn ranks_and_resuming_keep_the_bits() {
    assert_same_on(3, || Run::new("rotation", &[RING, SHARP]), 60);
    assert_same_on(3, || Run::new("bubble2", &[SHARP]), 60);
    for conserved in [SHARP, "scheme.conserved=alpha"] {
        let settings = [RING, conserved, "time.end=1", "output.frames=2"];
        let (whole, parts) = (run("rotation", &settings), Run::new("rotation", &settings));
        expect(0, parts.command(2).args(["--set", "time.end=0.5", "--set", "output.frames=1"]));
        expect(0, parts.command(3).arg("--resume"));
        assert_identical(&whole, &parts);
    }
}

#[test]
fn bad_input_names_its_key() {
    assert_refused("rotation", &[("scheme.conserved=area", "scheme.conserved")]);
}
