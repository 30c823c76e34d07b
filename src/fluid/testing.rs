//! A small domain with two fluids, for the unit tests.

use crate::boundary::Boundary;
use crate::fluid::domain::{Domain, Medium};
use crate::fluid::forces::BodyForces;
use crate::fluid::material::{Fluid, Fluids};
use crate::fluid::mesh::testing::{noise, sampled};
use crate::fluid::mesh::{Dense, GHOSTS, Mirror, Node, Patch};
use crate::interface::Boundaries;

pub const UNLIKE: [Fluid; 2] = [Fluid { density: 30.0, viscosity: 2.0 }, Fluid { density: 1.0, viscosity: 0.05 }];

/// Calls `test` with a drop that a wall cuts, and with walls of each kind. If the box `is_open`, it has outflows.
pub fn with_drop(patch: &Patch, [inside, outside]: [Fluid; 2], is_open: bool, test: impl FnOnce(Domain)) {
    let kinds = [Boundary::slip(), Boundary::wall(), Boundary::wall(), Boundary::wall().with_slip_length(0.1)];
    let range = Some([0.3, 0.7].map(|part| part * patch.grid.upper()[0]));
    let drained = Boundary { parts: vec![Boundary { range, ..Boundary::outflow() }], ..Boundary::wall() };
    let kinds = if is_open { [Boundary::slip(), Boundary::outflow(), Boundary::outflow(), drained] } else { kinds };
    let boundaries =
        std::array::from_fn(|k| if patch.grid.periodic[k / 2] { Boundary::slip() } else { kinds[k].clone() });
    let mut psi = sampled(patch, Node::Center, |[x, y]| 0.31 - (x - 0.45).hypot(y - 0.2));
    patch.fill_ghosts([&mut psi], (GHOSTS, [Mirror::even(Node::Center)]));
    let (forces, walls) = (
        BodyForces::new(&Default::default(), patch.grid, 0.0).unwrap(),
        Boundaries::new(boundaries, &patch.grid).unwrap(),
    );
    let mut medium = Medium::new(patch.clone(), &walls, Fluids::new(inside, outside), forces, 0.0).unwrap();
    medium.cut.psi = psi;
    medium.follow_contour(0.0, 0, &[]);
    test(medium.domain());
}

pub fn noisy_vector(patch: &Patch, seed: u64) -> [Dense; 2] {
    let mut vector = [noise(patch, seed), noise(patch, seed + 100)];
    patch.clear_sides(&mut vector);
    vector
}
