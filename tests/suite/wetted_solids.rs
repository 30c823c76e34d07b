//! Two fluids on solid bodies.

use std::f64::consts::PI;

use crate::harness::{Run, assert_below, assert_identical, assert_restored_alike, assert_same_on, cells, expect, run};
use crate::two_phase::{AIR, WATER, largest, one_fluid, plain};

#[test]
fn a_pool_rests_round_a_body_and_lifts_it_as_archimedes_says() {
    for (height, tension) in [(0.52, 0.0), (0.467, 0.072)] {
        let pool = plain(&[
            &cells(64),
            WATER,
            AIR,
            "fluids.gravity=[0,-9.81]",
            &format!("fluids.surface_tension={tension}"),
            "shape={kind='half_plane',point=[0,0.467],normal=[0,1]}",
            &format!("solid={{kind='circle',center=[0.43,{height}],radius=0.16,name='log'}}"),
            "time.end=1",
        ])
        .on(0);
        let (radius, above): (f64, f64) = (0.16, height - 0.467);
        let wet = radius * radius * (above / radius).acos() - above * (radius * radius - above * above).sqrt();
        let lift = 9.81 * (998.0 * wet + 1.2 * (PI * radius * radius - wet));
        assert_below!(largest(&pool.series("max_speed")), 2e-7);
        assert_below!((pool.last("force_y_log") / lift - 1.0).abs(), 3e-3);
        assert_below!((pool.last("sharp_volume") / (0.467 - wet) - 1.0).abs(), 1e-4);
    }
}

#[test]
fn a_drop_on_a_slope_takes_its_angle_and_stays_in_its_place() {
    for (slope, angle) in [(20.0_f64, 60.0_f64), (225.0, 130.0)] {
        let (sine, cosine) = slope.to_radians().sin_cos();
        let drop = plain(&[
            "grid={cells=[48,48],lower=[-1,-1],upper=[1,1]}",
            &one_fluid(0.1),
            "fluids.surface_tension=1",
            "shape={kind='circle',center=[0,0],radius=0.5}",
            &format!(
                "solid={{kind='half_plane',point=[0,0],normal=[{},{cosine}],contact_angle={angle},slip=true}}",
                -sine
            ),
            "time.end=4",
        ])
        .on(0);
        let angle = angle.to_radians();
        let radius = (PI / 8.0 / (angle - angle.sin() * angle.cos())).sqrt();
        assert_below!((drop.last("perimeter") / (2.0 * angle * radius) - 1.0).abs(), 1e-2, slope);
        assert_below!((drop.last("centroid_x") * cosine + drop.last("centroid_y") * sine).abs(), 0.1 / 24.0, slope);
        assert_below!(drop.change("sharp_volume").abs(), 5e-11);
    }
}

#[test]
fn each_sealed_pocket_has_its_own_pressure() {
    let pockets = plain(&[
        "grid={cells=[64,32],upper=[2,1]}",
        &one_fluid(0.1),
        "fluids.surface_tension=1",
        "shape=[{kind='circle',center=[0.5,0.5],radius=0.2},{kind='circle',center=[1.5,0.5],radius=0.25}]",
        "solid=[{kind='circle',center=[0.51,0.5],radius=0.4,operation='subtract'},
            {kind='circle',center=[1.5,0.48],radius=0.42,operation='subtract'}]",
        "time.end=0.1",
    ])
    .on(0);
    let p = pockets.field("p");
    assert_below!((p[[16, 16]] - p[[5, 16]] - 5.0).abs().max((p[[16, 48]] - p[[4, 48]] - 4.0).abs()), 2e-3);
    assert_below!(largest(&pockets.series("max_speed")), 1e-3);
}

#[test]
fn a_dam_break_over_a_block_keeps_its_water_and_gains_no_energy() {
    let dam = run("obstacle", &[&cells(48), "solid.0.upper=[0.34,0.048]", "time.end=0.4", "output.frames=1"]);
    let energies = ["kinetic", "potential", "surface", "dissipated"].map(|it| dam.series(&format!("{it}_energy")));
    let total = |k: usize| energies.iter().map(|it| it[k]).sum::<f64>();
    assert!((0..energies[0].len()).all(|k| total(k) - total(0) < 1e-3 * largest(&energies[0])));
    assert_below!(dam.change("sharp_volume").abs(), 3e-10);
    assert!(largest(&dam.series("force_x_block")) > 10.0);
    let is_still = |name| dam.field(name).iter().zip(dam.field("solid")).all(|(&it, depth)| depth < 0.01 || it == 0.0);
    assert!(is_still("u") && is_still("v"));
}

