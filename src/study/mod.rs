//! Convergence studies, and the paper's experiments.

pub mod converge;
mod markers;
pub mod paper;
mod probe;

use crate::case::Case;
use crate::error::Result;
use crate::interface::{Diagnostics, Interface};
use crate::parallel::Team;

/// Runs a case without output. Returns the final state, and the diagnostics from time 0 on. Collective.
fn simulate(team: &Team, case: &Case) -> Result<(Interface, Vec<Diagnostics>)> {
    let mut simulation = case.simulation(case.start(team)?, None)?;
    let mut history = vec![*simulation.interface().diagnostics()];
    while simulation.interface().time() < case.timing.end {
        simulation.take_step(case.timing.end, &mut || 0)?;
        history.push(*simulation.interface().diagnostics());
    }
    Ok((simulation.interface().clone(), history))
}

/// The least-squares order of convergence of points (cells, error).
fn order(points: &[[f64; 2]]) -> f64 {
    let mean = |value: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&[x, y]| value(x.ln(), y.ln())).sum::<f64>() / points.len() as f64
    };
    let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
    -mean(&|x, y| (x - x0) * (y - y0)) / mean(&|x, _| (x - x0).powi(2))
}
