//! The state as users see it: all at the cells' centres, and with the whole pressure.

use ndarray::Array2;

use crate::error::Result;
use crate::fluid::cut::Compartments;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Fragment, Node, Patch, Sums, sweep};
use crate::fluid::state::Fields;
use crate::fluid::surface::Contour;
use crate::grid::Window;
use crate::simd::Simd;

/// The fields that a frame has only if they are asked for.
pub const DERIVED_NAMES: [&str; 3] = ["vorticity", "fluid_density", "viscosity"];

/// The field that a frame has if there are solids.
pub const SOLID_NAME: &str = "solid";

/// What is taken from the whole pressure: its mean over each compartment that no outflow drains.
pub struct Datum<'a> {
    compartments: &'a Compartments,
    means: Vec<f64>,
}

impl Datum<'_> {
    /// In one of this rank's cells.
    pub fn at(&self, cell: usize) -> f64 {
        self.means.get(self.compartments.at(cell)).copied().unwrap_or(0.0)
    }
}

/// This rank's part of some fields, numbered in the order of their `names`. `of_models` writes one if it knows it. The velocity needs two layers of ghosts. Collective.
pub fn frame(
    domain: Domain,
    contour: &Contour,
    fields: &Fields,
    (names, of_models): (&[&str], impl Fn(&str, &mut Dense) -> bool),
) -> Vec<Fragment> {
    let ([mut centers], mut fragments, region) = (domain.patch.zeros(), Vec::new(), domain.patch.cells());
    for (number, name) in names.iter().enumerate() {
        match fields.outputs().find(|field| field.name == *name).map(|field| (field.node, field.values)) {
            Some((Node::Face(axis), _)) => by_fluid(domain, fields, &mut centers, |velocity, centers| {
                domain.write_centers(velocity, axis, centers)
            }),
            Some(_) => whole_pressure(domain, contour, fields, &mut centers),
            None if of_models(name, &mut centers) => {}
            None => by_fluid(domain, fields, &mut centers, |velocity, centers| derive(domain, name, velocity, centers)),
        }
        fragments.extend(Fragment::cut(number, region, &centers));
    }
    fragments
}

/// Gives each centre what a function will `write` from its own fluid's velocity.
fn by_fluid(
    Domain { patch, psi, .. }: Domain,
    fields: &Fields,
    centers: &mut Dense,
    write: impl Fn(&[Dense; 2], &mut Dense),
) {
    write(fields.velocity_of(0), centers);
    if fields.own.is_some() {
        let [outside] = &mut *patch.lend();
        write(fields.velocity_of(1), outside);
        sweep!(patch.cells(), [psi, outside], [centers], |at| at
            .set(centers, at.get(centers).only(at.get(psi).above(0.0), at.get(outside))));
    }
}

/// One of the [`DERIVED_NAMES`], or the solids' distance. Collective among neighbours.
fn derive(domain @ Domain { patch, material, .. }: Domain, name: &str, velocity: &[Dense; 2], centers: &mut Dense) {
    let [u, v] = &*domain.true_velocity(velocity);
    let (heaviside, viscosity, fluids) = (&material.heaviside, &material.extension_viscosity, &material.fluids);
    match name {
        "vorticity" => sweep!(patch.cells(), [u, v], [centers], |at| {
            let mut sum = at.simd.splat(0.0);
            for corner in [at, at.by(0, 1), at.by(1, 1), at.by(0, 1).by(1, 1)] {
                sum += corner.slope(v, 0) - corner.slope(u, 1);
            }
            at.set(centers, sum * (0.25 * patch.metric.per_spacing()));
        }),
        "fluid_density" => sweep!(patch.cells(), [heaviside], [centers], |at| {
            at.set(
                centers,
                at.get(heaviside) * fluids.inside.density + (1.0 - at.get(heaviside)) * fluids.outside.density,
            );
        }),
        _ => sweep!(patch.cells(), [viscosity], [centers], |at| at.set(centers, at.get(viscosity))),
    }
    let Some(depth) = domain.walls.depths() else { return };
    sweep!(patch.cells(), [depth], [centers], |at| match name {
        SOLID_NAME => at.set(centers, at.get(depth) * patch.metric.spacing()),
        _ => at.set(centers, at.get(centers).only(at.get(depth).below(0.0), 0.0)),
    });
}

/// The reduced pressure that one of the fluids has in a cell, without the smoothing of its jump.
pub fn sharp_pressure(domain: Domain, contour: &Contour, fields: &Fields, index: usize, is_inside: bool) -> f64 {
    if let Some(own) = &fields.own {
        return own[usize::from(!is_inside)].values[2][index];
    }
    let missing = f64::from(is_inside) - domain.material.heaviside[index];
    fields.pressure[index] + if missing == 0.0 { 0.0 } else { contour.jump_near(Node::Center, index) * missing }
}

