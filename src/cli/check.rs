//! `meniscus check`.

use indicatif::HumanBytes;

use super::arguments::Check;
use super::regime::{self, Regime};
use crate::case::Case;
use crate::error::Result;
use crate::fluid::{COURANT_LIMIT, Delivery, Flow, StepRule};
use crate::geometry::Distance;
use crate::grid::Place;
use crate::output::Layout;
use crate::parallel::Team;
use crate::plot::start;
use crate::scheme::demands::Demands;

/// Measured on circles, for each block that the search for the band finds.
const MEMORY_PER_BLOCK: f64 = 53e3;
const RESULT_PER_BLOCK_AND_FIELD: f64 = 900.0;
const JOURNAL_PER_BLOCK: f64 = 1850.0;
/// What a cell of plateau takes in a compressed dense field.
const RESULT_PER_DENSE_CELL: f64 = 0.06;
const RESULT_PER_FLOW_CELL: f64 = 20.0;
const JOURNAL_PER_FLOW_CELL: f64 = 25.0;
const CHECKPOINT_PER_FLOW_CELL: f64 = 67.0;

pub fn check(arguments: &Check) -> Result<()> {
    let case = arguments.case.load(&Team::alone())?;
    if let Some(path) = &arguments.plot {
        start::draw(&case, path)?;
        log::info!("drew the start in {}", path.display());
    }
    // A name from a file must not end the comment.
    let notes: String =
        case.remarks.notes.iter().map(|note| format!("# {}\n", note.replace(char::is_control, " "))).collect();
    let mut places = Distance::new(&case.shape, &case.grid, case.scheme.initial_reach())?.places()?;
    places.extend(case.boundaries.places(&case.grid));
    let (blocks, fields, frames) =
        (places.len() as f64, case.output.quantities.len() as f64, case.output.frames as f64 + 1.0);
    let mut interface = case.flow.map(|_| case.start(&Team::alone())).transpose()?;
    let sides = interface.as_mut().zip(case.flow).map(|(it, (fluids, _))| Flow::sides_of(it, (fluids, &case.forces)));
    let deliveries = sides.transpose()?.map(|sides| sides.deliveries(case.timing.end)).unwrap_or_default();
    let notes = notes + &deliveries.iter().map(|delivery| describe(&case, delivery)).collect::<String>();
    let regime = interface.as_ref().and_then(|interface| Regime::of(&case, interface));
    interface.iter().flat_map(|it| regime::warnings(&case, it)).for_each(|warning| log::warn!("{warning}"));
    let steps =
        steps(&case, &places, regime.as_ref()).min(case.timing.max_steps.map_or(f64::INFINITY, |most| most as f64));
    let flow_cells = if case.flow.is_some() { case.grid.cell_count() } else { 0.0 };
    let plateaus =
        if case.output.layout == Layout::Dense { case.grid.cell_count() * RESULT_PER_DENSE_CELL } else { 0.0 };
    let per_frame = fields * (blocks * RESULT_PER_BLOCK_AND_FIELD + plateaus)
        + flow_cells * RESULT_PER_FLOW_CELL
        + f64::from(case.output.has_journal) * (blocks * JOURNAL_PER_BLOCK + flow_cells * JOURNAL_PER_FLOW_CELL);
    let disk = frames * per_frame
        + 2.0 * blocks * JOURNAL_PER_BLOCK
        + flow_cells * CHECKPOINT_PER_FLOW_CELL
        + steps * 16.0 * case.header().series().len() as f64;
    super::print(&format!(
        "{}\n{notes}{}# The case is valid. For the interface as it starts, expect about:\n# steps: {steps:.0}\n\
         # memory: {} over all ranks, besides MPI's own\n# disk: {}\n# Memory and disk grow with the interface's length.\n",
        case.resolved,
        regime.map(|regime| regime.describe()).unwrap_or_default(),
        HumanBytes((blocks * MEMORY_PER_BLOCK + flow_cells * Flow::BYTES_PER_CELL) as u64),
        HumanBytes(disk as u64),
    ))
}

fn describe(case: &Case, &Delivery { side, part, until, volume, inside }: &Delivery) -> String {
    let range = case.boundaries.given[side.number()].each_part().nth(part).and_then(|part| part.range);
    let place = range.map(|[from, to]| format!(" from {from:?} to {to:?}")).unwrap_or_default();
    let share = inside.map(|inside| format!(", of which {inside:.4e} is the inside fluid")).unwrap_or_default();
    format!("# boundary.{}{place} delivers a volume of {volume:.4e} by t = {until:?}{share}\n", side.name())
}

/// Exact for a fixed step; otherwise from the speeds where the interface starts.
fn steps(case: &Case, places: &[Place], regime: Option<&Regime>) -> f64 {
    const TIMES: usize = 32;
    let (end, stops) = (case.timing.end, case.output.frames.max(1) as f64);
    let of_flow = case.flow.zip(regime).map(|((fluids, rule), regime)| match rule {
        StepRule::Given(step) => step,
        StepRule::Courant(courant) => {
            let waves = if places.is_empty() { end } else { fluids.wave_limit(case.grid.spacing) };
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
    let travel: f64 = (0..TIMES).map(|k| fastest(end * (k as f64 + 0.5) / TIMES as f64) * end / TIMES as f64).sum();
    (travel / (case.scheme.courant * grid.spacing)).ceil().max(if end > 0.0 { stops } else { 0.0 })
}
