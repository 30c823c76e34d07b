//! What the stages of a step read, and none of them changes.

use super::boundary::{Outflows, Sides};
use super::forces::BodyForces;
use super::material::Material;
use super::mesh::{Dense, Patch, Region};

#[derive(Clone, Copy)]
pub struct Domain<'a> {
    pub patch: &'a Patch,
    pub sides: &'a Sides,
    pub material: &'a Material,
    pub forces: &'a BodyForces,
    pub psi: &'a Dense,
}

impl<'a> Domain<'a> {
    /// This rank's nodes of the velocity's component along an axis.
    pub fn faces(self, axis: usize) -> Region<'a> {
        self.sides.faces(self.patch, axis)
    }

    pub fn outflows(self) -> Outflows<'a> {
        Outflows(self)
    }
}
