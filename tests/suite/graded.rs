//! Grids whose cells grow outside a window.

use std::f64::consts::PI;

use meniscus::Flow;
use proptest::prelude::*;

use crate::harness::{
    Run, assert_below, assert_identical, assert_refused, assert_same_on, expect, meniscus, run, seeded_flows,
};
use crate::two_phase::{AIR, WATER, error, half_period, largest, one_fluid, plain};

/// A unit box of so many times 48 cells. Each is the same grading, refined.
fn graded(times: usize, fine: &str, more: &str) -> String {
    format!("grid={{cells=[{0},{0}],fine={{{fine}}},growth={1}{more}}}", 48 * times, 1.15f64.powf(1.0 / times as f64))
}

#[test]
fn a_decaying_vortex_is_of_second_order_and_closes_its_budget() {
    let errors = [1, 2].map(|times| {
        let (grid, start) = (
            graded(times, "lower=[0.2,0.5],upper=[0.35,0.6]", ""),
            "velocity.stream_function='-sin(pi*x)*sin(pi*y)/pi'",
        );
        let vortex = plain(&[&grid, &one_fluid(0.01), start, "time.end=0.5"]).on(0);
        let left = vortex.last("kinetic_energy") + vortex.last("dissipated_energy");
        assert_below!((left / vortex.series("kinetic_energy")[0] - 1.0).abs(), 2e-4);
        error(&vortex, "u", |x, y| (-0.01 * PI * PI).exp() * (PI * x).sin() * (PI * y).cos())
    });
    assert!(errors[0] < 1e-2 && errors[0] / errors[1] > 3.4, "{errors:?}");
}

#[test]
fn a_pipe_has_poiseuilles_profile_and_friction_to_second_order() {
    let [coarse, fine] = [1, 2].map(|times| {
        let grid = graded(times, "lower=[0.4,0.1],upper=[0.6,0.3]", ",axisymmetric=true");
        let sides = "boundary={right.kind='wall',bottom={kind='outflow',pressure=4e-3},top.kind='outflow'}";
        let pipe = plain(&[&grid, &one_fluid(1.0), sides, "output.forces=['right']", "time.end=2"]).on(0);
        assert_below!((pipe.last("force_y_right") / (4e-3 * PI) - 1.0).abs(), 4e-4);
        (1e3 * error(&pipe, "v", |x, _| 1e-3 * (1.0 - x * x)), pipe.values("x_edges")[1])
    });
    // A whole number of cells must fill the domain, so the widest are not quite halved.
    let order = (coarse.0 / fine.0).ln() / (coarse.1 / fine.1).ln();
    assert!(coarse.0 < 1e-2 && order > 1.9, "{coarse:?}, {fine:?}");
}

#[test]
fn a_drop_across_growing_cells_has_its_volume_area_and_pressure_to_second_order() {
    for (is_round, [volume, area, jump]) in
        [(false, [PI * 0.04, PI * 0.2, 2.5]), (true, [PI * 0.128 / 3.0, PI * 0.32, 5.0])]
    {
        let errors = [2, 4].map(|times| {
            let drop = run(
                "resting_drop",
                &[&graded(times, "upper=[0.2,0.1]", &format!(",axisymmetric={is_round}")), "time.end=0"],
            );
            assert_below!((drop.last("sharp_volume") / volume - 1.0).abs(), 1e-5);
            assert_below!((drop.values("drops/volume")[0] / drop.last("sharp_volume") - 1.0).abs(), 1e-12);
            let p = drop.values("p");
            [drop.last("surface_energy") / area, (p[0] - p[p.len() - 1]) / jump].map(|ratio| (ratio - 1.0).abs())
        });
        assert!((0..2).all(|k| errors[0][k] < 2e-3 && errors[0][k] / errors[1][k] > 3.0), "{errors:?}");
    }
}

const POOL: [&str; 3] = [WATER, AIR, "fluids.gravity=[0,-9.81]"];

#[test]
fn a_pool_stays_at_rest_wherever_its_surface_crosses_the_cells() {
    let open = "boundary={right.kind='outflow',top.kind='outflow'}";
    for (level, more, sides) in
        [(0.413, "", "boundary={}"), (0.83, ",axisymmetric=true", open), (0.1, ",periodic=[true,false]", "boundary={}")]
    {
        let (grid, shape) = (
            graded(2, "lower=[0.3,0.3],upper=[0.5,0.5]", more),
            format!("shape={{kind='half_plane',point=[0,{level}],normal=[0,1]}}"),
        );
        let pool =
            plain(&[&POOL[..], &[&grid, &shape, sides, "fluids.surface_tension=0.07", "time.end=0.5"]].concat()).on(0);
        assert_below!(largest(&pool.series("max_speed")), 9e-11, level);
        assert_below!((pool.last("area") - level).abs(), 5e-6, level);
    }
}

