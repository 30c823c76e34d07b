//! The forces and torques on the named solids.

use super::frames::{Datum, sharp_pressure};
use crate::fluid::cut::Facet;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Node;
use crate::fluid::state::Fields;
use crate::fluid::surface::{Contour, Surface};
use crate::parallel::LongSum;

/// For each body, the force along x and y and the torque. Collective.
pub fn forces(
    domain @ Domain { patch, walls, material, .. }: Domain,
    (surface, contour): (&Surface, &Contour),
    fields: &Fields,
    datum: &Datum,
) -> Vec<f64> {
    let Some(solids) = domain.solids.map(|it| &*it.solids).filter(|it| !it.bodies.is_empty()) else {
        return Vec::new();
    };
    let (grid, per_spacing, mut sums) =
        (&patch.grid, patch.metric.per_spacing(), vec![[LongSum::ZERO; 3]; solids.bodies.len()]);
    let mut add = |body: usize, point: [f64; 2], [x, y]: [f64; 2]| {
        let arm = [0, 1].map(|k| grid.way_along(k, solids.bodies[body].pivot[k], grid.coordinate(k, point[k])));
        sums[body].iter_mut().zip([x, y, arm[0] * y - arm[1] * x]).for_each(|(sum, term)| *sum += term);
    };
    for (facet, body) in walls.facets.iter().filter_map(|facet| Some((facet, facet.owner?.checked_sub(4)?))) {
        let pressure = pressure_on(domain, contour, fields, facet) - datum.at(facet.cell);
        add(body, facet.middle(patch), facet.area.map(|area| area * pressure));
    }
    for (line, cell) in surface
        .contact_lines()
        .iter()
        .filter(|it| it.side().is_none())
        .filter_map(|it| Some((it, patch.holder(it.point)?)))
    {
        let tension = material.fluids.surface_tension * surface.relative_tension(cell);
        let ring = if grid.is_axisymmetric { 2.0 * grid.offset(0, line.point[0]) / grid.extent(0) } else { 1.0 };
        let pull = line.pull.map(|it| it * ring * tension * per_spacing);
        solids.owners(line.point).1.into_iter().for_each(|body| add(body, line.point, pull));
    }
    for (_, body, reaction) in domain.stress.budgets(&fields.velocity) {
        body.into_iter()
            .for_each(|it| sums[it].iter_mut().zip(reaction).for_each(|(sum, term)| *sum += term * per_spacing));
    }
    let totals = patch.team.long_sums_each(sums.as_flattened());
    let whole = |(k, sum): (usize, f64)| {
        let of_gradient = if k % 3 < 2 {
            material.fluids.pressure_gradient[k % 3] * solids.bodies[k / 3].displaced[k % 3]
        } else {
            0.0
        };
        // A body of revolution is pushed only along its axis.
        if grid.is_axisymmetric && k % 3 != 1 { 0.0 } else { patch.metric.integral(sum) * per_spacing - of_gradient }
    };
    totals.into_iter().enumerate().map(whole).collect()
}

/// The mean of the whole pressure over a facet. Each fluid has its own on the part that it wets.
fn pressure_on(domain: Domain, contour: &Contour, fields: &Fields, facet: &Facet) -> f64 {
    let (Domain { patch, material, forces, .. }, grid) = (domain, &domain.patch.grid);
    let (point, center) =
        (grid.to_world(facet.middle(patch)), grid.to_world(Node::Center.of(patch.cell_at(facet.cell))));
    let potential = material.fluids.potential(grid, point) + forces.integral(center, point);
    let of = |is_inside: bool| {
        sharp_pressure(domain, contour, fields, facet.cell, is_inside)
            + material.fluids.on_side(is_inside).density * potential
    };
    let wet = domain.cut.wet_part(patch, facet).0;
    [(true, wet), (false, 1.0 - wet)]
        .into_iter()
        .filter(|it| it.1 > 0.0)
        .map(|(is_inside, part)| part * of(is_inside))
        .sum()
}
