//! Bad input is refused once, by name, and failures end the job without losing what was written.

use crate::harness::{Run, assert_refused, contents, expect, in_repository, meniscus, run};

/// The rotation's text with one part replaced, the line of that part, and a folder to work in.
fn spoiled(from: &str, to: &str) -> (tempfile::TempDir, usize) {
    let (text, folder) =
        (std::fs::read_to_string(in_repository("cases/rotation.toml")).unwrap(), tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("case.toml"), text.replacen(from, to, 1)).unwrap();
    (folder, text[..text.find(from).unwrap()].matches('\n').count() + 1)
}

#[test]
fn a_bad_case_is_refused_with_its_key_and_line() {
    let (deep, long) = (format!("\"{}x{}\"", "(".repeat(500), ")".repeat(500)), format!("\"x{}\"", "+x".repeat(6000)));
    let cases = [
        ("radius", "radious", "shape.0.radious: unknown key; did you mean `radius`"),
        ("[output]", "[outptu]", "did you mean `output`"),
        ("0.15", "nan", "shape.0.radius: expected a finite number"),
        ("0.15", "\"1/0\"", "shape.0.radius: expected a finite number"),
        ("0.15", "-0.15", "shape.0.radius: the radius must be positive"),
        ("0.15", "0,15", "radius = 0,15"),
        ("\"circle\"", "\"cirlce\"", "did you mean `circle`"),
        ("[128, 128]", "[128, 64]", "grid.cells: cells must be square"),
        ("[128, 128]", "[5000000, 5000000]", "grid.cells: each count of cells must be from 1 to 4194304"),
        ("[128, 128]", "[128.5, 128]", "grid.cells: expected a whole number"),
        ("[128, 128]", "128", "grid.cells: expected a pair"),
        ("\"y - 0.5\"", "\"z - 0.5\"", "velocity.u: unknown name `z`"),
        ("\"y - 0.5\"", "\"2y\"", "velocity.u: expected an operator"),
        ("\"y - 0.5\"", &deep, "velocity.u: the expression is nested deeper than the limit"),
        ("\"y - 0.5\"", &long, "velocity.u: the expression is longer than the limit"),
        ("\"2*pi\"", "\"2*t\"", "time.end: unknown name `t`"),
        ("\"2*pi\"", "-1", "time.end: must be"),
        ("frames = 8", "frames = -1", "output.frames: expected a whole number"),
        ("frames = 8", "checkpoint_every = \"soon\"", "output.checkpoint_every: expected a duration"),
    ];
    for (number, (from, to, message)) in cases.into_iter().enumerate() {
        let (folder, line) = spoiled(from, to);
        let printed =
            expect(2, meniscus(if number % 6 == 0 { 3 } else { 0 }).current_dir(&folder).args(["run", "case.toml"]));
        assert_eq!(printed.matches(message).count(), 1, "{printed}");
        assert!(printed.contains(&format!("case.toml, line {line}:")), "{printed}");
        assert!(!folder.path().join("results").exists());
    }
}

#[test]
fn a_bad_setting_is_refused_by_name() {
    let settings = [
        ("scheme.presett=paper", "did you mean `preset`"),
        ("scheme.preset=papre", "expected `robust` or `paper`"),
        ("time.courant=9", "at most 1.65"),
        ("time.end", "expected KEY=VALUE"),
        ("shape.3.radius=1", "expected an index below 1"),
        ("velocity.file=absent.h5", "there is no file"),
        ("output.fields=['pressure']", "unknown field `pressure`"),
        ("shape={kind='expression',inside='sqrt(x-2)'}", "not a number"),
    ];
    assert_refused("rotation", &settings);
}

#[test]
fn a_result_is_replaced_only_when_asked() {
    let result = run("rotation", &["time.end=0.1"]);
    let before = contents(&result.folder());
    assert!(expect(2, result.command(2).args(["--set", "time.end=0.2"])).contains("--overwrite"));
    expect(2, result.command(0).args(["--overwrite", "--set", "shape.radius=-1"]));
    assert_eq!(contents(&result.folder()), before);
    expect(0, result.command(0).args(["--overwrite", "--set", "time.end=0.2"]));
    assert_eq!(result.summary("time"), 0.2);
}

#[test]
fn an_unwritable_folder_is_refused() {
    let result = Run::new("rotation", &[]);
    std::fs::write(result.folder(), "a file").unwrap();
    assert_eq!(expect(2, &mut result.command(2)).matches("cannot write to the output folder").count(), 1);
}

#[test]
fn a_velocity_that_is_not_finite_stops_the_run_and_keeps_the_frames() {
    for (u, preset, ranks) in [
        ("0.1*sqrt(0.55 - t)", "paper", 3),
        ("0.1*sqrt(0.55 - t)", "robust", 0),
        ("0.15 + 0*sqrt(0.92 - x)", "robust", 3),
    ] {
        let result = Run::new(
            "rotation",
            &[
                &format!("velocity={{u='{u}',v=0}}"),
                &format!("scheme.preset={preset}"),
                "time.end=1",
                "output.frames=4",
            ],
        );
        let printed = expect(1, &mut result.command(ranks));
        assert_eq!(printed.matches("the velocity is not finite at x = ").count(), 1, "{printed}");
        assert_eq!(result.values("time"), [0.0, 0.25, 0.5]);
        assert!(result.field("psi").iter().all(|psi| psi.is_finite()));
        assert_eq!(result.summary("status"), "failed");
    }
}

#[test]
fn an_unstable_step_and_an_unconverged_solve_are_errors() {
    assert!(expect(1, &mut Run::new("rotation", &["time.step=0.5"]).command(0)).contains("Courant number"));
    let unreachable = ["scheme={preset='paper',advection='eulerian',tolerance=1e-30}", "grid.cells=[40,40]"];
    assert!(expect(1, &mut Run::new("rotation", &unreachable).command(2)).contains("did not converge"));
}

#[test]
fn another_mpis_launcher_is_detected() {
    let result = Run::new("rotation", &[]);
    assert!(
        expect(2, result.command(0).envs([("MV2_COMM_WORLD_SIZE", "4"), ("MV2_COMM_WORLD_RANK", "0")]))
            .contains("launcher")
    );
    assert!(!result.folder().exists());
}
