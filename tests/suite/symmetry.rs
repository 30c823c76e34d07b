//! Cases that are the same but for a symmetry, a unit or a period.

use ndarray::{Axis, concatenate, s};

use crate::harness::{assert_below, circle, largest_difference, run};

const PRESETS: [&str; 2] = ["scheme.preset=robust", "scheme.preset=paper"];

/// An ellipse in a shear that is symmetric in no way. Every coordinate is exact in binary.
fn case(preset: &str, grid: &str, shape: &str, velocity: &str) -> ndarray::Array2<f64> {
    run(
        "rotation",
        &[
            preset,
            &format!("grid={{{grid}}}"),
            &format!("shape={{{shape}}}"),
            &format!("velocity={{{velocity}}}"),
            "time.end=0.5",
        ],
    )
    .field("psi")
}

#[test]
fn a_bubble_is_the_exact_negative_of_a_drop() {
    for preset in PRESETS {
        let [drop, bubble] = ["union", "subtract"].map(|operation| {
            run("vortex2", &[preset, "grid.cells=[75,75]", "time.end=0.6", &format!("shape.operation={operation}")])
        });
        assert_eq!(drop.field("psi"), -bubble.field("psi"));
        assert_eq!(drop.field("kappa"), -bubble.field("kappa"));
        assert_below!((drop.last("volume") + bubble.last("volume") - 1.0).abs(), 1e-14);
    }
}

#[test]
fn mirrored_and_transposed_cases_give_mirrored_and_transposed_bits() {
    let wide = "cells=[90,70],lower=[-0.703125,-0.546875],upper=[0.703125,0.546875]";
    let tall = "cells=[70,90],lower=[-0.546875,-0.703125],upper=[0.546875,0.703125]";
    for preset in PRESETS {
        let plain = case(preset, wide, "kind='circle',center=[0.125,0.0625],radius=0.2", "u='y+y^2',v='0.25-x^2'");
        let mirrored =
            case(preset, wide, "kind='circle',center=[-0.125,0.0625],radius=0.2", "u='-(y+y^2)',v='0.25-x^2'");
        let transposed = case(preset, tall, "kind='circle',center=[0.0625,0.125],radius=0.2", "v='x+x^2',u='0.25-y^2'");
        assert_eq!(largest_difference(&plain, &mirrored.slice(s![.., ..;-1]).to_owned()), 0.0, "{preset}");
        assert_eq!(largest_difference(&plain, &transposed.reversed_axes()), 0.0, "{preset}");
    }
}

#[test]
fn micrometres_give_the_result_of_metres() {
    let in_units = |unit: f64| {
        let shape = format!(
            "shape={{kind='expression',inside='1 - ((x-0.5*{unit})/(0.2*{unit}))^2 - ((y-0.7*{unit})/(0.1*{unit}))^2'}}"
        );
        let velocity =
            format!("velocity.stream_function={unit} * sin(pi*x/{unit})^2 * sin(pi*y/{unit})^2 / pi * cos(t/{unit})");
        let result = run(
            "vortex2",
            &[
                &format!("grid={{cells=[80,80],upper=[{unit},{unit}]}}"),
                &shape,
                &velocity,
                &format!("time.end={}", 0.5 * unit),
            ],
        );
        (result.summary("steps"), result.field("alpha"))
    };
    let (metres, micrometres) = (in_units(1.0), in_units(1e-6));
    assert_eq!(metres.0, micrometres.0);
    assert_below!(largest_difference(&metres.1, &micrometres.1), 1e-12);
}

#[test]
fn a_drop_across_a_periodic_corner_is_one_in_the_interior() {
    let [inner, corner] = [0.4, 0.9].map(|start| {
        run(
            "translation",
            &[
                "grid.cells=[102,102]",
                &format!("shape={{kind='circle',center=[{start},{start}],radius=0.15}}"),
                "time.end=0.1",
            ],
        )
    });
    let rolled = |field: ndarray::Array2<f64>| {
        [0, 1].into_iter().fold(field, |field, axis| {
            let (first, second) = field.view().split_at(Axis(axis), 51);
            concatenate![Axis(axis), second, first]
        })
    };
    assert_below!(inner.error(circle([0.5, 0.5], 0.15)), 1e-6);
    assert_below!(largest_difference(&inner.field("psi"), &rolled(corner.field("psi"))), 1e-12);
    assert_below!(largest_difference(&inner.field("kappa"), &rolled(corner.field("kappa"))), 1e-11);
    assert_below!((inner.last("perimeter") - corner.last("perimeter")).abs(), 1e-12);
    assert_eq!(corner.last("bodies"), 1.0);
}
