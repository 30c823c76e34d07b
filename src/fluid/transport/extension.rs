//! The heavy fluid's velocity, carried on into the light one.
//!
//! A light fluid may slide past a heavy one a hundred times faster than it moves it. So the few percent of its velocity
//! that interpolation would bring to the contour are too much.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Lent, Mirror, Node, sweep};
use crate::simd::{Simd, Wide};

/// A node keeps its own velocity if it has this part of the density of the heavy ones around it. A larger part would
/// replace velocities that are sound by a fit that is only of second order.
const HEAVY: f64 = 0.1;
/// It also keeps it if it slips by fewer cells than this in the longest step that waves allow. Tension then keeps the
/// contour smooth, and the fit's own error would be the larger.
const CALM: f64 = 0.6;
/// The fit reaches this many nodes each way.
const RADIUS: isize = 4;
/// This variance, in cells squared, makes the fitted slope fade where the heavy nodes lie on one line.
const LEAST_SPREAD: f64 = 0.01;
/// The light nodes that see a heavy one lie between these many cells from the contour.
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

/// The heavy fluid's velocity in the middle of a step, and the density before the interface moved.
pub struct HeavyVelocity {
    pub velocity: Lent<2>,
    pub density: Lent<2>,
}

impl HeavyVelocity {
    /// Returns `None` if the densities are too alike for it to matter. Collective among neighbours.
    pub fn extend(Domain { patch, sides, material, psi }: Domain, velocity: &mut [Dense; 2]) -> Option<Self> {
        let (fluids, spacing) = (&material.fluids, patch.metric.spacing());
        if fluids.least_density() >= HEAVY * fluids.inside.density.max(fluids.outside.density) {
            return None;
        }
        let calm = CALM * spacing / fluids.wave_limit(spacing);
        let towards_light = if fluids.inside.density > fluids.outside.density { -1.0 } else { 1.0 } / spacing;
        let mut heavy = Self { velocity: patch.lend(), density: patch.lend() };
        // The fit reads further than the material's own ghosts are valid.
        heavy.density.iter_mut().zip(&material.density).for_each(|(copy, density)| copy.copy_from_slice(density));
        let ([u, v], [density_x, density_y], [along_x, along_y]) =
            (&mut *velocity, &mut *heavy.density, sides.mirrors());
        let mirrors = [along_x, along_y, Mirror::even(Node::Face(0)), Mirror::even(Node::Face(1))];
        patch.with_ghosts([u, v, density_x, density_y], (4, mirrors), |fields, region| {
            for (axis, result) in heavy.velocity.iter_mut().enumerate() {
                let (values, density) = (fields[axis], fields[2 + axis]);
                sweep!(region, [psi, values, density], [result], |at| {
                    let (depth, mut value) = (at.between(psi, axis) * towards_light, at.get(values));
                    let is_light = (depth - DEPTHS[0].midpoint(DEPTHS[1])).abs().below((DEPTHS[1] - DEPTHS[0]) / 2.0);
                    if at.simd.bits(is_light) != 0 {
                        let [change, heaviest] = heavy_fit(at, values, density);
                        let change =
                            change * (change * change) / change.mul_add(change, calm * calm + f64::MIN_POSITIVE);
                        value = change.mul_add((1.0 - 1.0 / (heaviest * HEAVY)).max(0.0), value).only(is_light, value);
                    }
                    at.set(result, value);
                });
            }
        });
        for side in patch.sides() {
            patch.faces_on(side, 0).for_each(|face| heavy.velocity[side.axis][face] = velocity[side.axis][face]);
        }
        Some(heavy)
    }
}
