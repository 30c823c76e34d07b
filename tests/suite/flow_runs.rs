//! All that a run offers, for one that solves for the flow.

use meniscus::{Boundary, Flow, Fluid, Fluids, Grid, Interface, Scheme, Shape, Velocity, Window};

use crate::harness::{
    Run, assert_below, assert_identical, assert_refused, expect, in_repository, largest_difference, meniscus, open, run,
};
use crate::two_phase::{one_fluid, plain};

const JET: &[&str] = &[
    "grid={cells=[43,50],upper=[0.86,1]}",
    "fluids={inside={density=50,viscosity=0.5},outside={density=1,viscosity=0.01},surface_tension=0.3,gravity=[0.2,-1]}",
    "shape=[{kind='circle',center=[0.8,0.15],radius=0.2}]",
    "boundary.top={kind='inflow',v='-(1+0.3*sin(9*t))*max(0,1-50*(x-0.4)^2)',phase='0.14-abs(x-0.4)'}",
    "boundary.left={kind='wall',v='0.2*y'}",
    "boundary.right={kind='outflow'}",
    "boundary.bottom={kind='outflow'}",
    "time.end=0.4",
    "output.frames=2",
];

#[test]
fn any_number_of_ranks_gives_the_same_bits() {
    let periodic = ["grid.cells=[75,75]", "time.end=0.1", "output.frames=2", "output.layout='band'"];
    let stiff = [
        "grid={cells=[37,70],upper=[0.37,0.7],lower=[0,0],periodic=[true,false]}",
        "fluids.outside.viscosity=3000",
        "shape.0.center=[0.05,0.3]",
        "shape.0.radius=0.1",
        "time.end=0.2",
    ];
    let tiny = ["grid={cells=[5,20],upper=[0.5,2]}", "time.end=0.3"];
    for (case, settings, ranks) in
        [("bubble", JET, &[2, 6][..]), ("swarm", &periodic, &[3, 4]), ("bubble", &stiff, &[3]), ("bubble", &tiny, &[3])]
    {
        let alone = run(case, settings);
        ranks.iter().for_each(|&ranks| assert_identical(&alone, &Run::new(case, settings).on(ranks)));
    }
}

#[test]
fn a_resumed_flow_has_the_same_bits_even_if_its_result_was_lost() {
    let (whole, parts) = (run("bubble", JET), Run::new("bubble", JET));
    expect(0, parts.command(2).args(["--set", "time.end=0.2", "--set", "output.frames=1"]));
    std::fs::remove_file(parts.folder().join("fields.vtkhdf")).unwrap();
    let changed = expect(2, parts.command(0).args(["--resume", "--set", "fluids.surface_tension=1"]));
    assert!(changed.contains("fluids.surface_tension"), "{changed}");
    expect(0, parts.command(3).arg("--resume"));
    assert_identical(&whole, &parts);
}

#[test]
fn half_a_bubble_behind_a_plane_of_symmetry_is_the_whole_ones_half() {
    let settings = ["grid.cells=[16,64]", "time.end=1"];
    let (half, whole) =
        (run("bubble", &settings), run("bubble", &["grid.cells=[32,64]", "grid.lower=[-0.5,0]", settings[1]]));
    assert_below!(largest_difference(&half.field("v"), &whole.field("v").slice_move(ndarray::s![.., 16..])), 1e-4);
}

#[test]
fn a_failed_solve_stops_the_run_and_keeps_its_frames() {
    let stuck =
        plain(&[&one_fluid(0.01), "boundary.top={kind='wall',u='sqrt(0.55-t)'}", "time.end=1", "output.frames=4"]);
    assert!(expect(1, &mut stuck.command(2)).contains("boundary.top is not finite"));
    assert_eq!((stuck.values("time"), stuck.summary("status")), (vec![0.0, 0.25, 0.5], "failed".into()));
    let hurried = Run::new("bubble", &["fluids.max_iterations=1"]);
    assert!(expect(1, &mut hurried.command(2)).contains("did not converge in fluids.max_iterations = 1"));
    assert!(expect(1, &mut Run::new("bubble", &["time.step=0.1"]).command(0)).contains("time.step"));
}

