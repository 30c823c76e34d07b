//! `meniscus check`.

use indicatif::HumanBytes;

use super::arguments::Check;
use super::forecast;
use crate::case::{Case, Regime};
use crate::error::{Result, refuse};
use crate::fluid::{Delivery, Flow};
use crate::geometry::Distance;
use crate::grid::Grid;
use crate::grid::Place;
use crate::interface::Interface;
use crate::output::Layout;
use crate::parallel::Team;
use crate::plot::start;
use crate::solid::{Body, Solids};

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
    let case = arguments.case.load(&Team::alone(), None)?;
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
    let mut interface = case.flow.map(|_| case.start_with_warnings(&Team::alone())).transpose()?;
    check_for_interface(&case, interface.as_ref(), &places)?;
    let sides = interface.as_mut().zip(case.flow).map(|(it, (fluids, _))| case.sides(it, fluids));
    let deliveries =
        sides.transpose()?.map(|sides| sides.deliveries([case.timing.start, case.timing.end])).unwrap_or_default();
    let notes = notes + &deliveries.iter().map(|delivery| describe(&case, delivery)).collect::<String>();
    let notes = notes + &describe_grading(&case.grid).unwrap_or_default();
    let notes = notes + &case.boundaries.solids.as_deref().map(describe_solids).unwrap_or_default();
    interface.iter().for_each(|it| super::warn_beyond_remarks(&case, it.warnings()));
    let regime = interface.as_ref().and_then(|interface| Regime::of(&case, interface));
    let steps = forecast::steps(&case, &places, regime.as_ref())
        .min(case.timing.max_steps.map_or(f64::INFINITY, |most| most as f64));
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
    let is_sharp = regime.as_ref().is_some_and(|it| it.fluids.is_sharp);
    let per_flow_cell = Flow::bytes_per_cell(&case.forces.laws) + f64::from(is_sharp) * Flow::SHARP_BYTES_PER_CELL;
    super::print(&format!(
        "{}\n{notes}{}# The case is valid. For the interface as it starts, expect about:\n# steps: {steps:.0}\n\
         # memory: {} over all ranks, besides MPI's own\n# disk: {}\n# Memory and disk grow with the interface's length.\n",
        case.resolved,
        regime.map(|regime| regime.describe()).unwrap_or_default(),
        HumanBytes((blocks * MEMORY_PER_BLOCK + flow_cells * per_flow_cell) as u64),
        HumanBytes(disk as u64),
    ))
}

fn describe_grading(grid: &Grid) -> Option<String> {
    let ([columns, rows], [wide, high]) = (grid.cells, [0, 1].map(|axis| grid.most_stretch(axis)));
    let part = 100.0 * grid.cell_count() / grid.area_in_cells();
    grid.is_graded().then(|| {
        format!("# graded: {columns} x {rows} cells, {part:.1} % of the uniform grid's; the largest are {wide:.0} times as wide and {high:.0} times as high\n")
    })
}

fn describe_solids(solids: &Solids) -> String {
    let grid = &solids.grid;
    let [covered, whole] =
        [solids.rows.covered_below(grid.cells[1]), grid.measure_box(grid.cells[0], [0, grid.cells[1]])].map(|it| it[1]);
    let regions = solids.rows.sizes.iter().filter(|&&size| size >= 1.0).count();
    let pivots =
        solids.bodies.iter().take(10).map(|Body { name, pivot: [x, y], .. }| {
            format!("# torque_{name} is taken about x = {x:.6e}, y = {y:.6e}\n")
        });
    format!(
        "# the solids cover {:.2} % of the domain, and leave {regions} region(s) of fluid\n",
        100.0 * covered / whole
    ) + &pivots.collect::<String>()
}

/// Refuses shapes that leave nothing of the inside fluid. With a given velocity only a small band is made to find that out.
fn check_for_interface(case: &Case, of_flow: Option<&Interface>, places: &[Place]) -> Result<()> {
    let small = (of_flow.is_none() && places.len() < 64).then(|| case.start(&Team::alone())).transpose()?;
    let Some((start, problem)) = of_flow.or(small.as_ref()).and_then(|it| Some((it, case.lacks_interface(it)?))) else {
        return Ok(());
    };
    if start.diagnostics().bodies == 0 && case.has_shapes() {
        let (lower, upper) = (case.grid.lower, case.grid.upper());
        refuse!("{problem}. The domain goes from {lower:?} to {upper:?}; are the shapes in its unit of length?");
    }
    // That of a flow is among its interface's.
    small.iter().for_each(|_| log::warn!("{problem}"));
    Ok(())
}

fn describe(case: &Case, &Delivery { side, part, until, volume, inside }: &Delivery) -> String {
    let range = case.boundaries.given[side.number()].each_part().nth(part).and_then(|part| part.range);
    let place = range.map(|[from, to]| format!(" from {from:?} to {to:?}")).unwrap_or_default();
    let share = inside.map(|inside| format!(", of which {inside:.4e} is the inside fluid")).unwrap_or_default();
    format!("# boundary.{}{place} delivers a volume of {volume:.4e} by t = {until:?}{share}\n", side.name())
}
