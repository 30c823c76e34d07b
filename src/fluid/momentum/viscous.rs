//! Solving for the change δ of the velocity.
//!
//! Viscosity is implicit. It is solved by Chebyshev iteration, or by multigrid-preconditioned conjugate gradients when
//! νΔt/h² is large.

use super::narrow::NarrowSystem;
use super::stiff::StiffSystem;
use super::stress::ViscousSystem;
use crate::fluid::failure::Failure;
use crate::fluid::linear::Multigrid;
use crate::fluid::linear::conjugate_gradients::{ConjugateGradients, Goal};
use crate::fluid::mesh::{Largest, Lent, sweep};
use crate::fluid::time_step::{IMPLICITNESS, Step};
use crate::parallel::Phase;

/// The error in δ shrinks by this factor. δ is itself small, and the next step mends what is left, so more sweeps would
/// gain nothing.
const REDUCTION: f64 = 1e-2;
/// This factor holds at the start, where δ is not small. It also holds for conjugate gradients, which only estimate the
/// error, and in a norm that gives little weight to the light fluid.
const CLOSE_REDUCTION: f64 = 1e-3;
/// From this condition number on, multigrid is quicker than Chebyshev iteration.
const STIFF: f64 = 2000.0;

/// The memory of the solver that is in use, which is kept from step to step only to save allocations.
#[derive(Clone, Default)]
pub enum ViscousSolver {
    #[default]
    Unused,
    Mild(Box<NarrowSystem>),
    /// This is the preconditioner of v. That of u is borrowed.
    Stiff(Multigrid),
}

impl ViscousSolver {
    /// Picks the solver for a step, and sets it up as far as all of the step's solves have it in common.
    pub fn prepare(&mut self, system: &ViscousSystem, step: &Step) {
        let (patch, fluids) = (system.patch, &system.material.fluids);
        patch.team.profile.enter(Phase::Viscosity);
        // At the edge of the layer, a light node meets a part of the heavy fluid's viscosity.
        let in_layer = 0.8 * fluids.inside.viscosity.max(fluids.outside.viscosity) / fluids.least_density();
        let rate = (16.0 * fluids.diffusivity()).max(in_layer) / patch.metric.cell_area();
        let is_stiff = IMPLICITNESS * rate * step.size / 2.0 > STIFF;
        if !matches!((&self, is_stiff), (Self::Mild(_), false) | (Self::Stiff(_), true)) {
            // The old one is freed before the new one is made.
            *self = Self::Unused;
            *self =
                if is_stiff { Self::Stiff(Multigrid::new(patch)) } else { Self::Mild(NarrowSystem::new(patch).into()) };
        }
        if let Self::Mild(narrow) = self {
            narrow.prepare(system);
        }
    }

    /// Returns δ and the iterations. `borrow_multigrid` is called only if the system is stiff. Collective.
    pub fn solve<'a>(
        &'a mut self,
        system: &ViscousSystem<'a>,
        step: &Step,
        mut rhs: Lent<2>,
        borrow_multigrid: impl FnOnce() -> &'a mut Multigrid,
    ) -> Result<(Lent<2>, usize), Failure> {
        let (patch, mut largest) = (system.patch, Largest::default());
        patch.team.profile.enter(Phase::Viscosity);
        patch.clear_sides(&mut rhs);
        let [along_x, along_y] = &*rhs;
        sweep!(patch.cells(), [along_x, along_y], [], |at| {
            largest.add(at, at.get(along_x).abs().max(at.get(along_y).abs()));
        });
        let condition = if let Self::Mild(narrow) = self { narrow.condition() } else { 1.0 };
        let [largest, condition] = patch.team.max([largest.value(), condition]);
        let matters = largest > f64::EPSILON * system.least_inertia() * step.speed;
        let zeros = || {
            let mut change = patch.lend();
            change.iter_mut().for_each(|component| component.fill(0.0));
            change
        };
        match self {
            _ if !(largest + condition).is_finite() => Err(Failure::NotFinite),
            Self::Mild(narrow) if matters => {
                let reduction = if step.is_start() { CLOSE_REDUCTION } else { REDUCTION };
                Ok(narrow.solve(system, rhs, [largest, condition, reduction]))
            }
            Self::Stiff(multigrid) if matters => {
                let (mut stiff, mut change) = (StiffSystem::new(*system, [borrow_multigrid(), multigrid]), zeros());
                let goal = (Goal::Reduction(CLOSE_REDUCTION), system.material.fluids.max_iterations);
                let solved = ConjugateGradients::new(patch, rhs).solve(&mut stiff, &mut change, largest, goal);
                solved.map(|iterations| (change, iterations)).map_err(|cause| Failure::of("viscous", cause))
            }
            _ => Ok((zeros(), 0)),
        }
    }
}
