//! A flow keeps its volume, its momentum and its energy.

use std::f64::consts::PI;

use meniscus::{Grid, Interface, Scheme, Shape};

use crate::harness::{Run, assert_below, assert_same_on, expect, run};
use crate::two_phase::{AIR, WATER, largest, plain};

/// The sum of the four energies less its first value, over the largest change of any one.
fn energy_balance(run: &Run) -> Vec<f64> {
    let terms = ["kinetic", "potential", "surface", "dissipated"].map(|name| {
        let values = run.series(&format!("{name}_energy"));
        values.iter().map(|value| value - values[0]).collect::<Vec<_>>()
    });
    let most = terms.iter().map(|term| largest(term)).fold(0.0, f64::max);
    (0..terms[0].len()).map(|k| terms.iter().map(|term| term[k]).sum::<f64>() / most).collect()
}

#[test]
fn liquid_that_fills_a_pipe_with_no_slip_gains_what_is_injected() {
    let settings = [
        "grid={cells=[12,48],upper=[0.002,0.008],axisymmetric=true}",
        "fluids={inside={density=1200,viscosity=0.05},outside={density=1.2,viscosity=1.8e-5},surface_tension=0.06}",
        "shape=[{kind='half_plane',point=[0,0.0021],normal=[0,1]}]",
        "boundary={bottom={kind='inflow',v='0.08*(1-(x/0.002)^2)'},right={kind='wall'},top={kind='outflow'}}",
        "time.end=0.08",
    ];
    let (run, injected) = (plain(&settings).on(0), PI * 0.002f64.powi(2) * 0.04 * 0.08);
    assert_below!((run.last("entered_volume") / injected - 1.0).abs(), 1e-12);
    assert_below!(((run.last("sharp_volume") - run.series("sharp_volume")[0]) / injected - 1.0).abs(), 1e-12);
    assert_below!(run.number("volume_lost").abs(), 1e-12);
    assert_same_on(3, || plain(&settings), 60);
}

#[test]
fn a_nozzle_whose_rim_lies_within_a_cell_delivers_its_flux() {
    let fluids = "fluids={inside={density=1,viscosity=0.1},outside={density=0.5,viscosity=0.1},surface_tension=1}";
    let sides = "boundary={left={kind='inflow',u=0.2,phase='0.117-abs(y-0.43)'},right={kind='outflow'}}";
    let run = plain(&[fluids, sides, "time.end=1"]).on(0);
    assert_below!((run.last("sharp_volume") / (0.2 * 0.234) - 1.0).abs(), 2e-10);
}

#[test]
fn a_rising_bubble_and_an_oscillating_drop_close_their_budgets_of_energy() {
    assert_below!(largest(&energy_balance(&run("bubble", &[]))), 1e-2);
    let fluids = "fluids={inside={density=1,viscosity=0.05},outside={density=0.1,viscosity=0.01},surface_tension=1}";
    let (grid, shape) =
        ("grid={cells=[48,48],axisymmetric=true}", "shape=[{kind='ellipse',center=[0,0.5],radii=[0.2,0.33]}]");
    assert_below!(largest(&energy_balance(&plain(&[fluids, grid, shape, "time.end=1"]).on(0))), 3e-2);
}

#[test]
fn a_standing_wave_several_cells_high_keeps_its_energy() {
    let (grid, shape) =
        ("grid={cells=[96,128],upper=[0.75,1]}", "shape=[{kind='expression',inside='0.5+0.04*cos(pi*x/0.75)-y'}]");
    let run = plain(&[WATER, AIR, "fluids.gravity=[0,-9.81]", grid, shape, "time.end=3.3"]).on(0);
    assert_below!(largest(&energy_balance(&run)), 1e-2);
}

