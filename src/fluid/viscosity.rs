//! Viscous forces.
//!
//! They derive from the dissipation μ[2u_x² + 2v_y² + (u_y + v_x)²], so the operator is symmetric. About an axis, 2μu²/r² is
//! added.

use super::dense::Dense;
use super::momentum::IMPLICITNESS;
use super::patch::{Mirror, Patch};
use super::properties::Properties;
use super::sweep::{At, CENTERS};
use super::{Fluids, Sides, Step};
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
    pub fn links<S: Simd>(self, at: At<S>, axis: usize) -> [Wide<S>; 4] {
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
    pub fn around<S: Simd>(self, at: At<S>, axis: usize) -> Option<Wide<S>> {
        let radius = if axis == 0 { at.radius(0)?.max(0.5) } else { return None };
        Some(at.weigh(0, at.between(self.hoop, 0) * 2.0 / (radius * radius)))
    }
}

/// inertia·δ − weight·h²·∇·τ(δ), for a change δ of the velocity.
pub struct Viscous<'a> {
    pub patch: &'a Patch,
    pub properties: &'a Properties,
    /// The inertia is `per_step` over this.
    pub response: &'a [Dense; 2],
    pub per_step: f64,
    pub least_inertia: f64,
    pub mirrors: [Mirror<'static>; 2],
    pub weight: f64,
}

impl<'a> Viscous<'a> {
    pub fn new(
        patch: &'a Patch,
        properties: &'a Properties,
        response: &'a [Dense; 2],
        (fluids, sides): (&Fluids, &Sides),
        step: &Step,
    ) -> Self {
        let (weight, per_step) = (IMPLICITNESS * patch.grid.spacing.powi(-2), 2.0 / step.size);
        let (least_inertia, mirrors) = (per_step * fluids.least_density(), sides.mirrors_of_change());
        Self { patch, properties, response, per_step, least_inertia, mirrors, weight }
    }
}
