//! One fluid among solid bodies, against exact solutions; and the solids that a case may not have.

use std::f64::consts::PI;

use ndarray::Zip;

use crate::harness::{Run, assert_below, assert_refused, cells, expect, meniscus};
use crate::two_phase::{largest, one_fluid, plain};

/// The largest error of the velocity outside the solids.
fn error_in_fluid(run: &Run, exact: impl Fn(f64, f64) -> [f64; 2]) -> f64 {
    let [u, v] = [(0, "u"), (1, "v")].map(|(axis, name)| run.field(name) - run.sampled(|x, y| exact(x, y)[axis]));
    assert!(u.iter().chain(&v).all(|it| it.is_finite()));
    Zip::from(&u).and(&v).and(&run.field("solid")).fold(
        0.0,
        |most: f64, u, v, &depth| {
            if depth < 0.0 { most.max(u.hypot(*v)) } else { most }
        },
    )
}

#[test]
fn couette_flow_and_its_torque_are_of_second_order() {
    let solids = "solid=[{kind='circle',center=[0.5,0.5],radius=0.5,operation='subtract',name='outer'},
        {kind='circle',center=[0.5,0.5],radius=0.25,u='(0.5-y)/1000',v='(x-0.5)/1000',name='inner'}]";
    let errors = [32, 64].map(|count| {
        let run = plain(&[&cells(count), &one_fluid(0.01), solids, "time.end=8"]).on(0);
        let torque = 4.0 * PI * 0.01 / 12e3;
        for found in [-run.last("torque_inner"), run.last("torque_outer")] {
            assert_below!((found / torque - 1.0).abs(), 16.0 / (count * count) as f64);
        }
        1e3 * error_in_fluid(&run, |x, y| {
            let rate = (0.25 / (x - 0.5).hypot(y - 0.5).powi(2) - 1.0) / 3e3;
            [rate * (0.5 - y), rate * (x - 0.5)]
        })
    });
    assert!(errors[1] < 1e-3 && errors[0] / errors[1] > 3.4, "{errors:?}");
}

#[test]
fn an_array_of_cylinders_has_its_permeability_wherever_the_period_cuts_it() {
    for (fraction, center, drag) in [(0.1, [0.5, 0.5], 24.83), (0.3, [0.93, 0.11], 102.9), (0.5, [0.0, 0.7], 532.55)] {
        let solid = format!("solid={{kind='circle',center={center:?},radius={},name='c'}}", (fraction / PI).sqrt());
        let settings = ["grid={cells=[64,64],periodic=[true,true]}", "fluids.pressure_gradient=[-1,0]", "time.end=0.6"];
        let array = plain(&[&[&one_fluid(1.0)[..], &solid], &settings[..]].concat()).on(0);
        assert_below!((array.last("momentum_x") * drag - 1.0).abs(), 1e-2, fraction);
        assert_below!((array.last("force_x_c") - 1.0).hypot(array.last("force_y_c")), 2e-3, fraction);
    }
}

#[test]
fn a_stream_slips_along_a_slanted_channel_without_loss() {
    let walls = "solid={kind='expression',inside='cos(2*pi*(y-x/2-0.013))-cos(0.4*pi)',slip=true}";
    let grid = "grid={cells=[64,32],upper=[2,1],periodic=[true,true]}";
    let plug = plain(&[grid, &one_fluid(0.01), walls, "velocity={u=2,v=1}", "time.end=0.5"]).on(0);
    assert_below!(error_in_fluid(&plug, |_, _| [2.0, 1.0]), 8e-6);
}

#[test]
fn a_slip_length_shifts_the_parabola_between_two_plates() {
    let walls = "solid=[{kind='half_plane',point=[0,0.113],normal=[0,1],slip_length=0.1},
        {kind='half_plane',point=[0,0.87],normal=[0,-1],slip_length=0.1}]";
    let grid = "grid={cells=[16,48],upper=[0.5,1.5],periodic=[true,false]}";
    let channel = plain(&[grid, &one_fluid(1.0), walls, "fluids.gravity=[1,0]", "time.end=2"]).on(0);
    let exact = |y: f64| ((y - 0.113) * (0.87 - y) + 0.1 * 0.757) / 2.0;
    assert_below!(error_in_fluid(&channel, |_, y| [exact(y), 0.0]) / exact(0.49), 4e-3);
}

