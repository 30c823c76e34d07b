//! Every shape starts as the true distance to its outline.

use std::f64::consts::TAU;

use meniscus::{Grid, Interface, Quantity, Scheme, Shape, Window};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::harness::{Run, assert_below, cells, circle, largest_difference, run};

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
        assert_below!(distance_error(&result, &outline, inside), 5e-5);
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
    assert_below!(distance_error(&start(&[shapes]), &outline, inside), 2e-3);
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
            assert_below!((result.last("volume") - result.field("alpha").mean().unwrap()).abs(), 1e-12);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Default::default() })]

    /// The points lie on a lattice that includes the walls and corners.
    #[test]
    fn a_half_plane_does_not_depend_on_which_point_describes_it(
        point in [0..=4, 0..=4],
        normal in [-2..=2, -2..=2],
        along in -8..=8,
        periodic: [bool; 2],
    ) {
        prop_assume!(normal != [0, 0]);
        let (point, normal) = (point.map(|k| f64::from(k) / 4.0), normal.map(f64::from));
        let other = [point[0] - f64::from(along) * normal[1] / 8.0, point[1] + f64::from(along) * normal[0] / 8.0];
        let [first, second] = [point, other].map(|point| psi_of(&Shape::half_plane(point, normal).unwrap(), periodic));
        assert_below!(largest_difference(&first, &second), 1e-12);
        for ((j, i), psi) in first.indexed_iter() {
            let depth = (point[0] - (i as f64 + 0.5) / 20.0) * normal[0] + (point[1] - (j as f64 + 0.5) / 20.0) * normal[1];
            prop_assert!(depth.abs() < 1e-9 || (*psi > 0.0) == (depth > 0.0));
        }
    }

    #[test]
    fn a_box_does_not_depend_on_touching_or_crossing_walls(
        lower in [-1..4i32, -1..4],
        size in [1..=4i32, 1..=4],
        beyond in 0.001..2.0,
        is_hole: bool,
    ) {
        let upper = [0, 1].map(|axis| (lower[axis] + size[axis]).min(4));
        let corners = |past: f64| {
            let lower = lower.map(|k| f64::from(k) / 4.0 - if k <= 0 { past } else { 0.0 });
            (lower, upper.map(|k| f64::from(k) / 4.0 + if k == 4 { past } else { 0.0 }))
        };
        let shapes = [corners(0.0), corners(beyond)].map(|([x0, y0], [x1, y1])| {
            let planes = [([x0, y0], [-1.0, 0.0]), ([x0, y0], [0.0, -1.0]), ([x1, y1], [1.0, 0.0]), ([x1, y1], [0.0, 1.0])];
            [
                Shape::rectangle([x0, y0], [x1, y1]).unwrap(),
                Shape::polygon(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).unwrap(),
                planes.map(|(point, normal)| Shape::half_plane(point, normal).unwrap()).into_iter().reduce(Shape::intersect).unwrap(),
            ]
        });
        let whole = || Shape::rectangle([0.0; 2], [1.0; 2]).unwrap();
        let fields = shapes.concat().into_iter().map(|it| psi_of(&if is_hole { whole().subtract(it) } else { it }, [false; 2]));
        let fields: Vec<_> = fields.collect();
        for (k, field) in fields.iter().enumerate() {
            assert_below!(largest_difference(&fields[0], field), 1e-12, k);
        }
    }
}

fn psi_of(shape: &Shape, periodic: [bool; 2]) -> ndarray::Array2<f64> {
    let grid = Grid::new([20; 2], [0.0; 2], [1.0; 2]).unwrap().periodic(periodic);
    Interface::serial(grid, shape, Scheme::robust()).unwrap().field(Quantity::Psi, Window::whole(&grid)).unwrap()
}
