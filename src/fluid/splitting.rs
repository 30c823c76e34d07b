//! Mending what is lost by solving for viscosity and for the pressure in turn, where viscosity outweighs inertia.
//!
//! The projection changes the velocity as if there were no viscosity. The stress of that change's divergence belongs to
//! the pressure (Cahouet and Chabard, 1988). The rest of its stress is the right side of another round.

use super::laminate::add_laminates;
use super::momentum::IMPLICITNESS;
use super::pressure::PRESSURE_MIRROR;
use super::sweep::{CENTERS, Largest, sweep};
use super::viscosity::Viscosities;
use super::{Flow, Step};

/// The νΔt/h² from which it matters.
const VISCOUS: f64 = 2.0;
/// The share of the fastest speed by which a viscous node may be left wrong. The next step mends that.
const TOLERANCE: f64 = 0.2;
const MOST_ROUNDS: usize = 4;

impl Flow {
    /// After a projection. If it returns true, the solver's residual is the next round's right side. Collective.
    pub(super) fn needs_another_round(&mut self, step: &Step, round: usize) -> bool {
        let (fluids, spacing) = (&self.fluids, self.patch.grid.spacing);
        // At the edge of the layer, a light node meets a part of the heavy fluid's viscosity.
        let in_layer = 0.1 * fluids.inside.viscosity.max(fluids.outside.viscosity) / fluids.least_density();
        if fluids.diffusivity().max(in_layer) * step.size < VISCOUS * spacing * spacing {
            return false;
        }
        let error = self.correct_pressure(step);
        if round + 1 == MOST_ROUNDS || error <= TOLERANCE * self.state.speed {
            return false;
        }
        let (weight, Viscosities { at_centers, at_corners, hoop }, [u, v]) =
            (IMPLICITNESS / (spacing * spacing), self.properties.viscosities(), &self.trial);
        let (pressure, per_width) = (&self.krylov.image[0], -1.0 / spacing);
        for (axis, rhs) in self.krylov.residual.iter_mut().enumerate() {
            sweep!(self.patch.cells(), [u, v, pressure, at_centers, at_corners, hoop], [rhs], |at| {
                at.set(
                    rhs,
                    Viscosities { at_centers, at_corners, hoop }
                        .friction(at, axis, [u, v])
                        .mul_add(weight, at.weigh(axis, at.backward(pressure, axis) * per_width)),
                );
            });
        }
        add_laminates(&self.patch, &self.properties.laminates, &self.trial, weight, &mut self.krylov.residual);
        true
    }

    /// Leaves what it adds in the solver's scratch. Returns about how wrong the velocity is. Collective.
    fn correct_pressure(&mut self, step: &Step) -> f64 {
        let faces = [self.faces(0), self.faces(1)];
        let (patch, [u, v], [added, _]) = (&self.patch, &mut self.trial, &mut self.krylov.image);
        let (viscosity, weight, mut error) =
            (&self.properties.viscosity[0], IMPLICITNESS / patch.grid.spacing, Largest::default());
        patch.with_ghosts([u, v], (2, self.sides.mirrors_of_change()), |[u, v], region| {
            sweep!(region, [u, v, viscosity], [added], |at| at
                .set(added, at.unweigh(at.outflow(u, v)) * at.get(viscosity) * weight));
        });
        for (k, excess) in self.properties.laminates.iter().map(|laminate| (laminate.index, laminate.excess)) {
            let (own, along_y) = (patch.weight(CENTERS, k), v[k + patch.frame.stride] - v[k]);
            added[k] += ((patch.weight(0, k + 1) * u[k + 1] - patch.weight(0, k) * u[k]) / own + along_y) * excess
                / own
                * weight;
        }
        patch.fill_ghosts([added], (1, [PRESSURE_MIRROR]));
        let (pressure, per_width, drag) =
            (&mut self.fields.pressure, -1.0 / patch.grid.spacing, step.size / patch.grid.spacing.powi(2));
        sweep!(patch.cells(), [added], [pressure], |at| at.add(pressure, at.get(added)));
        for (axis, faces) in faces.into_iter().enumerate() {
            let (forcing, response, change) = (&mut self.fields.forcing[axis], &self.response[axis], &self.trial[axis]);
            sweep!(faces, [added, response, change, viscosity], [forcing], |at| {
                at.add(forcing, at.backward(added, axis) * per_width * at.get(response));
                error.add(at, at.get(change) * (at.between(viscosity, axis) * at.get(response) * drag).min(1.0));
            });
        }
        patch.team.max([error.value()])[0]
    }
}
