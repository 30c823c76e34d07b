//! Viscous forces, and the implicit solve for them.
//!
//! They derive from the dissipation μ[2u_x² + 2v_y² + (u_y + v_x)²], so the operator is symmetric.

use super::dense::{Dense, Scaled};
use super::krylov::System;
use super::laminate::{Laminate, add_laminates};
use super::multigrid::Multigrid;
use super::patch::{Mirror, Patch};
use super::properties::Properties;
use super::sweep::{At, sweep};
use crate::simd::{Simd, Wide};

/// h² times the force on the nodes of the component along `axis`, without the laminates.
#[inline(always)]
pub fn friction<S: Simd>(
    at: At<S>,
    axis: usize,
    velocity: [&[f64]; 2],
    [at_centers, at_corners]: [&[f64]; 2],
) -> Wide<S> {
    let (own, other, across) = (velocity[axis], velocity[1 - axis], 1 - axis);
    let (behind, above) = (at.by(axis, -1), at.by(across, 1));
    let normal = at.get(at_centers) * at.forward(own, axis) - behind.get(at_centers) * at.backward(own, axis);
    let shear = above.get(at_corners) * (above.backward(own, across) + above.backward(other, axis))
        - at.get(at_corners) * (at.backward(own, across) + at.backward(other, axis));
    normal.mul_add(2.0, shear)
}

/// What the implicit solve keeps from step to step, only to save allocations.
#[derive(Clone)]
pub struct Implicit {
    pub inertia: [Dense; 2],
    /// 0 on the sides.
    inverse_diagonal: [Dense; 2],
    /// One for each component, once a step has been stiff.
    multigrids: Vec<Multigrid>,
}

/// inertia·δ − weight·h²·∇·τ(δ), for a change δ of the velocity.
pub struct Viscous<'a> {
    pub patch: &'a Patch,
    pub properties: &'a Properties,
    pub implicit: &'a mut Implicit,
    pub mirrors: [Mirror<'static>; 2],
    pub weight: f64,
    /// Whether viscosity so outweighs inertia that multigrid pays.
    pub is_stiff: bool,
}

impl Implicit {
    pub fn new(patch: &Patch) -> Self {
        Self { inertia: patch.zeros(), inverse_diagonal: patch.zeros(), multigrids: Vec::new() }
    }
}

impl Viscous<'_> {
    pub fn invert_diagonal(&mut self) {
        let (patch, weight, [at_centers, at_corners]) = (self.patch, self.weight, &self.properties.viscosity);
        for (axis, (inverse, inertia)) in
            self.implicit.inverse_diagonal.iter_mut().zip(&self.implicit.inertia).enumerate()
        {
            sweep!(patch.cells(), [inertia, at_centers, at_corners], [inverse], |at| {
                let links = at.between(at_centers, axis) * 2.0 + at.by(1 - axis, 1).between(at_corners, 1 - axis);
                at.set(inverse, 1.0 / links.mul_add(2.0 * weight, at.get(inertia)));
            });
            for (node, stiffness) in
                self.properties.laminates.iter().flat_map(|laminate| laminate.diagonal(patch, axis))
            {
                inverse[node] /= 1.0 + inverse[node] * weight * stiffness;
            }
            for side in patch.sides().filter(|side| side.axis == axis) {
                patch.faces_on(side, 0).for_each(|face| inverse[face] = 0.0);
            }
        }
    }

    /// Each component gets a five-point system of its own. `strongest` is about its largest coefficient. Collective.
    pub fn prepare_multigrids(&mut self, [link_x, link_y, leak]: [&mut Dense; 3], strongest: f64) {
        let (patch, weight, [at_centers, at_corners]) = (self.patch, self.weight, &self.properties.viscosity);
        self.implicit.multigrids.resize_with(2, || Multigrid::new(patch));
        for (axis, (multigrid, inertia)) in self.implicit.multigrids.iter_mut().zip(&self.implicit.inertia).enumerate()
        {
            let (along, across) = if axis == 0 { (&mut *link_x, &mut *link_y) } else { (&mut *link_y, &mut *link_x) };
            sweep!(patch.cells(), [inertia, at_centers, at_corners], [along, across, leak], |at| {
                at.set(along, at.get(at_centers) * (2.0 * weight));
                at.set(across, at.by(1 - axis, 1).get(at_corners) * weight);
                at.set(leak, at.get(inertia));
            });
            for Laminate { index, excess, .. } in &self.properties.laminates {
                along[*index] += 2.0 * weight * excess;
            }
            for side in patch.sides().filter(|side| side.axis != axis) {
                for (face, node) in patch.faces_on(side, 0).map(|face| (face, patch.cell_beside(side, face))) {
                    leak[node] += (1.0 - self.mirrors[axis].factors[side.number()]) * weight * at_corners[face];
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

impl System for Viscous<'_> {
    fn precondition(&mut self, residual: &[Dense], largest: f64, result: &mut [Dense]) {
        for (axis, (residual, result)) in residual.iter().zip(result).enumerate() {
            if self.is_stiff {
                self.implicit.multigrids[axis].apply(&self.patch.team, Scaled(residual, 1.0 / largest), result);
            } else {
                let inverse = &self.implicit.inverse_diagonal[axis];
                sweep!(self.patch.cells(), [residual, inverse], [result], |at| at
                    .set(result, at.get(residual) * at.get(inverse)));
            }
        }
    }

    fn apply(&mut self, values: &mut [Dense], image: &mut [Dense]) {
        let ([u, v], [image_x, image_y]) = (&mut *values, &mut *image) else { return };
        let ([inertia_x, inertia_y], [at_centers, at_corners]) = (&self.implicit.inertia, &self.properties.viscosity);
        let weight = self.weight;
        self.patch.with_ghosts([u, v], (2, self.mirrors), |[u, v], region| {
            sweep!(region, [u, v, inertia_x, inertia_y, at_centers, at_corners], [image_x, image_y], |at| {
                let along_x =
                    friction(at, 0, [u, v], [at_centers, at_corners]).mul_add(-weight, at.get(inertia_x) * at.get(u));
                let along_y =
                    friction(at, 1, [u, v], [at_centers, at_corners]).mul_add(-weight, at.get(inertia_y) * at.get(v));
                at.set(image_x, along_x);
                at.set(image_y, along_y);
            });
        });
        add_laminates(self.patch, &self.properties.laminates, values, -weight, image);
    }
}
