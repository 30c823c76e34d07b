//! How many steps a run will take.

use crate::case::{Case, Motion, Regime};
use crate::fluid::{COURANT_LIMIT, Layers, Scalar, StepRule};
use crate::grid::{Grid, Place};
use crate::interface::Interface;
use crate::scheme::demands::Demands;

/// A rehearsal computes at most so many cells in all its steps, which takes about a second. A cell of the band counts as
/// several.
const BUDGET: f64 = 1e7;
/// A step of the sharp method costs about this many others.
const SHARP_STEP: f64 = 4.0;
const PER_BAND_CELL: f64 = 3.0;
/// It needs this many cells across a drop, and across the domain.
const FEWEST_CELLS: f64 = 6.0;
/// From this part of a run on, its pace tells that of the rest.
const TELLING_PART: f64 = 0.1;

/// The `steps` for the part of the run that is `done`, and an estimate for the `rest`.
struct Rehearsed {
    done: f64,
    steps: f64,
    rest: f64,
}

/// The speeds to come do not follow from those at the start, so the case is tried on a coarse grid where that is quick.
pub fn steps(case: &Case, places: &[Place], regime: Option<&Regime>) -> f64 {
    let guess = from_start(case, places, regime);
    let adapts = case.flow.map_or(case.scheme.fixed_step.is_none(), |(_, rule)| matches!(rule, StepRule::Courant(_)));
    let reads_much = case.flow.is_none() && matches!(case.motion, Motion::File(_));
    let grid = coarse_grid(case, guess, regime).filter(|_| adapts && !reads_much && case.timing.duration() > 0.0);
    let rehearsed = grid.and_then(|grid| {
        let first = rehearse(case, grid, regime, guess)?;
        // A guess that was far too low has chosen a grid on which the budget does not reach far.
        let coarser = coarse_grid(case, first.steps / first.done, regime)
            .filter(|it| first.done <= TELLING_PART && it.cell_count() < grid.cell_count());
        let last = coarser.and_then(|grid| rehearse(case, grid, regime, guess)).unwrap_or(first);
        Some((last.steps + last.rest).ceil().max(case.output.frames as f64))
    });
    rehearsed.unwrap_or_else(|| guess.max(for_layers(case, [0.0, case.timing.duration()], !places.is_empty()).ceil()))
}

/// The steps in which the case's own grid follows the layers that diffusion grows, between two ages.
fn for_layers(case: &Case, ages: [f64; 2], has_contour: bool) -> f64 {
    let Some((fluids, StepRule::Courant(_))) = case.flow else { return 0.0 };
    let waves = Some(fluids.damped_wave_limit(case.grid.spacing)).filter(|it| has_contour && it.is_finite());
    let diffusivities = case.forces.laws.scalars.iter().flat_map(Scalar::diffusivities);
    Layers::new(&case.grid, &fluids, diffusivities).steps_between(ages, waves.unwrap_or(0.0))
}

/// The finest on which the `steps` of the case's own would fit the budget, or else the coarsest that will do.
fn coarse_grid(case: &Case, steps: f64, regime: Option<&Regime>) -> Option<Grid> {
    let Grid { cells, spacing, .. } = case.grid;
    let across = regime
        .map_or(f64::INFINITY, |regime| regime.diameter / spacing)
        .min(case.grid.extent(0).min(case.grid.extent(1)));
    let wanted = ((1.0 + PER_BAND_CELL) * case.grid.cell_count() * steps / BUDGET).cbrt().ceil();
    let factor = wanted.min((across / FEWEST_CELLS).floor()).max(1.0) as usize;
    Some(case.grid.coarsened(cells[0].max(cells[1]).div_ceil(factor))).filter(|grid| grid.cell_count() < BUDGET / 50.0)
}