#[test]
fn a_sphere_in_a_tube_has_habermans_drag_on_a_graded_grid() {
    let grid = "grid={cells=[40,240],lower=[0,-3],upper=[1,3],axisymmetric=true,fine={lower=[0,-0.5],upper=[1,0.5]}}";
    let sides = "boundary={bottom={kind='inflow',v=0.01},right={kind='wall',v=0.01},top.kind='outflow'}";
    let solid = "solid={kind='circle',center=[0,0.007],radius=0.3,name='ball'}";
    let tube = plain(&[grid, &one_fluid(1.0), sides, solid, "time.end=1"]).on(0);
    assert_below!((tube.last("force_y_ball") / (6.0 * PI * 0.003 * 2.3701) - 1.0).abs(), 5e-4);
}

#[test]
fn a_sliver_of_a_cell_neither_shortens_the_step_nor_slows_the_solve() {
    let runs = [0.5, 1e-3, 1e-9].map(|open| {
        let floor = format!("solid={{kind='half_plane',point=[0,{}],normal=[0,1]}}", (8.0 - open) / 32.0);
        let lid = "boundary.top={kind='wall',u=1}";
        plain(&[&cells(32), &one_fluid(0.01), &floor, lid, "time.end=1"]).on(0)
    });
    for sliver in &runs[1..] {
        assert!(sliver.series("time").len() <= runs[0].series("time").len() + 1);
        let [usual, found] = [&runs[0], sliver].map(|run| largest(&run.series("pressure_iterations")));
        assert!(found <= usual + 2.0, "{usual} {found}");
    }
}

#[test]
fn solids_that_leave_no_flow_are_refused() {
    assert_refused(
        "pores",
        &[
            ("solid={kind='rectangle',lower=[-1,-1],upper=[1,1]}", "the solids fill"),
            ("solid={kind='rectangle',lower=[2e-3,-1],upper=[3e-3,1]}", "way out"),
            ("solid.0.contact_angle=[120,60]", "solid.0.contact_angle"),
            ("solid.0.slip_length=-1", "solid.0.slip_length"),
            ("solid.0.name='left'", "a side has this name"),
            ("solid.0.pivot=[0,0]", "needs a `name`"),
            ("probe={name='a',point=[0.752e-3,1.094e-3]}", "solid"),
        ],
    );
    assert_refused("rotation", &[("solid={kind='circle',center=[0.2,0.2],radius=0.1}", "fluids")]);
}

#[test]
fn check_names_a_thin_gap_and_a_thin_plate_with_their_places() {
    for (solids, what) in [
        ("[{kind='circle',center=[0.3,0.5],radius=0.195},{kind='circle',center=[0.7,0.5],radius=0.195}]", "gap"),
        ("{kind='rectangle',lower=[0.49,0.4],upper=[0.51,0.6]}", "plate"),
    ] {
        let settings = [cells(64), format!("solid={solids}")].map(|it| format!("--set={it}"));
        let text = expect(0, meniscus(0).args(["check", "resting_drop"]).args(settings));
        let place = text.split(&format!("the {what} at x = ")).nth(1).expect(&text);
        assert_below!((place.split(',').next().unwrap().parse::<f64>().unwrap() - 0.5).abs(), 0.04);
    }
}

#[test]
fn an_inlet_delivers_through_the_part_that_no_solid_covers() {
    for sides in [
        "{left={kind='inflow',u=1,phase=1},right.kind='outflow'}",
        "{right={kind='inflow',u=-1,phase=1},left.kind='outflow'}",
    ] {
        let floor = "solid={kind='half_plane',point=[0,0.37],normal=[0,1]}";
        let channel = plain(&[&cells(32), &one_fluid(0.01), floor, &format!("boundary={sides}"), "time.end=0.3"]).on(0);
        assert_below!((channel.last("sharp_volume") / (0.63 * 0.3) - 1.0).abs(), 1e-12, sides);
    }
}