#[test]
fn a_wave_across_growing_cells_has_its_frequency_to_second_order() {
    let errors = [2, 4].map(|times| {
        let (grid, shape) = (
            graded(times, "lower=[0,0.45],upper=[0.2,0.55]", ""),
            "shape={kind='expression',inside='0.5+0.01*cos(pi*x)-y'}",
        );
        let wave = plain(&[&POOL[..], &[&grid, shape, "time.end=1.9"]].concat()).on(0);
        (PI / half_period(&wave) / (9.81 * PI * (PI / 2.0).tanh() * 996.8 / 999.2).sqrt() - 1.0).abs()
    });
    assert!(errors[0] < 3e-3 && errors[1] < 1e-3, "{errors:?}");
}

#[test]
fn a_cap_in_oblong_cells_keeps_its_contact_angle() {
    let (grid, cap) = (graded(1, "upper=[0.2,1]", ""), "shape={kind='circle',center=[0,-0.3],radius=0.6}");
    let drop = run(
        "resting_drop",
        &[
            &grid,
            cap,
            &one_fluid(0.1),
            "fluids.surface_tension=1",
            "boundary.bottom.contact_angle=60",
            "probe={name='top',x=0}",
            "time.end=3",
        ],
    );
    assert_below!((drop.last("height_top") / 0.3 - 1.0).abs(), 3e-3);
}

#[test]
fn a_given_velocity_carries_a_circle_through_growing_cells() {
    let errors = [2, 4].map(|times| {
        let grid = graded(times, "lower=[0.45,0.4],upper=[0.7,0.6]", "");
        let turned = run("rotation", &[&grid, "probe={name='top',x=0.35}", "time.end=pi", "output.frames=1"]);
        assert_below!(turned.change("volume").abs(), 1e-12);
        (turned.last("height_top") - 0.65).abs()
    });
    assert!(errors[0] < 1e-3 && errors[0] / errors[1] > 3.0, "{errors:?}");
}

const COARSE: [&str; 3] =
    ["grid={cells=[96,96],lower=[0,-4],upper=[8,4],axisymmetric=true}", "frame.follow=none", "output.frames=1"];
const WINDOW: &str = "grid.fine={lower=[0,-1.2],upper=[1.5,2]}";

#[test]
fn a_bubble_rises_as_on_the_uniform_grid_with_no_more_iterations_in_any_tank() {
    let rising = |more: &[&str]| run("large_tank", &[&COARSE[..], &["time.end=1"], more].concat());
    let (uniform, graded) = (rising(&[]), rising(&[WINDOW]));
    assert_below!((graded.last("velocity_y") / uniform.last("velocity_y") - 1.0).abs(), 1e-4);
    assert_eq!(graded.summary("warnings"), serde_json::json!([]));
    // These cells are up to 400 times as long as wide.
    let vast = rising(&["grid={cells=[3072,6144],lower=[0,-256],upper=[256,256],axisymmetric=true}", WINDOW]);
    for tank in [&graded, &vast] {
        assert_below!(tank.series("pressure_iterations")[0], uniform.series("pressure_iterations")[0] + 2.5);
    }
}

#[test]
fn a_bubble_that_leaves_the_window_gets_a_warning() {
    let settings = [&COARSE[..], &["grid.fine={lower=[0,-1.2],upper=[1.5,1.2]}", "time.end=2.5"]].concat();
    let said = expect(0, &mut Run::new("large_tank", &settings).command(2));
    assert_eq!(said.matches("outside grid.fine").count(), 1, "{said}");
}

#[test]
fn it_is_the_same_on_any_ranks_and_through_a_resume() {
    let plane =
        "grid={cells=[151,150],lower=[-7,-7],upper=[8.1,8],periodic=[true,true],fine={lower=[-1,-1],upper=[1.2,1]}}";
    assert_same_on(6, || Run::new("large_tank", &[plane, "frame.follow=both"]), 8);
    assert_same_on(
        3,
        || {
            Run::new(
                "large_tank",
                &["grid.cells=[384,384]", "fluids.outside.viscosity=500", "boundary.top.kind='outflow'"],
            )
        },
        3,
    );
    let settings = ["grid.cells=[384,384]", "time.end=0.4", "output.frames=2", "probe={name='a',point=[2,-3]}"];
    let (whole, parts) = (run("large_tank", &settings), Run::new("large_tank", &settings));
    expect(0, parts.command(4).args(["--set=time.end=0.2", "--set=output.frames=1"]));
    std::fs::remove_file(parts.folder().join("fields.vtkhdf")).unwrap();
    expect(0, parts.command(2).arg("--resume"));
    assert_identical(&whole, &parts);
}

