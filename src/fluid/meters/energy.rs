//! The potential energy and the viscous dissipation.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Node, Sums, sweep};
use crate::fluid::momentum::Viscosities;
use crate::grid::Side;
use crate::simd::{Simd, Wide};

/// −∫ρ g·x along the axes that are not periodic, from the inside fluid's volume and centroid.
pub fn potential(
    Domain { patch, material, walls, .. }: Domain,
    gravity: [f64; 2],
    volume: f64,
    centroid: [f64; 2],
) -> f64 {
    let (grid, fluids) = (&patch.grid, &material.fluids);
    let (whole, middle) =
        (patch.metric.integral(grid.area_in_cells()), grid.at_offsets([0, 1].map(|axis| grid.extent(axis) / 2.0)));
    let (outside, excess) = (fluids.outside.density, fluids.inside.density - fluids.outside.density);
    let covered = walls.covered().map(|it| it * grid.unit_volume());
    let of_covered = |axis: usize| covered[1] * grid.lower[axis] + covered[2 + axis] * grid.spacing;
    let moment =
        |axis: usize| outside * whole * middle[axis] - outside * of_covered(axis) + excess * volume * centroid[axis];
    (0..2).filter(|&axis| !grid.periodic[axis]).fold(0.0, |sum, axis| sum - gravity[axis] * moment(axis))
}

/// h² times the weighted dissipation in each cell, without that of the laminates. A cell has a quarter of each corner.
#[inline(always)]
pub fn dissipation<S: Simd>(at: At<S>, viscosities: Viscosities, [u, v]: [&[f64]; 2]) -> Wide<S> {
    let (along_x, along_y) =
        (at.per_width(Node::Center, 0, at.forward(u, 0)), at.per_width(Node::Center, 1, at.forward(v, 1)));
    let mut shear = [at.simd.splat(0.0); 2];
    for (column, shear) in (0..).zip(&mut shear) {
        for corner in [at.by(0, column), at.by(0, column).by(1, 1)] {
            let strain = corner.shear(u, v);
            *shear = (strain * strain).mul_add(corner.get(viscosities.at_corners), *shear);
        }
        *shear = at.by(0, column).weigh(Node::Face(0), *shear);
    }
    let mut normal = along_x.mul_add(along_x, along_y * along_y) * at.get(viscosities.at_centers);
    if let Some(radius) = at.radius(Node::Center) {
        let hoop = at.by(0, 1).between(u, 0) / radius;
        normal = (hoop * hoop).mul_add(at.get(viscosities.hoop), normal);
    }
    at.weigh(Node::Center, normal).mul_add(2.0, (shear[0] + shear[1]) * 0.25)
}

/// Takes the weighted power of the acceleration from the sum numbered `k`.
pub fn subtract_power<const N: usize>(domain: Domain, velocity: &[Dense; 2], sums: &mut Sums<N>, k: usize) {
    for (axis, acceleration) in domain.forces.on_faces.iter().flatten().enumerate() {
        let (velocity, density) = (&velocity[axis], &domain.material.density[axis]);
        sweep!(domain.patch.cells(), [velocity, density, acceleration], [], |at| {
            let mut terms = [at.simd.splat(0.0); N];
            terms[k] = -at.weigh(Node::Face(axis), at.get(density) * at.get(acceleration) * at.get(velocity));
            sums.add(at, terms);
        });
    }
}

/// Adds to the sum numbered `k` what [`dissipation`] leaves out: the laminates, the cut terms, and the friction of walls
/// with a slip length.
pub fn add_other_dissipation<const N: usize>(
    domain: Domain,
    velocity @ [u, v]: &[Dense; 2],
    sums: &mut Sums<N>,
    k: usize,
) {
    let Domain { patch, material, .. } = domain;
    for laminate in material.laminates.iter().filter(|laminate| patch.owns(patch.cell_at(laminate.index))) {
        let forces = laminate.forces(patch.frame.stride, [u, v], 1.0);
        let work =
            |(component, forces): (&Dense, [(usize, f64); 6])| forces.map(|(node, force)| component[node] * force);
        sums.add_term(k, -[u, v].into_iter().zip(forces).flat_map(work).sum::<f64>());
    }
    domain.stress.budgets(velocity).for_each(|term| sums.add_term(k, term.0));
    for side in patch.sides() {
        let (axis, along) = (1 - side.axis, [v, u][side.axis]);
        let corners = patch.span(axis, [0, usize::from(patch.touches(Side { axis, is_upper: true }))]);
        let nodes = patch
            .faces_on(side, 1)
            .skip(1)
            .zip(corners)
            .map(|(face, corner)| (face, domain.sides.slip_at(side, corner, false)));
        for (face, factor) in nodes.filter(|(_, factor)| factor.abs() < 1.0) {
            let (node, part) = (patch.cell_beside(side, face), if patch.is_on_side(axis, face) { 0.5 } else { 1.0 });
            // The jump to the ghost spans a cell. The fluid has half a cell of that, and the slip the rest.
            let jump = along[node] - along[node.wrapping_add_signed(-patch.inwards(side))];
            let viscosity = material.corner_viscosity[face]
                * patch.weight(Node::Corner, face)
                * patch.per_gap(side.axis, face).powi(2);
            sums.add_term(k, part * viscosity * jump * jump * (1.0 / (1.0 - factor) - 0.5));
        }
    }
}
