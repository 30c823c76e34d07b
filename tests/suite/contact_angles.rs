//! Contact angles and slip against exact solutions.

use std::f64::consts::PI;

use crate::harness::{Run, assert_below, assert_same_on, circle, expect, run};
use crate::two_phase::{error, largest, one_fluid, plain};

const FLUIDS: &str = "fluids={inside={density=1,viscosity=0.1},outside={density=1,viscosity=0.1},surface_tension=1}";

#[test]
fn a_drop_settles_at_its_angle_on_any_wall() {
    // A half disc in a corner, or a hemisphere on the axis.
    let cases = [
        ("bottom", [0.0, 0.0], 33.0, false),
        ("top", [0.0, 1.5], 147.0, false),
        ("left", [0.0, 1.5], 112.0, false),
        ("right", [1.5, 0.0], 52.0, false),
        ("top", [0.0, 1.5], 40.0, true),
        ("bottom", [0.0, 0.0], 140.0, true),
    ];
    for (side, center, degrees, is_round) in cases {
        let (angle, cosine) = (f64::to_radians(degrees), f64::to_radians(degrees).cos());
        let grid = format!("grid={{cells=[45,45],upper=[1.5,1.5],axisymmetric={is_round}}}");
        let (shape, wall) = (
            format!("shape=[{{kind='circle',center={center:?},radius=0.5}}]"),
            format!("boundary.{side}.contact_angle={degrees}"),
        );
        let run = plain(&[FLUIDS, &grid, &shape, &wall, "time.end=12"]).on(0);
        let radius = match is_round {
            true => 0.5 * (2.0 / (2.0 - 3.0 * cosine + cosine.powi(3))).cbrt(),
            false => 0.5 * (PI / 2.0 / (angle - angle.sin() * cosine)).sqrt(),
        };
        let (pressure, speeds) = (run.field("p"), run.series("max_speed"));
        let from_corner = |cells: usize| [center[1], center[0]].map(|at| if at > 0.0 { 44 - cells } else { cells });
        let (within, far) = (pressure[from_corner(3)], pressure[from_corner(44)]);
        assert_below!(((within - far) * radius / if is_round { 2.0 } else { 1.0 } - 1.0).abs(), 3e-3, (side, degrees));
        assert_below!(run.last("max_speed"), 1e-3 * largest(&speeds), (side, degrees));
        assert_below!(run.change("sharp_volume").abs(), 3e-12, (side, degrees));
    }
}

#[test]
fn a_cap_is_carried_along_a_wall_unchanged() {
    for degrees in [30.0, 60.0, 135.0f64] {
        // Each is 12 cells high.
        let radius = 0.3 / (1.0 - degrees.to_radians().cos());
        let center = [2.0, 0.3 - radius];
        let (shape, wall) = (
            format!("shape=[{{kind='expression',inside='{radius}-hypot(x-2,y-({}))'}}]", center[1]),
            format!("boundary.bottom.contact_angle={degrees}"),
        );
        let settings = [
            "grid={cells=[160,24],upper=[4,0.6],periodic=[true,false]}",
            &shape,
            &wall,
            "velocity={u=1,v=0}",
            "time.end=4",
        ];
        let alone = run("rotation", &settings);
        assert_below!(alone.error(circle(center, radius)), 0.02 * alone.spacing() * alone.last("perimeter"), degrees);
        assert_below!(alone.change("volume").abs(), 1e-12, degrees);
        assert_same_on(3, || Run::new("rotation", &settings), 10);
    }
}

#[test]
#[ignore = "long: make validate runs it"]
fn a_drop_creeps_to_where_the_wall_is_wetter_on_any_number_of_ranks() {
    let wall = "boundary.bottom={kind='wall',slip_length=0.1,contact_angle='90-35*cos(pi*(x-0.1))'}";
    let shape = "shape=[{kind='circle',center=[1.6,0],radius=0.3}]";
    let settings = [FLUIDS, "grid={cells=[64,20],upper=[2,0.625],periodic=[true,false]}", shape, wall, "time.end=8"];
    let alone = plain(&settings).on(0);
    let feet: Vec<_> = alone.crossings().into_iter().filter(|it| it.point[1] < 0.02).map(|it| it.point[0]).collect();
    assert_below!((feet.iter().sum::<f64>() - 2.2).abs(), 0.02, feet);
    assert_same_on(4, || plain(&settings), 150);
}

#[test]
fn a_liquid_rises_in_a_tube_to_jurins_height() {
    let fluids = "fluids={inside={density=1.001,viscosity=0.05},outside={density=1e-3,viscosity=1e-3},surface_tension=1,gravity=[0,-1]}";
    let sides =
        "boundary={right={kind='wall',contact_angle=60,slip_length=0.1},bottom={kind='outflow'},top={kind='outflow'}}";
    let grid = "grid={cells=[12,36],upper=[1,3],axisymmetric=true}";
    let run = plain(&[fluids, grid, sides, "shape=[{kind='expression',inside='0.7-y'}]", "time.end=40"]).on(0);
    assert_below!((run.last("volume") / PI - 1.0).abs(), 7e-4);
}

#[test]
fn a_slip_length_lets_the_fluid_stick_behind_the_wall() {
    let sides = "boundary={bottom={kind='wall',slip_length=0.25},top={kind='wall',u=1}}";
    let run =
        plain(&[&one_fluid(1.0), "grid={cells=[4,16],upper=[0.25,1],periodic=[true,false]}", sides, "time.end=5"])
            .on(0);
    assert_below!(error(&run, "u", |_, y| (y + 0.25) / 1.25), 1e-12);
}

#[test]
fn an_angle_that_later_leaves_its_range_is_reported() {
    let walls = [
        ("boundary.bottom", "boundary.bottom={kind='wall',contact_angle='ANGLE'}"),
        ("solid", "solid={kind='half_plane',point=[0,0.1],normal=[0,1],contact_angle='ANGLE'}"),
    ];
    for (key, wall) in walls {
        let drop = |angle: &str| {
            let shape = "shape={kind='circle',center=[0.5,0.1],radius=0.25}";
            plain(&[FLUIDS, "grid.cells=[32,32]", shape, &wall.replace("ANGLE", angle), "time.end=0.1"])
        };
        let warnings = drop("90 + 1000*t").on(2).summary("warnings").to_string();
        assert!(warnings.contains(&format!("{key}.contact_angle is 16")), "{warnings}");
        let message = expect(1, &mut drop("90 + sqrt(0.05 - t)").command(2));
        assert!(message.contains(&format!("{key}.contact_angle is NaN")), "{message}");
    }
}