/// Collective.
pub fn datum<'a>(
    domain @ Domain { patch, material, psi, .. }: Domain<'a>,
    contour: &Contour,
    fields: &Fields,
) -> Datum<'a> {
    let compartments = &domain.walls.compartments;
    let Some(openings) = &domain.walls.openings else {
        return Datum { compartments, means: vec![mean_pressure(domain, contour, fields)] };
    };
    let (grid, fluids) = (&patch.grid, &material.fluids);
    let [across, up] = [0, 1].map(|axis| {
        let potential = |index: usize| {
            let mut point = grid.lower;
            point[axis] = grid.center_along(axis, index);
            fluids.potential(grid, point) - 0.5 * fluids.potential(grid, grid.lower)
        };
        Vec::from_iter(patch.window.along(axis).map(potential))
    });
    let sums = compartments.sums(patch, |index| {
        let (is_inside, cell) = (psi[index] > 0.0, patch.cell_at(index));
        let ([i, j], weight) =
            (patch.window.local(cell.map(|it| it as usize)), patch.metric.relative_weight(Node::Center, cell));
        let whole = sharp_pressure(domain, contour, fields, index, is_inside)
            + fluids.on_side(is_inside).density * (across[i] + up[j]);
        [weight * openings.open[index], weight * openings.open[index] * whole]
    });
    let means = sums.into_iter().map(|[volume, sum]| if volume > 0.0 { sum / volume } else { 0.0 }).collect();
    Datum { compartments, means }
}

/// If all of the grid is open. It is 0 if an outflow fixes the level. Collective.
fn mean_pressure(domain @ Domain { patch, material, psi, .. }: Domain, contour: &Contour, fields: &Fields) -> f64 {
    if domain.sides.has_outflow() {
        return 0.0;
    }
    let (grid, fluids, mut sum) = (&patch.grid, &material.fluids, Sums::new(patch.cells()));
    let (at_origin, reduced) = (fluids.potential(grid, grid.lower), &fields.pressure);
    let [along_x, along_y] =
        [0, 1].map(|axis| if grid.periodic[axis] { 0.0 } else { fluids.gravity[axis] * grid.spacing });
    sweep!(patch.cells(), [reduced, psi], [], |at| {
        let [x, y] = [at.place(Node::Center, 0), at.place(Node::Center, 1)];
        let density = at.simd.splat(fluids.inside.density).only(at.get(psi).above(0.0), fluids.outside.density);
        sum.add(at, [at.weigh(Node::Center, density * (x * along_x + y * along_y + at_origin) + at.get(reduced))]);
    });
    for (&index, cell) in
        material.mixed.iter().map(|index| (index, patch.cell_at(*index))).filter(|it| patch.owns(it.1))
    {
        let sharpening = sharp_pressure(domain, contour, fields, index, psi[index] > 0.0) - reduced[index];
        sum.add_term(0, sharpening * patch.metric.weight(Node::Center, cell));
    }
    sum.total(&patch.team)[0] / grid.area_in_cells()
}

/// With its hydrostatic part and a sharp jump. Collective.
fn whole_pressure(domain: Domain, contour: &Contour, fields: &Fields, pressure: &mut Dense) {
    let (Domain { patch, material, psi, .. }, datum) = (domain, datum(domain, contour, fields));
    for (cell, index) in patch.window.cells().map(|cell| (cell, patch.index(cell))) {
        let (is_inside, potential) =
            (psi[index] > 0.0, material.fluids.potential(&patch.grid, patch.grid.center(cell)));
        let hydrostatic = material.fluids.on_side(is_inside).density * potential;
        pressure[index] = match domain.walls.depth(index) >= 0.0 {
            true => 0.0,
            false => sharp_pressure(domain, contour, fields, index, is_inside) + hydrostatic - datum.at(index),
        };
    }
}

/// The `N` fields of a frame in this rank's `window`, indexed `[j, i]`. Collective.
pub fn in_window<const N: usize>(patch: &Patch, frame: &[Fragment], window: Window) -> Result<[Array2<f64>; N]> {
    let windows = patch.team.gather_windows(&patch.grid, window)?;
    let mut arrays = [(); N].map(|()| Array2::zeros((window.size()[1], window.size()[0])));
    for fragment in Fragment::deliver(&patch.team, frame, &windows, |rank| rank) {
        for ([i, j], value) in fragment.within(window).map(|(cell, value)| (window.local(cell), value)) {
            arrays[fragment.field][[j, i]] = value;
        }
    }
    Ok(arrays)
}
