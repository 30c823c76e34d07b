//! The state as users see it: all at the cells' centres, and with the whole pressure.

use std::ops::Range;

use ndarray::Array2;

use super::domain::Domain;
use super::mesh::{Dense, Fragment, Node, Patch, Sums, sweep};
use super::state::Fields;
use super::surface::Contour;
use crate::error::Result;
use crate::grid::Window;

/// This rank's part of some fields of a frame. The velocity needs two layers of ghosts. Collective.
pub fn frame(domain: Domain, contour: &Contour, fields: &Fields, numbers: Range<usize>) -> Vec<Fragment> {
    let ([mut centers], mut fragments, region) = (domain.patch.zeros(), Vec::new(), domain.patch.cells());
    for (number, field) in fields.outputs().skip(numbers.start).take(numbers.len()).enumerate() {
        let values = field.values;
        match field.node {
            Node::Face(axis) => sweep!(region, [values], [centers], |at| at.set(centers, at.centered(values, axis))),
            _ => whole_pressure(domain, contour, values, &mut centers),
        }
        fragments.extend(Fragment::cut(number, region, &centers));
    }
    fragments
}

/// Adds the hydrostatic part to the `reduced` pressure, and makes its jump sharp. Unless an outflow fixes its level, its
/// mean is 0. Collective.
fn whole_pressure(domain: Domain, contour: &Contour, reduced: &Dense, pressure: &mut Dense) {
    let (Domain { patch, material, psi, .. }, grid) = (domain, &domain.patch.grid);
    for (cell, index) in patch.window.cells().map(|cell| (cell, patch.index(cell))) {
        let (is_inside, heaviside) = (psi[index] > 0.0, material.heaviside[index]);
        let sharpening = match heaviside.fract() == 0.0 {
            true => 0.0,
            false => contour.jump_near(Node::Center, index) * (f64::from(is_inside) - heaviside),
        };
        let density = material.fluids.on_side(is_inside).density;
        pressure[index] = reduced[index] + sharpening + density * material.fluids.potential(grid, grid.center(cell));
    }
    if !domain.sides.has_outflow() {
        let mut sum = Sums::new(patch.cells());
        sweep!(patch.cells(), [pressure], [], |at| sum.add(at, [at.weigh(Node::Center, at.get(pressure))]));
        // The weights have a mean of 1.
        let mean = sum.total(&patch.team)[0] / grid.cell_count();
        sweep!(patch.cells(), [], [pressure], |at| at.set(pressure, at.get(pressure) - mean));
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
