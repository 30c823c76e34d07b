//! The choice of a solver for conduction.

use super::diffusion::Conduction;
use super::relaxation::Relaxation;
use super::stiff;
use crate::fluid::linear::{Breakdown, Multigrid};
use crate::fluid::mesh::{Dense, Lent};

/// From this condition number on, a multigrid is quicker than relaxation.
const STIFF: f64 = 400.0;

/// What the solves of all scalars work in. Each is made when it is first needed.
#[derive(Clone, Default)]
pub struct Solvers {
    relaxation: Option<Relaxation>,
    multigrid: Option<Multigrid>,
}

impl Solvers {
    /// Adds the change that leaves no `residual` to the `solution`. `size` is that of φ. Collective.
    pub fn solve(
        &mut self,
        conduction: &Conduction,
        residual: Lent<2>,
        solution: &mut [Dense; 2],
        (size, most_iterations): (f64, usize),
    ) -> Result<(), Breakdown> {
        let ([least, most], round_off) = (conduction.spectrum(), 1e-14 * size);
        if most < STIFF * least {
            self.relaxation
                .get_or_insert_with(|| Relaxation::new(conduction.patch))
                .solve(conduction, &residual, solution, round_off)
        } else {
            let multigrid = self.multigrid.get_or_insert_with(|| Multigrid::new(conduction.patch));
            stiff::solve((conduction, multigrid), residual, solution, (round_off, most_iterations))
        }
    }
}