#[test]
fn tension_has_no_net_force_on_any_of_several_small_bubbles() {
    // Each sinks or rises as it does with a hundredth of the tension.
    let [stiff, soft] = [0.072, 0.00072].map(|tension| {
        let shapes = "shape=[{kind='circle',center=[3.1e-5,4.3e-5],radius=1.7e-5},{kind='circle',center=[10.1e-5,7.6e-5],radius=2e-5}]";
        let (tension, grid) = (format!("fluids.surface_tension={tension}"), "grid={cells=[48,40],upper=[1.44e-4,1.2e-4]}");
        let settings = ["fluids.outside={density=998,viscosity=1e-3}", "fluids.inside={density=1.2,viscosity=1.8e-5}"];
        let run = plain(&[&settings[..], &[grid, shapes, &tension, "fluids.gravity=[0,-9.81]", "time.end=1e-3"]].concat()).on(0);
        run.last("velocity_y")
    });
    assert_below!((stiff / soft - 1.0).abs(), 0.05);
}

#[test]
fn a_small_oval_bubble_becomes_round_and_stays_still() {
    let fluids =
        "fluids={inside={density=1.2,viscosity=1.8e-5},outside={density=998,viscosity=1e-3},surface_tension=0.072}";
    let shape = "shape=[{kind='ellipse',center=[6.1e-5,5.9e-5],radii=[1.5e-5,2.1e-5]}]";
    let run = plain(&[fluids, "grid={cells=[40,40],upper=[1.2e-4,1.2e-4]}", shape, "time.end=1e-3"]).on(0);
    assert_below!(run.last("max_speed"), 1e-3 * largest(&run.series("max_speed")));
}

#[test]
fn a_film_that_retracts_gains_the_momentum_that_tension_gives_it() {
    let shapes = "shape=[{kind='rectangle',lower=[-1,-5],upper=[1,30]},{kind='circle',center=[0,30],radius=1}]";
    let fluids = "fluids={inside={density=1,viscosity=0.2},outside={density=1e-3,viscosity=1e-3},surface_tension=1}";
    let run = plain(&["grid={cells=[32,144],upper=[8,36]}", shapes, fluids, "time.end=14"]).on(0);
    assert_below!((run.last("momentum_y") / -14.0 - 1.0).abs(), 1.5e-2);
}

#[test]
fn volume_that_is_lost_is_reported_with_a_warning() {
    // Where Σα is held, the skirts of this bubble fade from the volume inside its contour.
    for (conserved, is_lost) in [("sharp", false), ("alpha", true)] {
        let run =
            Run::new("bubble2", &["grid.cells=[32,128]", "output.frames=1", &format!("scheme.conserved={conserved}")]);
        let said = expect(0, run.command(0).env("RUST_LOG", "info"));
        let lost = run.number("volume_lost");
        assert_below!((lost + run.change("sharp_volume")).abs(), 1e-14);
        assert!(said.contains(&format!("volume lost {lost:.1e}")), "{said}");
        assert_eq!([lost > 5e-3, run.summary("warnings").to_string().contains("volume_lost")], [is_lost; 2], "{said}");
    }
}

#[test]
fn the_volume_and_the_surface_of_a_sphere_hardly_depend_on_its_place_among_the_cells() {
    for (height, radius) in (0..12).map(|k| (12.0 + f64::from(k) / 12.0, 8.0 + f64::from(k) * 0.07)) {
        let grid = Grid::new([16, 28], [0.0; 2], [16.0, 28.0]).unwrap().axisymmetric().unwrap();
        let (shape, scheme) = (Shape::circle([0.0, height], radius).unwrap(), Scheme::robust());
        let now = *Interface::serial(grid, &shape, scheme.conserving_sharp_volume()).unwrap().diagnostics();
        // Both are of fourth order.
        assert_below!((now.sharp_volume / (4.0 / 3.0 * PI * radius.powi(3)) - 1.0).abs(), radius.powi(-4) / 2.0);
        assert_below!((now.surface / (4.0 * PI * radius.powi(2)) - 1.0).abs(), radius.powi(-4) / 2.0);
    }
}

#[test]
fn a_viscous_drop_that_starts_with_a_jump_in_velocity_dissipates_just_its_energy() {
    let fluids = "fluids={inside={density=0.25,viscosity=3},outside={density=1,viscosity=11}}";
    let (shape, velocity) = (
        "shape=[{kind='circle',center=[0.43,0.5],radius=0.2}]",
        "velocity={u=0,v='exp(-(hypot(x-0.43,y-0.5)/0.27)^8)'}",
    );
    assert_below!(largest(&energy_balance(&plain(&[fluids, shape, velocity, "time.end=0.01"]).on(0))), 1e-2);
}
