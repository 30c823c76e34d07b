//! Every shape starts as the true distance to its outline.

use std::f64::consts::TAU;

use crate::harness::{Run, assert_below, cells, circle, run};

fn start(settings: &[&str]) -> Run {
    run("rotation", &[&[cells(64).as_str(), "time.end=0"], settings].concat())
}

/// The largest error of ψ in the band, in cells, against the distance to the nearest of many points.
fn distance_error(result: &Run, outline: &[[f64; 2]], inside: impl Fn(f64, f64) -> bool) -> f64 {
    let tree = rstar::RTree::bulk_load(outline.to_vec());
    let exact = result.sampled(|x, y| {
        let distance =
            tree.nearest_neighbor([x, y]).map(|point| (point[0] - x).hypot(point[1] - y)).unwrap().min(11.0 / 64.0);
        if inside(x, y) { distance } else { -distance }
    });
    64.0 * crate::harness::largest_difference(&result.field("psi"), &exact)
}

fn curve(point: impl Fn(f64) -> [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    (0..200_000).map(move |k| point(f64::from(k) / 200_000.0))
}

#[test]
fn an_ellipse_is_the_same_as_a_figure_and_as_any_formula() {
    let (sin, cos) = 30f64.to_radians().sin_cos();
    let outline: Vec<_> = curve(|s| [0.3 * (TAU * s).cos(), 0.12 * (TAU * s).sin()])
        .map(|[a, b]| [0.5 + cos * a - sin * b, 0.45 + sin * a + cos * b])
        .collect();
    let inside = |x: f64, y: f64| {
        (((x - 0.5) * cos + (y - 0.45) * sin) / 0.3).hypot(((y - 0.45) * cos - (x - 0.5) * sin) / 0.12) < 1.0
    };
    assert_below!(
        distance_error(
            &start(&["shape={kind='ellipse',center=[0.5,0.45],radii=[0.3,0.12],angle=30}"]),
            &outline,
            inside
        ),
        1e-4
    );
    let square = format!("((((x-0.5)*{cos} + (y-0.45)*{sin})/0.3)^2 + (((y-0.45)*{cos} - (x-0.5)*{sin})/0.12)^2)");
    for formula in [format!("1 - {square}"), format!("1e9 * (exp(-{square}) - 1/e) * (2 + sin(9*x))")] {
        // On the long axis both sides are nearly as near, and the wrong one may be taken.
        let result = start(&[&format!("shape={{kind='expression',inside='{formula}'}}")]);
        assert_below!(distance_error(&result, &outline, inside), 0.03);
        let figure = start(&["shape={kind='ellipse',center=[0.5,0.45],radii=[0.3,0.12],angle=30}"]).field("psi");
        assert_below!(
            ((result.field("psi") - &figure) * figure.mapv(|psi| f64::from(psi.abs() < 2.0 / 64.0)))
                .abs()
                .fold(0.0, |a, &b| b.max(a)),
            1e-10
        );
    }
}

#[test]
fn combined_shapes_are_true_distances_around_their_corners() {
    let (left, right) = (circle([0.4, 0.5], 0.2), circle([0.62, 0.53], 0.17));
    let inside = |x: f64, y: f64| {
        (left(x, y) > 0.0 || right(x, y) > 0.0) && !((x - 0.4).abs() < 0.06 && y < 0.55) && x + y < 1.3
    };
    let pieces = curve(|s| [0.4 + 0.2 * (TAU * s).cos(), 0.5 + 0.2 * (TAU * s).sin()])
        .chain(curve(|s| [0.62 + 0.17 * (TAU * s).cos(), 0.53 + 0.17 * (TAU * s).sin()]))
        .chain(
            curve(|s| [0.34, s]).chain(curve(|s| [0.46, s])).chain(curve(|s| [s, 0.55])).chain(curve(|s| [s, 1.3 - s])),
        );
    let outline: Vec<_> = pieces
        .filter(|&[x, y]| inside(x + 1e-9, y) != inside(x - 1e-9, y) || inside(x, y + 1e-9) != inside(x, y - 1e-9))
        .collect();
    let shapes = "shape=[{kind='circle',center=[0.4,0.5],radius=0.2},{kind='circle',center=[0.62,0.53],radius=0.17},\
        {kind='rectangle',operation='subtract',lower=[0.34,0.1],upper=[0.46,0.55]},\
        {kind='half_plane',operation='intersect',point=[0.65,0.65],normal=[1,1]}]";
    assert_below!(distance_error(&start(&[shapes]), &outline, inside), 0.02);
}

#[test]
fn sides_on_a_wall_or_on_each_other_are_no_interface() {
    let whole = start(&["shape={kind='rectangle',lower=[-1,-1],upper=[0.6,0.4]}"]).field("psi");
    let halves = "shape=[{kind='rectangle',lower=[0,0],upper=[0.2578125,0.4]},\
        {kind='rectangle',lower=[0.2578125,0],upper=[0.6,0.4]}]";
    for shape in [halves, "shape={kind='polygon',points=[[0,0],[0,0.4],[0.6,0.4],[0.6,0]]}"] {
        assert_below!(crate::harness::largest_difference(&start(&[shape]).field("psi"), &whole), 1e-5 / 64.0, shape);
    }
}

#[test]
fn bodies_are_counted_through_holes_and_periods() {
    let rings =
        "shape={kind='expression',inside='cos(2*pi*hypot(x-0.5,y-0.5)/0.22) * step(0.49-hypot(x-0.5,y-0.5)) - 0.01'}";
    let layer = "shape={kind='rectangle',operation='subtract',lower=[0,0.4],upper=[1,0.6]}";
    for (shape, periodic, bodies) in
        [(rings, "[false,false]", 3.0), (layer, "[true,false]", 2.0), (layer, "[true,true]", 1.0)]
    {
        for ranks in [0, 3] {
            let result =
                Run::new("rotation", &[&cells(700), "time.end=0", shape, &format!("grid.periodic={periodic}")])
                    .on(ranks);
            assert_eq!(result.last("bodies"), bodies, "{shape} {periodic}");
            assert_below!((result.last("volume") - result.field("alpha").mean().unwrap()).abs(), 1e-11);
        }
    }
}
