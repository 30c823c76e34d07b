//! Probes, gauges and forces.

use std::f64::consts::PI;

use meniscus::{Flow, Interface};

use crate::harness::{Run, assert_below, assert_identical, assert_refused, expect, in_repository, meniscus, run};
use crate::two_phase::{AIR, WATER, largest, one_fluid, plain};

#[test]
fn probes_and_gauges_follow_a_circle_in_a_given_velocity() {
    let probes =
        "probe=[{name='a',point=[0.613,0.477]},{name='far',point=[0.02,1]},{name='g',x=0.571},{name='w',y=0.46}]";
    let turning = run("rotation", &["grid.cells=[160,160]", probes, "time.end=1.5", "output.frames=1"]);
    let series = ["time", "psi_a", "u_a", "v_a", "height_g", "width_w"].map(|name| turning.series(name));
    for [time, psi, u, v, height, width] in (0..series[0].len()).map(|step| series.each_ref().map(|it| it[step])) {
        let center = [0.5 + 0.15 * time.cos(), 0.5 - 0.15 * time.sin()];
        let distance = 0.15 - (0.613 - center[0]).hypot(0.477 - center[1]);
        assert!(distance.abs() > 0.03 || (psi - distance).abs() < 1e-5, "{time}");
        assert_below!((u + 0.023).abs() + (v + 0.113).abs(), 1e-12);
        let half_chord = |offset: f64| (0.15f64.powi(2) - offset * offset).sqrt();
        assert_below!((height - center[1] - half_chord(0.571 - center[0])).abs(), 3e-6);
        assert_below!((width - center[0] - half_chord(0.46 - center[1])).abs(), 3e-6);
    }
    assert!(turning.series("psi_far").iter().all(|&psi| psi < -0.05));
}

#[test]
fn a_point_far_from_the_contour_knows_its_side_and_a_gauge_without_one_has_nan() {
    let shapes = "shape=[{kind='rectangle',lower=[0.1,0.1],upper=[0.9,0.7]}]";
    let points = [[0.5, 0.4], [0.99, 0.4], [0.5, 0.99], [0.5, 0.0], [0.01, 0.4]];
    let probes =
        Vec::from_iter((0..).zip(points).map(|(k, point)| format!("{{name='{k}',point={point:?}}}"))).join(",");
    let probes = format!("probe=[{probes},{{name='g',x=0.95}}]");
    for (shapes, sign) in [(shapes.to_owned(), 1.0), (shapes.replace('}', ",operation='subtract'}"), -1.0)] {
        let still = Run::new("rotation", &["grid.cells=[800,800]", &shapes, &probes, "time.end=0"]).on(3);
        assert_eq!(
            [0, 1, 2, 3, 4].map(|k| sign * still.last(&format!("psi_{k}")).signum()),
            [1.0, -1.0, -1.0, -1.0, -1.0]
        );
        assert!(still.last("height_g").is_nan());
    }
}

#[test]
fn a_probe_on_a_centre_has_the_frames_values_and_one_beside_the_contour_a_sharp_pressure() {
    let probes = "probe=[{name='a',point=['5.5/32','22.5/32']}]";
    let bubble = run("bubble", &["grid.cells=[16,64]", probes, "time.end=0.5", "output.frames=1"]);
    for name in ["u", "v", "p", "psi"] {
        let field = bubble.field(name);
        assert_below!(
            (bubble.last(&format!("{name}_a")) - field[[22, 5]]).abs(),
            1e-12 * largest(field.as_slice().unwrap()),
            name
        );
    }
    let probes = "probe=[{name='in',point=[0.2399,0.3199]},{name='out',point=[0.2401,0.3201]}]";
    let drop = run("resting_drop", &[probes, "time.end=0.1", "output.frames=1"]);
    assert_below!((drop.last("p_in") - drop.last("p_out") - 2.5).abs(), 8e-6);
}

