use std::f64::consts::TAU;

use super::*;
use crate::boundary::Boundary;
use crate::fluid::boundary::Sides;
use crate::fluid::linear::Multigrid;
use crate::fluid::material::{Fluid, Fluids, Material};
use crate::fluid::mesh::testing::{awkward_patches, distance, dot, noise, patch, sampled};
use crate::fluid::mesh::{GHOSTS, Patch};

/// Calls `test` with a drop that a wall cuts, and with walls of each kind.
fn with_drop(patch: &Patch, [inside, outside]: [Fluid; 2], test: impl FnOnce(Domain)) {
    let kinds = [Boundary::slip(), Boundary::wall(), Boundary::wall(), Boundary::wall().with_slip_length(0.1)];
    let boundaries =
        std::array::from_fn(|k| if patch.grid.periodic[k / 2] { Boundary::slip() } else { kinds[k].clone() });
    let mut psi = sampled(patch, Node::Center, |[x, y]| 0.31 - (x - 0.45).hypot(y - 0.2));
    patch.fill_ghosts([&mut psi], (GHOSTS, [Mirror::even(Node::Center)]));
    let mut material = Material::new(patch, Fluids::new(inside, outside), &boundaries);
    material.update(patch, &psi);
    test(Domain { patch, sides: &Sides::new(&boundaries, &patch.grid).unwrap(), material: &material, psi: &psi });
}

fn noisy_vector(patch: &Patch, seed: u64) -> [Dense; 2] {
    let mut vector = [noise(patch, seed), noise(patch, seed + 100)];
    patch.clear_sides(&mut vector);
    vector
}

fn image(system: &ViscousSystem, change: &mut [Dense; 2]) -> Lent<2> {
    let mut image = system.patch.lend();
    system.apply(change, &mut image);
    system.patch.clear_sides(&mut image);
    image
}

const UNLIKE: [Fluid; 2] = [Fluid { density: 30.0, viscosity: 2.0 }, Fluid { density: 1.0, viscosity: 0.05 }];

#[test]
fn the_viscous_operator_is_symmetric_and_dissipates() {
    for patch in awkward_patches() {
        with_drop(&patch, UNLIKE, |domain| {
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
    with_drop(&patch, [fluid; 2], |domain| {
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
fn both_viscous_solvers_find_a_known_change() {
    for (patch, size) in [1e-2, 1e2].into_iter().flat_map(|size| awkward_patches().map(|patch| (patch, size))) {
        with_drop(&patch, UNLIKE, |domain| {
            let (inverse_mass, mut exact, step) =
                (inverse_density(domain), noisy_vector(&patch, 3), Step { size, ..Step::default() });
            let (system, mut solver) = (ViscousSystem::new(domain, &inverse_mass, size), ViscousSolver::default());
            solver.prepare(&system, &step);
            assert_eq!(matches!(solver, ViscousSolver::Stiff(_)), size > 1.0);
            let (rhs, multigrid) = (image(&system, &mut exact), &mut Multigrid::new(&patch));
            let energy = dot(&patch, &exact, &*rhs);
            let (mut error, _) = solver.solve(&system, &step, rhs, || multigrid).unwrap();
            error.iter_mut().zip(&exact).for_each(|(a, b)| a.iter_mut().zip(b.iter()).for_each(|(a, b)| *a -= b));
            let of_error = image(&system, &mut error);
            // Both aim at a thousandth, which conjugate gradients only estimate.
            assert!((dot(&patch, &*error, &*of_error) / energy).sqrt() < 3e-3, "{size} {:?}", patch.grid);
        });
    }
}
