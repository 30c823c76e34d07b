//! The table of drops and bubbles.

use std::f64::consts::{PI, TAU};

use crate::harness::{Run, assert_below, assert_identical, expect, meniscus, open, run};

/// The rows of a frame, with the columns from `id` on.
fn rows(run: &Run, frame: usize) -> Vec<[f64; 8]> {
    let table = expect(0, meniscus(0).arg("export").arg(run.folder()).args(["--drops", "--frame", &frame.to_string()]));
    assert!(table.starts_with("frame,id,inside,volume,surface,centroid_x,centroid_y,velocity_x,velocity_y\n"));
    let row =
        |line: &str| Vec::from_iter(line.split(',').skip(1).map(|cell| cell.parse().unwrap())).try_into().unwrap();
    table.lines().skip(1).map(row).collect()
}

fn circles(list: &[[f64; 3]]) -> String {
    let each = list.iter().map(|[x, y, radius]| format!("{{kind='circle',center=[{x},{y}],radius={radius}}}"));
    format!("shape=[{}]", Vec::from_iter(each).join(","))
}

#[test]
fn close_neighbours_keep_their_ids_across_periods_and_far_apart_frames() {
    let places: Vec<_> = (0..16).map(|k| [f64::from(k % 4) / 4.0, f64::from(k / 4) / 4.0 + 0.03, 0.105]).collect();
    let settings = [
        "grid={cells=[128,128],periodic=[true,true]}",
        &circles(&places),
        "velocity={u=0.65,v=-1.4}",
        "time.end=2",
        "output.frames=2",
    ];
    let crowd = run("rotation", &settings);
    for frame in 0..3 {
        let (now, first) = (rows(&crowd, frame), rows(&crowd, 0));
        assert_eq!(now.len(), 16);
        for ([id, inside, volume, surface, x, y, u, v], first) in now.into_iter().zip(first) {
            let missed = |found: f64, expected: f64| (found - expected - (found - expected).round()).abs();
            assert!(id == first[0] && inside == 1.0 && (0.0..=1.0).contains(&x) && (0.0..=1.0).contains(&y));
            assert_below!(missed(x, first[4] + 0.65 * frame as f64) + missed(y, first[5] - 1.4 * frame as f64), 1e-3);
            assert_below!((volume / (PI * 0.105 * 0.105) - 1.0).abs() + (surface / (TAU * 0.105) - 1.0).abs(), 5e-3);
            assert_below!((u - 0.65).abs() + (v + 1.4).abs(), 1e-12);
        }
    }
    let parts = Run::new("rotation", &settings);
    expect(0, parts.command(3).args(["--set=time.end=1", "--set=output.frames=1"]));
    expect(0, parts.command(2).arg("--resume"));
    assert_identical(&crowd, &parts);
}

#[test]
fn a_lone_drop_keeps_its_id_and_has_the_mean_velocity_of_a_flow_that_is_not_linear() {
    let settings = [
        &circles(&[[0.3, 0.6, 0.2]]),
        "grid.cells=[96,96]",
        "velocity={u='y^2',v=0}",
        "time.end=0.6",
        "output.frames=1",
    ];
    let drop = run("rotation", &settings);
    assert_eq!(drop.values("drops/id"), [0.0; 2]);
    assert!(drop.values("drops/velocity_x").iter().all(|u| (u - (0.36 + 0.01)).abs() < 1e-4));
}

#[test]
fn a_shell_about_an_axis_is_a_drop_with_a_bubble_in_it() {
    let shapes = "shape=[{kind='circle',center=[0,0.5],radius=0.4},{kind='circle',center=[0,0.55],radius=0.2,operation='subtract'}]";
    let shell = run(
        "resting_drop",
        &["grid={cells=[32,64],upper=[0.5,1],axisymmetric=true}", shapes, "velocity={u=0,v=0}", "time.end=0"],
    );
    let ([drop, bubble], sphere) = (rows(&shell, 0).try_into().unwrap(), |radius: f64| 4.0 / 3.0 * PI * radius.powi(3));
    let expected =
        [[1.0, sphere(0.4) - sphere(0.2), 0.8 * PI, (8.0 * 0.5 - 0.55) / 7.0], [0.0, sphere(0.2), 0.16 * PI, 0.55]];
    for (found, expected) in [drop, bubble].into_iter().zip(expected) {
        assert!([1, 2, 3, 5].into_iter().zip(expected).all(|(k, it)| (found[k] - it).abs() <= 2e-4 * it), "{found:?}");
    }
}

#[test]
fn the_rows_of_a_swarm_add_up_to_its_diagnostics() {
    let swarm = run("swarm", &["grid.cells=[96,96]", "time.end=0.3", "output.frames=1"]);
    let bubbles = rows(&swarm, 1);
    let total = |term: &dyn Fn(&[f64; 8]) -> f64| bubbles.iter().map(term).sum::<f64>();
    assert_eq!(bubbles.len() as f64, swarm.last("bodies"));
    assert_below!((total(&|row| row[2]) / swarm.last("sharp_volume") - 1.0).abs(), 1e-12);
    assert_below!((total(&|row| row[2] * row[7]) / total(&|row| row[2]) / swarm.last("velocity_y") - 1.0).abs(), 4e-5);
}

#[test]
fn the_larger_drop_gives_its_id_to_a_merger_and_a_new_drop_gets_a_new_one() {
    let shapes = circles(&[[0.3, 0.3, 0.1], [0.6, 0.6, 0.2]]);
    let merging = run(
        "rotation",
        &[
            &shapes,
            "velocity={u='0.5-x',v='0.5-y'}",
            "scheme.volume_correction=always",
            "time.end=2.5",
            "output.frames=1",
        ],
    );
    let ids = |run: &Run, frame| Vec::from_iter(rows(run, frame).iter().map(|row| row[0]));
    assert_eq!([ids(&merging, 0), ids(&merging, 1)], [vec![0.0, 1.0], vec![1.0]]);

    let inlet = "boundary.left.phase='0.12-hypot(y-0.5,t-1)'";
    let (shape, stream) = (circles(&[[0.5, 0.5, 0.12]]), "velocity={u=1,v=0}");
    let passing = run("rotation", &[&shape, inlet, stream, "time.end=1.5", "output.frames=1"]);
    assert_eq!([ids(&passing, 0), ids(&passing, 1)], [[0.0], [1.0]]);
}

#[test]
fn the_table_can_be_left_out() {
    let bare = run("rotation", &["output.drops=false", "time.end=0.1"]);
    assert!(!open(&bare.folder()).link_exists("drops"));
    assert!(expect(2, meniscus(0).arg("export").arg(bare.folder()).arg("--drops")).contains("no table of drops"));
}
