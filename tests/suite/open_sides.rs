//! Flows that pass through the domain.

use std::f64::consts::PI;

use crate::harness::{assert_below, assert_identical, assert_same_on};
use crate::two_phase::{AIR, WATER, error, one_fluid, plain};

#[test]
fn a_tank_fills_from_an_inlet_far_below_its_surface() {
    let (grid, shape) = ("grid={cells=[16,64],upper=[0.05,0.2]}", "shape=[{kind='expression',inside='0.07-y'}]");
    let sides = "boundary={bottom={kind='inflow',v='2*x'},top={kind='outflow'}}";
    let run = plain(&[WATER, AIR, "fluids.gravity=[0,-9.81]", grid, shape, sides, "time.end=1.4"]).on(0);
    assert_below!((run.change("area") - 1.0).abs(), 1e-12);
}

#[test]
fn a_plug_and_a_drop_pass_along_a_periodic_channel() {
    let shapes = "shape=[{kind='rectangle',lower=[0.5,-1],upper=[1.7,2]},{kind='circle',center=[3,0],radius=0.3}]";
    let settings = [
        "grid={cells=[96,24],upper=[4,1],periodic=[true,false]}",
        shapes,
        "velocity={u=1,v=0}",
        "fluids.surface_tension=0.1",
        "time.end=0.5",
    ];
    let run = plain(&settings).on(0);
    assert_below!((run.last("centroid_x") - run.series("centroid_x")[0] - 0.5).abs(), 2e-6);
    assert_below!(run.change("sharp_volume").abs(), 1e-12);
    assert_identical(&run, &plain(&settings).on(3));
}

#[test]
fn an_outflow_is_stable_at_any_viscosity() {
    for (viscosity, from, to, speed) in
        [(1.0, "bottom", "top", 1.0), (30.0, "top", "bottom", -1.0), (1e3, "bottom", "top", 1.0)]
    {
        let sides = format!(
            "boundary={{left={{kind='wall'}},right={{kind='wall'}},{from}={{kind='inflow',v='{speed}*x*(1-x)'}},{to}={{kind='outflow'}}}}"
        );
        let run = plain(&[&one_fluid(viscosity), "grid.cells=[24,24]", &sides, "time.step=0.01", "time.end=2"]).on(0);
        assert_below!(error(&run, "v", |x, _| speed * x * (1.0 - x)), run.spacing().powi(2), viscosity);
    }
}

#[test]
fn a_drop_grows_on_the_rim_of_its_nozzle() {
    let fluids = "fluids={inside={density=1,viscosity=0.1},outside={density=0.01,viscosity=0.001},surface_tension=1}";
    let sides = "boundary={bottom={kind='inflow',v='0.2*max(0,1-(x/0.4)^2)',phase='0.4-x'},top={kind='outflow'}}";
    let settings = [fluids, "grid={cells=[32,48],upper=[1,1.5],axisymmetric=true}", sides, "time.end=8"];
    let run = plain(&settings).on(0);
    // The cap on that rim which holds what has entered.
    let volume = PI * 0.16 * 0.1 * 8.0;
    let height = (0..50).fold(1.0, |height: f64, _| height.midpoint(6.0 * volume / (PI * (0.48 + height * height))));
    let radius = (0.16 + height * height) / (2.0 * height);
    assert_below!(run.error(|x, y| radius - x.hypot(y - height + radius)), 4e-3);
    assert_same_on(4, || plain(&settings), 150);
}

#[test]
fn a_drop_in_a_viscous_oil_leaves_a_microchannel_as_it_was() {
    let fluids =
        "fluids={inside={density=998,viscosity=1e-3},outside={density=900,viscosity=0.05},surface_tension=0.005}";
    let sides = "boundary={bottom={kind='wall'},top={kind='wall'},left={kind='inflow',u='6e6*y*(1e-4-y)'},right={kind='outflow'}}";
    let shape = "shape=[{kind='circle',center=[0.9e-4,0.5e-4],radius=0.35e-4}]";
    let run = plain(&[fluids, "grid={cells=[36,24],upper=[1.5e-4,1e-4]}", shape, sides, "time.end=0.03"]).on(0);
    assert_eq!(run.last("bodies"), 0.0);
    assert_below!(error(&run, "u", |_, y| 6e6 * y * (1e-4 - y)), 1e-4);
}

#[test]
fn creeping_layers_pass_two_outflows_unchanged() {
    let fluids = "fluids={inside={density=1,viscosity=50},outside={density=1,viscosity=5}}";
    let sides = "boundary={bottom={kind='wall'},top={kind='wall',u=1},left={kind='outflow'},right={kind='outflow'}}";
    let run =
        plain(&[fluids, "grid.cells=[24,24]", "shape=[{kind='expression',inside='0.5-y'}]", sides, "time.end=0.5"])
            .on(0);
    assert_below!(error(&run, "u", |_, y| (0.1 * y).max(y - 0.45) / 0.55), 2e-2);
}
