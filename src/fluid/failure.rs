//! The ways in which a step can fail, and what the user is told.

use crate::error::Error;
use crate::fluid::domain::Domain;
use crate::fluid::linear::Breakdown;

/// Every rank meets the same one.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    NotFinite,
    /// The solve of this name ran out of iterations, when its residual had shrunk by this factor.
    Stalled(&'static str, f64),
    /// More enters a closed box than leaves it.
    Unbalanced,
}

impl Failure {
    pub fn of(solve: &'static str, breakdown: Breakdown) -> Self {
        match breakdown {
            Breakdown::NotFinite => Self::NotFinite,
            Breakdown::Stalled(factor) => Self::Stalled(solve, factor),
        }
    }

    /// Collective.
    pub fn explain(self, domain: Domain, time: f64, step: u64) -> Error {
        let when = format!("at t = {time:.6e} (step {step})");
        let faulty = domain.faulty(time);
        Error::Run(match (domain.patch.team.first_text(faulty.as_deref()), self) {
            (_, Self::Unbalanced) => {
                format!("at t = {time:.6e} the inflows do not add up to 0, and can reach no outflow")
            }
            (Some(faulty), _) => format!("{when} {faulty} is not finite"),
            (None, Self::NotFinite) => format!("{when} the flow is no longer finite; a shorter step may hold it"),
            (None, Self::Stalled(solve, factor)) => format!(
                "{when} the {solve} solve did not converge in fluids.max_iterations = {}: its residual fell to \
                 {factor:.1e} of the first",
                domain.material.fluids.max_iterations
            ),
        })
    }
}