#[test]
fn solids_give_the_same_bits_on_any_ranks_and_through_a_resume() {
    assert_same_on(3, || Run::new("pores", &["grid.cells=[96,48]", "shape.point=[0.7e-3,0]"]), 12);
    let tap = || Run::new("nozzle", &["grid.fine={lower=[0,-0.003],upper=[0.002,0.003]}", "time.max_steps=20"]);
    let (whole, parts) = (tap().on(0), tap());
    expect(0, parts.command(2).args(["--set", "time.max_steps=9"]));
    expect(0, parts.command(0).arg("--resume"));
    for name in ["psi", "u", "v", "p", "solid"] {
        assert!(whole.field(name) == parts.field(name), "{name}");
    }
    assert_eq!(whole.series("force_y_tube"), parts.series("force_y_tube"));
    assert_identical(&whole, &tap().on(2));
}

#[test]
fn a_saved_flow_brings_its_solids_along() {
    assert_restored_alike("nozzle", &[]);
}

#[test]
fn a_drop_recoils_from_a_solid_floor_as_from_a_side_however_thin_the_floor() {
    let released = |height: f64, floor: &str| {
        let shape = format!("shape={{kind='circle',center=[2,{}],radius=1.1}}", height + 0.3);
        let settings = ["grid={cells=[40,30],upper=[4,3]}", "fluids.surface_tension=1", "time.end=0.7"];
        let energy =
            plain(&[&[&one_fluid(0.1)[..], &shape, floor], &settings[..]].concat()).on(0).series("surface_energy");
        energy[0] - energy[energy.len() - 1]
    };
    let on_a_side = released(0.0, "boundary.bottom={kind='wall',contact_angle=140}");
    for height in [0.02, 0.13, 0.5] {
        let floor = format!("solid={{kind='half_plane',point=[0,{height}],normal=[0,1],contact_angle=140}}");
        assert_below!((released(height, &floor) / on_a_side - 1.0).abs(), 0.15, height);
    }
}

#[test]
fn a_drop_slides_on_a_solid_floor_as_on_a_side_at_any_offset() {
    for (wall, limit) in [("contact_angle=75,slip_length=0.1", 0.02), ("contact_angle=75", 0.08)] {
        let speed = |height: f64, floor: String| {
            let drop = plain(&[
                &format!(
                    "grid={{cells=[60,{}],upper=[5,{}],periodic=[true,false]}}",
                    24 + (12.0 * height).round() as usize,
                    2.0 + (12.0 * height).round() / 12.0
                ),
                "fluids={inside={density=1,viscosity=0.2},outside={density=0.1,viscosity=0.02},surface_tension=1,gravity=[0.1,0]}",
                &format!("shape={{kind='circle',center=[1.7,{}],radius=1.2}}", height - 0.31),
                &floor,
                "time.end=6",
            ]);
            let speeds = drop.on(0).series("velocity_x");
            speeds[speeds.len() / 2..].iter().sum::<f64>() / speeds.len().div_ceil(2) as f64
        };
        let on_a_side = speed(0.0, format!("boundary.bottom={{kind='wall',{wall}}}"));
        for height in [2.0, 2.2, 2.45, 2.55, 2.8].map(|cells| cells / 12.0) {
            let floor = format!("solid={{kind='half_plane',point=[0,{height}],normal=[0,1],{wall}}}");
            assert_below!((speed(height, floor) / on_a_side - 1.0).abs(), limit, (wall, height));
        }
    }
}

#[test]
fn a_drop_of_little_viscosity_rests_on_a_floor_at_any_offset() {
    for height in [3.03, 3.25, 3.45, 3.8].map(|cells| cells / 24.0) {
        let drop = plain(&[
            "grid={cells=[36,24],upper=[1.5,1]}",
            &one_fluid(0.01),
            "fluids.surface_tension=1",
            &format!("shape={{kind='circle',center=[0.76,{height}],radius=0.45}}"),
            &format!("solid={{kind='half_plane',point=[0,{height}],normal=[0,1]}}"),
            "time.end=2",
        ]);
        assert_below!(drop.on(0).last("max_speed"), 1e-2, height);
    }
}
