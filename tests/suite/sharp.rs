//! The sharp method against exact creeping flows, at any ratio of viscosities. No case asks for it, so they also test the choice.

use std::f64::consts::{PI, TAU};

use crate::harness::{Run, assert_below, assert_identical, expect, run};
use crate::two_phase::{largest, plain};

/// A drop of radius 1 and 8 cells in a wide tank, between the cells' rows.
fn sphere(width: usize, fluids: &str, time: &str) -> Run {
    let grid = format!(
        "grid={{cells=[{},{}],lower=[0,-{width}],upper=[{width},{width}],axisymmetric=true,fine={{lower=[0,-2],upper=[2,2]}}}}",
        8 * width,
        16 * width
    );
    plain(&[&grid, "shape={kind='circle',center=[0,0.03],radius=1}", fluids, time]).on(0)
}

#[test]
fn a_drop_swims_up_a_slope_of_the_tension_at_youngs_speed() {
    for ratio in [1e-4, 1.0, 1e4] {
        let fluids = format!(
            "fluids={{inside={{density=1e-4,viscosity={ratio}}},outside={{density=1e-4,viscosity=1}},surface_tension='0.3-0.01*y'}}"
        );
        let speed = sphere(24, &fluids, "time={end=2,step=0.1}").last("velocity_y");
        assert_below!((speed / (0.02 / (3.0 * (2.0 + 3.0 * ratio))) - 1.0).abs(), 0.015, ratio);
    }
}

#[test]
fn a_drop_rises_at_hadamards_speed() {
    for ratio in [1e-4, 1e4] {
        let fluids = format!(
            "fluids={{inside={{density=1e-6,viscosity={ratio}}},outside={{density=2e-6,viscosity=1}},surface_tension=0.3,gravity=[0,-1e4]}}"
        );
        let speed = sphere(1024, &fluids, "time={end=0.12,step=0.002}").last("velocity_y");
        assert_below!((speed / (0.02 / 3.0 * (1.0 + ratio) / (2.0 + 3.0 * ratio)) - 1.0).abs(), 0.015, ratio);
    }
}

#[test]
fn an_inclusion_in_a_shear_strains_and_turns_uniformly() {
    for ratio in [1e-4, 10.0, 1e4] {
        let drop = plain(&[
            "grid={cells=[512,512],lower=[-32,-32],upper=[32,32],fine={lower=[-1.5,-1.5],upper=[1.5,1.5]},periodic=[true,false]}",
            "shape={kind='circle',center=[0.03,0.02],radius=1}",
            &format!("fluids={{inside={{density=1e-9,viscosity={ratio}}},outside={{density=1e-9,viscosity=1}}}}"),
            "velocity={u='y',v=0}",
            "boundary={top={kind='wall',u=32},bottom={kind='wall',u=-32}}",
            // The first lies within half a cell of the contour, where the other fluid's shear is another.
            "probe=[{name='n',point=[0.03,0.98]},{name='s',point=[0.03,-0.02]},{name='e',point=[0.5,0]},{name='w',point=[-0.5,0]}]",
            "time={end=4e-3,step=5e-4}",
        ])
        .on(0);
        let (along, across) = (drop.last("u_n") - drop.last("u_s"), drop.last("v_e") - drop.last("v_w"));
        assert_below!(((along + across) * (1.0 + ratio) / 2.0 - 1.0).abs(), 0.015, ratio);
        assert_below!((along - across - 1.0).abs(), 0.015, ratio);
    }
}

