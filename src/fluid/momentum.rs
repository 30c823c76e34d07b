//! The acceleration by all but the pressure.
//!
//! The velocity at the end of the step is its extrapolation ũ plus a change δ. With the last step's acceleration a, and
//! the part g of it that the pressure gave,
//!
//!   (2ρ/Δt + flooding) δ − θ ∇·τ(δ) = advection(ũ) + ∇·τ(ũ) + ρ(g − a) + body forces.

use super::advection::Advection;
use super::krylov::Goal;
use super::sweep::{Largest, sweep};
use super::viscosity::{Viscous, add_laminates, friction};
use super::{Flow, Step};
use crate::error::Result;
use crate::parallel::Phase;

/// θ. At 1, this is Crank and Nicolson's rule, under which stiff modes ring. More damps them, and is still of second
/// order, as δ is.
const IMPLICITNESS: f64 = 1.25;
/// A light node may gain many times its mass in a step. So that term is implicit too, and damped likewise.
const FLOODING: f64 = 1.5;
/// Of δ, which is itself small.
const REDUCTION: f64 = 1e-3;
/// The νΔt/h² from which multigrid is quicker than scaling by the diagonal.
const STIFF: f64 = 6.0;

impl Flow {
    /// Leaves the right side in the solver's residual. Returns its largest size. Collective.
    fn explicit_terms(&mut self, step: &Step) -> f64 {
        let Self { patch, properties, fluids, fields, .. } = self;
        let (spacing, per_step, mut largest) = (patch.grid.spacing, 2.0 / step.size, Largest::default());
        let mut advection = Advection::new(step.courant, spacing, fluids.inside.density != fluids.outside.density);
        (advection.slips, advection.light) = (
            step.courant > 0.0
                && super::tune("SLIP", 1.0) > 0.0
                && fluids.least_density()
                    < super::tune("HEAVY", 0.1) * fluids.inside.density.max(fluids.outside.density),
            fluids.least_density(),
        );
        let [slip_x, slip_y] = &self.krylov.image;
        let (psi, [at_centers, at_corners], [u, v]) = (&properties.psi, &properties.viscosity, &mut self.trial);
        patch.with_ghosts([u, v], (3, self.sides.mirrors()), |[u, v], region| {
            for axis in 0..2 {
                let (density, acceleration, forcing) =
                    (&properties.density[axis], &fields.acceleration[axis], &fields.forcing[axis]);
                let (rhs, inertia) = (&mut self.krylov.residual[axis], &mut self.implicit.inertia[axis]);
                // Along any other axis, gravity is part of the pressure's jump.
                let gravity = if patch.grid.periodic[axis] { fluids.gravity[axis] } else { 0.0 };
                let flood = super::tune("FLOOD", FLOODING);
                let (drive, per_width) = (-fluids.pressure_gradient[axis], 1.0 / spacing);
                sweep!(
                    region,
                    [u, v, psi, slip_x, slip_y, at_centers, at_corners, density, acceleration, forcing],
                    [rhs, inertia],
                    |at| {
                        let carried = match advection.is_mixed(at, psi) {
                            true => advection.carry(at, axis, [u, v], density, [slip_x, slip_y], true),
                            false => advection.carry(at, axis, [u, v], density, [slip_x, slip_y], false),
                        };
                        let fluxes =
                            friction(at, axis, [u, v], [at_centers, at_corners]).mul_add(per_width, carried.force);
                        let known = at.get(density).mul_add(at.get(forcing) - at.get(acceleration) + gravity, drive);
                        at.set(rhs, fluxes.mul_add(per_width, known));
                        at.set(inertia, carried.flooding.mul_add(flood * per_width, at.get(density) * per_step));
                    }
                );
            }
        });
        add_laminates(patch, &properties.laminates, &self.trial, spacing.powi(-2), &mut self.krylov.residual);
        for (axis, rhs) in self.krylov.residual.iter_mut().enumerate() {
            for side in patch.sides().filter(|side| side.axis == axis) {
                patch.faces_on(side, 0).for_each(|face| [rhs[face], self.krylov.search[axis][face]] = [0.0; 2]);
            }
            sweep!(patch.cells(), [rhs], [], |at| largest.add(at, at.get(rhs)));
        }
        patch.team.max([largest.value()])[0]
    }

    /// Replaces ũ by δ. Returns the iterations. Collective.
    pub(super) fn find_change(&mut self, step: &Step) -> Result<usize> {
        self.patch.team.profile.enter(Phase::Momentum);
        let largest = self.explicit_terms(step);
        self.patch.team.profile.enter(Phase::Viscosity);
        self.trial.iter_mut().for_each(|change| change.fill(0.0));
        let Self { patch, properties, fluids, implicit, krylov, .. } = self;
        let (weight, least_inertia) =
            (IMPLICITNESS * patch.grid.spacing.powi(-2), 2.0 * fluids.least_density() / step.size);
        let most_friction = weight * fluids.inside.viscosity.max(fluids.outside.viscosity);
        let is_stiff = fluids.diffusivity() * step.size > super::tune("STIFF", STIFF) * patch.grid.spacing.powi(2);
        let mut system =
            Viscous { patch, properties, implicit, mirrors: self.sides.mirrors_of_change(), weight, is_stiff };
        if is_stiff {
            let (first, [second, third]) = (&mut krylov.image[0], &mut self.trial);
            let most_inertia = 2.0 * fluids.inside.density.max(fluids.outside.density) / step.size;
            system.prepare_multigrids([first, second, third], most_friction.max(most_inertia));
            self.trial.iter_mut().for_each(|change| change.fill(0.0));
        } else {
            system.invert_diagonal();
        }
        if 8.0 * most_friction < REDUCTION * least_inertia {
            super::krylov::System::precondition(&mut system, &krylov.residual, largest, &mut self.trial);
            return Ok(0);
        } else if largest <= f64::EPSILON * least_inertia * self.state.speed {
            return Ok(0);
        }
        let goal = (Goal::Reduction(super::tune("RED", REDUCTION)), fluids.max_iterations);
        krylov
            .solve(patch, &mut system, &mut self.trial, largest, goal)
            .map_err(|failure| self.explain("viscous", failure))
    }
}