#[test]
fn a_run_starts_from_a_result_on_another_grading_and_the_commands_know_both() {
    let whole = run("large_tank", &[&COARSE[..], &[WINDOW, "time.end=1", "output.frames=2"]].concat());
    let from = format!("start={{from='{}',frame=1}}", whole.folder().display());
    for grid in ["grid.cells=[96,96]", "grid.fine={lower=[0,-1.5],upper=[2,2.5]}"] {
        let later = run("large_tank", &[&COARSE[..], &[grid, &from, "time.end=1"]].concat());
        assert_below!((later.last("velocity_y") / whole.last("velocity_y") - 1.0).abs(), 7e-4, grid);
    }
    let part = whole.folder().join("part");
    expect(0, meniscus(0).arg("export").arg(whole.folder()).args(["--window=0,-3,3,3", "--output"]).arg(&part));
    let [of_whole, of_part] =
        [whole.folder(), part.clone()].map(|folder| expect(0, meniscus(0).arg("export").arg(folder)));
    let numbers = |text: &str| Vec::from_iter(text.split([',', '\n']).filter_map(|it| it.parse::<f64>().ok()));
    assert!(
        numbers(&of_whole).len() > 99
            && numbers(&of_whole).iter().zip(numbers(&of_part)).all(|(a, b)| (a - b).abs() < 1e-12)
    );
    expect(0, meniscus(0).arg("plot").arg(part).arg("--field=vorticity"));
    let study = expect(0, meniscus(0).args(["converge", "large_tank", "--cells=256,384", "--set=time.end=0.1"]));
    assert!(study.contains("the finest grid"));
    assert!(expect(0, meniscus(0).args(["check", "large_tank", "--set=time.end=0.1"])).contains("# graded: "));
}

#[test]
fn bad_windows_name_their_key() {
    let faults = [
        ("grid.fine={lower=[40,0],upper=[41,1]}", "grid.fine: holds no cell"),
        ("grid.fine={lower=[1,0],upper=[0.5,1]}", "grid.fine.upper: must exceed"),
        ("grid.fine.center=[0,0]", "grid.fine.center"),
        ("grid.growth=8", "grid.growth: must be from 1"),
        ("grid.cells=[1000000,1000000]", "2^45"),
    ];
    assert_refused("large_tank", &faults);
    assert_refused("bubble", &[("grid.growth=1.1", "needs the window")]);
}

/// The changes of the four energies, after some steps of a drop that is kicked partly outside a window.
fn energies_of(
    decades: [f64; 4],
    [left, bottom, growth]: [f64; 3],
    is_round: bool,
    up: f64,
) -> meniscus::Result<[f64; 4]> {
    let [density, viscosity, bond, ohnesorge] = decades.map(|it| 10f64.powf(it));
    let fluid = |sign: f64| {
        format!(
            "{{density={:e},viscosity={:e}}}",
            density.powf(sign).min(1.0),
            ohnesorge * viscosity.powf(sign).min(1.0)
        )
    };
    let (x, ends) = (if is_round { 0.0 } else { 2.5 }, [up * bottom, up * (bottom + 1.5)]);
    let case = format!(
        "grid = {{cells=[72,96],lower=[0,-4],upper=[6,4],axisymmetric={is_round},growth={growth},fine={{lower=[{},{}],upper=[{},{}]}}}}\n\
         shape = {{kind='ellipse',center=[{x},0],radii=[1.1,0.9]}}\n\
         fluids = {{inside={},outside={},surface_tension=1,gravity=[0,{:e}]}}\n\
         velocity = {{u=0,v='{up}*exp(-(hypot(x-{x},y)/1.3)^8)'}}\nboundary.right.kind = 'wall'\n",
        x + left,
        ends[0].min(ends[1]),
        x + left + 1.5,
        ends[0].max(ends[1]),
        fluid(1.0),
        fluid(-1.0),
        -up * bond,
    );
    let mut flow = Flow::from_case_serial(&case, &[])?;
    let read = |flow: &Flow| {
        ["kinetic", "potential", "surface", "dissipated"].map(|it| flow.diagnostic(&format!("{it}_energy")).unwrap())
    };
    let first = read(&flow);
    flow.advance(0.3 / (1.0 + bond).sqrt())?;
    assert_below!(flow.diagnostic("volume_lost")?.abs(), 1e-9);
    let changes = [0, 1, 2, 3].map(|k| read(&flow)[k] - first[k]);
    Ok(changes.map(|change| change / largest(&changes).max(first[0])))
}

#[test]
fn random_flows_on_graded_grids_keep_their_books_and_their_mirror_images() {
    let cases = ([-3.0..3.0, -3.0..3.0, -4.0..1.0, -3.0..0.5], [-1.0..0.0, -1.0..-0.3, 1.03..1.15], any::<bool>());
    let outcome = seeded_flows(25, 6).run(&cases, |(decades, window, is_round)| {
        let [own, mirrored] = [1.0, -1.0].map(|up| energies_of(decades, window, is_round, up).unwrap());
        let (gain, apart) = (own.iter().sum::<f64>(), largest(&[0, 1, 2, 3].map(|k| own[k] - mirrored[k])));
        println!("{gain:.1e} {apart:.1e} {decades:.2?} {window:.2?} {is_round}");
        prop_assert!(gain < 2e-2 && apart < 1e-2);
        Ok(())
    });
    outcome.unwrap();
}
