//! The two solvers for viscosity: Chebyshev iteration, and the sharp method's solve with the pressure.

use crate::harness::{assert_below, run};
use crate::two_phase::{largest, plain};

#[test]
fn a_viscous_layer_that_meets_any_wall_comes_to_rest() {
    let fluids = "fluids={inside={density=1,viscosity=0.05},outside={density=1e-3,viscosity=1e-4},surface_tension=1}";
    let layers = ["0.5+0.02*cos(pi*y)-x", "x-0.5+0.02*cos(pi*y)", "0.5+0.02*cos(pi*x)-y", "y-0.5+0.02*cos(pi*x)"];
    for (inside, is_round) in layers.into_iter().map(|inside| (inside, false)).chain([(layers[0], true)]) {
        let grid = format!("grid={{cells=[31,31],upper=[1,1],axisymmetric={is_round}}}");
        let run =
            plain(&[fluids, &grid, &format!("shape=[{{kind='expression',inside='{inside}'}}]"), "time.end=6"]).on(0);
        let speeds = run.series("max_speed");
        assert_below!(largest(&speeds), 0.3, inside);
        assert_below!(run.last("max_speed"), largest(&speeds) / 20.0, inside);
    }
}

#[test]
fn a_creeping_drop_rises_alike_by_either_solver() {
    // Stokes flow: the speed is inverse to the viscosity.
    let [mild, stiff] = [1e3, 1e6].map(|viscosity| {
        let fluids = format!(
            "fluids={{inside={{density=500,viscosity={}}},outside={{density=1000,viscosity={viscosity}}},gravity=[0,-1]}}",
            viscosity / 2.0
        );
        let run = run("bubble", &[&fluids, "grid.cells=[16,64]", "time.end=1", "time.step=0.02", "output.frames=1"]);
        assert_below!(run.number("volume_lost").abs(), 1e-12);
        // The start adds up several solves.
        assert_below!(largest(&run.series("pressure_iterations")[2..]), 10.0, viscosity);
        run.last("velocity_y") * viscosity
    });
    assert_below!((stiff / mild - 1.0).abs(), 0.02);
}

#[test]
fn a_drop_stays_at_rest_at_a_viscosity_ratio_of_1e9_either_way() {
    for [inside, outside] in [[1e4, 1e-5], [1e-5, 1e4]] {
        let [heavy, light] = if inside > outside { [1400.0, 1.2] } else { [1.2, 1400.0] };
        let fluids = format!(
            "fluids={{inside={{density={heavy},viscosity={inside}}},outside={{density={light},viscosity={outside}}},surface_tension=0.06}}"
        );
        let shape = "shape=[{kind='circle',center=[0.00213,0.00189],radius=0.0012}]";
        let run = plain(&[&fluids, "grid={cells=[24,24],upper=[0.004,0.004]}", shape, "time.end=0.005"]).on(0);
        assert_below!(largest(&run.series("max_speed")), 3e-7, inside);
        // Capillary waves allow 19 steps.
        assert_below!(run.number("steps"), 25.0, inside);
    }
}

#[test]
fn a_rigid_disc_in_a_shear_turns_at_half_its_rate() {
    let fluids = "fluids={inside={density=1,viscosity=1e6},outside={density=1,viscosity=1}}";
    let (grid, sides) = (
        "grid={cells=[32,32],periodic=[true,false]}",
        "boundary={bottom={kind='wall',u=-0.5},top={kind='wall',u=0.5}}",
    );
    let run =
        plain(&[fluids, grid, sides, "shape=[{kind='circle',center=[0.3,0.5],radius=0.1}]", "time.end=0.4"]).on(0);
    let (u, v) = (run.field("u"), run.field("v"));
    let rates = [u[[16, 9]] - u[[15, 9]], v[[15, 9]] - v[[15, 10]]].map(|difference| difference / run.spacing());
    assert_below!((rates[0] - rates[1]).abs(), 4e-5);
    // Its images across the period and the walls change that by a few percent.
    assert_below!((rates[0] / 0.5 - 1.0).abs(), 0.06);
}

#[test]
fn a_sharp_solve_that_does_not_converge_stops_the_run() {
    let fluids = "fluids={inside={density=1,viscosity=1e8},outside={density=1,viscosity=1},gravity=[0,0],surface_tension=1,max_iterations=1}";
    let run = plain(&[fluids, "shape=[{kind='ellipse',center=[0.5,0.5],radii=[0.2,0.3]}]", "time.end=0.1"]);
    assert!(crate::harness::expect(1, &mut run.command(2)).contains("the viscous solve did not converge"));
}

#[test]
fn a_heavy_drop_sinks_alike_at_any_step_on_either_side_of_the_change_of_solver() {
    // νΔt/h² is 2, 7 and 17.
    let fluids = "fluids={inside={density=1,viscosity=0.037},outside={density=0.157,viscosity=5.1},surface_tension=1,gravity=[0,-100]}";
    let sides = "boundary={left={kind='wall'},right={kind='wall'},bottom={kind='wall'},top={kind='wall'}}";
    let (grid, shape) = ("grid={cells=[32,40],upper=[4,5]}", "shape=[{kind='circle',center=[2.1,2.1],radius=1}]");
    let speeds = [0.001, 0.0033, 0.008].map(|step| {
        plain(&[fluids, sides, grid, shape, "time.end=0.2", &format!("time.step={step}")]).on(0).last("velocity_y")
    });
    assert!(speeds.iter().all(|speed| (speed / speeds[0] - 1.0).abs() < 0.01), "{speeds:?}");
}

/// A flat drop between fluids of one viscosity becomes round at the rate σ/2μR.
#[test]
fn a_creeping_drop_relaxes_in_the_steps_that_viscosity_allows() {
    let shape = "shape={kind='ellipse',center=[0,0],radii=[0.102,'0.01/0.102']}";
    let settings = [
        "grid={cells=[128,128],fine.upper=[0.15,0.15]}",
        shape,
        &crate::two_phase::one_fluid(50.0),
        "fluids.surface_tension=1",
    ];
    let gauges = ["probe=[{name='a',x=0},{name='b',y=0}]", "time.end=10", "output.frames=1"];
    let drop = crate::harness::run("resting_drop", &[&settings[..], &gauges].concat());
    let (widths, heights) = (drop.series("width_b"), drop.series("height_a"));
    let rate = ((widths[0] - heights[0]) / (drop.last("width_b") - drop.last("height_a"))).ln() / 10.0;
    assert_below!((rate / 0.1 - 1.0).abs(), 3e-2);
    // Inviscid waves would need 13,000.
    assert_below!(drop.number("steps"), 100.0);
}
