//! A grid that follows the inside fluid gives the flow of the frame at rest.

use meniscus::Flow;

use crate::harness::{Run, assert_below, assert_refused, in_repository, run};
use crate::two_phase::largest;

#[test]
fn a_drop_in_a_stream_stays_on_its_cells() {
    let (grid, shape) =
        ("grid={cells=[48,48],periodic=[true,true]}", "shape={kind='circle',center=[0.4,0.55],radius=0.2}");
    let drop = run(
        "resting_drop",
        &[grid, shape, "velocity={u=3,v=-1}", "frame.follow=both", "time.end=0.5", "output.frames=1"],
    );
    for (name, exact) in
        [("frame_x", 1.5), ("frame_y", -0.5), ("centroid_x", 1.9), ("velocity_x", 3.0), ("velocity_y", -1.0)]
    {
        assert_below!((drop.last(name) - exact).abs(), 1e-4, name);
    }
    assert_below!((drop.values("drops/centroid_y")[1] - 0.05).abs(), 4e-6);
    // Only the capillary waves limit its step.
    assert_below!(largest(&drop.series("courant")), 7e-5);
}

#[test]
fn a_bubble_rises_alike_in_either_frame_and_its_budget_closes() {
    let settings = ["grid.cells=[512,512]", "time.end=2", "output.frames=2"];
    let followed = run("large_tank", &settings);
    let fixed = run("large_tank", &[&settings[..], &["frame.follow=none", "grid.fine.upper=[1.5,2.8]"]].concat());
    for name in ["velocity_y", "centroid_y", "kinetic_energy", "dissipated_energy"] {
        assert_below!((followed.last(name) / fixed.last(name) - 1.0).abs(), 1.5e-2, name);
    }
    assert_below!((followed.last("centroid_y") - followed.last("frame_y")).abs(), followed.spacing() / 4.0);
    let change = |name: &str| followed.last(name) - followed.series(name)[0];
    let sum: f64 =
        ["kinetic_energy", "potential_energy", "surface_energy", "dissipated_energy"].map(change).iter().sum();
    assert_below!((sum / change("potential_energy")).abs(), 2e-2);
    assert_below!(followed.number("volume_lost").abs(), 1e-12);

    let from = format!("start={{from='{}',frame=1}}", followed.folder().display());
    let later = run("large_tank", &[&settings[..], &[&from]].concat());
    assert_below!((later.last("centroid_y") / followed.last("centroid_y") - 1.0).abs(), 2e-4);
}

#[test]
fn a_drop_slides_down_a_wall_with_hysteresis_alike_in_either_frame() {
    let settings = [
        "grid={cells=[96,24],upper=[8,2]}",
        "shape={kind='circle',center=[3,0],radius=1}",
        "fluids={inside={density=1,viscosity=0.1},outside={density=0.01,viscosity=0.001},surface_tension=1,gravity=[0.8,0]}",
        "boundary.bottom={kind='wall',contact_angle=[70,110],slip_length=0.1}",
        "time.end=4",
    ];
    let [fixed, followed] = ["frame.follow=none", "frame.follow=x"]
        .map(|it| run("resting_drop", &[&settings[..], &[it]].concat()).last("centroid_x") - 3.0);
    assert!(fixed > 0.8 && (followed / fixed - 1.0).abs() < 5e-2, "{fixed} {followed}");
}

#[test]
fn a_drop_that_is_left_behind_leaves_the_books_in_order() {
    let shapes = "shape=[{kind='circle',center=[0,0],radius=1},{kind='circle',center=[0,-3.3],radius=0.3}]";
    let grid = "grid={cells=[48,96],lower=[0,-4],upper=[4,4],axisymmetric=true}";
    let pair = Run::new("large_tank", &[grid, shapes, "time.end=4", "output.frames=1"]).on(0);
    assert_eq!(pair.last("bodies"), 1.0);
    assert_below!((pair.last("sharp_volume") * 0.75 / std::f64::consts::PI - 1.0).abs(), 5e-4);
    assert_below!(pair.number("volume_lost").abs(), 1e-12);
}

#[test]
fn the_library_goes_on_from_saved_bytes_and_tells_where_its_cells_are() {
    let text = std::fs::read_to_string(in_repository("cases/large_tank.toml")).unwrap();
    let settings = ["grid.cells=[256,256]", "time.end=0.4", "output.frames=2"];
    let (whole, mut flow) = (run("large_tank", &settings), Flow::from_case_serial(&text, &settings).unwrap());
    flow.advance(0.2).unwrap();
    let mut flow = Flow::restore_serial(&flow.save()).unwrap();
    flow.advance(0.2).unwrap();
    assert_eq!(flow.diagnostic("frame_y").unwrap(), whole.last("frame_y"));
    let window = meniscus::Window::whole(flow.interface().grid());
    assert_eq!(flow.named_field("y", window).unwrap().column(3).to_vec(), whole.values("y"));
}

#[test]
fn what_would_move_with_the_grid_is_refused() {
    let faults = [
        ("frame.follow=x", "about an axis"),
        ("frame.follow=z", "frame.follow"),
        ("boundary.right={kind='wall',contact_angle='90+y'}", "boundary.right depends on the place along y"),
        ("boundary.right={kind='outflow',range=[0,1]}", "boundary.right depends"),
        ("fluids.acceleration=[0,'y']", "fluids.acceleration depends"),
    ];
    assert_refused("large_tank", &faults);
    assert_refused("rotation", &[("frame.follow=y", "[fluids]")]);
}