#[test]
fn a_pool_presses_on_its_tank_as_hydrostatics_says() {
    for is_round in [false, true] {
        let grid = format!("grid={{cells=[24,48],lower=[0,2],upper=[0.5,3],axisymmetric={is_round}}}");
        let (shape, forces) =
            ("shape={kind='half_plane',point=[0,2.61],normal=[0,1]}", "output.forces=['bottom','right']");
        let sides = "boundary.top.kind='outflow'";
        let pool = plain(&[WATER, AIR, "fluids.gravity=[0,-9.81]", &grid, shape, forces, sides, "time.end=0.1"]).on(0);
        let ([floor, rim], on_floor) =
            (if is_round { [PI / 4.0, PI] } else { [0.5, 1.0] }, 9.81 * (996.8 * 0.61 + 1.2));
        assert_below!((pool.last("force_y_bottom") / (-on_floor * floor) - 1.0).abs(), 2e-12);
        let on_wall = 9.81 * (996.8 * 0.61 * 0.61 + 1.2) / 2.0;
        assert_below!((pool.last("force_x_right") / (on_wall * rim) - 1.0).abs(), pool.spacing().powi(2) * 2.0);
    }
}

#[test]
fn the_walls_of_a_channel_bear_its_pressure_gradient() {
    let (grid, forces) =
        ("grid={cells=[8,16],upper=[2e-3,4e-3],periodic=[true,false]}", "output.forces=['top','bottom']");
    let sides = "boundary={bottom={kind='wall'},top={kind='wall',u=0.5}}";
    let channel =
        plain(&[&one_fluid(0.1), grid, sides, forces, "fluids.pressure_gradient=[-3e3,0]", "time.end=1e-3"]).on(0);
    let [of_pressure, of_sliding] = [3e3 * 4e-3 / 2.0, 0.1 * 0.5 / 4e-3].map(|stress| stress * 2e-3);
    assert_below!((channel.last("force_x_bottom") / (of_pressure + of_sliding) - 1.0).abs(), 1e-4);
    assert_below!((channel.last("force_x_top") - (of_pressure - of_sliding)).abs(), 1e-4 * of_sliding);
}

#[test]
fn tension_at_its_rim_balances_the_pressure_under_a_weightless_drop() {
    let (cap, wall) =
        ("shape={kind='circle',center=[0,-0.3],radius=0.6}", "boundary={bottom.contact_angle=60,top.kind='outflow'}");
    let drop = run("resting_drop", &["grid.axisymmetric=true", cap, wall, "output.forces=['bottom']", "time.end=1"]);
    // Each of the two is 2πσr sin θ.
    assert_below!(drop.last("force_y_bottom").abs(), 2e-3 * 2.0 * PI * 0.6 * 0.75);
}

#[test]
fn the_forces_close_the_budget_of_momentum_as_a_drop_lands() {
    // `make validate` follows it until it has bounced off.
    let drop = run("landing_drop", &["output={frames=1,forces=['bottom','top']}", "time.end=0.004"]);
    let [times, momentum, on_floor, on_top] =
        ["time", "momentum_y", "force_y_bottom", "force_y_top"].map(|it| drop.series(it));
    let weight = 9.81 * (996.8 * drop.last("sharp_volume") + 1.2 * PI * 0.004 * 0.004 * 0.007);
    let mut impulse = 0.0;
    for k in 1..times.len() {
        let force = |k: usize| -on_floor[k] - on_top[k] - weight;
        impulse += (times[k] - times[k - 1]) * force(k).midpoint(force(k - 1));
        assert_below!((momentum[k] - momentum[0] - impulse).abs(), 0.01 * momentum[0].abs(), times[k]);
    }
}

