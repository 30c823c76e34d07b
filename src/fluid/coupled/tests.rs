use super::minres::System;
use super::*;
use crate::fluid::material::Fluid;
use crate::fluid::mesh::testing::{awkward_patches, sampled};
use crate::fluid::momentum::inverse_density;
use crate::fluid::testing::{UNLIKE, with_drop};

fn with_system(fluids: [Fluid; 2], test: impl Fn(&mut Stokes)) {
    for (patch, is_open) in [false, true].into_iter().flat_map(|open| awkward_patches().map(|patch| (patch, open))) {
        with_drop(&patch, fluids, is_open, |domain| {
            let (inverse_mass, mut multigrids) = (inverse_density(domain), [(); 3].map(|()| Multigrid::new(&patch)));
            let mirrors = domain.sides.mirrors_of_change(true);
            let viscous = ViscousSystem { mirrors, ..ViscousSystem::new(domain, &inverse_mass, 1.0) };
            test(&mut Stokes {
                domain,
                viscous,
                preconditioner: Preconditioner::new(domain, viscous, multigrids.each_mut()),
            });
        });
    }
}

/// Rough values on all unknowns.
fn rough(system: &Stokes, seed: f64) -> [Dense; 3] {
    let field =
        |k: f64| sampled(system.domain.patch, Node::Center, |[x, y]| (1e3 * (seed + k) * (x + 2.0) * (y + 3.0)).sin());
    let mut values = [0.0, 0.3, 0.7].map(field);
    outflow::halve(system.domain, split(&mut values).0);
    values
}

fn product(system: &Stokes, a: &[Dense; 3], b: &[Dense; 3]) -> f64 {
    minres::dot(system.domain.patch, system.regions(), a, b)
}

#[test]
fn the_system_and_its_preconditioner_are_symmetric() {
    with_system(UNLIKE, |system| {
        let ([mut a, mut b], patch) = ([1.0, 2.0].map(|seed| rough(system, seed)), system.domain.patch);
        let [mut of_a, mut of_b] = [(); 2].map(|()| patch.lend());
        system.apply(&mut a, &mut of_a);
        system.apply(&mut b, &mut of_b);
        let size = product(system, &a, &of_a).abs();
        assert!((product(system, &a, &of_b) - product(system, &b, &of_a)).abs() < 1e-12 * size, "{:?}", patch.grid);
        // In a closed box, the preconditioner sees only sinks that add up to 0.
        let [mut for_a, mut for_b] = [(); 2].map(|()| patch.lend());
        system.precondition(&mut of_a, &mut for_a);
        system.precondition(&mut of_b, &mut for_b);
        let size = product(system, &of_a, &for_a);
        assert!(
            (product(system, &of_a, &for_b) - product(system, &of_b, &for_a)).abs() < 1e-4 * size,
            "{:?}",
            patch.grid
        );
    });
}

#[test]
fn minres_finds_a_known_velocity_or_says_that_it_has_not() {
    with_system(UNLIKE, |system| {
        let (mut exact, patch) = (rough(system, 3.0), system.domain.patch);
        let mut solve = |system: &mut Stokes, most_iterations| {
            let mut rhs = patch.lend();
            system.apply(&mut exact, &mut rhs);
            minres::solve(patch, system, rhs, |first| 1e-7 * first, most_iterations)
        };
        assert!(solve(system, 5).is_err());
        let (found, _) = solve(system, 1000).unwrap();
        for axis in 0..2 {
            assert!(
                crate::fluid::mesh::testing::distance(patch, &found[axis], &exact[axis]) < 1e-3,
                "{:?}",
                patch.grid
            );
        }
    });
}
