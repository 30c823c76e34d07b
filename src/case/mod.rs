//! From a case file to a validated set-up.

mod arrays;
mod boundary;
mod comparison;
mod document;
mod earlier;
mod fluids;
mod grid;
mod keys;
mod output;
mod parameters;
mod probes;
mod running;
mod scalars;
mod scheme;
mod section;
mod setting;
mod shapes;
#[cfg(feature = "command")]
pub mod shipped;
mod solids;
mod starting;
mod timing;
mod velocity;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use output::Output;
pub use running::StopCondition;
pub use timing::Timing;
pub use velocity::Motion;

use self::document::Document;
use self::earlier::{Earlier, Moment};
use self::parameters::Parameters;
use self::section::Section;
use crate::error::Result;
use crate::fluid::{Fluids, Follower, Forces, Laws, StepRule};
use crate::geometry::Shape;
use crate::grid::Grid;
use crate::input::Remarks;
use crate::interface::{Boundaries, Interface, Probe};
use crate::parallel::Team;
use crate::scheme::{Advection, Conserved, Scheme};
use crate::solid::Entry;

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
    /// They are on the grid in the `boundaries`.
    solids: Vec<Entry>,
    pub motion: Motion,
    pub boundaries: Boundaries,
    /// If it solves for the flow, for which `motion` is only the start.
    pub flow: Option<(Fluids, StepRule)>,
    pub forces: Forces,
    follower: Follower,
    pub scheme: Scheme,
    pub timing: Timing,
    pub output: Output,
    probes: Vec<Probe>,
    /// The result that it goes on from, and how that began, if it had the same sides.
    pub earlier_folder: Option<PathBuf>,
    origin: Option<Moment>,
    /// Every key with the value in force: itself a case.
    pub resolved: toml::Table,
    /// The value that each key has if it is not given, where it has one.
    defaults: toml::Table,
    pub remarks: Remarks,
}

