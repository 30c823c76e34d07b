//! Gravity that changes, accelerations, and contact lines that resist them.

use std::f64::consts::{PI, TAU};

use crate::harness::{assert_below, run};
use crate::two_phase::{error, largest, plain};

#[test]
fn a_spinning_bucket_is_at_rest() {
    let shape = "shape=[{kind='expression',inside='0.14+12*(x^2-0.045)/19.62-y'}]";
    let grid = "grid={cells=[48,48],upper=[0.3,0.3],axisymmetric=true}";
    let forces = ["fluids.gravity=[0,-9.81]", "fluids.acceleration=['12*x',0]"];
    let bucket = run("shaken_tank", &[grid, shape, forces[0], forces[1], "time.end=2", "output.frames=1"]);
    assert_below!(largest(&bucket.series("max_speed")), 5e-8 * 12f64.sqrt() * 0.3);
}

#[test]
fn an_acceleration_that_is_no_gradient_drives_kolmogorovs_flow_and_its_work_is_booked() {
    let fluids =
        "fluids={inside={density=3,viscosity=0.6},outside={density=3,viscosity=0.6},acceleration=['sin(2*pi*y)',0]}";
    let flow = plain(&[fluids, "grid={cells=[32,32],periodic=[true,true]}", "time.end=2"]).on(0);
    let peak = 1.0 / (0.2 * TAU * TAU);
    assert_below!(error(&flow, "u", |_, y| peak * (TAU * y).sin()), peak * (TAU / 32.0).powi(2) / 10.0);
    let total =
        ["kinetic", "potential", "dissipated"].map(|kind| flow.last(&format!("{kind}_energy"))).iter().sum::<f64>();
    assert_below!(total.abs(), 0.01 * flow.last("dissipated_energy"));
}

#[test]
fn a_shaken_tank_sloshes_as_its_linear_modes_do() {
    let settings = ["grid.cells=[48,48]", "fluids.gravity=['-0.03*sin(4*t)',-9.81]", "time.end=3", "output.frames=1"];
    let tank = run("shaken_tank", &settings);
    // The mean of x·η, which moves the centroid, over the volume.
    let centroid = |time: f64| {
        let mode = |n: i32| {
            let number = f64::from(2 * n + 1) * PI;
            let square = 9.81 * number * (number / 2.0).tanh();
            let swing = (4.0 * time).sin() - 4.0 / square.sqrt() * (square.sqrt() * time).sin();
            -0.03 / 9.81 * 16.0 / number.powi(4) * square / (square - 16.0) * swing
        };
        (0..20).map(mode).sum::<f64>()
    };
    let (found, times) = (tank.series("centroid_x"), tank.series("time"));
    let errors: Vec<_> = found.iter().zip(times).map(|(found, time)| found - centroid(time)).collect();
    assert_below!(largest(&errors), 0.02 * largest(&found));
}

#[test]
fn hysteresis_holds_a_drop_below_its_threshold_and_lets_it_go_above() {
    let moved = [0.85, 1.15].map(|share| {
        let fluids = format!(
            "fluids={{inside={{density=1,viscosity=0.1}},outside={{density=0.01,viscosity=0.001}},surface_tension=1,\
             gravity=['-{share}*0.4355/0.99*min(1,t/20)',0]}}"
        );
        let (grid, shape) = ("grid={cells=[72,24],upper=[6,2]}", "shape=[{kind='circle',center=[4,2],radius=1}]");
        let drop =
            plain(&[&fluids, grid, shape, "boundary.top={kind='wall',contact_angle=[70,110]}", "time.end=50"]).on(0);
        let late = drop.series("time").iter().position(|&time| time > 40.0).unwrap();
        (drop.series("centroid_x")[late] - drop.last("centroid_x")) / drop.spacing()
    });
    assert_below!(moved[0].abs(), 2e-3);
    assert_below!(0.5, moved[1]);
}
