//! The faces on outflows, as unknowns of the coupled system.
//!
//! Beyond an outflow, the image of the velocity across it is even and that of the pressure is odd. The equations of the
//! inner nodes then hold on its faces too, for a box of which half lies within the domain.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, Region};
use crate::fluid::momentum::{self, ViscousSystem};
use crate::fluid::state::Fields;
use crate::fluid::time_step::Step;

/// Halves a vector of forces on the outflows, and makes it 0 on the other sides.
pub fn halve(Domain { patch, sides, .. }: Domain, forces: &mut [Dense; 2]) {
    for (side, face) in patch.sides().flat_map(|side| patch.faces_on(side, 0).map(move |face| (side, face))) {
        let force = &mut forces[side.axis][face];
        *force = if sides.is_outflow(side) { 0.5 * *force } else { 0.0 };
    }
}

/// As [`ViscousSystem::apply`], and on the upper and right outflows too. Collective among neighbours.
pub fn apply_viscous(domain: Domain, system: &ViscousSystem, velocity: &mut [Dense; 2], image: &mut [Dense; 2]) {
    let (Domain { patch, material, .. }, cells) = (domain, domain.patch.cells());
    let outflows = || patch.sides().filter(|&side| side.is_upper && domain.sides.is_outflow(side));
    let lines = outflows().map(|side| {
        let (mut line, axis): (Region, _) = (cells, side.axis);
        (line.lower[axis], line.size[axis]) = (line.lower[axis] + line.size[axis], 1);
        line
    });
    system.apply(velocity, lines, image);
    // About an axis, the ghost cell is larger than its image. The operator is symmetric only if they are alike.
    for side in outflows().filter(|side| side.axis == 0 && patch.metric.is_axisymmetric()) {
        for (face, cell) in patch.faces_on(side, 0).zip(patch.cells_beside(side)) {
            let excess = patch.weight(Node::Center, face) - patch.weight(Node::Center, cell);
            image[0][face] -=
                excess * 2.0 * system.per_force * material.viscosity[cell] * (velocity[0][face] - velocity[0][cell]);
        }
    }
}

/// Writes the right side of the balance on the outflows, for a whole box and with no guess of the pressure's force. Momentum
/// leaves by upwind differences. Collective among neighbours.
pub fn balance(domain: Domain, step: &Step, inverse_mass: &[Dense; 2], fields: &mut Fields, rhs: &mut [Dense; 2]) {
    let Domain { patch, sides, material, .. } = domain;
    if !sides.has_outflow() {
        return;
    }
    let (mut predicted, mut viscous) = (momentum::predict(domain, step.time_left(), fields), patch.lend());
    let (mirrors, per_force) = (sides.mirrors_with_outflows(1.0, true), -1.0 / patch.metric.cell_area());
    let system =
        ViscousSystem { mirrors, per_step: 0.0, per_force, ..ViscousSystem::new(domain, inverse_mass, step.size) };
    apply_viscous(domain, &system, &mut predicted, &mut viscous);
    for (side, axis) in patch.sides().filter(|&side| sides.is_outflow(side)).map(|side| (side, side.axis)) {
        let (own, other, aside) = (&predicted[axis], &predicted[1 - axis], patch.frame.steps(axis)[1] as usize);
        for (face, cell) in patch.faces_on(side, 0).zip(patch.cells_beside(side)) {
            let leaving = (if side.is_upper { own[face] } else { -own[face] }).max(0.0);
            let along = other[cell].midpoint(other[cell + aside]);
            let [inner, upstream] =
                [face.wrapping_add_signed(patch.inwards(side)), if along > 0.0 { face - aside } else { face + aside }];
            let advection = (leaving * (own[inner] - own[face]) + along.abs() * (own[upstream] - own[face]))
                * patch.metric.per_spacing();
            let force = material.density[axis][face] * (advection - fields.acceleration[axis][face]);
            rhs[axis][face] = patch.weight(Node::Face(axis), face) * force + viscous[axis][face];
            fields.pressure_acceleration[axis][face] = 0.0;
        }
    }
}