impl Case {
    /// Reads a case file, or else the shipped case of that name, and applies `KEY=VALUE` settings to it. Collective.
    #[cfg(feature = "command")]
    pub fn load(team: &Team, path: &Path, settings: &[String]) -> Result<Self> {
        // Only rank 0 reads it, so that it may be a pipe.
        let text =
            team.on_root(|| match shipped::CASES.iter().find(|case| Path::new(case.0) == path && !path.is_file()) {
                Some((_, text)) => Ok((*text).to_owned()),
                None => crate::input::text::read(path),
            })?;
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
        if root.has("parameters") {
            root.parameters = root.table_of_any("parameters", Parameters::read)?.into();
        }
        let grid = root.table("grid", keys::GRID, |section| grid::read(section, has_fluids))?;
        root.check("scalar", has_fluids || !root.has("scalar"), "needs a [fluids] table")?;
        let laws = if root.has("scalar") { scalars::read(&mut root)? } else { Laws::default() };
        let (fluids, forces) = has_fluids
            .then(|| root.table("fluids", keys::FLUIDS, |it| fluids::read(it, &grid, laws)))
            .transpose()?
            .unzip();
        let mut forces = forces.unwrap_or_default();
        // A node may lack a file that the others have.
        let earlier = root
            .has("start")
            .then(|| root.table("start", keys::START, |it| earlier::read(it, (&grid, &mut forces.laws), &mut remarks)));
        let earlier = team.agree(earlier.transpose())?;
        let displacement = earlier.as_ref().map_or([0.0; 2], |it| it.displacement);
        let (Moment { shape, time: start }, earlier_motion, earlier) = match earlier {
            Some(Earlier { frame, motion, folder, first, boundary, .. }) => {
                (frame, motion, Some((folder, first, boundary)))
            }
            None => {
                (Moment { shape: team.agree(shapes::read(&mut root, &grid, &mut remarks))?, time: 0.0 }, None, None)
            }
        };
        let scheme = root.table("scheme", keys::SCHEME, |section| scheme::read(section, &grid, has_fluids))?;
        let (timing, stepping) =
            root.table("time", keys::TIME, |time| timing::read(time, &scheme, has_fluids, (purpose, start)))?;
        let mut motion = match earlier_motion.filter(|_| has_fluids) {
            Some(motion) => motion,
            None => team.agree(root.table("velocity", keys::VELOCITY, |section| {
                velocity::read(section, &grid, [start, if has_fluids { start } else { timing.end }], &mut remarks)
            }))?,
        };
        let entries = if root.has("solid") {
            team.agree(solids::read(&mut root, (&grid, &forces.laws), &mut remarks))?
        } else {
            Vec::new()
        };
        if !entries.is_empty() {
            root.check(
                "solid",
                has_fluids,
                "needs a [fluids] table; without one, [velocity] gives the velocity everywhere",
            )?;
            root.check("frame", !root.has("frame"), "cannot follow a drop past solids, which are fixed on the grid")?;
            let is_fit = scheme.scheme.conserved == Conserved::Sharp && !scheme.scheme.is_for_comparison();
            root.check(
                "scheme",
                is_fit,
                "solids need conserved = \"sharp\", and none of the schemes that the paper compares with",
            )?;
        }
        let placed = (!entries.is_empty()).then(|| solids::place(team, &root, (&entries, &grid, start), &mut remarks));
        let solids = placed.transpose()?.map(Arc::new);
        let boundaries = match root.has("boundary") {
            true => root.table("boundary", keys::BOUNDARY, |section| {
                boundary::read(
                    section,
                    (&grid, solids.as_deref()),
                    (&scheme.scheme, &forces.laws),
                    fluids.map(|_| [start, timing.end]),
                )
            })?,
            false => Boundaries::default(),
        };
        let boundaries = boundaries.with_solids(solids.clone());
        let flow = has_fluids.then_some((&boundaries.given, &forces));
        let axes = root.has("frame").then(|| root.table("frame", keys::FRAME, |it| grid::read_frame(it, &grid, flow)));
        let follower =
            axes.transpose()?.map(|axes| Follower::new(axes, displacement)).filter(Follower::is_on).unwrap_or_default();
        let probes = if root.has("probe") { probes::read(&mut root, &grid, solids.as_deref())? } else { Vec::new() };
        let output = root.table("output", keys::OUTPUT, |section| {
            output::read(section, (&grid, solids.as_deref()), has_fluids.then_some(&forces.laws))
        })?;
        let fastest = || motion.fastest_at(team, &grid, start);
        let stepped = match fluids {
            Some(fluids) => stepping.for_flow(timing.duration()).map(|rule| (scheme.scheme, Some((fluids, rule)))),
            None => stepping.apply(scheme.scheme, &grid, fastest, timing.duration()).map(|scheme| (scheme, None)),
        };
        let (scheme, flow) = stepped.map_err(|error| root.blame("time", error))?;
        root.check(
            "scheme",
            !scheme.is_for_comparison() || !(grid.is_axisymmetric || grid.is_graded()),
            "the schemes that the paper compares with are only for a plane grid, of one size of cell",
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
        if earlier.is_none() {
            check_use_of_parameters(&root, &mut remarks)?;
        }
        let [resolved, defaults] = root.take_tables();
        remarks.warnings.extend(earlier::mismatch_of_frames(&resolved));
        let (earlier_folder, origin) = match earlier {
            Some((folder, first, sides)) => {
                (Some(folder), Some(first).filter(|_| sides.as_ref() == resolved.get("boundary")))
            }
            None => (None, None),
        };
        let case = Self {
            grid,
            shape,
            solids: entries,
            motion,
            boundaries,
            flow,
            forces,
            follower,
            scheme,
            timing,
            output,
            probes,
            earlier_folder,
            origin,
            resolved,
            defaults,
            remarks,
        };
        case.stop_condition().map_err(|cause| root.blame_within("time", "time.stop_when", cause))?;
        let (header, mut seen) = (case.header(), std::collections::BTreeSet::new());
        if let Some(name) = header.series().into_iter().find(|name| !seen.insert(*name)) {
            return Err(root.blame(
                "scalar",
                format_args!("two series would be named `{name}`; rename a scalar, a probe or a solid"),
            ));
        }
        Ok(case)
    }

    pub fn has_shapes(&self) -> bool {
        self.resolved.get("shape").and_then(toml::Value::as_array).is_some_and(|all| !all.is_empty())
    }

    /// A warning, if the case seems meant to have an interface and starts without one.
    pub fn lacks_interface(&self, start: &Interface) -> Option<&'static str> {
        (start.diagnostics().perimeter == 0.0
            && !self.boundaries.has_formulas()
            && (self.flow.is_none() || self.has_shapes()))
        .then_some("there is no interface: the shapes are too small for the grid, lie outside it, or fill it")
    }
}

/// A parameter that nothing uses is most likely misspelt. If an override has given it, that would be without any effect.
fn check_use_of_parameters(root: &Section, remarks: &mut Remarks) -> Result<()> {
    for name in root.parameters.unused() {
        let fault = root.blame_within("parameters", &format!("parameters.{name}"), "nothing in the case uses it");
        if root.is_overridden("parameters", &name) {
            return Err(fault);
        }
        remarks.warnings.push(fault.to_string());
    }
    Ok(())
}
