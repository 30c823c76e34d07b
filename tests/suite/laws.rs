//! A tension, a viscosity and an acceleration that are formulas.

use crate::harness::{Run, assert_below, cells, expect};
use crate::two_phase::{error, largest, one_fluid, plain};

const WALLS: &str = "boundary={bottom.kind='wall',top.kind='wall'}";

#[test]
fn a_slope_of_the_tension_drags_two_layers_as_if_it_were_sharp() {
    for (level, [below, above]) in [(0.5, [1.0, 100.0]), (0.47, [100.0, 1.0]), (0.31, [1.0, 1.0])] {
        let layers = plain(&[
            "grid={cells=[8,32],upper=[0.25,1],periodic=[true,false]}",
            &format!("fluids={{inside={{density=1,viscosity={below}}},outside={{density=1,viscosity={above}}}}}"),
            "fluids.surface_tension='1+0.01*x'",
            &format!("shape={{kind='half_plane',point=[0,{level}],normal=[0,1]}}"),
            WALLS,
            "time.end=2",
        ])
        .on(0);
        let (speed, u) = (0.01 / (below / level + above / (1.0 - level)), layers.field("u"));
        assert_below!((u[[4, 0]] / (speed * 4.5 / 32.0 / level) - 1.0).abs(), 3e-3, level);
        assert_below!((u[[27, 0]] / (speed * 4.5 / 32.0 / (1.0 - level)) - 1.0).abs(), 3e-3, level);
    }
}

#[test]
fn a_tension_that_varies_gives_a_drop_no_net_force() {
    let drop = plain(&[
        "grid={cells=[48,48],periodic=[true,true]}",
        &one_fluid(0.05),
        "fluids.surface_tension='1+0.3*sin(2*pi*x)+0.2*cos(2*pi*y+1)'",
        "shape={kind='ellipse',center=[0.9,0.43],radii=[0.25,0.18],angle=30}",
        "time.end=0.1",
    ])
    .on(0);
    assert!(drop.last("velocity_x") < -0.05);
    assert_below!(drop.last("momentum_x").hypot(drop.last("momentum_y")), 1e-4 * drop.last("max_speed"));
}

#[test]
fn a_flat_contour_in_a_shear_flow_stays_flat_at_any_viscosity() {
    for viscosity in [0.1, 0.3, 0.6, 1.0] {
        let sheared = plain(&[
            "grid={cells=[32,32],periodic=[true,false]}",
            &one_fluid(viscosity),
            "fluids.surface_tension=1",
            "shape={kind='expression',inside='0.47-y+1e-8*(sin(20*pi*x)+cos(30*pi*x)+sin(10*pi*x))'}",
            "boundary={top={kind='wall',u=0.01},bottom.kind='wall'}",
            "time.end=1.5",
        ])
        .on(0);
        assert_below!(largest(&sheared.values("v")), 3e-9, viscosity);
    }
}

#[test]
fn channels_of_power_law_and_bingham_fluids_have_their_profiles() {
    let solids = "solid=[{kind='half_plane',point=[0,-1],normal=[0,1]},{kind='half_plane',point=[0,1],normal=[0,-1]}]";
    let (plain_grid, wider) =
        ("lower=[0,-1],upper=[0.5,1],cells=[8,32]", "lower=[0,-1.27],upper=[0.5,1.23],cells=[12,60]");
    for (law, index, yielding, grid, walls) in [
        ("(shear+1e-6)^(-0.5)", 0.5, 0.0, plain_grid, WALLS),
        ("(shear+1e-6)^0.5", 1.5, 0.0, plain_grid, WALLS),
        ("1+0.3/(shear+1e-4)", 1.0, 0.3, plain_grid, WALLS),
        ("1+0.3/(shear+1e-4)", 1.0, 0.3, wider, solids),
    ] {
        let (grid, viscosity) =
            (format!("grid={{{grid},periodic=[true,false]}}"), format!("fluids.outside.viscosity='{law}'"));
        let channel =
            plain(&[&grid, &one_fluid(1.0), &viscosity, "fluids.pressure_gradient=[-1,0]", walls, "time.end=10"]).on(0);
        let power = 1.0 + 1.0 / index;
        let exact =
            |y: f64| ((1.0f64 - yielding).powf(power) - (y.abs().min(1.0) - yielding).max(0.0).powf(power)) / power;
        assert_below!(error(&channel, "u", |_, y| exact(y)) / exact(0.0), 1e-2, (law, walls));
    }
}

#[test]
fn a_viscosity_that_follows_the_temperature_bends_couettes_profile() {
    let sheared = plain(&[
        "grid={cells=[8,32],upper=[0.25,1],periodic=[true,false]}",
        &one_fluid(1.0),
        "fluids.outside.viscosity='exp(-2*T)'",
        "scalar={name='T',conductivity=1}",
        "boundary={bottom={kind='wall',values.T=0},top={kind='wall',u=0.01,values.T=1}}",
        "time.end=10",
    ])
    .on(0);
    assert_below!(error(&sheared, "u", |_, y| 0.01 * (2.0 * y).exp_m1() / 2f64.exp_m1()), 3e-5);
}

#[test]
fn a_stable_stratification_stays_at_rest_under_a_surface() {
    let pool = plain(&[
        &cells(32),
        "fluids={inside={density=1000,viscosity=1e-3},outside={density=1,viscosity=1e-5},gravity=[0,-9.81]}",
        "fluids.acceleration=[0,'0.5*T']",
        "scalar={name='T',initial='y'}",
        "shape={kind='half_plane',point=[0,0.71],normal=[0,1]}",
        "time.end=3",
    ])
    .on(0);
    assert_below!(largest(&pool.series("max_speed")), 2e-11);
}

#[test]
fn a_law_that_turns_unfit_stops_the_run_with_its_key_place_and_time() {
    for (setting, text) in [
        ("fluids.surface_tension='3e-3-t*y*1000'", "fluids.surface_tension is negative"),
        ("fluids.inside.viscosity='1/shear'", "fluids.inside.viscosity is not finite"),
        ("fluids.acceleration=[0,'sqrt(300-T)']", "fluids.acceleration is not finite"),
        ("scalar.source='ln(T-300)'", "scalar.T.source is not finite"),
        ("boundary.top.values.T='sqrt(-t)'", "boundary.top.values.T is not finite"),
    ] {
        let message = expect(1, &mut Run::new("thermocapillary", &["grid.cells=[24,96]", setting]).command(2));
        assert!(
            message.contains("at t = ") && message.contains(", y = ") && message.matches(text).count() == 1,
            "{message}"
        );
    }
}
