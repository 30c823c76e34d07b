//! The two solvers for viscosity: Chebyshev's iteration, and multigrid where it is stiff.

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
        assert_below!(run.number("volume_drift").abs(), 1e-11);
        // The start adds up several solves.
        assert_below!(largest(&run.series("pressure_iterations")[2..]), 10.0, viscosity);
        run.last("velocity_y") * viscosity
    });
    assert_below!((stiff / mild - 1.0).abs(), 0.02);
}
