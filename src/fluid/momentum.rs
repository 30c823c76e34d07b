//! The acceleration by all but the pressure.
//!
//! The velocity at the end of the step is its extrapolation ũ plus a change δ. With the last step's acceleration a, and a
//! guess f of the pressure's force,
//!
//!   2mδ/Δt − θ ∇·τ(δ) = advection(ũ) + ∇·τ(ũ) − ρa + f + body forces.
//!
//! A light node may gain many times its mass in a step, so that term is implicit too: m = ρ + θ·flooding·Δt/2. The pressure
//! meets the same m, or it would undo what the flooding did.

use super::advection::Advection;
use super::krylov::Goal;
use super::laminate::add_laminates;
use super::sweep::{Largest, sweep};
use super::viscosity::{Viscosities, Viscous};
use super::{Flow, Step};
use crate::error::Result;
use crate::parallel::Phase;

/// θ. At 1, this is Crank and Nicolson's rule, under which stiff modes ring. More damps them, and is still of second
/// order, as δ is.
pub const IMPLICITNESS: f64 = 1.25;
/// Of δ, which is itself small.
const REDUCTION: f64 = 1e-3;
/// The νΔt/h² from which multigrid is quicker than scaling by the diagonal.
const STIFF: f64 = 6.0;

impl Flow {
    /// Times μ, about the density that viscosity adds to a node in a step. The pressure's force is guessed to change with
    /// the sum of the two: an inviscid node keeps its acceleration as its density changes, and a viscous one its force.
    pub(super) fn drag(&self, step: f64) -> f64 {
        6.0 * IMPLICITNESS * step / self.patch.grid.spacing.powi(2)
    }

    /// Leaves the right side in the solver's residual. Collective.
    pub(super) fn explicit_terms(&mut self, step: &Step) {
        let drag = self.state.drag;
        let has_extension = self.extends_velocity() && step.has_moved;
        let Self { patch, properties, fluids, fields, .. } = self;
        let (spacing, per_step) = (patch.grid.spacing, 2.0 / step.size);
        let advection = Advection::new(step.courant, spacing, fluids.inside.density != fluids.outside.density);
        let (psi, Viscosities { at_centers, at_corners, hoop }, [u, v]) =
            (&properties.psi, properties.viscosities(), &mut self.trial);
        patch.with_ghosts([u, v], (3, self.sides.mirrors()), |[u, v], region| {
            for axis in 0..2 {
                let (density, acceleration, forcing) =
                    (&properties.density[axis], &fields.acceleration[axis], &mut fields.forcing[axis]);
                let (rhs, inertia) = (&mut self.krylov.residual[axis], &mut self.implicit.inertia[axis]);
                // Along any other axis, gravity is part of the pressure's jump.
                let gravity = if patch.grid.periodic[axis] { fluids.gravity[axis] } else { 0.0 };
                let (drive, per_width, half_step) = (-fluids.pressure_gradient[axis], 1.0 / spacing, step.size / 2.0);
                let (response, halfway, heavy, old_density) = (
                    &mut self.response[axis],
                    &fields.velocity[axis],
                    &self.krylov.image[axis],
                    &self.krylov.search[axis],
                );
                sweep!(
                    region,
                    [u, v, psi, at_centers, at_corners, hoop, density, acceleration, halfway, heavy, old_density],
                    [rhs, inertia, response, forcing],
                    |at| {
                        let is_mixed = advection.is_mixed(at, psi);
                        let carried = match is_mixed {
                            true => advection.carry(at, axis, [u, v], density, true),
                            false => advection.carry(at, axis, [u, v], density, false),
                        };
                        let mass = carried.flooding.mul_add(IMPLICITNESS * half_step * per_width, at.get(density));
                        let friction = Viscosities { at_centers, at_corners, hoop }.friction(at, axis, [u, v])
                            * (per_width * per_width);
                        let force = at.get(forcing) * at.between(at_centers, axis).mul_add(drag, mass);
                        let mut known = at.get(density).mul_add(gravity - at.get(acceleration), force + drive);
                        if is_mixed && has_extension {
                            // Mass also comes without a flux, as when a film closes. It must not be as fast as the light fluid.
                            let gained = (at.get(density) - at.get(old_density)).max(0.0);
                            known += gained * (at.get(heavy) - at.get(halfway)) * (per_step / 2.0);
                        }
                        at.set(rhs, at.weigh(axis, carried.force.mul_add(per_width, known)) + friction);
                        at.set(inertia, at.weigh(axis, mass * per_step));
                        at.set(response, 1.0 / mass);
                        at.set(forcing, force * at.get(response));
                    }
                );
            }
        });
        add_laminates(patch, &properties.laminates, &self.trial, spacing.powi(-2), &mut self.krylov.residual);
    }

    /// Solves for δ, in place of the trial velocity. Returns the iterations. Collective.
    pub(super) fn find_change(&mut self, step: &Step, is_first: bool) -> Result<usize> {
        let (patch, mut largest) = (&self.patch, Largest::default());
        patch.team.profile.enter(Phase::Viscosity);
        for (axis, rhs) in self.krylov.residual.iter_mut().enumerate() {
            for side in patch.sides().filter(|side| side.axis == axis) {
                patch.faces_on(side, 0).for_each(|face| [rhs[face], self.krylov.search[axis][face]] = [0.0; 2]);
            }
            sweep!(patch.cells(), [rhs], [], |at| largest.add(at, at.get(rhs)));
        }
        let [largest] = patch.team.max([largest.value()]);
        let Self { patch, properties, fluids, implicit, krylov, .. } = self;
        let (weight, least_inertia) =
            (IMPLICITNESS * patch.grid.spacing.powi(-2), 2.0 * fluids.least_density() / step.size);
        let most_friction = weight * fluids.inside.viscosity.max(fluids.outside.viscosity);
        let is_stiff = fluids.diffusivity() * step.size > STIFF * patch.grid.spacing.powi(2);
        let mut system =
            Viscous { patch, properties, implicit, mirrors: self.sides.mirrors_of_change(), weight, is_stiff };
        if is_stiff && is_first {
            let (first, [second, third]) = (&mut krylov.image[0], &mut self.trial);
            let most_inertia = 2.0 * fluids.inside.density.max(fluids.outside.density) / step.size;
            system.prepare_multigrids([first, second, third], most_friction.max(most_inertia));
        } else if is_first {
            system.invert_diagonal();
        }
        self.trial.iter_mut().for_each(|change| change.fill(0.0));
        if 8.0 * most_friction < REDUCTION * least_inertia {
            super::krylov::System::precondition(&mut system, &krylov.residual, largest, &mut self.trial);
            return Ok(0);
        } else if largest <= f64::EPSILON * least_inertia * self.state.speed {
            return Ok(0);
        }
        let goal = (Goal::Reduction(REDUCTION), fluids.max_iterations);
        krylov
            .solve(patch, &mut system, &mut self.trial, largest, goal)
            .map_err(|failure| self.explain("viscous", failure))
    }
}
