//! What the stages of a step read: the cut mesh, the fluids on it, and what acts on them.

use crate::error::Result;
use crate::fluid::boundary::Sides;
use crate::fluid::cut::{CutMesh, Name, Walls};
use crate::fluid::forces::BodyForces;
use crate::fluid::material::{Fluids, Material};
use crate::fluid::mesh::{Dense, GHOSTS, Lent, Mirror, Patch, Region, sweep};
use crate::fluid::solid::{Embedded, Purpose, Stress};
use crate::fluid::time::Schedule;
use crate::interface::Boundaries;

/// The owner of all that.
#[derive(Clone)]
pub struct Medium {
    pub patch: Patch,
    pub sides: Sides,
    pub cut: CutMesh,
    pub material: Material,
    pub forces: BodyForces,
    solids: Option<Embedded>,
    /// It has no terms without solids.
    stress: Stress,
}

#[derive(Clone, Copy)]
pub struct Domain<'a> {
    pub patch: &'a Patch,
    pub sides: &'a Sides,
    pub cut: &'a CutMesh,
    pub walls: &'a Walls,
    pub psi: &'a Dense,
    pub material: &'a Material,
    pub forces: &'a BodyForces,
    pub solids: Option<&'a Embedded>,
    /// The viscous terms that take the place of the usual stencil, where that is cut.
    pub stress: &'a Stress,
}

impl Medium {
    /// All of it lies outside the contour, on a `plateau` of ψ.
    pub fn new(
        patch: Patch,
        boundaries: &Boundaries,
        fluids: Fluids,
        forces: BodyForces,
        plateau: f64,
    ) -> Result<Self> {
        let (mut sides, walls, [mut psi]) =
            (Sides::on(&patch, boundaries)?, Walls::new(&patch, boundaries)?, patch.zeros());
        walls.openings.iter().for_each(|it| sides.cover(&patch, &it.apertures));
        let both = boundaries.solids.as_ref().zip(walls.openings.as_ref());
        let (solids, stress) =
            both.map(|(solids, openings)| Embedded::new(&patch, (solids, openings), &sides)).transpose()?.unzip();
        psi.fill(-plateau);
        let (cut, material) = (CutMesh::new(&patch, walls, psi), Material::new(&patch, fluids, &boundaries.given));
        Ok(Self { patch, sides, cut, material, forces, solids, stress: stress.unwrap_or_default() })
    }

    pub fn domain(&self) -> Domain<'_> {
        let Self { patch, sides, cut, material, forces, solids, stress } = self;
        Domain {
            patch,
            sides,
            cut,
            walls: &cut.walls,
            psi: &cut.psi,
            material,
            forces,
            solids: solids.as_ref(),
            stress,
        }
    }

    /// Brings all to a new ψ, at a `time` after some `steps`. The bodies take their ids from any `names`. Collective.
    pub fn follow_contour(&mut self, time: f64, steps: u64, names: &[Name]) {
        self.cut.update(&self.patch, steps, names);
        self.update_material();
        self.solids.iter_mut().for_each(|solids| solids.slide(&mut self.stress, time));
        self.forces.update(&self.patch, &self.cut.walls, &mut self.material, time);
        self.sides.follow_surfaces(&self.patch, &self.cut.psi);
    }

    pub fn update_material(&mut self) {
        self.material.update(&self.patch, &self.cut.psi);
        if let Some(openings) = &self.cut.walls.openings {
            self.stress.update(&self.patch, &mut self.material, (&self.cut.psi, &openings.open));
            self.material.leave_out(&openings.apertures, &openings.open);
        }
    }

    /// Adds the formulas that steps must follow.
    pub fn add_to(&self, schedule: &mut Schedule) {
        self.sides.add_to(schedule, self.material.fluids.least_density());
        self.forces.add_to(schedule);
        self.solids.iter().for_each(|solids| solids.add_to(schedule));
    }
}

impl<'a> Domain<'a> {
    /// This rank's nodes of the velocity's component along an axis.
    pub fn faces(self, axis: usize) -> Region<'a> {
        self.sides.faces(self.patch, axis)
    }

    /// ψ on a face.
    #[inline]
    pub fn psi_on(self, axis: usize, face: usize) -> f64 {
        self.psi[face].midpoint(self.psi[self.patch.frame.before(face, axis)])
    }

    /// The largest speed along this rank's walls.
    pub fn fastest_wall(self) -> f64 {
        self.sides.fastest().max(self.solids.map_or(0.0, Embedded::fastest))
    }

    /// The formula that is not finite on this rank at a time, if any is.
    pub fn faulty(self, time: f64) -> Option<String> {
        let within = self.forces.faulty(&self.material.fluids).or(self.solids.and_then(Embedded::faulty));
        self.sides.faulty(time).or(within.map(String::from))
    }

    /// A copy of the stored fluxes as the velocity, which goes on into the solids. It has all its ghosts. Collective among neighbours.
    pub fn true_velocity(self, fluxes: &[Dense; 2]) -> Lent<2> {
        let (Self { patch, sides, .. }, mut velocity) = (self, self.patch.lend_copies(fluxes.each_ref()));
        patch.fill_ghosts(velocity.each_mut(), (GHOSTS, sides.mirrors()));
        if let Some(solids) = self.solids {
            solids.extension.extend(patch, self.psi, Purpose::Momentum, &mut velocity);
            patch.fill_ghosts(velocity.each_mut(), (GHOSTS, sides.mirrors()));
        }
        velocity
    }

    /// The same as the contour reads it, without ghosts. `None` if that is just what is stored. Collective among neighbours.
    pub fn contour_velocity(self, fluxes: &mut [Dense; 2]) -> Option<Lent<2>> {
        let solids = self.solids?;
        self.patch.fill_ghosts(fluxes.each_mut(), (GHOSTS, Mirror::VECTOR));
        let mut velocity = self.patch.lend_copies(fluxes.each_ref());
        solids.extension.extend(self.patch, self.psi, Purpose::Contour, &mut velocity);
        Some(velocity)
    }

    /// Keeps the `centers` that the contour reads on one side of a plate free of the `velocity` on the other.
    pub fn screen(self, velocity: &[Dense; 2], centers: &mut [Dense; 2]) {
        self.solids.iter().for_each(|solids| solids.extension.screen(velocity, centers));
    }

    /// A component of the velocity at this rank's centres, which is 0 where they are covered. It needs two layers of ghosts.
    pub fn write_centers(self, fluxes: &[Dense; 2], axis: usize, centers: &mut Dense) {
        let component = &fluxes[axis];
        sweep!(self.patch.cells(), [component], [centers], |at| at.set(centers, at.centered(component, axis)));
        if let Some((solids, depth)) = self.solids.zip(self.walls.depths()) {
            sweep!(self.patch.cells(), [depth], [centers], |at| at
                .set(centers, at.get(centers).only(at.get(depth).below(0.0), 0.0)));
            solids.extension.write_centers(fluxes, axis, centers);
        }
    }
}
