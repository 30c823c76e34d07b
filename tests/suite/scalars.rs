//! Heat and species, against exact solutions and their budgets.

use std::f64::consts::{PI, TAU};

use meniscus::Flow;
use proptest::prelude::*;

use crate::harness::{
    Run, assert_below, assert_identical, assert_refused, assert_restored_alike, cells, expect, in_repository, run,
    seeded_flows,
};
use crate::two_phase::{error, largest, one_fluid, plain};

/// How far a total strays from what has entered, as a part of its size.
fn imbalance(run: &Run, name: &str) -> f64 {
    let [totals, entered] = ["total", "entered"].map(|what| run.series(&format!("{what}_{name}")));
    largest(&Vec::from_iter(totals.iter().zip(entered).map(|(total, entered)| total - totals[0] - entered)))
        / largest(&totals)
}

#[test]
fn conduction_past_a_disc_is_of_second_order_whichever_conducts_better() {
    for ratio in [10.0, 0.1, 0.0] {
        let factor = (1.0 - ratio) / (1.0 + ratio);
        let far = format!("{{values.T='(x-0.51)*(1+{factor}*0.0625/((x-0.51)^2+(y-0.47)^2))'}}");
        let errors = [24, 48].map(|count| {
            let disc = plain(&[
                &cells(count),
                &one_fluid(0.0),
                "shape={kind='circle',center=[0.51,0.47],radius=0.25}",
                &format!("scalar={{name='T',conductivity={{inside={ratio},outside=1}}}}"),
                &format!("boundary={{left={far},right={far},bottom={far},top={far}}}"),
                "time.end=20",
            ])
            .on(0);
            let exact = disc.sampled(|x, y| match (x - 0.51).hypot(y - 0.47) / 0.25 {
                ..1.0 => (x - 0.51) * (1.0 + factor) * f64::from(ratio > 0.0),
                radius => (x - 0.51) * (1.0 + factor / (radius * radius)),
            });
            (disc.field("T") - exact).abs().mean().unwrap()
        });
        assert!(errors[1] < 3e-4 && errors[0] / errors[1] > 3.2, "{ratio} {errors:?}");
    }
}

#[test]
fn the_flux_through_shells_is_of_second_order_at_the_solids_and_at_the_contour() {
    let flux = 4.0 * PI / (2.5 / 5.0 + (2.5 - 1.0 / 0.9) / 0.5);
    let errors = [24, 48].map(|count| {
        let shells = plain(&[
            &format!("grid={{cells=[{count},{}],lower=[0,-1],upper=[1,1],axisymmetric=true}}", 2 * count),
            &one_fluid(0.0),
            "shape={kind='circle',center=[0,0.013],radius=0.4}",
            "solid=[{kind='circle',center=[0,0.013],radius=0.9,operation='subtract',values.c=0,name='wall'},
                {kind='circle',center=[0,0.013],radius=0.2,values.c=1,name='core'}]",
            "scalar={name='c',conductivity={inside=5,outside=1},partition=0.5}",
            "time.end=10",
        ])
        .on(0);
        let found = [shells.last("flux_c_core"), -shells.last("flux_c_contour"), -shells.last("flux_c_wall")];
        largest(&found.map(|it| it / flux - 1.0))
    });
    assert!(errors[1] < 4e-3 && errors[0] / errors[1] > 3.2, "{errors:?}");
}

#[test]
fn a_drifting_pattern_decays_across_the_contour_at_second_order() {
    let errors = [32, 64].map(|count| {
        let drift = plain(&[
            &cells(count),
            "grid.periodic=[true,true]",
            &one_fluid(0.0),
            "shape={kind='circle',center=[0.8,0.4],radius=0.25}",
            "velocity={u=1,v=-0.5}",
            "scalar={name='T',initial='sin(2*pi*x)*cos(2*pi*y)',conductivity=0.01}",
            "time.end=0.4",
        ])
        .on(0);
        let decay = (-2.0 * TAU * TAU * 0.004).exp();
        error(&drift, "T", |x, y| decay * (TAU * (x - 0.4)).sin() * (TAU * (y + 0.2)).cos())
    });
    assert!(errors[1] < 2e-2 && errors[0] / errors[1] > 3.0, "{errors:?}");
}

