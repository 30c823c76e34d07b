//! Each drop keeps its own volume, however its neighbours fare.

use crate::harness::{Run, assert_below, assert_identical, run};

/// A centre and a radius, in cells. A negative radius is a bubble.
type Drop = ([f64; 2], f64);

/// On a periodic grid whose cells have a width of 1.
fn case(count: usize, drops: &[Drop], velocity: &str, end: f64) -> Run {
    let shape = |([x, y], radius): &Drop| {
        let operation = if *radius > 0.0 { "union" } else { "subtract" };
        format!("{{kind='circle',center=[{x},{y}],radius={},operation='{operation}'}}", radius.abs())
    };
    Run::new(
        "translation",
        &[
            &format!("grid={{cells=[{count},{count}],upper=[{count},{count}],periodic=[true,true]}}"),
            &format!("shape=[{}]", drops.iter().map(shape).collect::<Vec<_>>().join(",")),
            &format!("velocity={{{velocity}}}"),
            &format!("time.end={end}"),
            "output.frames=1",
        ],
    )
}

/// The relative change of the phase within four cells of a drop that has moved by `shift`.
fn change(result: &Run, (center, radius): Drop, shift: [f64; 2]) -> f64 {
    let [before, after] = [0, 1].map(|frame| {
        let alpha = result.frame("alpha", frame);
        let period = alpha.nrows() as f64;
        let offset = |index: usize, axis: usize| {
            (index as f64 + 0.5 - center[axis] - frame as f64 * shift[axis] + period / 2.0).rem_euclid(period)
                - period / 2.0
        };
        let near = alpha.indexed_iter().filter(|((j, i), _)| offset(*i, 0).hypot(offset(*j, 1)) < radius.abs() + 4.0);
        near.map(|(_, alpha)| if radius > 0.0 { *alpha } else { 1.0 - alpha }).sum::<f64>()
    });
    (after / before - 1.0).abs()
}

/// Large and small drops as on a chessboard, eight cells apart along its rows and columns.
fn chessboard(squares: usize) -> Vec<Drop> {
    let drop = |i: usize, j: usize| ([20.0 * i as f64 + 3.3, 20.0 * j as f64 + 7.1], [4.0, 8.0][(i + j) % 2]);
    (0..squares * squares).map(|k| drop(k % squares, k / squares)).collect()
}

#[test]
fn hundreds_of_drops_in_translation() {
    let drops = chessboard(16);
    let result = case(320, &drops, "u=1,v=0.4", 200.0).on(0);
    assert!(result.always_has_bodies(256));
    assert_below!(result.number("volume_drift").abs(), 1e-12);
    for &drop in drops.iter().step_by(7) {
        assert_below!(change(&result, drop, [200.0, 80.0]), 5e-4, drop);
    }
}

#[test]
fn a_crowd_in_an_unsteady_flow_keeps_its_volume_and_its_bits_on_any_number_of_ranks() {
    let crowd = || case(120, &chessboard(6), "u='1 + 0.4*sin(2*pi*y/120 + t/20)',v=0.3", 40.0);
    let alone = crowd().on(0);
    assert_below!(alone.number("volume_drift").abs(), 1e-12);
    for ranks in [2, 5, 8] {
        assert_identical(&alone, &crowd().on(ranks));
    }
}

#[test]
fn a_small_drop_beside_one_that_is_shredded() {
    for gap in [8.0, 15.0] {
        let small = ([64.0, 63.0 - gap], 5.0);
        let result =
            case(128, &[([64.0, 80.0], 12.0), small], "u='0.5 + 0.05*max(y - 64, 0)*step(120 - y)',v=0", 400.0).on(0);
        assert!(result.series("bodies").iter().any(|&bodies| bodies > 5.0));
        assert_below!(change(&result, small, [200.0, 0.0]), 5e-5, gap);
        assert_below!(result.number("volume_drift").abs(), 1e-12);
    }
}

#[test]
fn a_bubble_inside_a_drop() {
    let bubble = ([64.0, 64.0], -4.0);
    let result = case(128, &[([64.0, 64.0], 16.0), bubble], "u=1,v=0.37", 400.0).on(0);
    assert_below!(change(&result, bubble, [400.0, 148.0]), 1e-4);
    assert_below!(result.number("volume_drift").abs(), 1e-12);
}

#[test]
fn a_drop_that_leaves_the_box_gives_nothing_to_one_that_stays() {
    let shapes = "shape=[{kind='circle',center=[0.7,0.5],radius=0.1},{kind='circle',center=[0.2,0.5],radius=0.04}]";
    let [both, alone] = [shapes, "shape={kind='circle',center=[0.2,0.5],radius=0.04}"]
        .map(|shape| run("rotation", &[shape, "velocity={u=1,v=0.1}", "time.end=0.6"]));
    assert_below!((both.last("volume") / alone.last("volume") - 1.0).abs(), 8e-10);
}
