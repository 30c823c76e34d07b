//! Results and checkpoints of every released format still open. Never regenerate tests/data: add to it.

use crate::harness::{assert_below, contents, expect, in_repository, meniscus, open};

#[test]
fn version_1_is_read_and_resumed() {
    for layout in ["dense", "band"] {
        let (released, copy) = (in_repository(&format!("tests/data/version-1/{layout}")), tempfile::tempdir().unwrap());
        for file in std::fs::read_dir(&released).unwrap().flatten() {
            std::fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
        }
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
