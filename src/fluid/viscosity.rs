//! Viscous forces, and the implicit solve for them.
//!
//! They derive from the dissipation μ[2u_x² + 2v_y² + (u_y + v_x)²], so the operator is symmetric. About an axis, 2μu²/r² is
//! added.

use super::dense::{Dense, Scaled};
use super::krylov::System;
use super::laminate::{Laminate, add_laminates};
use super::multigrid::Multigrid;
use super::patch::{Mirror, Patch};
use super::properties::Properties;
use super::sweep::{At, CENTERS, sweep};
use crate::simd::{Simd, Wide};

/// The viscosities that the forces read.
#[derive(Clone, Copy)]
pub struct Viscosities<'a> {
    pub at_centers: &'a [f64],
    pub at_corners: &'a [f64],
    /// At the centres, for stretching around the axis.
    pub hoop: &'a [f64],
}

impl Viscosities<'_> {
    /// h² times the weighted force on the nodes of the component along `axis`, without the laminates.
    #[inline(always)]
    pub fn friction<S: Simd>(self, at: At<S>, axis: usize, velocity: [&[f64]; 2]) -> Wide<S> {
        let (own, other, across) = (velocity[axis], velocity[1 - axis], 1 - axis);
        let [ahead, behind, above, below] = self.links(at, axis);
        let next = at.by(across, 1);
        let normal = ahead * at.forward(own, axis) - behind * at.backward(own, axis);
        let shear = above * (next.backward(own, across) + next.backward(other, axis))
            - below * (at.backward(own, across) + at.backward(other, axis));
        match self.around(at, axis) {
            Some(hoop) => normal.mul_add(2.0, shear) - hoop * at.get(own),
            None => normal.mul_add(2.0, shear),
        }
    }

    /// Weighted, on the four sides of a node's box: along its axis, and then across it.
    #[inline(always)]
    fn links<S: Simd>(self, at: At<S>, axis: usize) -> [Wide<S>; 4] {
        let (behind, above) = (at.by(axis, -1), at.by(1 - axis, 1));
        [
            at.weigh(CENTERS, at.get(self.at_centers)),
            behind.weigh(CENTERS, behind.get(self.at_centers)),
            above.weigh(0, above.get(self.at_corners)),
            at.weigh(0, at.get(self.at_corners)),
        ]
    }

    /// The hoop stress's 2μ/r², weighted.
    #[inline(always)]
    fn around<S: Simd>(self, at: At<S>, axis: usize) -> Option<Wide<S>> {
        let radius = if axis == 0 { at.radius(0)?.max(0.5) } else { return None };
        Some(at.weigh(0, at.between(self.hoop, 0) * 2.0 / (radius * radius)))
    }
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
        let (patch, weight, Viscosities { at_centers, at_corners, hoop }) =
            (self.patch, self.weight, self.properties.viscosities());
        for (axis, (inverse, inertia)) in
            self.implicit.inverse_diagonal.iter_mut().zip(&self.implicit.inertia).enumerate()
        {
            sweep!(patch.cells(), [inertia, at_centers, at_corners, hoop], [inverse], |at| {
                let viscosities = Viscosities { at_centers, at_corners, hoop };
                let [ahead, behind, above, below] = viscosities.links(at, axis);
                let links = (ahead + behind).mul_add(2.0, above + below)
                    + viscosities.around(at, axis).unwrap_or(at.simd.splat(0.0));
                at.set(inverse, 1.0 / links.mul_add(weight, at.get(inertia)).max(f64::MIN_POSITIVE));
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
        let (patch, weight, Viscosities { at_centers, at_corners, hoop }) =
            (self.patch, self.weight, self.properties.viscosities());
        self.implicit.multigrids.resize_with(2, || Multigrid::new(patch));
        for (axis, (multigrid, inertia)) in self.implicit.multigrids.iter_mut().zip(&self.implicit.inertia).enumerate()
        {
            let (along, across) = if axis == 0 { (&mut *link_x, &mut *link_y) } else { (&mut *link_y, &mut *link_x) };
            sweep!(patch.cells(), [inertia, at_centers, at_corners, hoop], [along, across, leak], |at| {
                let viscosities = Viscosities { at_centers, at_corners, hoop };
                let [ahead, _, above, _] = viscosities.links(at, axis);
                at.set(along, ahead * (2.0 * weight));
                at.set(across, above * weight);
                at.set(
                    leak,
                    viscosities.around(at, axis).unwrap_or(at.simd.splat(0.0)).mul_add(weight, at.get(inertia)),
                );
            });
            for Laminate { index, excess, .. } in &self.properties.laminates {
                along[*index] += 2.0 * weight * excess;
            }
            for side in patch.sides().filter(|side| side.axis != axis) {
                for (face, node) in patch.faces_on(side, 0).map(|face| (face, patch.cell_beside(side, face))) {
                    leak[node] += (1.0 - self.mirrors[axis].factors[side.number()])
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
        let ([inertia_x, inertia_y], weight) = (&self.implicit.inertia, self.weight);
        let Viscosities { at_centers, at_corners, hoop } = self.properties.viscosities();
        self.patch.with_ghosts([u, v], (2, self.mirrors), |[u, v], region| {
            sweep!(region, [u, v, inertia_x, inertia_y, at_centers, at_corners, hoop], [image_x, image_y], |at| {
                let viscosities = Viscosities { at_centers, at_corners, hoop };
                let along_x = viscosities.friction(at, 0, [u, v]).mul_add(-weight, at.get(inertia_x) * at.get(u));
                let along_y = viscosities.friction(at, 1, [u, v]).mul_add(-weight, at.get(inertia_y) * at.get(v));
                at.set(image_x, along_x);
                at.set(image_y, along_y);
            });
        });
        add_laminates(self.patch, &self.properties.laminates, values, -weight, image);
    }
}
