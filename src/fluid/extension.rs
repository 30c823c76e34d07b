//! The heavy fluid's velocity, carried on into the light one.
//!
//! A light fluid may slide past a heavy one a hundred times faster than it moves it. So the few percent of its velocity
//! that interpolation would bring to the contour are too much.

use super::Flow;
use super::patch::Mirror;
use super::sweep::{At, sweep};
use crate::simd::{Simd, Wide};

/// A node keeps its own velocity if it has this share of the density of the heavy ones around it.
const HEAVY: f64 = 0.1;
/// And if it slips by fewer cells than this in the longest step that waves allow. They then keep the contour smooth, and the
/// fit's own error would be the larger.
const CALM: f64 = 0.6;
const RADIUS: isize = 4;
/// In cells squared. It makes the slope fade where the heavy nodes lie on one line.
const LEAST_SPREAD: f64 = 0.01;
/// The band of light nodes that see a heavy one, in cells from the contour.
const DEPTHS: [f64; 2] = [0.0, 7.0];

/// How far a node's value is below the plane that best fits those around, weighted by their density squared; and how many
/// times denser the heaviest of them is.
#[inline(always)]
fn heavy_fit<S: Simd>(at: At<S>, values: &[f64], density: &[f64]) -> [Wide<S>; 2] {
    let (zero, own, per_density) = (at.simd.splat(0.0), at.get(values), 1.0 / at.get(density));
    let [mut total, mut x, mut y, mut xx, mut xy, mut yy, mut u, mut ux, mut uy, mut heaviest] = [zero; 10];
    for j in -RADIUS..=RADIUS {
        let [mut row, mut row_x, mut row_xx, mut row_u, mut row_ux] = [zero; 5];
        for i in -RADIUS..RADIUS + 1 {
            let (node, tent) = (at.by(1, j).by(0, i), (RADIUS + 1 - i.abs()) as f64);
            let ratio = node.get(density) * per_density;
            let (weight, i) = (ratio * ratio, i as f64);
            let weighted = weight * (node.get(values) - own);
            (row, row_x, row_xx) =
                (weight.mul_add(tent, row), weight.mul_add(tent * i, row_x), weight.mul_add(tent * i * i, row_xx));
            (row_u, row_ux, heaviest) =
                (weighted.mul_add(tent, row_u), weighted.mul_add(tent * i, row_ux), heaviest.max(ratio));
        }
        let (tent, j) = ((RADIUS + 1 - j.abs()) as f64, j as f64);
        (total, x, xx) = (row.mul_add(tent, total), row_x.mul_add(tent, x), row_xx.mul_add(tent, xx));
        (y, xy, yy) = (row.mul_add(tent * j, y), row_x.mul_add(tent * j, xy), row.mul_add(tent * j * j, yy));
        (u, ux, uy) = (row_u.mul_add(tent, u), row_ux.mul_add(tent, ux), row_u.mul_add(tent * j, uy));
    }
    let per_total = 1.0 / total;
    let (x, y, u) = (x * per_total, y * per_total, u * per_total);
    let (xx, xy, yy) =
        (xx * per_total - x * x + LEAST_SPREAD, xy * per_total - x * y, yy * per_total - y * y + LEAST_SPREAD);
    let (ux, uy) = (ux * per_total - u * x, uy * per_total - u * y);
    [u - (x * (yy * ux - xy * uy) + y * (xx * uy - xy * ux)) / (xx * yy - xy * xy), heaviest]
}

impl Flow {
    /// Unless the densities are too alike for it to matter.
    pub(super) fn extends_velocity(&self) -> bool {
        self.fluids.least_density() < HEAVY * self.fluids.inside.density.max(self.fluids.outside.density)
    }

    /// Writes that velocity to the solver's image, and the density before the interface moves to its search. Collective.
    pub(super) fn extend_heavy_velocity(&mut self) {
        let (patch, fluids, psi) = (&self.patch, &self.fluids, &self.properties.psi);
        let calm = CALM * patch.grid.spacing / fluids.wave_limit(patch.grid.spacing);
        let towards_light =
            if fluids.inside.density > fluids.outside.density { -1.0 } else { 1.0 } / patch.grid.spacing;
        let ([u, v], [density_x, density_y], [along_x, along_y]) =
            (&mut self.fields.velocity, &mut self.properties.density, self.sides.mirrors());
        let [even_x, even_y] = [0, 1].map(|axis| Mirror { staggered: Some(axis), ..Mirror::cells(1.0) });
        patch.with_ghosts([u, v, density_x, density_y], (4, [along_x, along_y, even_x, even_y]), |fields, region| {
            for (axis, (result, old_density)) in self.krylov.image.iter_mut().zip(&mut self.krylov.search).enumerate() {
                let (values, density) = (fields[axis], fields[2 + axis]);
                sweep!(region, [psi, values, density], [result, old_density], |at| {
                    let (depth, mut value) = (at.between(psi, axis) * towards_light, at.get(values));
                    let is_light = (depth - DEPTHS[0].midpoint(DEPTHS[1])).abs().below((DEPTHS[1] - DEPTHS[0]) / 2.0);
                    if at.simd.bits(is_light) != 0 {
                        let [change, heaviest] = heavy_fit(at, values, density);
                        let change =
                            change * (change * change) / change.mul_add(change, calm * calm + f64::MIN_POSITIVE);
                        value = change.mul_add((1.0 - 1.0 / (heaviest * HEAVY)).max(0.0), value).only(is_light, value);
                    }
                    at.set(result, value);
                    at.set(old_density, at.get(density));
                });
            }
        });
        for side in patch.sides() {
            patch
                .faces_on(side, 0)
                .for_each(|face| self.krylov.image[side.axis][face] = self.fields.velocity[side.axis][face]);
        }
    }
}
