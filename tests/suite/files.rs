//! Shapes and velocities from users' files.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use ndarray::{Array1, Array2};

use crate::harness::{Run, assert_below, assert_identical, cells, circle, expect, largest_difference, run};

fn start(count: usize, kind: &str, path: &Path, more: &str) -> Run {
    run("rotation", &[&cells(count), "time.end=0", &format!("shape={{kind='{kind}',file='{}'{more}}}", path.display())])
}

fn write_arrays(path: &Path, axes: [&Array1<f64>; 2], arrays: &[(&str, Array2<f32>)]) {
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).create(path).unwrap();
    for (name, axis) in ["x", "y"].into_iter().zip(axes) {
        file.new_dataset_builder().with_data(axis).create(name).unwrap();
    }
    for (name, values) in arrays {
        file.new_dataset_builder().with_data(values).create(*name).unwrap();
    }
}

fn write_velocity(path: &Path, [nx, ny]: [usize; 2], velocity: impl Fn(f64, f64) -> [f64; 2]) -> String {
    let (xs, ys) = (Array1::linspace(0.0, 1.0, nx), Array1::linspace(0.0, 1.0, ny));
    let component = |k: usize| Array2::from_shape_fn((ny, nx), |(j, i)| velocity(xs[i], ys[j])[k] as f32);
    write_arrays(path, [&xs, &ys], &[("u", component(0)), ("v", component(1))]);
    format!("velocity.file={}", path.display())
}

/// The share of each of `count`² cells that the circle about (0.4, 0.65) covers.
fn covered(count: usize) -> Array2<f32> {
    let at = |index: usize, sub: usize| (index as f64 + (sub as f64 + 0.5) / 16.0) / count as f64;
    Array2::from_shape_fn((count, count), |(j, i)| {
        (0..256).filter(|k| circle([0.4, 0.65], 0.2)(at(i, k % 16), at(j, k / 16)) > 0.0).count() as f32 / 256.0
    })
}

#[test]
fn a_polygon_of_a_circle_is_that_circle() {
    let folder = tempfile::tempdir().unwrap();
    for (corners, turn, limit) in [(720, TAU, 5e-6), (100_000, -TAU, 1e-7)] {
        let angles = (0..corners).map(|k| turn * f64::from(k) / f64::from(corners));
        let text: String =
            angles.map(|angle| format!("{},{}\n", 0.65 + 0.15 * angle.cos(), 0.5 + 0.15 * angle.sin())).collect();
        std::fs::write(folder.path().join("outline.csv"), text).unwrap();
        assert_below!(
            start(96, "polygon", &folder.path().join("outline.csv"), "").error(circle([0.65, 0.5], 0.15)),
            limit
        );
    }
}

#[test]
fn an_image_is_the_right_way_up_and_finer_than_its_pixels() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("drop.png");
    let pixels: Vec<_> =
        covered(100).slice(ndarray::s![..;-1, ..]).iter().map(|share| (255.0 * (1.0 - share)).round() as u8).collect();
    image::GrayImage::from_raw(100, 100, pixels).unwrap().save(&path).unwrap();
    let pixel_along_perimeter = 0.01 * 0.4 * PI;
    assert_below!(start(128, "image", &path, "").error(circle([0.4, 0.65], 0.2)), 0.02 * pixel_along_perimeter);
    assert_below!(
        start(128, "image", &path, ",lower=[0.5,0],upper=[1,0.5]").error(circle([0.7, 0.325], 0.1)),
        0.005 * pixel_along_perimeter
    );
    assert_below!((start(128, "image", &path, ",invert=true").last("area") - (1.0 - 0.04 * PI)).abs(), 3e-4);
}

