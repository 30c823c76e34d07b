//! The acceleration by all but the pressure.
//!
//! The velocity at the end of the step is its extrapolation ũ plus a change δ. With the last step's acceleration a, and a
//! guess f of the pressure's force,
//!
//!   2mδ/Δt − θ ∇·τ(δ) = advection(ũ) + ∇·τ(ũ) − ρa + f + body forces.
//!
//! A light node may gain many times its mass in a step, so that term is implicit too: m = ρ + θ·flooding·Δt/2. The pressure
//! meets the same m, or it would undo what the flooding did.

use super::advection::{Advection, Carrier, Fluxes};
use super::dense::Dense;
use super::krylov::Krylov;
use super::laminate::add_laminates;
use super::patch::Patch;
use super::properties::Properties;
use super::sweep::{Region, sweep};
use super::viscosity::Viscosities;
use super::{Fields, Flow, Fluids, Step};

/// θ. At 1, this is Crank and Nicolson's rule, under which stiff modes ring. More damps them, and is still of second
/// order, as δ is.
pub const IMPLICITNESS: f64 = 1.25;

impl Flow {
    /// Times μ, about the density that viscosity adds to a node in a step. The pressure's force is guessed to change with
    /// the sum of the two: an inviscid node keeps its acceleration as its density changes, and a viscous one its force.
    pub(super) fn drag(&self, step: f64) -> f64 {
        6.0 * IMPLICITNESS * step / self.patch.grid.spacing.powi(2)
    }

    /// Leaves the right side in the solver's residual. Collective.
    pub(super) fn explicit_terms(&mut self, step: &Step) {
        let has_extension = self.extends_velocity() && step.has_moved;
        let Self { patch, properties, fluids, fields, krylov, response, trial, .. } = self;
        let drag = self.state.drag;
        let mut terms = Explicit { patch, properties, fluids, fields, krylov, response, step, drag, has_extension };
        patch.with_ghosts(trial.each_mut(), (3, self.sides.mirrors()), |trial, region| {
            terms.find::<0>(trial, region);
            terms.find::<1>(trial, region);
        });
        add_laminates(patch, &properties.laminates, trial, patch.grid.spacing.powi(-2), &mut krylov.residual);
    }
}

struct Explicit<'a> {
    patch: &'a Patch,
    properties: &'a Properties,
    fluids: &'a Fluids,
    fields: &'a mut Fields,
    krylov: &'a mut Krylov,
    response: &'a mut [Dense; 2],
    step: &'a Step,
    /// That of the last step.
    drag: f64,
    has_extension: bool,
}

impl Explicit<'_> {
    fn find<const AXIS: usize>(&mut self, [u, v]: [&[f64]; 2], region: Region) {
        let Self { patch: Patch { grid, .. }, properties, fluids, step, drag, has_extension, .. } = *self;
        let advection = Advection::new(step.courant, grid.spacing, fluids.inside.density != fluids.outside.density);
        let (psi, density, mut fluxes) = (&properties.psi, &properties.density[AXIS], Fluxes::new(region));
        let Viscosities { at_centers, at_corners, hoop } = properties.viscosities();
        let Fields { velocity, acceleration, forcing, .. } = self.fields;
        let (halfway, acceleration, forcing) = (&velocity[AXIS], &acceleration[AXIS], &mut forcing[AXIS]);
        let (rhs, response) = (&mut self.krylov.residual[AXIS], &mut self.response[AXIS]);
        let (heavy, old_density) = (&self.krylov.image[AXIS], &self.krylov.search[AXIS]);
        // Along any other axis, gravity is part of the pressure's jump.
        let gravity = if grid.periodic[AXIS] { fluids.gravity[AXIS] } else { 0.0 };
        let (drive, per_width, per_step) = (-fluids.pressure_gradient[AXIS], 1.0 / grid.spacing, 1.0 / step.size);
        let per_flooding = IMPLICITNESS * step.size / 2.0 * per_width;
        sweep!(
            region,
            [u, v, psi, at_centers, at_corners, hoop, density, acceleration, halfway, heavy, old_density],
            [rhs, response, forcing],
            |at| {
                let (is_mixed, carrier) = (advection.is_mixed(at, psi), Carrier { velocity: [u, v], density, psi });
                let carried = advection.carry::<_, AXIS>(at, carrier, &mut fluxes, is_mixed);
                let mass = carried.flooding.mul_add(per_flooding, at.get(density));
                let friction =
                    Viscosities { at_centers, at_corners, hoop }.friction(at, AXIS, [u, v]) * (per_width * per_width);
                let force = at.get(forcing) * at.between(at_centers, AXIS).mul_add(drag, mass);
                let mut known = at.get(density).mul_add(gravity - at.get(acceleration), force + drive);
                if is_mixed && has_extension {
                    // Mass also comes without a flux, as when a film closes. It must not be as fast as the light fluid.
                    let gained = (at.get(density) - at.get(old_density)).max(0.0);
                    known += gained * (at.get(heavy) - at.get(halfway)) * per_step;
                }
                at.set(rhs, at.weigh(AXIS, carried.force.mul_add(per_width, known)) + friction);
                at.set(response, 1.0 / mass);
                at.set(forcing, force * at.get(response));
            }
        );
    }
}
