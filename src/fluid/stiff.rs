//! The implicit solve for viscosity where it is stiff: conjugate gradients, with a multigrid for each component.

use super::dense::{Dense, Scaled};
use super::krylov::System;
use super::laminate::{Laminate, add_laminates};
use super::multigrid::Multigrid;
use super::sweep::{At, sweep};
use super::viscosity::{Viscosities, Viscous};
use crate::simd::{Simd, Wide};

pub struct Stiff<'a>(pub Viscous<'a>, pub [&'a mut Multigrid; 2]);

/// Weighted. A node that cannot move may have any.
#[inline(always)]
fn inertia<S: Simd>(at: At<S>, axis: usize, response: &[f64], per_step: f64) -> Wide<S> {
    at.weigh(axis, per_step / at.get(response).max(1e-100))
}

impl Stiff<'_> {
    /// Each component gets a five-point system of its own. `strongest` is about its largest coefficient. Collective.
    pub fn prepare(&mut self, [link_x, link_y, leak]: [&mut Dense; 3], strongest: f64) {
        let Viscous { patch, properties, response, per_step, mirrors, weight, .. } = self.0;
        let Viscosities { at_centers, at_corners, hoop } = properties.viscosities();
        for (axis, (multigrid, response)) in self.1.iter_mut().zip(response).enumerate() {
            let (along, across) = if axis == 0 { (&mut *link_x, &mut *link_y) } else { (&mut *link_y, &mut *link_x) };
            sweep!(patch.cells(), [response, at_centers, at_corners, hoop], [along, across, leak], |at| {
                let viscosities = Viscosities { at_centers, at_corners, hoop };
                let [ahead, _, above, _] = viscosities.links(at, axis);
                at.set(along, ahead * (2.0 * weight));
                at.set(across, above * weight);
                at.set(
                    leak,
                    viscosities
                        .around(at, axis)
                        .unwrap_or(at.simd.splat(0.0))
                        .mul_add(weight, inertia(at, axis, response, per_step)),
                );
            });
            for Laminate { index, excess, .. } in &properties.laminates {
                along[*index] += 2.0 * weight * excess;
            }
            for side in patch.sides().filter(|side| side.axis != axis) {
                for (face, node) in patch.faces_on(side, 0).map(|face| (face, patch.cell_beside(side, face))) {
                    leak[node] += (1.0 - mirrors[axis].factors[side.number()])
                        * weight
                        * at_corners[face]
                        * patch.weight(0, face);
                    across[node] *= f64::from(!side.is_upper);
                }
            }
            for side in patch.sides().filter(|side| side.axis == axis) {
                for face in patch.faces_on(side, 0) {
                    leak[face.wrapping_add_signed(patch.inwards(side))] +=
                        std::mem::take(&mut along[patch.cell_beside(side, face)]);
                    (leak[face], across[face]) = (0.0, 0.0);
                }
            }
            multigrid.prepare(&patch.team, [link_x, link_y, leak], 1.0 / strongest, true);
        }
    }
}

impl System for Stiff<'_> {
    fn precondition(&mut self, residual: &[Dense], largest: f64, result: &mut [Dense]) {
        for ((multigrid, residual), result) in self.1.iter_mut().zip(residual).zip(result) {
            multigrid.apply(&self.0.patch.team, Scaled(residual, 1.0 / largest), result);
        }
    }

    fn apply(&mut self, values: &mut [Dense], image: &mut [Dense]) {
        let ([u, v], [image_x, image_y]) = (&mut *values, &mut *image) else { return };
        let Viscous { patch, properties, response: [along_x, along_y], per_step, mirrors, weight, .. } = self.0;
        let Viscosities { at_centers, at_corners, hoop } = properties.viscosities();
        patch.with_ghosts([u, v], (2, mirrors), |[u, v], region| {
            sweep!(region, [u, v, along_x, along_y, at_centers, at_corners, hoop], [image_x, image_y], |at| {
                let viscosities = Viscosities { at_centers, at_corners, hoop };
                let momenta =
                    [inertia(at, 0, along_x, per_step) * at.get(u), inertia(at, 1, along_y, per_step) * at.get(v)];
                at.set(image_x, viscosities.friction(at, 0, [u, v]).mul_add(-weight, momenta[0]));
                at.set(image_y, viscosities.friction(at, 1, [u, v]).mul_add(-weight, momenta[1]));
            });
        });
        add_laminates(patch, &properties.laminates, values, -weight, image);
    }
}