#[test]
fn a_field_may_be_a_fraction_a_level_set_or_an_earlier_result() {
    let folder = tempfile::tempdir().unwrap();
    let (path, axis) = (folder.path().join("field.h5"), Array1::linspace(0.5 / 80.0, 79.5 / 80.0, 80));
    let level = Array2::from_shape_fn((80, 80), |(j, i)| {
        ((axis[i] - 0.4f64).powi(2) + (axis[j] - 0.65f64).powi(2) - 0.04) as f32
    });
    write_arrays(&path, [&axis, &axis], &[("alpha", covered(80)), ("phi", level)]);
    assert_below!(start(128, "field", &path, "").error(circle([0.4, 0.65], 0.2)), 3e-4);
    assert_below!(start(128, "field", &path, ",dataset='phi',invert=true").error(circle([0.4, 0.65], 0.2)), 6e-10);
    for layout in ["output.layout=dense", "output.layout=band"] {
        let earlier = run("rotation", &[&cells(90), "time.end=pi", layout]);
        for (keys, center) in [(",dataset='psi'", 0.35), ("", 0.35), (",frame=0", 0.65)] {
            assert_below!(
                start(128, "field", &earlier.folder().join("fields.vtkhdf"), keys).error(circle([center, 0.5], 0.15)),
                2e-7,
                keys
            );
        }
    }
}

#[test]
fn the_rotation_from_a_coarse_file_in_single_precision() {
    let folder = tempfile::tempdir().unwrap();
    let result =
        run("rotation", &[&write_velocity(&folder.path().join("flow.h5"), [41, 29], |x, y| [y - 0.5, 0.5 - x])]);
    assert_below!(result.error(circle([0.65, 0.5], 0.15)), 5e-7);
    assert_below!(result.number("volume_drift").abs(), 1e-12);
}

#[test]
fn an_unsteady_file_is_its_formula_whether_it_has_fewer_times_than_steps_or_more() {
    // A quartic in space and a parabola in time, so that interpolation is exact.
    let formula = run("rotation", &["velocity={u='(y-0.5)*(1+t^2)+t*y^4',v='(0.5-x)*(1-t)'}", "time.end=0.3"]);
    for count in [4, 300] {
        let folder = tempfile::tempdir().unwrap();
        let (path, nodes) = (folder.path().join("flow.h5"), Array1::linspace(0.0, 1.0, 70));
        write_arrays(&path, [&nodes; 2], &[]);
        let (file, times) = (
            hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).append(&path).unwrap(),
            Array1::linspace(0.0, 0.3, count),
        );
        let of = |velocity: fn(f64, f64, f64) -> f64| {
            ndarray::Array3::from_shape_fn((count, 70, 70), |(k, j, i)| velocity(nodes[i], nodes[j], times[k]))
        };
        let (u, v) = (of(|_, y, t| (y - 0.5) * (1.0 + t * t) + t * y.powi(4)), of(|x, _, t| (0.5 - x) * (1.0 - t)));
        for (name, values) in [("u", u.into_dyn()), ("v", v.into_dyn()), ("time", times.clone().into_dyn())] {
            file.new_dataset_builder().with_data(&values).create(name).unwrap();
        }
        file.close().unwrap();
        let settings = [&format!("velocity.file={}", path.display()), "time.end=0.3"];
        let alone = run("rotation", &settings);
        assert_below!(largest_difference(&alone.field("psi"), &formula.field("psi")), 1e-12, count);
        assert_identical(&alone, &Run::new("rotation", &settings).on(3));
    }
}

#[test]
fn curvature_converges_in_an_interpolated_flow() {
    let folder = tempfile::tempdir().unwrap();
    let vortex = |x: f64, y: f64| [-(PI * x).sin().powi(2) * (TAU * y).sin(), (PI * y).sin().powi(2) * (TAU * x).sin()];
    let velocity = write_velocity(&folder.path().join("flow.h5"), [25, 21], vortex);
    let mut command = crate::harness::meniscus(0);
    command.arg("converge").arg(crate::harness::in_repository("cases/vortex2.toml")).args([
        "--cells",
        "128,512",
        "--set",
        "time.end=0.3",
        "--set",
        &velocity,
    ]);
    let printed = expect(0, &mut command);
    let order: f64 = printed.lines().last().unwrap().split_whitespace().nth(8).unwrap().parse().unwrap();
    assert_below!(1.5, order, printed);
}
