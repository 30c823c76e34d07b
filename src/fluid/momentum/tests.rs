use std::f64::consts::TAU;

use super::*;
use crate::fluid::material::{Fluid, add_laminate_forces};
use crate::fluid::mesh::testing::{awkward_patches, distance, dot, patch, sampled};
use crate::fluid::mesh::{Dense, Lent, Node, sweep};
use crate::fluid::testing::{UNLIKE, noisy_vector, with_drop};
use crate::fluid::time::{IMPLICITNESS, Step};

fn image(system: &ViscousSystem, change: &mut [Dense; 2]) -> Lent<2> {
    let mut image = system.patch.lend();
    let ViscousSystem { patch, material, inverse_mass, per_step, per_force, .. } = *system;
    patch.fill_ghosts(change.each_mut(), (2, system.mirrors));
    let [u, v] = &*change;
    for (axis, (image, inverse_mass)) in image.iter_mut().zip(inverse_mass).enumerate() {
        sweep!(patch.cells(), [u, v, inverse_mass], [image], |at| {
            let momentum =
                at.weigh(Node::Face(axis), at.get([u, v][axis]) * per_step / at.get(inverse_mass).max(1e-100));
            at.set(image, Viscosities::of(material).force(at, axis, [u, v]).mul_add(-per_force, momentum));
        });
    }
    add_laminate_forces(patch, &material.laminates, change, -per_force, &mut image);
    system.patch.clear_sides(&mut image);
    image
}

#[test]
fn the_viscous_operator_is_symmetric_and_dissipates() {
    for patch in awkward_patches() {
        with_drop(&patch, UNLIKE, false, |domain| {
            let (inverse_mass, [mut a, mut b]) =
                (inverse_density(domain), [1, 2].map(|seed| noisy_vector(&patch, seed)));
            let system = ViscousSystem { per_step: 0.0, ..ViscousSystem::new(domain, &inverse_mass, 1.0) };
            let (of_a, of_b) = (image(&system, &mut a), image(&system, &mut b));
            assert!(!domain.material.laminates.is_empty() && dot(&patch, &a, &*of_a) > 0.0);
            assert!((dot(&patch, &a, &*of_b) - dot(&patch, &b, &*of_a)).abs() < 1e-13 * dot(&patch, &a, &*of_a));
        });
    }
}

#[test]
fn a_vortex_is_an_eigenvector_of_the_viscous_operator() {
    let (patch, fluid) = (patch([24, 24], [true; 2], false), Fluid { density: 3.0, viscosity: 0.7 });
    with_drop(&patch, [fluid; 2], false, |domain| {
        let vortex = |factor: f64| {
            let u = sampled(&patch, Node::Face(0), |[x, y]| factor * (TAU * x).sin() * (TAU * y).cos());
            [u, sampled(&patch, Node::Face(1), |[x, y]| -factor * (TAU * x).cos() * (TAU * y).sin())]
        };
        let (inverse_mass, wave_number) = (inverse_density(domain), 48.0 * (TAU / 48.0).sin());
        let eigenvalue = 2.0 * fluid.density / 0.1 + IMPLICITNESS * fluid.viscosity * 2.0 * wave_number * wave_number;
        let found = image(&ViscousSystem::new(domain, &inverse_mass, 0.1), &mut vortex(1.0));
        assert!(found.iter().zip(vortex(eigenvalue)).all(|(found, exact)| distance(&patch, found, &exact) < 1e-11));
    });
}

#[test]
fn chebyshev_iteration_finds_a_known_change() {
    for (patch, size) in awkward_patches().map(|patch| (patch, 1e-3)) {
        with_drop(&patch, UNLIKE, false, |domain| {
            let (inverse_mass, mut exact) = (inverse_density(domain), noisy_vector(&patch, 3));
            let (system, step) = (ViscousSystem::new(domain, &inverse_mass, size), Step { size, ..Step::default() });
            let rhs = image(&system, &mut exact);
            let energy = dot(&patch, &exact, &*rhs);
            let (mut error, _) = NarrowSystem::new(&patch).solve(&system, &step, rhs).unwrap();
            error.iter_mut().zip(&exact).for_each(|(a, b)| a.iter_mut().zip(b.iter()).for_each(|(a, b)| *a -= b));
            let of_error = image(&system, &mut error);
            assert!((dot(&patch, &*error, &*of_error) / energy).sqrt() < 1e-3, "{:?}", patch.grid);
        });
    }
}
