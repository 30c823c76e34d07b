//! The shipped cases against their exact solutions.

use std::f64::consts::PI;

use crate::harness::{Run, assert_below, cells, circle, run};

#[track_caller]
fn clean(case: &str, count: usize) -> Run {
    let result = run(case, &[&cells(count), "output.frames=1"]);
    assert_eq!(result.last("bodies"), 1.0);
    let volumes = result.series("volume");
    assert_below!(volumes.iter().fold(0.0, |most, volume| (volume / volumes[0] - 1.0).abs().max(most)), 1e-12);
    result
}

#[test]
fn the_paper_preset_has_the_published_errors_and_second_order() {
    for (count, courant, steps, error) in
        [(64, 0.35, 1131, 7.53e-4), (128, 0.35, 2280, 1.88e-4), (128, 1.4, 570, 1.38e-4), (256, 0.7, 2289, 4.46e-5)]
    {
        let result = run(
            "rotation",
            &["scheme.preset=paper", &cells(count), &format!("time.courant={courant}"), "output.frames=1"],
        );
        assert_eq!(result.summary("steps"), steps);
        assert_below!((result.error(circle([0.65, 0.5], 0.15)) / error - 1.0).abs(), 0.02);
        assert_below!(result.curvature_error(0.15), 25.0 / (count * count) as f64);
    }
}

#[test]
fn rotation_keeps_the_circle_and_its_curvature_converges() {
    for (count, error, curvature) in [(64, 1e-6, 3e-4), (256, 1e-7, 6e-5), (1024, 1e-8, 2e-5)] {
        let result = clean("rotation", count);
        assert_below!(result.error(circle([0.65, 0.5], 0.15)), error);
        assert_below!(result.curvature_error(0.15), curvature);
    }
}

#[test]
fn the_short_vortex_returns() {
    for (count, error, curvature) in [(256, 1.5e-5, 2.5e-2), (512, 2e-6, 7e-3)] {
        let result = clean("vortex2", count);
        assert_below!(result.error(circle([0.5, 0.75], 0.15)), error);
        assert_below!(result.curvature_error(0.15), curvature);
    }
}

#[test]
fn the_long_vortex_returns() {
    assert_below!(clean("vortex8", 256).error(circle([0.5, 0.75], 0.15)), 2.5e-4);
}

#[test]
fn zalesaks_disk_keeps_its_slot() {
    let slot = |x: f64, y: f64| {
        let (across, above) = ((x - 0.5).abs() - 0.025, y - 0.85);
        across.max(0.0).hypot(above.max(0.0)) + across.max(above).min(0.0)
    };
    assert_below!(clean("zalesak", 256).error(|x, y| circle([0.5, 0.75], 0.15)(x, y).min(slot(x, y))), 2.4e-4);
}

#[test]
fn the_periodic_translation_returns() {
    let result = clean("translation", 128);
    let moved = (result.field("alpha") - result.frame("alpha", 0)).abs().sum() / (128.0 * 128.0);
    assert_below!(moved, 1e-6);
}

#[test]
fn the_deformation_field_returns() {
    assert_below!(clean("deformation", 256).error(circle([0.5, 0.5], 0.15)), 5e-4);
}

#[test]
fn two_drops_merge_once_the_gap_is_under_a_cell() {
    let result = run("merging", &[]);
    let (times, bodies) = (result.series("time"), result.series("bodies"));
    let merged = bodies.iter().position(|&count| count != 2.0).unwrap();
    assert!(bodies[merged..].iter().all(|&count| count == 1.0));
    let gap_in_cells = 0.02 * (-times[merged]).exp() * 128.0;
    assert!((0.3..1.1).contains(&gap_in_cells), "{gap_in_cells}");
    assert_below!(result.number("volume_drift").abs(), 1e-12);
}

#[test]
fn the_diagnostics_of_a_circle_are_its_own() {
    let result = run("rotation", &["time.end=pi/2", "shape.radius=0.2"]);
    let (area, epsilon) = (PI * 0.04, 0.5 / 128.0);
    assert_below!((result.last("volume") - area - PI.powi(3) * epsilon * epsilon / 3.0).abs(), 1e-7);
    assert_below!((result.last("volume") - result.field("alpha").sum() / (128.0 * 128.0)).abs(), 1e-14);
    assert_below!((result.last("area") / area - 1.0).abs(), 2e-6);
    assert_below!((result.last("perimeter") / (0.4 * PI) - 1.0).abs(), 2e-4);
    assert_below!((result.last("centroid_x") - 0.5).hypot(result.last("centroid_y") - 0.35), 1e-6);
    assert_below!(result.last("gradient_error"), 1e-3);
}

#[test]
fn the_optional_fields_of_a_circle_are_its_own() {
    let fields = "output.fields=['normal','grad_alpha','laplacian_alpha','delta','sharp_fraction','energy','residual']";
    let result = run("rotation", &["time.end=0", fields]);
    let (epsilon, perimeter) = (0.5 / 128.0, 0.3 * PI);
    let (radius, dx) = (result.sampled(|x, y| (x - 0.65).hypot(y - 0.5)), result.sampled(|x, _| x - 0.65));
    let alpha = radius.mapv(|r| 1.0 / (1.0 + ((r - 0.15) / epsilon).exp()));
    let density = &alpha * (1.0 - &alpha) / epsilon;
    let weighted_error = |name: &str, exact: &ndarray::Array2<f64>| {
        ((result.field(name) - exact) * &density).abs().sum() / (exact * &density).abs().sum()
    };
    assert_below!(weighted_error("delta", &density), 1e-12);
    assert_below!(weighted_error("normal_x", &(-&dx / &radius)), 1e-5);
    assert_below!(weighted_error("grad_alpha_x", &(-&dx / &radius * &density)), 1e-5);
    assert_below!(
        weighted_error("laplacian_alpha", &(&density * ((1.0 - 2.0 * &alpha) / epsilon - 1.0 / &radius))),
        1e-4
    );
    assert_below!((result.field("sharp_fraction").sum() / (128.0 * 128.0) - result.last("area")).abs(), 1e-12);
    // The density is about a cell wide, so its sum over cell centres is good to a few parts in a thousand.
    assert_below!((result.last("energy") / (perimeter * epsilon / 3.0) - 1.0).abs(), 3e-3);
    assert_below!(result.last("residual") * epsilon / perimeter, 3e-6);
}
