//! The forces on the sides. Each is the flux of momentum that the equations have there, so that they close its budget.

use super::frames::Datum;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Node;
use crate::fluid::state::Fields;
use crate::fluid::surface::Surface;
use crate::grid::Side;
use crate::parallel::LongSum;

/// Where a side's weighted sums are. The stress and the tension at the contact lines have one along x and one along y. The last is
/// the length of those lines.
const STRESS: usize = 0;
const TENSION: usize = 2;
const CONTACT: usize = 4;
type Sums = [LongSum; 5];

/// The force on each of the `wanted` sides, with pressures above a `datum`. `tension` is this rank's part of the contour's weighted
/// force on the fluids. Collective.
pub fn forces(
    domain: Domain,
    (surface, tension): (&Surface, [LongSum; 2]),
    fields: &Fields,
    (wanted, datum): (&[Side], &Datum),
) -> Vec<[f64; 2]> {
    let (patch, mut mine) = (domain.patch, [[LongSum::ZERO; 5]; 4]);
    for side in patch.sides() {
        add_contact_lines(domain, surface, side, &mut mine[side.number()]);
        if wanted.contains(&side) {
            add_stress(domain, fields, (side, datum), &mut mine[side.number()]);
            add_laminates(domain, fields, side, &mut mine[side.number()]);
        }
    }
    let all = patch.team.long_sums_each(&[mine.as_flattened(), &tension].concat());
    let (of_sides, tension) = all.as_chunks::<5>();
    let force = |side: Side, axis: usize| {
        let sums = of_sides[side.number()];
        // A closed contour has no net force. So all that the fluids get beyond σ sin θ at the contact lines is from those too.
        let excess = -tension[axis] - of_sides.iter().map(|sums| sums[TENSION + axis]).sum::<f64>();
        let both = sums[CONTACT] + of_sides[side.opposite().number()][CONTACT];
        let is_borne = side.axis == axis && both > 0.0 && !(patch.metric.is_axisymmetric() && axis == 0);
        let total =
            sums[STRESS + axis] + sums[TENSION + axis] + if is_borne { excess * sums[CONTACT] / both } else { 0.0 };
        patch.metric.integral(total) * patch.metric.per_spacing()
    };
    wanted.iter().map(|&side| [force(side, 0), force(side, 1)]).collect()
}

fn add_stress(
    domain: Domain,
    Fields { velocity, pressure, .. }: &Fields,
    (side, datum): (Side, &Datum),
    sums: &mut Sums,
) {
    let Domain { patch, material, forces, .. } = domain;
    let (grid, fluids, [u, v]) = (&patch.grid, &material.fluids, velocity);
    let ([across, aside], per_spacing) =
        (patch.frame.steps(side.axis).map(|it| it as usize), patch.metric.per_spacing());
    for (along, face) in patch.window.along(1 - side.axis).zip(patch.faces_on(side, 0)) {
        let (cell, point) = (patch.cell_beside(side, face), side.point(grid, along as f64 + 0.5));
        let (heaviside, center) = (material.heaviside[cell], grid.to_world(Node::Center.of(patch.cell_at(cell))));
        let density = heaviside * fluids.inside.density + (1.0 - heaviside) * fluids.outside.density;
        let pressure = pressure[cell] + density * (fluids.potential(grid, point) + forces.integral(center, point))
            - datum.at(cell);
        let stretching = (velocity[side.axis][cell + across] - velocity[side.axis][cell])
            * per_spacing
            * patch.per_width(Node::Center, side.axis, cell);
        let normal = (pressure - 2.0 * material.viscosity[cell] * stretching)
            * patch.area(side.axis, face)
            * domain.walls.aperture(side.axis, face);
        sums[STRESS + side.axis] += side.outwards() * normal;
        // Through an open side the fluid also carries its momentum.
        let (crossing, tangential) = (velocity[side.axis][face], &velocity[1 - side.axis]);
        let mass = side.outwards() * density * crossing * patch.area(side.axis, face);
        sums[STRESS + side.axis] += mass * crossing / domain.walls.aperture(side.axis, face).max(f64::MIN_POSITIVE);
        let beyond = cell.wrapping_add_signed(-patch.inwards(side));
        sums[STRESS + 1 - side.axis] +=
            mass * [cell, cell + aside, beyond, beyond + aside].map(|it| tangential[it]).iter().sum::<f64>() / 4.0;
        for corner in [face, face + aside] {
            let shear = ((u[corner] - u[corner - patch.frame.stride]) * patch.per_gap(1, corner)
                + (v[corner] - v[corner - 1]) * patch.per_gap(0, corner))
                * per_spacing;
            let viscosity = material.corner_viscosity[corner]
                * patch.weight(Node::Corner, corner)
                * patch.per_gap(side.axis, corner);
            sums[STRESS + 1 - side.axis] += -0.5 * side.outwards() * viscosity * shear;
        }
    }
}

/// The side gets what the cells that hold both fluids put on its nodes, and gives what their mirror images put on the fluids'.
fn add_laminates(Domain { patch, material, .. }: Domain, fields: &Fields, side: Side, sums: &mut Sums) {
    let is_beyond = |node: Node, cell: [isize; 2]| side.height(&patch.grid, node.of(cell)) <= 0.0;
    for laminate in &material.laminates {
        let cell = patch.cell_at(laminate.index);
        if !(patch.is_beside(side, cell) && patch.span(1 - side.axis, [0; 2]).contains(&cell[1 - side.axis])) {
            continue;
        }
        let forces =
            laminate.forces(patch.frame.stride, [&fields.velocity[0], &fields.velocity[1]], patch.metric.per_spacing());
        for (axis, (node, force)) in (0..2).flat_map(|axis| forces[axis].map(|it| (axis, it))) {
            let taken =
                f64::from(is_beyond(Node::Face(axis), patch.cell_at(node))) - f64::from(is_beyond(Node::Center, cell));
            sums[STRESS + axis] += taken * force;
        }
    }
}

/// Each contact line pulls with σ along the contour.
fn add_contact_lines(domain @ Domain { patch, material, .. }: Domain, surface: &Surface, side: Side, sums: &mut Sums) {
    let (axis, pull) = (1 - side.axis, material.fluids.surface_tension * patch.metric.per_spacing());
    for face in patch.faces_on(side, 0) {
        let cell = patch.cell_beside(side, face);
        let step = material.heaviside_step(axis, cell) * domain.walls.aperture(axis, cell);
        if step != 0.0 {
            let ring = patch.weight(Node::Corner, face) * patch.per_gap(0, face) * patch.per_gap(1, face);
            let pull = pull * surface.relative_tension(cell);
            let (step, cosine) =
                (step * ring, surface.cosine_near(patch, side, Node::Face(axis).of(patch.cell_at(cell))));
            sums[TENSION + axis] += pull * cosine * step;
            sums[TENSION + side.axis] += -side.outwards() * pull * (1.0 - cosine * cosine).sqrt() * step.abs();
            sums[CONTACT] += step.abs();
        }
    }
}