/// The steps that the case's own grid needs for the speeds on a coarse one. What is beyond the budget counts as in the `guess`,
/// unless the part before it has needed more.
fn rehearse(case: &Case, grid: Grid, regime: Option<&Regime>, guess: f64) -> Option<Rehearsed> {
    let (mut simulation, timing, spacing) =
        (case.rehearsal(grid, regime.is_some_and(|it| it.fluids.is_sharp)).ok()?, &case.timing, case.grid.spacing);
    let courant = case.header().series().iter().position(|it| *it == "courant");
    let (limit, waves) = match case.flow.zip(regime) {
        Some(((_, StepRule::Courant(courant)), Regime { fluids, .. })) => {
            (courant.min(COURANT_LIMIT), fluids.damped_wave_limit(spacing))
        }
        _ => (case.scheme.courant, f64::INFINITY),
    };
    let (mut steps, mut spent) = (0.0, 0.0);
    let has_contour = |interface: &Interface| interface.diagnostics().perimeter > 0.0;
    while simulation.interface().time() < timing.end && spent < BUDGET {
        simulation.take_step(timing.end, &mut || 0).ok()?;
        let (row, [step, _]) = (simulation.row(), simulation.pace());
        let (has_contour, age) = (has_contour(simulation.interface()), simulation.interface().time() - timing.start);
        let of_waves = if has_contour { step / waves } else { 0.0 };
        let of_layers = for_layers(case, [age - step, age], has_contour);
        steps += (row[courant?] / limit * grid.spacing / spacing).max(of_waves).max(of_layers).max(1.0);
        spent += (grid.cell_count() + PER_BAND_CELL * simulation.interface().load().band_cells)
            * if simulation.method() == Some("sharp") { SHARP_STEP } else { 1.0 };
    }
    let done = (simulation.interface().time() - timing.start) / timing.duration();
    let rest = (1.0 - done) * if done > TELLING_PART { guess.max(steps / done) } else { guess };
    let has_contour = has_contour(simulation.interface());
    let rest = rest.max(for_layers(case, [done, 1.0].map(|part| part * timing.duration()), has_contour));
    (has_contour || case.flow.is_some()).then_some(Rehearsed { done, steps, rest })
}

/// Exact for a fixed step; otherwise from the speeds where the interface starts.
fn from_start(case: &Case, places: &[Place], regime: Option<&Regime>) -> f64 {
    const TIMES: usize = 32;
    let (end, stops) = (case.timing.duration(), case.output.frames.max(1) as f64);
    let of_flow = case.flow.zip(regime).map(|((_, rule), regime)| match rule {
        StepRule::Given(step) => step,
        StepRule::Courant(courant) => {
            let waves = if places.is_empty() { end } else { regime.fluids.damped_wave_limit(case.grid.spacing) };
            waves.min(courant.min(COURANT_LIMIT) * case.grid.spacing / regime.speed).min(end / stops)
        }
    });
    if let Some(step) = of_flow.filter(|_| end > 0.0).or(case.scheme.fixed_step) {
        return stops * (end / stops / step - 1e-6).ceil().abs();
    }
    let (mut velocity, grid) = (case.motion.velocity(), &case.grid);
    let cells = places
        .iter()
        .step_by(places.len() / 256 + 1)
        .map(|&place| grid.window_of(place))
        .map(|window| [0, 1].map(|axis| window.lower()[axis] + window.size()[axis] / 2));
    let mut fastest = |time: f64| {
        cells
            .clone()
            .map(|cell| velocity.at(grid, cell, time))
            .map(|velocity| Demands::uniform(velocity).courant_rate(&case.scheme).0)
            .fold(0.0, f64::max)
    };
    let travel: f64 = (0..TIMES)
        .map(|k| fastest(case.timing.start + end * (k as f64 + 0.5) / TIMES as f64) * end / TIMES as f64)
        .sum();
    (travel / (case.scheme.courant * grid.spacing)).ceil().max(if end > 0.0 { stops } else { 0.0 })
}