const MEASURED: &[&str] = &[
    "grid={cells=[45,60],upper=[0.75,1]}",
    "shape=[{kind='circle',center=[0.4,0.1],radius=0.2},{kind='circle',center=[0.7,0.6],radius=0.15}]",
    "boundary.bottom={kind='wall',contact_angle=70}",
    "probe=[{name='a',point=[0.533,0.267]},{name='b',point=[0.75,1]},{name='g',x=0.534},{name='w',y=0.533}]",
    "output={frames=2,forces=['left','right','bottom','top'],fields=['vorticity','fluid_density','viscosity']}",
    "time.end=0.6",
];

#[test]
fn every_reading_is_the_same_on_any_ranks_through_a_resume_and_in_the_library() {
    let (whole, parts) = (run("bubble", MEASURED), Run::new("bubble", MEASURED));
    expect(0, parts.command(4).args(["--set=time.end=0.3", "--set=output.frames=1"]));
    std::fs::remove_file(parts.folder().join("fields.vtkhdf")).unwrap();
    expect(0, parts.command(3).arg("--resume"));
    assert_identical(&whole, &parts);

    let text = std::fs::read_to_string(in_repository("cases/bubble.toml")).unwrap();
    let mut flow = Flow::from_case_serial(&text, MEASURED).unwrap();
    flow.advance(0.3).unwrap();
    let mut flow = Flow::restore_serial(&flow.save()).unwrap();
    flow.advance(0.3).unwrap();
    for name in ["p_a", "v_b", "height_g", "force_x_bottom", "force_y_top"] {
        assert_eq!(flow.diagnostic(name).unwrap(), whole.last(name));
    }
    assert_eq!(
        Interface::from_case_serial(&text, MEASURED).unwrap().diagnostic("width_w").unwrap(),
        whole.series("width_w")[0]
    );

    let table = expect(0, meniscus(0).arg("export").arg(whole.folder()).arg("--diagnostics"));
    let column = table.lines().next().unwrap().split(',').position(|name| name == "p_a").unwrap();
    let exported: Vec<f64> =
        table.lines().skip(1).map(|row| row.split(',').nth(column).unwrap().parse().unwrap()).collect();
    assert_eq!(exported, whole.series("p_a"));
}

#[test]
fn the_derived_fields_are_those_of_a_shear_between_two_layers() {
    let fluids = "fluids={inside={density=7,viscosity=0.5},outside={density=2,viscosity=0.25}}";
    let (grid, shape) =
        ("grid={cells=[8,32],upper=[0.25,1],periodic=[true,false]}", "shape={kind='expression',inside='y<0.5'}");
    let (sides, fields) = (
        "boundary={bottom.kind='wall',top={kind='wall',u=3}}",
        "output.fields=['vorticity','fluid_density','viscosity']",
    );
    let layers = plain(&[fluids, grid, shape, sides, fields, "time.end=30"]).on(0);
    for (row, expected) in [(4, [-2.0, 7.0, 0.5]), (27, [-4.0, 2.0, 0.25])] {
        for (name, expected) in ["vorticity", "fluid_density", "viscosity"].into_iter().zip(expected) {
            assert_below!((layers.field(name)[[row, 3]] / expected - 1.0).abs(), 5e-10, name);
        }
    }
}

#[test]
fn bad_probes_and_forces_name_their_key() {
    let faults = [
        ("probe={name='a',point=[0.6,1]}", "probe.0.point: lies outside"),
        ("probe={name='a',y=-1}", "probe.0.y: lies outside"),
        ("probe={name='a',x=0.1,y=1}", "just one of"),
        ("probe={name='a/b',x=0.1}", "probe.0.name"),
        ("probe=[{name='a',x=0.1},{name='a',y=1}]", "probe.1.name"),
        ("output.forces=['botom']", "did you mean `bottom`"),
    ];
    assert_refused("bubble", &faults);
    assert_refused("landing_drop", &[("output.forces=['left']", "the axis")]);
    assert_refused("rotation", &[("output.forces=['left']", "[fluids]"), ("output.fields=['vorticity']", "[fluids]")]);
}
