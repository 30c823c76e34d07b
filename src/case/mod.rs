//! From a case file to a validated set-up.

mod arrays;
mod boundary;
mod comparison;
mod document;
mod fluids;
mod keys;
mod scheme;
mod section;
mod shapes;
#[cfg(feature = "cli")]
pub mod shipped;
mod starting;
mod timing;
mod velocity;

use std::path::Path;
use std::time::Duration;

pub use timing::Timing;
pub use velocity::Motion;

use self::document::Document;
use self::section::Section;
use crate::container::Items;
use crate::error::Result;
use crate::fluid::{Flow, FlowState, Fluids, Forces, StepRule};
use crate::geometry::Shape;
use crate::grid::Grid;
use crate::input::Remarks;
use crate::interface::{Boundaries, Contents, Interface};
#[cfg(feature = "cli")]
use crate::output::{Folder, Loaded, Saved};
use crate::output::{Header, Layout};
use crate::parallel::Team;
use crate::scheme::{Advection, Quantity, Scheme};
use crate::simulation::{Simulation, Transport};

const MAX_FRAMES: usize = 100_000;

/// Who reads a case.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Command,
    /// The host decides how far to go, so the case need not say.
    Library,
}

pub struct Case {
    pub grid: Grid,
    pub shape: Shape,
    pub motion: Motion,
    pub boundaries: Boundaries,
    /// If it solves for the flow, for which `motion` is only the start.
    pub flow: Option<(Fluids, StepRule)>,
    pub forces: Forces,
    pub scheme: Scheme,
    pub timing: Timing,
    pub output: Output,
    /// Every key with the value in force: itself a case.
    pub resolved: toml::Table,
    /// The value that each key has if it is not given, where it has one.
    defaults: toml::Table,
    pub remarks: Remarks,
}

pub struct Output {
    pub frames: usize,
    pub layout: Layout,
    pub quantities: Vec<Quantity>,
    pub checkpoint_every: Option<Duration>,
    pub has_journal: bool,
}

impl Case {
    /// Reads a case file, and applies `KEY=VALUE` settings to it. Collective.
    pub fn load(team: &Team, path: &Path, settings: &[String]) -> Result<Self> {
        // Only rank 0 reads it, so that it may be a pipe.
        let text = team.on_root(|| crate::input::text::read(path))?;
        let text = team.first_text(team.is_root().then_some(&text)).unwrap_or_default();
        Self::parse_on(team, &text, path, settings, Purpose::Command)
    }

    /// `path` names the text in errors, and files are found from its folder.
    pub fn parse(text: &str, path: &Path, settings: &[String]) -> Result<Self> {
        Self::parse_on(&Team::alone(), text, path, settings, Purpose::Command)
    }

    /// Collective.
    fn parse_on(team: &Team, text: &str, path: &Path, settings: &[String], purpose: Purpose) -> Result<Self> {
        let document = team.agree(Document::new(text, path, settings))?;
        let mut root = Section::root(&document, keys::TABLES)?;
        let mut remarks = Remarks::default();
        let has_fluids = root.has("fluids");
        let grid = root.table("grid", keys::GRID, |section| read_grid(section, has_fluids))?;
        let (fluids, forces) =
            has_fluids.then(|| root.table("fluids", keys::FLUIDS, |it| fluids::read(it, &grid))).transpose()?.unzip();
        let forces = forces.unwrap_or_default();
        // A node may lack a file that the others have.
        let shape = team.agree(shapes::read(&mut root, &grid, &mut remarks))?;
        let scheme = root.table("scheme", keys::SCHEME, |section| scheme::read(section, &grid, has_fluids))?;
        let (timing, stepping) =
            root.table("time", keys::TIME, |time| timing::read(time, &scheme, has_fluids, purpose))?;
        let mut motion = team.agree(root.table("velocity", keys::VELOCITY, |section| {
            velocity::read(section, &grid, if has_fluids { 0.0 } else { timing.end }, &mut remarks)
        }))?;
        let boundaries = match root.has("boundary") {
            true => root.table("boundary", keys::BOUNDARY, |section| {
                boundary::read(section, &grid, &scheme.scheme, fluids.map(|_| timing.end))
            })?,
            false => Boundaries::default(),
        };
        let output = root.table("output", keys::OUTPUT, |section| read_output(section, &grid, has_fluids))?;
        let fastest = || motion.fastest_at_start(team, &grid);
        let stepped = match fluids {
            Some(fluids) => stepping.for_flow(timing.end).map(|rule| (scheme.scheme, Some((fluids, rule)))),
            None => stepping.apply(scheme.scheme, &grid, fastest, timing.end).map(|scheme| (scheme, None)),
        };
        let (scheme, flow) = stepped.map_err(|error| root.blame("time", error))?;
        root.check(
            "scheme",
            !scheme.is_for_comparison() || !grid.is_axisymmetric,
            "the schemes that the paper compares with are only for a plane grid",
        )?;
        root.check(
            "scheme",
            !has_fluids || scheme.advection != Advection::None,
            "advection = \"none\" cannot follow a flow",
        )?;
        if scheme.advection == Advection::None
            && !matches!(std::mem::replace(&mut motion, Motion::AtRest), Motion::AtRest)
        {
            remarks.warnings.push("scheme.advection is \"none\", so the velocity is not used".into());
        }
        let [resolved, defaults] = root.into_tables();
        Ok(Self { grid, shape, motion, boundaries, flow, forces, scheme, timing, output, resolved, defaults, remarks })
    }

