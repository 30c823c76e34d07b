//! Solving for the change δ of the velocity that viscosity allows.

use super::chebyshev::Chebyshev;
use super::krylov::{Failure, Goal};
use super::momentum::IMPLICITNESS;
use super::multigrid::Multigrid;
use super::stiff::Stiff;
use super::sweep::{Largest, sweep};
use super::viscosity::Viscous;
use super::{Flow, Step};
use crate::error::Result;
use crate::parallel::Phase;

/// Of the error in δ, which is itself small. The next step mends what is left.
const REDUCTION: f64 = 1e-2;
/// The same where δ is not small, at the start; and where it is only estimated, in a norm that slights the light fluid.
const CLOSE_REDUCTION: f64 = 1e-3;
/// The condition from which multigrid is quicker than Chebyshev's iteration.
const STIFF: f64 = 2000.0;

/// What the solve keeps from step to step, only to save allocations.
#[derive(Clone)]
pub enum Implicit {
    Unused,
    Mild(Box<Chebyshev>),
    /// The preconditioner of v. That of u borrows the pressure's.
    Stiff(Multigrid),
}

impl Flow {
    /// Solves for δ, in place of the trial velocity. Returns the iterations. Collective.
    pub(super) fn find_change(&mut self, step: &Step, is_first: bool) -> Result<usize> {
        self.patch.team.profile.enter(Phase::Viscosity);
        self.choose_solver(step);
        let largest = self.close_right_side();
        let Self { patch, properties, fluids, implicit, krylov, response, trial, .. } = self;
        let system = Viscous::new(patch, properties, response, (fluids, &self.sides), step);
        let condition = match implicit {
            Implicit::Mild(chebyshev) if is_first => chebyshev.prepare(&system),
            Implicit::Mild(chebyshev) => chebyshev.condition,
            _ => 1.0,
        };
        let [largest, condition] = patch.team.max([largest, condition]);
        let matters = largest > f64::EPSILON * system.least_inertia * self.state.speed;
        match implicit {
            _ if !(largest + condition).is_finite() => Err(self.explain("viscous", Failure::NotFinite)),
            Implicit::Mild(chebyshev) if matters => {
                let reduction = if step.has_moved { REDUCTION } else { CLOSE_REDUCTION };
                Ok(chebyshev.solve(&system, &krylov.residual, [largest, condition, reduction], trial))
            }
            Implicit::Stiff(multigrid) if matters => {
                let most_friction = system.weight * fluids.inside.viscosity.max(fluids.outside.viscosity);
                let most_inertia = system.per_step * fluids.inside.density.max(fluids.outside.density);
                let (mut system, [second, third]) = (Stiff(system, [&mut self.multigrid, multigrid]), &mut *trial);
                self.has_multigrid = false;
                system.prepare([&mut krylov.image[0], second, third], most_friction.max(most_inertia));
                trial.iter_mut().for_each(|change| change.fill(0.0));
                let goal = (Goal::Reduction(CLOSE_REDUCTION), fluids.max_iterations);
                let solved = krylov.solve(patch, &mut system, trial, largest, goal);
                solved.map_err(|failure| self.explain("viscous", failure))
            }
            _ => {
                trial.iter_mut().for_each(|change| change.fill(0.0));
                Ok(0)
            }
        }
    }

    fn choose_solver(&mut self, step: &Step) {
        let (fluids, spacing) = (&self.fluids, self.patch.grid.spacing);
        // At the edge of the layer, a light node meets a part of the heavy fluid's viscosity.
        let in_layer = 0.8 * fluids.inside.viscosity.max(fluids.outside.viscosity) / fluids.least_density();
        let rate = (16.0 * fluids.diffusivity()).max(in_layer) / (spacing * spacing);
        let is_stiff = IMPLICITNESS * rate * step.size / 2.0 > STIFF;
        if !matches!((&self.implicit, is_stiff), (Implicit::Mild(_), false) | (Implicit::Stiff(_), true)) {
            // The one is freed before the other is made.
            self.implicit = Implicit::Unused;
            self.implicit = match is_stiff {
                true => Implicit::Stiff(Multigrid::new(&self.patch)),
                false => Implicit::Mild(Box::new(Chebyshev::new(&self.patch))),
            };
        }
    }

    /// Nothing changes on the sides. Returns this rank's largest right side.
    fn close_right_side(&mut self) -> f64 {
        let (patch, mut largest) = (&self.patch, Largest::default());
        for side in patch.sides() {
            for field in [&mut self.krylov.residual, &mut self.krylov.search, &mut self.trial] {
                patch.faces_on(side, 0).for_each(|face| field[side.axis][face] = 0.0);
            }
        }
        let [along_x, along_y] = &self.krylov.residual;
        sweep!(patch.cells(), [along_x, along_y], [], |at| largest
            .add(at, at.get(along_x).abs().max(at.get(along_y).abs())));
        largest.value()
    }
}
