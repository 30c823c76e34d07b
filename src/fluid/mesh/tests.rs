use std::f64::consts::{PI, TAU};

use super::testing::{awkward_patches, distance, dot, indices, noise, patch, sampled};
use super::*;
use crate::simd::Simd;

fn integral(patch: &Patch, field: &Dense) -> f64 {
    let mut sum = Sums::new(patch.cells());
    sweep!(patch.cells(), [field], [], |at| sum.add(at, [at.weigh(Node::Center, at.get(field))]));
    patch.metric.integral(sum.total(&patch.team)[0])
}

#[test]
fn integrals_are_those_of_a_rectangle_and_of_a_cylinder() {
    for (is_axisymmetric, section) in [(false, 1.0), (true, PI)] {
        let patch = patch([20, 30], [false; 2], is_axisymmetric);
        let height = sampled(&patch, Node::Center, |[_, y]| y);
        assert!((integral(&patch, &height) - section * 1.5 * 1.5 / 2.0).abs() < 1e-13);
    }
}

#[test]
fn a_node_has_one_weight_in_kernels_and_out_of_them() {
    let patch = patch([13, 5], [false; 2], true);
    for node in [Node::Center, Node::Face(0), Node::Face(1), Node::Corner] {
        let [mut weights] = patch.zeros();
        sweep!(patch.cells(), [], [weights], |at| at.set(weights, at.weigh(node, at.simd.splat(1.0))));
        assert!(distance(&patch, &weights, &sampled(&patch, node, |[x, _]| 2.0 * x)) < 1e-15);
        assert!(indices(&patch).all(|index| weights[index] == patch.weight(node, index)));
    }
}

#[test]
fn the_divergence_of_a_linear_field_is_exact() {
    for (is_axisymmetric, exact) in [(false, 8.0), (true, 11.0)] {
        let patch = patch([19, 7], [false; 2], is_axisymmetric);
        let (u, v) =
            (sampled(&patch, Node::Face(0), |[x, _]| 3.0 * x), sampled(&patch, Node::Face(1), |[x, y]| x + 5.0 * y));
        let ([mut divergence], per_spacing) = (patch.zeros(), patch.metric.per_spacing());
        sweep!(patch.cells(), [u, v], [divergence], |at| at
            .set(divergence, at.unweigh(at.net_flux(u, v)) * per_spacing));
        assert!(distance(&patch, &divergence, &sampled(&patch, Node::Center, |_| exact)) < 1e-12);
    }
}

#[test]
fn the_gradient_is_minus_the_adjoint_of_the_divergence() {
    for patch in awkward_patches() {
        let (mut velocity, mut pressure) = ([noise(&patch, 1), noise(&patch, 2)], noise(&patch, 3));
        patch.clear_sides(&mut velocity);
        let [u, v] = &mut velocity;
        patch.fill_ghosts([u, v, &mut pressure], (1, [Mirror::NONE; 3]));
        let [mut flux, mut along_x, mut along_y] = patch.zeros();
        sweep!(patch.cells(), [u, v, pressure], [flux, along_x, along_y], |at| {
            at.set(flux, at.net_flux(u, v));
            at.set(along_x, at.weigh(Node::Face(0), at.slope(pressure, 0)));
            at.set(along_y, at.weigh(Node::Face(1), at.slope(pressure, 1)));
        });
        assert!((dot(&patch, &[flux], &[pressure]) + dot(&patch, &[along_x, along_y], &velocity)).abs() < 1e-12);
    }
}

#[test]
fn ghosts_continue_a_field_that_has_the_symmetry_of_its_mirror() {
    let odd_about_two = [2.0; 16 + 2 * GHOSTS];
    type Function = fn([f64; 2]) -> f64;
    let cases: [([bool; 2], Mirror, Function); 5] = [
        ([true; 2], Mirror::NONE, |[x, y]| (TAU * x + 1.0).sin() * (TAU * y + 2.0).cos()),
        ([false; 2], Mirror::even(Node::Center), |[x, y]| (PI * x).cos() * (TAU * y).cos()),
        ([false; 2], Mirror::ODD, |[x, y]| (PI * x).sin() * (TAU * y).sin()),
        ([false; 2], Mirror { values: [&odd_about_two; 4], ..Mirror::ODD }, |[x, y]| {
            2.0 + (PI * x).sin() * (PI * y).sin()
        }),
        ([false; 2], Mirror { factors: [-1.0, -1.0, 1.0, 1.0], ..Mirror::even(Node::Face(0)) }, |[x, y]| {
            (PI * x).sin() * (PI * y).cos()
        }),
    ];
    for (periodic, mirror, function) in cases {
        let patch = patch([16, 16], periodic, false);
        let ([mut field], exact) = (patch.zeros(), sampled(&patch, mirror.node, function));
        indices(&patch).for_each(|index| field[index] = exact[index]);
        patch.fill_ghosts([&mut field], (3, [mirror]));
        for cell in patch.span(0, [3; 2]).flat_map(|i| patch.span(1, [3; 2]).map(move |j| [i, j])) {
            let index = patch.frame.index(cell);
            assert!((field[index] - exact[index]).abs() < 1e-14, "{cell:?}");
        }
    }
}

#[test]
fn centring_is_exact_for_cubics() {
    let (patch, cubic) = (patch([12, 9], [false; 2], false), |[x, y]: [f64; 2]| x.powi(3) - 2.0 * y.powi(3) + x * y);
    for axis in 0..2 {
        let (faces, [mut centers]) = (sampled(&patch, Node::Face(axis), cubic), patch.zeros());
        sweep!(patch.cells(), [faces], [centers], |at| at.set(centers, at.centered(faces, axis)));
        assert!(distance(&patch, &centers, &sampled(&patch, Node::Center, cubic)) < 1e-14);
    }
}

#[test]
fn a_sum_has_the_same_bits_when_its_region_is_split() {
    let patch = patch([45, 70], [false; 2], false);
    let (field, (inner, strips)) = (noise(&patch, 4), patch.cells().split(2));
    let total = |regions: &[Region]| {
        let mut sum = Sums::new(patch.cells());
        regions.iter().for_each(|&region| sweep!(region, [field], [], |at| sum.add(at, [at.get(field)])));
        sum.total(&patch.team)[0]
    };
    assert_eq!(total(&[patch.cells()]), total(&[&strips[..], &[inner]].concat()));
    assert!((total(&[patch.cells()]) - indices(&patch).map(|index| field[index]).sum::<f64>()).abs() < 1e-11);
}

#[test]
fn scratch_has_one_holder_and_is_used_again() {
    let patch = patch([9, 9], [false; 2], false);
    let (first, second) = (patch.lend::<1>(), patch.lend::<1>());
    let address = second[0].as_ptr();
    assert_ne!(first[0].as_ptr(), address);
    drop(second);
    assert_eq!(patch.lend::<1>()[0].as_ptr(), address);
}
