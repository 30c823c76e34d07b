//! Parameters, `stop_when` and `[start]`.

use crate::harness::{Run, assert_below, assert_identical, assert_refused, circle, expect, largest_difference, run};
use crate::two_phase::{AIR, WATER, plain};

#[test]
fn parameters_give_the_bits_of_their_values() {
    let with_names = [
        "parameters={sigma='49/We',We=2,N=16,e1=-0.98,lid='x*(0.5-x)',R='N/64'}",
        "grid.cells=['N','4*N']",
        "shape={kind='expression',inside='R-hypot(x,y-2*R)'}",
        "fluids.surface_tension=sigma",
        "fluids.gravity=[0,'e1*1e1/10']",
        "boundary.top={kind='wall',u='-lid^2'}",
        "time.end=R",
    ];
    let plain = [
        "grid.cells=[16,64]",
        "shape={kind='expression',inside='0.25-hypot(x,y-0.5)'}",
        "fluids.gravity=[0,'-0.98*1e1/10']",
        "boundary.top={kind='wall',u='-(x*(0.5-x))^2'}",
        "time.end=0.25",
    ];
    let numbers = |run: Run| [run.values("psi"), run.values("p"), run.values("time")];
    assert!(numbers(run("bubble", &with_names)) == numbers(run("bubble", &plain)));
}

#[test]
fn bad_parameters_and_conditions_name_their_key() {
    let doubling = Vec::from_iter((0..40).map(|k| format!("a{}='a{k}*a{k}'", k + 1))).join(",");
    let faults = [
        ("parameters.unused=1", "parameters.unused: nothing in the case uses it"),
        ("parameters={a='b',b='2*a'}", "in a circle"),
        ("parameters.t=1", "parameters.t: formulas have this name"),
        ("parameters.a='1/0'", "parameters.a"),
        (&format!("parameters={{a0='x',{doubling}}}"), "longer than the limit"),
        ("time.stop_when='bodys > 1'", "time.stop_when: unknown name `bodys`"),
        ("time.stop_when='bodies = 1'", "time.stop_when"),
        ("start.from=nowhere", "start.from: there is no result"),
        ("fluids.sigma=1", "did you mean `surface_tension`"),
    ];
    assert_refused("bubble", &faults);
}

#[test]
fn a_condition_is_a_shape_as_exact_as_its_formula() {
    let disc = run(
        "rotation",
        &["shape={kind='expression',inside='(x-0.4)^2+(y-0.5)^2 < 0.04 and not x > 0.9'}", "time.end=0"],
    );
    assert_below!(disc.error(circle([0.4, 0.5], 0.2)), 5e-10);
}

#[test]
fn a_run_finishes_with_a_frame_in_the_first_step_in_which_its_condition_holds() {
    let settings =
        ["grid.cells=[16,64]", "probe={name='g',x=0}", "time.stop_when='bodies > 1 or height_g > 0.9 and t > 0.1'"];
    let [alone, shared] = [0, 2].map(|ranks| Run::new("bubble", &settings).on(ranks));
    assert_identical(&alone, &shared);
    let heights = alone.series("height_g");
    assert!(heights[heights.len() - 2] <= 0.9 && heights[heights.len() - 1] > 0.9);
    assert_eq!(alone.values("time").last(), Some(&alone.last("time")));
    assert_eq!([alone.summary("status"), alone.summary("ended_by")], ["finished", "stop_when"]);
    expect(0, shared.command(0).arg("--resume"));
    assert_identical(&alone, &shared);
    expect(0, shared.command(0).args(["--resume", "--set=time.stop_when=t >= 2"]));
    assert!((2.0..2.1).contains(&shared.last("time")));
}

fn from(earlier: &Run) -> String {
    format!("start.from={}", earlier.folder().display())
}

#[test]
fn a_flow_goes_on_from_a_frame_on_the_same_clock_on_any_grid() {
    let whole = run("bubble", &["grid.cells=[32,128]", "time.end=2", "output.frames=4", "output.layout=band"]);
    for (cells, limit) in [("grid.cells=[32,128]", 3e-4), ("grid.cells=[45,180]", 1e-3)] {
        let settings = [cells, &from(&whole), "start.frame=2", "time.end=2", "output.frames=2"];
        let later = run("bubble", &settings);
        assert_eq!(later.values("time"), [1.0, 1.5, 2.0]);
        for name in ["centroid_y", "velocity_y", "sharp_volume"] {
            assert_below!((later.last(name) - whole.last(name)).abs(), limit, name);
        }
        let parts = Run::new("bubble", &settings);
        expect(0, parts.command(3).args(["--set=time.end=1.5", "--set=output.frames=1"]));
        expect(0, parts.command(2).arg("--resume"));
        assert_identical(&later, &parts);
    }
    let refusal = |more: &[&str]| expect(2, &mut Run::new("bubble", &[&[&from(&whole)[..]], more].concat()).command(0));
    assert!(refusal(&["time.end=1"]).contains("same clock") && refusal(&["start.frame=5"]).contains("no frame 5"));
    assert!(expect(2, whole.command(0).args(["--overwrite", "--set", &from(&whole)])).contains("another --output"));
    assert!(expect(2, whole.command(0).args(["--resume", "--set=fluids.surface_tension=2"])).contains("start.from"));
}

