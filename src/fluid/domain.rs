//! What the stages of a step read, and none of them changes.

use super::boundary::{Outflows, Sides};
use super::forces::BodyForces;
use super::material::Material;
use super::mesh::{Dense, Patch, Region};
use super::solid::Embedded;

#[derive(Clone, Copy)]
pub struct Domain<'a> {
    pub patch: &'a Patch,
    pub sides: &'a Sides,
    pub material: &'a Material,
    pub forces: &'a BodyForces,
    pub psi: &'a Dense,
    pub solids: Option<&'a Embedded>,
}

impl<'a> Domain<'a> {
    /// This rank's nodes of the velocity's component along an axis.
    pub fn faces(self, axis: usize) -> Region<'a> {
        self.sides.faces(self.patch, axis)
    }

    /// The part of a face that no solid covers.
    #[inline]
    pub fn aperture(self, axis: usize, face: usize) -> f64 {
        self.solids.map_or(1.0, |solids| solids.apertures[axis][face])
    }

    /// Whether a cell's centre is within so many cells of a solid.
    #[inline]
    pub fn is_near_solid(self, cell: usize, distance: f64) -> bool {
        self.solids.is_some_and(|solids| solids.depth[cell] >= -distance)
    }

    /// ψ on a face.
    #[inline]
    pub fn psi_on(self, axis: usize, face: usize) -> f64 {
        self.psi[face].midpoint(self.psi[self.patch.frame.before(face, axis)])
    }

    pub fn outflows(self) -> Outflows<'a> {
        Outflows(self)
    }
}