#[test]
fn a_heater_a_source_and_a_reaction_add_what_they_should() {
    let heated = plain(&[
        &cells(32),
        &one_fluid(0.0),
        "shape={kind='half_plane',point=[0,0.5],normal=[0,1]}",
        "scalar=[{name='T',conductivity=0.1,capacity={inside=1000,outside=1},source={inside=0,outside='2*t'}},
            {name='a',initial=1,source='-3*a'},{name='b',source='3*a'}]",
        "boundary.bottom=[{kind='wall',range=[0.13,0.42],fluxes.T=5}]",
        "time.end=1",
    ])
    .on(0);
    assert_below!((heated.last("flux_T_bottom") / (5.0 * 0.29) - 1.0).abs(), 1e-12);
    assert_below!((heated.last("total_T") / (5.0 * 0.29 + 0.5) - 1.0).abs(), 2e-4);
    assert_below!((heated.last("total_a") / (-3.0f64).exp() - 1.0).abs(), 1e-2);
    assert_below!((heated.last("total_a") + heated.last("total_b") - 1.0).abs(), 1e-12);
    assert_below!(imbalance(&heated, "T"), 1e-12);
}

#[test]
fn a_reacting_sphere_takes_up_what_thiele_says() {
    let sphere = plain(&[
        "grid={cells=[24,48],lower=[0,-2],upper=[2,2],axisymmetric=true}",
        &one_fluid(0.0),
        "shape={kind='circle',center=[0,0.31],radius=1}",
        "scalar={name='c',initial=1,conductivity={inside=1,outside=1e5},source={inside='-9*c',outside=0}}",
        "boundary.right.values.c=1",
        "time.end=1",
    ])
    .on(0);
    assert_below!((sphere.last("flux_c_contour") / (4.0 * PI * (3.0 / 3f64.tanh() - 1.0)) - 1.0).abs(), 1e-3);
}

#[test]
fn conduction_that_is_slight_or_stiff_is_the_same_on_any_ranks_across_the_periods() {
    let scalars = "scalar=[{name='a',initial='sin(2*pi*x)+y',conductivity={inside=3e-3,outside=4e-4},partition=2},
        {name='b',initial='cos(2*pi*x)',conductivity={inside=1,outside=300}}]";
    let drop = || {
        plain(&[
            "grid={cells=[37,74],upper=[1,2],periodic=[true,true]}",
            &one_fluid(0.01),
            "shape={kind='circle',center=[0.85,0.2],radius=0.3}",
            "velocity={u=1,v=2}",
            &scalars.replace('\n', " "),
            "time={end=1,max_steps=50}",
        ])
    };
    assert_identical(&drop().on(0), &drop().on(3));
}

#[test]
fn a_stream_brings_its_value_in_and_carries_a_drops_content_out() {
    let stream = plain(&[
        "grid={cells=[64,32],upper=[2,1]}",
        &one_fluid(0.0),
        "shape={kind='circle',center=[1.2,0.47],radius=0.25}",
        "velocity={u=1,v=0}",
        "scalar=[{name='T'},{name='c',initial={inside=3,outside=0},partition=0}]",
        "boundary={left={kind='inflow',u=1,values.T=2},right.kind='outflow'}",
        "time.end=0.8",
    ])
    .on(0);
    assert_below!((stream.last("total_T") / 1.6 - 1.0).abs(), 9e-7);
    assert_below!((stream.last("total_c") / (3.0 * stream.last("sharp_volume")) - 1.0).abs(), 1e-12);
    assert_below!(imbalance(&stream, "c").max(imbalance(&stream, "T")), 1e-12);
}

#[test]
fn a_fluid_that_enters_an_empty_channel_brings_its_own_heat() {
    let scalar = "scalar={name='T',initial={inside=350,outside=293},conductivity=1e-3,capacity=4e6}";
    let channel = run("t_junction", &[scalar, "time.max_steps=60", "output.frames=1"]);
    assert_below!((channel.last("inside_T") / (4e6 * 350.0 * channel.last("sharp_volume")) - 1.0).abs(), 1e-2);
    assert_below!(imbalance(&channel, "T"), 1e-12);
}

