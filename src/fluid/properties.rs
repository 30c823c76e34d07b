//! The stages of a step in which the scalars move, and the properties that are formulas follow them.

use super::Flow;
use super::domain::Domain;
use super::laws::Variables;
use super::mesh::sweep;
use super::step::domain;
use super::time_step::Step;
use crate::error::Result;

impl Flow {
    /// Brings the scalars to the end of a step, after the interface. Collective.
    pub(super) fn carry_scalars(&mut self, step: &Step) -> Result<()> {
        self.scalars.step(domain!(self), step, (&self.fields.velocity, self.interface.diagnostics().sharp_volume))?;
        self.follow_scalars()
    }

    /// Brings the tension and the buoyancy to the scalars. Collective.
    pub(super) fn follow_scalars(&mut self) -> Result<()> {
        let variables = Variables { patch: &self.patch, time: self.interface.time(), scalars: &self.scalars };
        let (psi, solids) = (&self.surface.psi, self.solids.as_ref());
        if let Some(tension) = &mut self.surface.tension {
            tension.update(variables, psi, (&mut self.material, solids.map(|it| &it.open)))?;
        }
        self.forces.follow_scalars(variables, (psi, solids), &mut self.material)
    }

    /// Collective.
    pub(super) fn read_scalars(&mut self) {
        self.scalars.read(&self.patch, self.interface.probes(), self.interface.time());
    }

    /// Brings the viscosities to the velocity. Returns the factor on the longest step that their change asks for. Collective.
    pub(super) fn find_viscosities(&mut self) -> Result<f64> {
        let Some(rheology) = &self.rheology else { return Ok(1.0) };
        let variables = Variables { patch: &self.patch, time: self.interface.time(), scalars: &self.scalars };
        let (viscosities, factor) = rheology.find(domain!(self), variables, &self.fields.velocity)?;
        self.material.vary(viscosities);
        self.material.update(&self.patch, &self.surface.psi);
        self.solids
            .iter_mut()
            .for_each(|it| it.update(&self.patch, &mut self.material, &self.surface.psi, variables.time));
        Ok(factor)
    }

    /// The same at the end of a `step`, so that the guess of the pressure's force stays what it is. Collective.
    pub(super) fn follow_shear(&mut self, step: &Step) -> Result<()> {
        if self.rheology.is_none() {
            return Ok(());
        }
        let [old] = &*self.patch.lend_copies([&self.material.viscosity]);
        let factor = self.find_viscosities()?;
        self.state.viscous_step =
            Some(factor * self.state.viscous_step.map_or(step.size, |it| it.min(2.0 * step.size)));
        let new = &self.material.viscosity;
        for (axis, (stored, density)) in
            self.fields.pressure_acceleration.iter_mut().zip(&self.material.density).enumerate()
        {
            sweep!(self.patch.cells(), [old, new, density], [stored], |at| {
                let before = at.between(old, axis).mul_add(step.viscous_inertia, at.get(density));
                at.set(
                    stored,
                    at.get(stored) * before / at.between(new, axis).mul_add(step.viscous_inertia, at.get(density)),
                );
            });
        }
        Ok(())
    }
}