#[test]
fn slabs_slide_over_layers_and_thin_films_at_any_slant() {
    for (ratio, [p, q], thickness, limit) in [
        (1e-4, [1.0, 2.0], 16.0, 0.015),
        (1e4, [1.0, 1.0], 16.0, 0.015),
        (1e-4, [1.0, 1.0], 2.0, 0.1),
        (0.02, [0.0, 1.0], 2.0, 0.1),
    ] {
        let (slant, wanted) = (f64::hypot(p, q), 2.0 * thickness + 28.0);
        let cells = (wanted * slant).round();
        let (number, phase) = (TAU * slant / cells, format!("2*pi*({p}*x+{q}*y+0.37)/{cells}"));
        let [first, second] =
            [0.0, 0.5].map(|part| [p, q].map(|it| (it * (part * cells - 0.37) / (slant * slant)).rem_euclid(cells)));
        let slabs = plain(&[
            &format!("grid={{cells=[{cells},{cells}],upper=[{cells},{cells}],periodic=[true,true]}}"),
            &format!("shape={{kind='expression',inside='abs(asin(cos({phase})))/{number}-{thickness}/2'}}"),
            &format!("fluids={{inside={{density=1e-12,viscosity=1}},outside={{density=1e-12,viscosity={ratio}}}}}"),
            &format!("fluids.acceleration=['{q}*1e8*cos({phase})','-{p}*1e8*cos({phase})']"),
            &format!("probe=[{{name='a',point={first:?}}},{{name='b',point={second:?}}}]"),
            "time={end=0.004,step=0.0005}",
        ])
        .on(0);
        let exact = q * 2e-4 / (number * number) * (1.0 + (number * thickness / 2.0).sin() * (1.0 / ratio - 1.0));
        assert_below!(((slabs.last("u_a") - slabs.last("u_b")) / exact - 1.0).abs(), limit, (ratio, thickness));
    }
}

/// Its steps grow until they are too long for the split method.
fn calm_pool() -> Run {
    plain(&[
        "grid={cells=[24,30],upper=[2.4,3]}",
        "fluids={inside={density=1,viscosity=0.012},outside={density=0.1,viscosity=0.01},gravity=[0,-1e-3]}",
        "shape={kind='half_plane',point=[0,1.3137],normal=[0,1]}",
        "time.end=200",
    ])
}

#[test]
fn a_pool_stays_at_rest_under_the_sharp_method() {
    let pool = calm_pool().on(0);
    assert_eq!(pool.summary("method"), "sharp");
    assert_below!(largest(&pool.series("max_speed")), 1e-11);
}

#[test]
fn a_bubble_rises_alike_by_either_method() {
    let [split, sharp] = ["split", "sharp"].map(|method| {
        let bubble = run(
            "bubble",
            &["grid.cells=[16,64]", "time.end=1", &format!("fluids.method='{method}'"), "output.frames=1"],
        );
        assert_eq!(bubble.summary("method"), method);
        assert_below!((bubble.last("area") / (PI / 32.0) - 1.0).abs(), 1e-3, method);
        bubble.last("velocity_y")
    });
    assert_below!((split / sharp - 1.0).abs(), 0.02);
}

#[test]
fn a_stiff_drop_on_a_wall_has_the_same_bits_on_any_ranks_and_through_a_resume() {
    let drops = || {
        plain(&[
            "grid={cells=[48,48],periodic=[true,false]}",
            "fluids={inside={density=3,viscosity=300},outside={density=1,viscosity=0.1},surface_tension=1,gravity=[2,-1]}",
            "shape=[{kind='ellipse',center=[0.51,0.52],radii=[0.2,0.14]},{kind='circle',center=[0.97,0.03],radius=0.2}]",
            "boundary={bottom={kind='wall',contact_angle=70},top.kind='outflow'}",
            "time={end=10,max_steps=10}",
        ])
    };
    let (whole, parts) = (drops().on(0), drops());
    assert_eq!(whole.summary("method"), "sharp");
    assert_identical(&whole, &drops().on(4));
    expect(0, parts.command(3).args(["--set", "time.max_steps=4"]));
    expect(0, parts.command(0).arg("--resume"));
    ["psi", "u", "v", "p"].into_iter().for_each(|name| assert!(whole.field(name) == parts.field(name), "{name}"));
}