#[test]
fn random_scalars_are_kept_and_make_no_new_extremes() {
    let case = std::fs::read_to_string(in_repository("cases/bubble.toml")).unwrap();
    let partitions = prop::sample::select(&[0.0f64, 1e-3, 1.0, 30.0][..]);
    let places = prop::sample::select(
        &["grid.axisymmetric=true", "grid.axisymmetric=false", "solid={kind='circle',center=[0.2,0.8],radius=0.15}"][..],
    );
    let outcome = seeded_flows(27, 6).run(
        &([-6.0..1.0, -6.0..1.0, -3.0..3.0], partitions, places),
        |(decades, partition, place)| {
            let [inside, outside, capacity] = decades.map(|it: f64| 10f64.powf(it));
            let scalars = format!(
                "scalar=[{{name='c',initial={{inside='1+(y>0.5)',outside={partition}}},partition={partition},
            conductivity={{inside={},outside={outside}}},capacity={{inside={capacity},outside=1}}}},
            {{name='dye',initial={{inside=1,outside=0}},conductivity={{inside=0.1,outside=0}}}}]",
                inside * capacity
            );
            let mut flow =
                Flow::from_case_serial(&case, &["grid.cells=[16,64]", &scalars.replace('\n', " "), place]).unwrap();
            let read = |flow: &Flow| {
                ["total_c", "min_c", "max_c", "total_dye", "inside_dye", "max_dye"]
                    .map(|it| flow.diagnostic(it).unwrap())
            };
            let first = read(&flow);
            for _ in 0..40 {
                flow.step(10.0).unwrap();
                let [total, least, most, dye, in_bubble, most_dye] = read(&flow);
                prop_assert!((total / first[0] - 1.0).abs() < 1e-11, "{total} {first:?}");
                prop_assert!(
                    least >= partition.min(1.0) * (1.0 - 1e-14) && most <= 2.0 * partition.max(1.0) * (1.0 + 1e-14)
                );
                prop_assert!(
                    (dye / first[3] - 1.0).abs() < 1e-8 && in_bubble == dye && most_dye == 1.0,
                    "{dye} {first:?}"
                );
            }
            Ok(())
        },
    );
    outcome.unwrap();
}

/// It has every kind of law, a solid, a graded grid and a probe.
fn with_everything() -> Run {
    Run::new(
        "thermocapillary",
        &[
            "grid.fine={lower=[0,0.001],upper=[0.002,0.005]}",
            "solid={kind='circle',center=[0,0.0043],radius=0.0005,values.T=330,name='bead',contact_angle=70}",
            "fluids.outside.viscosity='9e-3*exp((293-T)/30)/(1+shear)^0.3'",
            "fluids.acceleration=[0,'0.01*(T-293)']",
            "probe={name='a',point=[0.001,0.003]}",
            "time.max_steps=16",
        ],
    )
}

#[test]
fn scalars_and_laws_give_the_same_bits_on_any_ranks_and_through_a_resume() {
    let (whole, parts) = (with_everything().on(0), with_everything());
    assert_identical(&whole, &with_everything().on(4));
    expect(0, parts.command(3).args(["--set", "time.max_steps=7"]));
    expect(0, parts.command(0).arg("--resume"));
    for name in ["psi", "u", "p", "T"] {
        assert!(whole.field(name) == parts.field(name), "{name}");
    }
    assert_eq!(whole.series("flux_T_bead"), parts.series("flux_T_bead"));
}

#[test]
fn a_saved_flow_brings_its_scalars_along() {
    assert_restored_alike("thermocapillary", &["grid.cells=[24,96]", "fluids.inside.viscosity='1e-3/(1+shear)'"]);
}

#[test]
fn a_run_on_another_grid_goes_on_from_the_scalar_of_a_result() {
    let jump = "scalar.initial={inside=400,outside='293+2500*y'}";
    let first = run("thermocapillary", &["grid.cells=[24,96]", jump, "time.end=0"]);
    let next = run("thermocapillary", &[&format!("start.from={:?}", first.folder()), "time.max_steps=1"]);
    for name in ["total_T", "inside_T"] {
        assert_below!((next.series(name)[0] / first.last(name) - 1.0).abs(), 3e-5, name);
    }
}

#[test]
fn unfit_scalars_are_refused_by_their_key() {
    assert_refused(
        "thermocapillary",
        &[
            ("scalar.name='p'", "scalar.0.name"),
            ("scalar.conductivity=-1", "scalar.0.conductivity"),
            ("scalar.capacity={inside=1}", "scalar.0.capacity.outside"),
            ("scalar.source='S'", "unknown name `S`"),
            ("boundary.top.values.Temp=1", "boundary.top.values.Temp"),
            ("boundary.top.fluxes.T=1", "has a value here already"),
            ("boundary.left.values.T=1", "the axis"),
            ("fluids.surface_tension='1+shear'", "fluids.surface_tension"),
        ],
    );
    assert_refused("rotation", &[("scalar.name='T'", "needs a [fluids] table")]);
}
