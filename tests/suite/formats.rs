//! Results and checkpoints of every released format still open. Never regenerate tests/data: add to it.

use meniscus::{Flow, Interface, Velocity};

use crate::harness::{assert_below, contents, expect, in_repository, meniscus, open};

fn copy_of(name: &str) -> (std::path::PathBuf, tempfile::TempDir) {
    let (released, copy) = (in_repository(&format!("tests/data/{name}")), tempfile::tempdir().unwrap());
    for file in std::fs::read_dir(&released).unwrap().flatten() {
        std::fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    (released, copy)
}

#[test]
fn version_1_is_read_and_resumed() {
    for layout in ["dense", "band"] {
        let (released, copy) = copy_of(&format!("version-1/{layout}"));
        let contour = || expect(0, meniscus(0).arg("export").arg(copy.path()).args(["--frame", "1"]));
        assert_eq!(contour(), std::fs::read_to_string(released.join("contour.csv")).unwrap());

        // Without the result, resuming must make it again from the journal.
        std::fs::remove_file(copy.path().join("fields.vtkhdf")).unwrap();
        expect(
            0,
            meniscus(0).current_dir(&copy).args([
                "run",
                "case.toml",
                "--output",
                ".",
                "--resume",
                "--set",
                "time.end=0.2",
            ]),
        );
        assert_eq!(contour(), std::fs::read_to_string(released.join("contour.csv")).unwrap());
        let volumes = |folder| contents(folder).into_iter().find(|(name, _)| name == "/diagnostics/volume").unwrap().1;
        assert!(volumes(copy.path()).starts_with(&volumes(&released)));
        let centroid: Vec<f64> = open(copy.path()).dataset("diagnostics/centroid_x").unwrap().read_raw().unwrap();
        assert_below!((centroid.last().unwrap() - 0.6).abs(), 2e-3);
    }
}

/// A drop of radius 0.25 in a uniform stream of 0.5, saved at t = 0.1 with its centre at x = 0.45.
#[test]
fn a_flow_of_each_version_is_drawn_and_resumed_with_its_budgets() {
    for version in [1, 2, 3] {
        let (released, copy) = copy_of(&format!("version-{version}/flow"));
        expect(0, meniscus(0).arg("plot").arg(copy.path()));
        let resume = ["run", "case.toml", "--output", ".", "--resume", "--set", "time.end=0.3"];
        expect(0, meniscus(2).current_dir(&copy).args(resume));
        expect(0, meniscus(0).arg("plot").arg(copy.path()));
        let values = |folder, name| open(folder).dataset(name).unwrap().read_raw::<f64>().unwrap();
        for name in ["p", "diagnostics/kinetic_energy"] {
            assert!(values(copy.path(), name).starts_with(&values(&released, name)));
        }
        assert_below!((values(copy.path(), "diagnostics/centroid_x").last().unwrap() - 0.55).abs(), 2e-3);
        let (volumes, areas) = (values(copy.path(), "diagnostics/sharp_volume"), values(&released, "diagnostics/area"));
        assert_eq!(volumes[areas.len() - 1].is_nan(), version == 1);
        let kept = volumes[areas.len()];
        assert!(volumes[areas.len()..].iter().all(|volume| (volume / kept - 1.0).abs() < 1e-9));
        // Version 1 measured the same contour with no regard to its bend within a cell.
        assert_below!((kept / areas[areas.len() - 1] - 1.0).abs(), if version == 1 { 1e-3 } else { 1e-9 }, version);
    }
}

/// The same drop, as the library saved it.
#[test]
fn saved_bytes_of_each_version_are_restored() {
    (1..=3).for_each(assert_saved_bytes_are_restored);
}

fn assert_saved_bytes_are_restored(version: u32) {
    let bytes = |name| std::fs::read(in_repository(&format!("tests/data/version-{version}/{name}.saved"))).unwrap();
    let (mut flow, mut interface) =
        (Flow::restore_serial(&bytes("flow")).unwrap(), Interface::restore_serial(&bytes("interface")).unwrap());
    flow.advance(0.2).unwrap();
    interface.advance(0.2, &mut Velocity::function(|_, _, _| [0.5, 0.0])).unwrap();
    for centroid in [flow.diagnostics().centroid, interface.diagnostics().centroid] {
        assert_below!((centroid[0] - 0.55).abs(), 2e-3);
    }
}

/// The same drop on a graded grid, which follows it.
#[test]
fn a_graded_result_of_version_2_is_read_and_resumed() {
    let (released, copy) = copy_of("version-2/graded");
    let contour = || expect(0, meniscus(0).arg("export").arg(copy.path()).args(["--frame", "1"]));
    assert_eq!(contour(), std::fs::read_to_string(released.join("contour.csv")).unwrap());
    expect(
        0,
        meniscus(2).current_dir(&copy).args(["run", "case.toml", "-o", ".", "--resume", "--set", "time.end=0.3"]),
    );
    let moved: Vec<f64> = open(copy.path()).dataset("diagnostics/frame_x").unwrap().read_raw().unwrap();
    assert_below!((moved.last().unwrap() - 0.15).abs(), 7e-8);
}

/// Its case had `fields = ["density"]`, and kept no journal to write the result again from.
#[test]
fn the_delta_function_under_its_old_name_is_read_and_renamed() {
    let (released, copy) = copy_of("version-2/density");
    let values = |folder: &std::path::Path, name| open(folder).dataset(name).unwrap().read_raw::<f64>().unwrap();
    let (old, part) = (values(&released, "density"), copy.path().join("part"));
    expect(0, meniscus(0).arg("export").arg(copy.path()).args(["--window=0,0,1,1", "--output"]).arg(&part));
    assert!(values(&part, "delta") == old);

    let run = |more: &[&str]| {
        let mut command = meniscus(0);
        command.current_dir(&copy).args(["run", "case.toml", "--set=time.end=0.2", "--set=output.frames=2"]).args(more);
        command
    };
    assert!(expect(2, &mut run(&["-o", ".", "--resume"])).contains("unknown field `density`"));
    for folder in [".", "fresh"] {
        expect(0, &mut run(&["--set=output.fields=['delta']", "--resume", "-o", folder]));
    }
    let renamed = values(copy.path(), "VTKHDF/CellData/delta");
    assert!(
        renamed.starts_with(&old) && renamed.len() == old.len() * 3 / 2 && !open(copy.path()).link_exists("density")
    );
    let fresh = values(&copy.path().join("fresh"), "delta");
    assert_below!(renamed.iter().zip(fresh).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max), 1e-9);
}
