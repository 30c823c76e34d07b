//! Viscous forces, and the linear system that makes them implicit.
//!
//! The forces derive from the dissipation μ[2u_x² + 2v_y² + (u_y + v_x)²], so the operator is symmetric. About an axis,
//! 2μu²/r² is added.

use crate::fluid::cut::Walls;
use crate::fluid::domain::Domain;
use crate::fluid::material::Material;
use crate::fluid::mesh::{At, Dense, Mirror, Node, Patch};
use crate::fluid::solid::Stress;
use crate::fluid::time::IMPLICITNESS;
use crate::simd::{Simd, Wide};

/// The viscosities that the forces read.
#[derive(Clone, Copy)]
pub struct Viscosities<'a> {
    pub at_centers: &'a [f64],
    pub at_corners: &'a [f64],
    /// The viscosity for extension around the axis, at the centres.
    pub hoop: &'a [f64],
}

impl<'a> Viscosities<'a> {
    pub fn of(material: &'a Material) -> Self {
        Self {
            at_centers: &material.viscosity,
            at_corners: &material.corner_viscosity,
            hoop: &material.extension_viscosity,
        }
    }

    /// h² times the weighted force on the nodes of the component along `axis`, without that of the laminates.
    #[inline(always)]
    pub fn force<S: Simd>(self, at: At<S>, axis: usize, velocity: [&[f64]; 2]) -> Wide<S> {
        match self.hoop_coefficient(at, axis) {
            Some(hoop) => self.force_in_plane(at, axis, velocity) - hoop * at.get(velocity[axis]),
            None => self.force_in_plane(at, axis, velocity),
        }
    }

    /// The same without the hoop stress.
    #[inline(always)]
    pub fn force_in_plane<S: Simd>(self, at: At<S>, axis: usize, velocity: [&[f64]; 2]) -> Wide<S> {
        let (own, [u, v], [ahead, behind, above, below]) = (velocity[axis], velocity, self.links(at, axis));
        let normal = ahead * at.forward(own, axis) - behind * at.backward(own, axis);
        normal.mul_add(2.0, above * at.by(1 - axis, 1).shear(u, v) - below * at.shear(u, v))
    }

    /// The weighted viscosities on the four sides of a node's box: ahead and behind along its axis, and then across it.
    /// The first two are over the squares of their cells' widths, and the others over the widths of their corners' boxes.
    #[inline(always)]
    pub fn links<S: Simd>(self, at: At<S>, axis: usize) -> [Wide<S>; 4] {
        let (behind, above) = (at.by(axis, -1), at.by(1 - axis, 1));
        [
            at.per_square(Node::Center, axis, at.weigh(Node::Center, at.get(self.at_centers))),
            behind.per_square(Node::Center, axis, behind.weigh(Node::Center, behind.get(self.at_centers))),
            above.per_width(Node::Corner, 1 - axis, above.weigh(Node::Corner, above.get(self.at_corners))),
            at.per_width(Node::Corner, 1 - axis, at.weigh(Node::Corner, at.get(self.at_corners))),
        ]
    }

    /// The weighted 2μ/r² of the hoop stress, which only the radial component has.
    #[inline(always)]
    pub fn hoop_coefficient<S: Simd>(self, at: At<S>, axis: usize) -> Option<Wide<S>> {
        let radius = if axis == 0 { at.radius(Node::Face(0))?.max(0.5) } else { return None };
        Some(at.weigh(Node::Face(0), at.between(self.hoop, 0) * 2.0 / (radius * radius)))
    }
}

/// The weighted operator 2mδ/Δt − θ∇·τ(δ), for a change δ of the velocity that is 0 on the sides.
#[derive(Clone, Copy)]
pub struct ViscousSystem<'a> {
    pub patch: &'a Patch,
    pub material: &'a Material,
    pub walls: &'a Walls,
    pub stress: &'a Stress,
    pub inverse_mass: &'a [Dense; 2],
    pub mirrors: [Mirror<'a>; 2],
    /// 2/Δt.
    pub per_step: f64,
    /// θ/h², the factor on [`Viscosities::force`].
    pub per_force: f64,
}

impl<'a> ViscousSystem<'a> {
    pub fn new(
        Domain { patch, sides, material, walls, stress, .. }: Domain<'a>,
        inverse_mass: &'a [Dense; 2],
        step: f64,
    ) -> Self {
        let (per_step, per_force) = (2.0 / step, IMPLICITNESS * (1.0 / patch.metric.cell_area()));
        Self { patch, material, walls, stress, inverse_mass, mirrors: sides.mirrors_of_change(), per_step, per_force }
    }

    /// 2ρ/Δt of the lighter fluid.
    pub fn least_inertia(&self) -> f64 {
        self.per_step * self.material.fluids.least_density()
    }
}
