//! What `check` catches and forecasts, and what a run says while it goes.

use crate::harness::{Run, expect, meniscus, run};

fn check(code: i32, case: &str, settings: &[&str]) -> String {
    expect(code, meniscus(0).args(["check", case]).args(settings.iter().map(|it| format!("--set={it}"))))
}

fn forecast(case: &str, settings: &[&str]) -> f64 {
    check(0, case, settings).lines().find_map(|line| line.strip_prefix("# steps: ")).unwrap().parse().unwrap()
}

#[test]
fn a_case_without_an_interface_is_refused_unless_an_inlet_will_bring_one() {
    assert!(check(2, "bubble", &["shape.center=[5,5]"]).contains("no interface"));
    assert!(check(2, "rotation", &["shape.center=[650,500]", "shape.radius=150"]).contains("unit of length"));
    assert!(check(0, "jet", &["time.end=0.01"]).contains("The case is valid"));
}

#[test]
fn millimetres_given_for_metres_get_a_warning() {
    let in_millimetres = ["grid.upper=[4,7]", "shape={kind='circle',center=[0,1.15],radius=1}", "time.end=1e-4"];
    assert!(check(0, "landing_drop", &in_millimetres).contains("millimetres"));
    assert!(!check(0, "landing_drop", &["time.end=1e-4"]).contains("millimetres"));
}

#[test]
fn the_method_is_sharp_where_a_layer_of_mixed_fluid_would_spoil_the_flow() {
    let is_sharp = |case: &str, settings: &[&str]| {
        check(0, case, &[settings, &["time.end=0"]].concat()).contains("# method: sharp")
    };
    assert!(is_sharp("thermocapillary", &[]) && !is_sharp("bubble", &[]) && !is_sharp("bubble2", &[]));
    assert!(is_sharp("bubble", &["fluids.outside.viscosity=1e3"]) && is_sharp("bubble", &["fluids.method='sharp'"]));
}

#[test]
fn the_forecast_of_steps_is_within_a_factor_of_two_where_the_flow_starts_from_rest() {
    // In this box nothing moves, and the steps follow the heat that enters.
    let heated = [
        "grid.cells=[160,160]",
        "shape=[]",
        "scalar={name='T',conductivity=1}",
        "boundary.left={kind='wall',values.T=1}",
        "time.end=0.01",
        "output.frames=1",
    ];
    let cases: [(_, &[_]); 3] = [
        ("rayleigh_taylor", &["grid.cells=[24,192]"]),
        ("bubble2", &["grid.cells=[24,96]"]),
        ("resting_drop", &heated),
    ];
    for (case, settings) in cases {
        let ratio = forecast(case, settings) / run(case, settings).number("steps");
        assert!((0.5..2.0).contains(&ratio), "{case} {ratio}");
    }
}

#[test]
#[ignore = "long: make validate runs it"]
fn the_forecast_foresees_convection_that_starts_late_on_a_fine_grid() {
    let cavity = [
        "grid.cells=[224,224]",
        "shape=[]",
        "fluids={inside={density=1,viscosity=0.71},outside={density=1,viscosity=0.71},acceleration=[0,'7100*T']}",
        "scalar={name='T',conductivity=1}",
        "boundary.left={kind='wall',values.T=0.5}",
        "boundary.right={kind='wall',values.T=-0.5}",
        "time.end=0.2",
        "output.frames=1",
    ];
    let ratio = forecast("resting_drop", &cavity) / run("resting_drop", &cavity).number("steps");
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}

#[test]
#[ignore = "long: make validate runs it"]
fn every_shipped_case_gets_a_forecast() {
    for line in expect(0, meniscus(0).arg("init")).lines() {
        let case = line.split(' ').next().unwrap();
        assert!(forecast(case, &[]) >= 1.0, "{case}");
    }
}

#[test]
fn a_run_tells_its_pace() {
    let said = expect(0, &mut Run::new("bubble", &["grid.cells=[16,64]"]).command_with(0, &["RUST_LOG=info"]));
    let line = said.lines().find(|line| line.contains("50%")).unwrap();
    assert!(["step ", "dt = ", "speed ", "steps/s", " left"].iter().all(|part| line.contains(part)), "{line}");
}