#[test]
fn a_given_velocity_goes_on_at_the_results_time_across_a_period() {
    let settings = ["grid={cells=[64,64],periodic=[true,true]}", "velocity={u='t',v=0}", "output.frames=1"];
    let first = run("rotation", &[&settings[..], &["time.end=0.8"]].concat());
    let later = run("rotation", &[&settings[..], &[&from(&first), "grid.cells=[90,90]", "time.end=1.3"]].concat());
    assert_below!(later.error(circle([0.65 + 1.3 * 1.3 / 2.0 - 1.0, 0.5], 0.15)), 2e-5);
}

#[test]
fn waves_go_on_from_a_result_at_their_first_level() {
    let (grid, pool) = ("grid={cells=[128,32],upper=[4,1]}", "shape={kind='half_plane',point=[0,0.6],normal=[0,1]}");
    let sides = "boundary={left={kind='waves',height=0.06,period=1.2},right={kind='outflow',absorb=2}}";
    let settings = [WATER, AIR, "fluids.gravity=[0,-9.81]", grid, pool, sides, "time.end=6", "output.frames=4"];
    let whole = plain(&settings).on(0);
    let later = plain(&[&settings[..], &[&from(&whole), "start.frame=3"]].concat()).on(0);
    let near = |run: &Run| run.field("psi").slice_move(ndarray::s![18..21, ..]);
    assert_below!(largest_difference(&near(&later), &near(&whole)), 0.05 * 0.06);
}

#[test]
fn a_side_keeps_its_level_and_its_waves_through_other_changes_and_later_starts() {
    let (grid, pool) = ("grid={cells=[128,32],upper=[4,1]}", "shape={kind='half_plane',point=[0,0.6],normal=[0,1]}");
    let sides = "boundary={left={kind='waves',height=0.06,period=1.2},right={kind='outflow',absorb=1}}";
    let settings = [WATER, AIR, "fluids.gravity=[0,-9.81]", grid, pool, sides, "probe={name='g',x=0.5}"];
    let go = |more: &[&str]| plain(&[&settings[..], more].concat()).on(0);
    let (whole, first) = (go(&["time.end=6"]), go(&["time.end=4.1"]));
    let second = go(&[&from(&first), "time.end=5", "boundary.top.kind='wall'", "grid.cells=[160,40]"]);
    let third = go(&[&from(&second), "time.end=6", "boundary.right.absorb=1.01"]);
    assert_below!((third.last("height_g") - whole.last("height_g")).abs(), 0.05 * 0.06);
    // A frame does not hold the outflow's mean current, so the level is off for a while, by a hundredth of the waves' height.
    assert_below!((third.last("area") - whole.last("area")).abs() / 4.0, 0.025 * 0.06);

    let hump = "shape={kind='expression',inside='0.5+0.2*exp(-(x-1.2)^2/0.1)-y'}";
    let tank = [
        "fluids.inside={density=1000,viscosity=100}",
        AIR,
        "fluids.gravity=[0,-9.81]",
        "grid={cells=[48,24],upper=[2,1]}",
        hump,
        "boundary.right.kind='outflow'",
    ];
    let go = |more: &[&str]| plain(&[&tank[..], more].concat()).on(0);
    let first = go(&["time.end=0.3"]);
    let second = go(&[&from(&first), "time.end=0.4", "boundary.left.kind='wall'"]);
    assert_below!((go(&[&from(&second), "time.end=25"]).last("area") / 2.0 - 0.5).abs(), 3e-3);
}

#[test]
fn a_start_on_the_same_grid_takes_the_frame_as_it_is_whatever_its_scalars_are_named() {
    let scalars = "scalar=[{name='T',initial='x'},{name='Time',initial='y'},{name='xc',initial='x*y'},{name='lat'}]";
    let settings = ["grid.cells=[16,64]", scalars, "output.frames=2"];
    let first = run("bubble", &[&settings[..], &["time.end=0.5"]].concat());
    let later = Run::new("bubble", &[&settings[..], &[&from(&first), "time.end=0.5"]].concat()).on(3);
    for (name, limit) in [("psi", 1e-15), ("v", 5e-3), ("Time", 1e-2)] {
        assert_below!(largest_difference(&first.field(name), &later.field(name)), limit, name);
    }
    let file = first.folder().join("fields.vtkhdf").display().to_string();
    let (shape, velocity) =
        (format!("shape={{kind='field',file='{file}',frame=0}}"), format!("velocity={{file='{file}'}}"));
    let carried = run("rotation", &["grid={cells=[16,64],upper=[0.5,2]}", &shape, &velocity, "time.end=0.5"]);
    assert_below!((carried.last("centroid_y") - first.last("centroid_y")).abs(), 3e-3);
}

#[test]
fn a_count_may_be_a_formula_with_round_off() {
    let result = run("rotation", &["grid.cells=['(0.3 + 0.6)/0.025',36]", "time.end=0"]);
    assert_eq!(result.summary("cells"), serde_json::json!([36, 36]));
    assert_refused("rotation", &[("grid.cells=[36.001,36]", "whole number"), ("output.frames=-1", "whole number")]);
}

#[test]
fn a_shape_and_a_velocity_from_different_frames_get_a_warning() {
    let first = run("bubble", &["grid.cells=[16,64]", "time.end=0.5", "output.frames=1"]);
    let file = first.folder().join("fields.vtkhdf").display().to_string();
    let (shape, velocity) =
        (format!("shape={{kind='field',file='{file}',dataset='psi'}}"), format!("velocity.file={file}"));
    let said = |more: &str| expect(0, &mut Run::new("bubble", &[&shape, &velocity, "time.end=0", more]).command(0));
    assert!(
        said("velocity.start_time=0").contains("different frames")
            && !said("velocity.start_time=0.5").contains("warning")
    );
}