    /// A warning, if the case seems meant to have an interface and starts without one.
    pub fn lacks_interface(&self, start: &Interface) -> Option<&'static str> {
        let has_shapes = self.resolved.get("shape").and_then(toml::Value::as_array).is_some_and(|all| !all.is_empty());
        (start.diagnostics().perimeter == 0.0 && !self.boundaries.has_formulas() && (self.flow.is_none() || has_shapes))
            .then_some("there is no interface: the shapes are too small for the grid, lie outside it, or fill it")
    }

    /// The interface at time 0. Collective.
    pub fn start(&self, team: &Team) -> Result<Interface> {
        Interface::from_shape(team.duplicate(), self.grid, &self.shape, self.scheme, self.boundaries.clone())
    }

    /// Goes on from the folder's checkpoint, if that is of this case. It changes nothing in the folder. Collective.
    #[cfg(feature = "cli")]
    pub fn resume(&self, team: &Team, folder: &Folder) -> Result<Saved> {
        Saved::load(team, folder, |Loaded { note, blocks, flow }| {
            let has_no_books = flow.is_some() && note.state.books.is_none();
            self.check_same_as(&note.case, has_no_books)?;
            let arrivals = Contents::to_resume(&self.scheme).unpack(&blocks)?;
            drop(blocks);
            let (team, boundaries) = (team.duplicate(), self.boundaries.clone());
            let mut interface =
                Interface::from_blocks(team, self.grid, self.scheme, boundaries, note.state, &arrivals)?;
            if has_no_books {
                interface.hold_present_volume();
            }
            self.simulation(interface, flow)
        })
    }

    /// From the interface at time 0, or from that of a checkpoint with the flow that was saved beside it. Collective.
    pub fn simulation(&self, interface: Interface, saved: Option<(FlowState, Items)>) -> Result<Box<dyn Simulation>> {
        let mut velocity = self.motion.velocity();
        Ok(match (self.flow, saved) {
            (None, _) => Box::new(Transport { interface, velocity }),
            (Some((fluids, rule)), None) => {
                Box::new(Flow::with_rule(interface, (fluids, &self.forces), rule, &mut velocity)?)
            }
            (Some((fluids, rule)), Some((mut state, fields))) => {
                state.clock.rule = rule;
                Box::new(Flow::resume(interface, (fluids, &self.forces), state, &fields)?)
            }
        })
    }

    /// The time of the first frame after `time`, or the end.
    pub fn next_stop(&self, time: f64) -> f64 {
        let (end, frames) = (self.timing.end, self.output.frames as f64);
        // A frame that a run with an earlier end has just written, but for round-off, is not written again.
        let frame = (time / end * frames + 1e-9).floor() + 1.0;
        if frame >= frames { end } else { end * frame / frames }
    }

    pub fn header(&self) -> Header {
        let zones = self.scheme.zones();
        Header {
            grid: self.grid,
            layout: self.output.layout,
            quantities: self.output.quantities.clone(),
            has_flow: self.flow.is_some(),
            has_budgets: self.flow.is_some(),
            has_journal: self.output.has_journal,
            epsilon: zones.width * self.grid.spacing,
            plateau: zones.edge * self.grid.spacing,
            case: self.resolved.to_string(),
        }
    }
}

fn read_grid(section: &mut Section, has_fluids: bool) -> Result<Grid> {
    let cells = section.required("cells")?;
    let (lower, upper) = (section.or("lower", [0.0; 2])?, section.or("upper", [1.0; 2])?);
    let culprit = if (0..2).all(|axis| lower[axis] < upper[axis]) { "cells" } else { "upper" };
    let grid = Grid::new(cells, lower, upper).map_err(|error| section.blame(culprit, error))?;
    let fits = !has_fluids || grid.cell_count() <= Flow::MAX_CELLS;
    section.check("cells", fits, "with [fluids] the fields are dense, and limited to 2^30 cells")?;
    let grid = grid.periodic(section.or("periodic", [false; 2])?);
    if section.or("axisymmetric", false)? {
        grid.axisymmetric().map_err(|error| section.blame("axisymmetric", error))
    } else {
        Ok(grid)
    }
}

fn read_output(section: &mut Section, grid: &Grid, has_fluids: bool) -> Result<Output> {
    let frames = section.or("frames", 10)?;
    section.check("frames", frames <= MAX_FRAMES, format_args!("must be at most {MAX_FRAMES}"))?;
    let layout = section.choice("layout", Some(if has_fluids { Layout::Dense } else { Layout::default_for(grid) }))?;
    section.check(
        "layout",
        layout == Layout::Band || grid.cell_count() <= Layout::MAX_DENSE_CELLS,
        "\"dense\" is limited to 2^30 cells; use \"band\"",
    )?;
    let mut quantities = vec![Quantity::Psi, Quantity::Alpha, Quantity::Kappa];
    for name in section.or::<Vec<String>>("fields", Vec::new())? {
        if has_fluids && crate::fluid::output_names().contains(&name.as_str()) {
            continue;
        }
        // A vector's name stands for both its components.
        let is_named = |known: &str| known == name || known.strip_suffix(['x', 'y']) == Some(&format!("{name}_"));
        let names = Quantity::ALL.map(|(_, name)| name);
        section.check(
            "fields",
            names.into_iter().any(is_named),
            format_args!("unknown field `{name}`; there are {}", names.join(", ")),
        )?;
        quantities.extend(Quantity::ALL.into_iter().filter(|(_, known)| is_named(known)).map(|(quantity, _)| quantity));
    }
    quantities.sort_by_key(|&quantity| quantity as usize);
    quantities.dedup();
    let (checkpoint_every, has_journal) = (section.optional("checkpoint_every")?, section.or("journal", true)?);
    Ok(Output { frames, layout, quantities, checkpoint_every, has_journal })
}