#[test]
fn bad_input_names_its_key() {
    let faults = [
        ("fluids.inside.density=-1", "fluids.inside.density"),
        ("fluids.outside.viscosity=-1", "fluids.outside.viscosity"),
        ("fluids.surface_tension=-1", "fluids.surface_tension"),
        ("fluids.inside={density=1}", "fluids.inside.viscosity"),
        ("fluids.inside.density=1e-9", "fluids.inside.density"),
        ("fluids.pressure_gradient=[1,0]", "fluids.pressure_gradient"),
        ("grid.periodic=[false,true]", "boundary.bottom"),
        ("boundary.left={kind='inflow',u='t'}", "boundary.left"),
        ("boundary.left={kind='inflow'}", "boundary.left.kind"),
        ("boundary.left={kind='sticky'}", "boundary.left.kind"),
        ("boundary.top={kind='wall',v=1}", "boundary.top.v"),
        ("boundary.top={u=1}", "boundary.top.u"),
        ("grid.cells=[32768,131072]", "grid.cells"),
        ("velocity={u='1/(x-0.25)',v=0}", "not finite"),
    ];
    assert_refused("bubble", &faults);
}

#[test]
fn check_plot_export_and_converge_know_a_flow() {
    let case = in_repository("cases/bubble.toml");
    let report = expect(0, meniscus(0).arg("check").arg(&case));
    for line in ["Reynolds number: 33.2", "Weber number: 9.0", "Bond number: 9.0", "cells per diameter: 32.0"] {
        assert!(report.contains(line) && !report.contains("under-resolved"), "{report}");
    }
    assert!(
        expect(0, meniscus(0).arg("check").arg(&case).args(["--set", "grid.cells=[8,32]"])).contains("under-resolved")
    );
    let table = expect(0, meniscus(0).arg("converge").arg(&case).args(["--cells", "8,16,32", "--set", "time.end=0.5"]));
    assert!(table.contains("the finest grid"), "{table}");

    let bubble = run("bubble", &["grid.cells=[16,64]", "time.end=0.5", "output.frames=2"]);
    expect(0, meniscus(0).arg("plot").arg(bubble.folder()));
    assert!(bubble.folder().join("plots/fields.png").is_file());
    expect(0, meniscus(0).arg("export").arg(bubble.folder()).arg("--window=0,0.25,0.25,1"));
    let part = open(&bubble.folder().join("window"))
        .dataset("v")
        .unwrap()
        .read_slice_2d::<f64, _>(ndarray::s![2, .., ..])
        .unwrap();
    assert_eq!(part, bubble.field("v").slice(ndarray::s![8..32, ..8]));
}

#[test]
fn the_library_gives_the_commands_bits_through_copies_and_saved_bytes() {
    let grid = Grid::new([43, 50], [0.0; 2], [0.86, 1.0]).unwrap();
    let mut interface = Interface::serial(grid, &Shape::circle([0.8, 0.15], 0.2).unwrap(), Scheme::robust()).unwrap();
    let nozzle = Boundary::inflow("0", "-(1+0.3*sin(9*t))*max(0,1-50*(x-0.4)^2)")
        .and_then(|it| it.with_phase("0.14-abs(x-0.4)"));
    interface
        .set_boundaries([
            Boundary::sliding("0.2*y").unwrap(),
            Boundary::outflow(),
            Boundary::outflow(),
            nozzle.unwrap(),
        ])
        .unwrap();
    let mut fluids = Fluids::new(Fluid { density: 50.0, viscosity: 0.5 }, Fluid { density: 1.0, viscosity: 0.01 });
    (fluids.surface_tension, fluids.gravity) = (0.3, [0.2, -1.0]);
    let mut flow = Flow::new(interface, fluids, &mut Velocity::function(|_, _, _| [0.0; 2])).unwrap();
    flow.advance(0.2).unwrap();
    assert!(flow.advance(f64::NAN).is_err() && flow.step(0.1).is_err());
    let command = run("bubble", JET);
    for mut flow in [Flow::restore_serial(&flow.save()).unwrap(), flow.clone(), flow] {
        flow.advance(0.2).unwrap();
        assert_eq!(
            flow.velocity_and_pressure(Window::whole(&grid)).unwrap(),
            ["u", "v", "p"].map(|name| command.field(name))
        );
    }
}
