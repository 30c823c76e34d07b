//! A result that the grid could not hold says so, and a good one does not.

use crate::harness::{Run, assert_below, cells, expect, in_repository, meniscus, run};

#[test]
fn each_kind_of_trouble_is_reported_once_across_ranks_and_resumes() {
    let settings = [&cells(64), "time.end=4", "output.frames=4"];
    let (alone, resumed) = (run("vortex8", &settings), Run::new("vortex8", &settings));
    let first = expect(0, resumed.command(3).args(["--set", "time.end=1", "--set", "output.frames=1"]));
    let second = expect(0, resumed.command(2).arg("--resume"));
    assert!(first.contains("thinner than the grid") && second.contains("area has fallen away"), "{first}{second}");
    assert_eq!((first + &second).matches("warning:").count(), 2);
    assert_eq!(resumed.summary("warnings"), alone.summary("warnings"));
    assert_eq!([0, 1].map(|k| alone.summary("warnings")[k]["kind"].clone()), ["thin_feature", "area_mismatch"]);
}

#[test]
fn the_time_and_place_are_where_a_gap_closes() {
    let warning = &run("merging", &[]).summary("warnings")[0];
    let gap_in_cells = 0.02 * (-warning["time"].as_f64().unwrap()).exp() * 128.0;
    assert!((0.8..1.4).contains(&gap_in_cells), "{gap_in_cells}");
    for coordinate in warning["position"].as_array().unwrap() {
        assert_below!((coordinate.as_f64().unwrap() - 0.5).abs(), 0.03);
    }
}

#[test]
fn resolved_cases_give_no_warning() {
    for (case, settings) in [
        ("rotation", &["scheme.preset=paper", "time.end=1"][..]),
        ("rotation", &["velocity={u=1,v=0.3}", "time.end=1"]),
        ("rotation", &["shape={kind='rectangle',lower=[0.4,0.6],upper=[0.6,0.8]}"]),
        (
            "rotation",
            &["shape={kind='half_plane',point=[0.5,0.3],normal=[0,1]}", "velocity={u=0,v=-1}", "time.end=0.5"],
        ),
        ("zalesak", &[]),
        ("vortex2", &[]),
        ("jet", &[]),
        ("reinitialization", &["time.end=0.1"]),
    ] {
        let result = Run::new(case, settings);
        assert_eq!(expect(0, &mut result.command(0)), "", "{case} {settings:?}");
        assert_eq!(result.summary("warnings"), serde_json::json!([]));
    }
}

#[test]
fn every_warning_at_the_start_is_given_once_and_everywhere() {
    let settings =
        ["grid.cells=[4,16]", "fluids.outside.viscosity=1e-3", "fluids.surface_tension=1e-3", "time.end=0.01"];
    let (result, case) = (Run::new("bubble", &settings), in_repository("cases/bubble.toml"));
    let said = expect(0, &mut result.command(2));
    let checked = expect(0, meniscus(0).arg("check").arg(&case).args(settings.map(|it| format!("--set={it}"))));
    expect(0, result.command(0).args(["--resume", "--set=time.end=0.02"]));
    let flow = meniscus::Flow::from_case_serial(&std::fs::read_to_string(case).unwrap(), &settings).unwrap();
    for place in [said, checked, result.summary("warnings").to_string(), format!("{:?}", flow.interface().warnings())] {
        let counts =
            ["a diameter has", "at a Reynolds number", "at a Weber number"].map(|text| place.matches(text).count());
        assert_eq!(counts, [1; 3], "{place}");
    }
}
