//! Bodies of revolution against exact solutions.

use std::f64::consts::PI;

use crate::harness::{Run, assert_below, assert_identical, assert_refused, cells, circle, expect, run};
use crate::two_phase::{error, half_period, largest, one_fluid, plain};

const ROUND: &str = "grid.axisymmetric=true";

#[test]
fn a_spheres_curvature_converges_on_the_axis_too() {
    let errors = [20, 40].map(|count| {
        let shape = "shape=[{kind='circle',center=[0,0.51],radius=0.35}]";
        let run = run("rotation", &[ROUND, &cells(count), shape, "time.end=0", "output.fields=['face_kappa']"]);
        let (psi, kappa) = (run.field("psi"), run.field("kappa"));
        let near = psi.iter().zip(&kappa).filter(|(psi, _)| psi.abs() < run.spacing());
        let on_faces = run.field("face_kappa_y");
        assert_eq!(on_faces.column(0).iter().filter(|&&kappa| kappa != 0.0).count(), 2);
        let misses = near.map(|(psi, kappa)| kappa * (0.35 - psi));
        let misses = misses.chain(on_faces.iter().filter(|&&kappa| kappa != 0.0).map(|kappa| kappa * 0.35));
        largest(&misses.map(|twice| twice / 2.0 - 1.0).collect::<Vec<_>>())
    });
    assert_below!(errors[1], (errors[0] / 8.0).min(1e-4));
}

#[test]
fn stokess_stream_function_stretches_a_sphere_to_a_spheroid() {
    let shape = "shape=[{kind='circle',center=[0,0.5],radius=0.25}]";
    let run =
        run("rotation", &[ROUND, &cells(64), shape, "velocity={stream_function='x^2*(y-0.5)/2'}", "time.end=0.4"]);
    let (wide, high) = (0.25 * (-0.2f64).exp(), 0.25 * 0.4f64.exp());
    let misses = run.crossings().into_iter().map(|it| (it.point[0] / wide).hypot((it.point[1] - 0.5) / high) - 1.0);
    assert_below!(largest(&misses.collect::<Vec<_>>()), 2e-3);
    assert_below!((run.series("volume")[0] / (PI / 48.0) - 1.0).abs(), 2e-2);
    assert_below!(run.change("volume").abs(), 1e-12);
}

#[test]
fn hills_vortex_leaves_its_sphere_alone() {
    let shape = "shape=[{kind='circle',center=[0,0.5],radius=0.3}]";
    let velocity = "velocity={stream_function='x^2*(0.09-x^2-(y-0.5)^2)*5'}";
    let errors = [48, 96].map(|count| {
        run("rotation", &[ROUND, &cells(count), shape, velocity, "time.end=2"]).error(circle([0.0, 0.5], 0.3))
    });
    assert_below!(errors[1], (errors[0] / 4.0).min(2e-5));
}

#[test]
fn a_sphere_at_rest_has_twice_a_cylinders_pressure() {
    let run = run("resting_drop", &[ROUND, &cells(40), "time.end=2", "output.frames=1"]);
    let pressure = run.field("p");
    assert_below!(((pressure[[0, 0]] - pressure[[39, 39]]) / 5.0 - 1.0).abs(), 2e-7);
    assert_below!(largest(&run.series("max_speed")) * (0.8f64 / 12000.0).sqrt(), 1e-6);
    assert_below!(run.change("sharp_volume").abs(), 1e-12);
}

#[test]
fn a_drop_swings_at_lambs_frequency() {
    let fluids = "fluids={inside={density=1,viscosity=0},outside={density=1e-3,viscosity=0},surface_tension=1}";
    let shape = "shape=[{kind='expression',inside='1+0.02*(1.5*y^2/(x^2+y^2)-0.5)-hypot(x,y)'}]";
    let run = plain(&[fluids, "grid={cells=[48,48],upper=[2,2]}", ROUND, shape, "time.end=5"]).on(0);
    assert_below!((half_period(&run) * (24.0f64 / 3.002).sqrt() / PI - 1.0).abs(), 5e-3);
}

#[test]
fn a_pipe_has_poiseuilles_flow() {
    let sides = "boundary={right={kind='wall'},bottom={kind='inflow',v='1-x^2'},top={kind='outflow'}}";
    let run = plain(&[&one_fluid(0.2), &cells(25), ROUND, sides, "time.end=4"]).on(0);
    assert_below!(error(&run, "v", |x, _| 1.0 - x * x), run.spacing().powi(2));
    assert_below!(error(&run, "p", |_, y| 0.8 * (1.0 - y)), 1.5e-2);
}

#[test]
fn ranks_and_resuming_keep_the_bits() {
    let settings = ["grid.cells=[40,70]", "time.end=0.004", "output.frames=2"];
    let (alone, parts) = (run("landing_drop", &settings), Run::new("landing_drop", &settings));
    expect(0, parts.command(4).args(["--set", "time.end=0.002", "--set", "output.frames=1"]));
    expect(0, parts.command(3).arg("--resume"));
    assert_identical(&alone, &parts);
}

#[test]
fn bad_input_names_its_key() {
    let faults = [
        ("grid.lower=[-0.036,-0.144]", "axisymmetric"),
        ("grid.periodic=[true,false]", "axisymmetric"),
        ("fluids.gravity=[1,0]", "fluids.gravity"),
        ("boundary.left={kind='wall'}", "boundary.left"),
        ("boundary.bottom.contact_angle=10", "boundary.bottom.contact_angle"),
        ("boundary.bottom.contact_angle='100+3000*x'", "boundary.bottom.contact_angle"),
        ("boundary.top={kind='outflow',contact_angle=60}", "boundary.top.contact_angle"),
        ("boundary.bottom.slip_length=-1", "boundary.bottom.slip_length"),
        ("boundary.top.slip_length=1", "boundary.top.slip_length"),
    ];
    assert_refused("air_bubble", &faults);
}

#[test]
fn creeping_flow_from_rest_settles_however_weak_its_drive_and_short_its_viscous_time() {
    for (viscosity, pressure) in [(1.0, 4e-3), (1e3, 1e-6), (1e6, 4.0)] {
        let sides = format!(
            "boundary={{right.kind='wall',bottom={{kind='outflow',pressure={pressure:e}}},top.kind='outflow'}}"
        );
        let settings = [&one_fluid(viscosity), &cells(24), ROUND, &sides, "output.forces=['right']", "time.end=2"];
        let pipe = plain(&settings).on(0);
        assert_below!((pipe.last("max_speed") * 4.0 * viscosity / pressure - 1.0).abs(), 2e-2, viscosity);
        let friction = pipe.last("force_y_right");
        assert_below!((friction / (pressure * std::f64::consts::PI) - 1.0).abs(), 2e-3, viscosity);
    }
}
