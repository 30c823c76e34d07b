//! The faces on outflows, as unknowns of the coupled system.
//!
//! Beyond an outflow, the image of the velocity across it is even and that of the pressure is odd. The equations of the
//! inner nodes then hold on its faces too, for a box of which half lies within the domain.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, Region};
use crate::fluid::momentum::ViscousSystem;

/// Halves a vector of forces on the outflows, and makes it 0 on the other sides and on the closed faces.
pub fn halve(Domain { patch, sides, walls, .. }: Domain, forces: &mut [Dense; 2]) {
    walls.clear_both(forces);
    for side in patch.sides() {
        for (face, cell) in patch.faces_on(side, 0).zip(patch.span(1 - side.axis, [0; 2])) {
            let force = &mut forces[side.axis][face];
            *force = if sides.is_outflow_at(side, cell) { 0.5 * *force } else { 0.0 };
        }
    }
}

/// As [`ViscousSystem::apply`], and on the upper and right outflows too. Collective among neighbours.
pub fn apply_viscous<'a>(
    domain: Domain<'a>,
    system: &ViscousSystem<'a>,
    velocity: &mut [Dense; 2],
    image: &mut [Dense; 2],
) {
    let (Domain { patch, material, .. }, cells) = (domain, domain.patch.cells());
    let outflows = || patch.sides().filter(|&side| side.is_upper && domain.sides.has_outflow_on(side));
    let lines = outflows().map(|side| {
        let (mut line, axis): (Region, _) = (cells, side.axis);
        (line.lower[axis], line.size[axis]) = (line.lower[axis] + line.size[axis], 1);
        line
    });
    system.apply(velocity, lines, image);
    // About an axis, the ghost cell is larger than its image. The operator is symmetric only if they are alike.
    for side in outflows().filter(|side| side.axis == 0 && patch.metric.is_axisymmetric()) {
        for (face, cell) in patch.faces_on(side, 0).zip(patch.cells_beside(side)) {
            let excess = (patch.weight(Node::Center, face) - patch.weight(Node::Center, cell))
                * patch.per_width(Node::Center, 0, cell).powi(2);
            image[0][face] -=
                excess * 2.0 * system.per_force * material.viscosity[cell] * (velocity[0][face] - velocity[0][cell]);
        }
    }
}
