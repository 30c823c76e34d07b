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
mod plausibility;
mod probes;
mod provenance;
mod regime;
#[cfg(feature = "command")]
mod resuming;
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

use std::path::Path;
use std::sync::Arc;

pub use comparison::Changes;
pub use output::Output;
pub use regime::Regime;
pub use running::StopCondition;
pub use timing::Timing;
pub use velocity::Motion;

use self::document::Document;
use self::earlier::{Earlier, Start};
use self::parameters::Parameters;
use self::provenance::Beginning;
use self::section::Section;
use crate::error::Result;
use crate::fluid::{Fluids, Follower, Forces, Laws, StepRule};
use crate::geometry::Shape;
use crate::grid::Grid;
use crate::input::Remarks;
use crate::interface::{Boundaries, Interface, Probe};
use crate::output::Provenance;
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
    /// The frame that it goes on from.
    earlier: Option<Earlier>,
    provenance: Provenance,
    /// Whether a file that its start needs is gone, so that it can only be resumed.
    lacks_start: bool,
    /// It tells the text and the settings from any others that could give another result.
    pub signature: u32,
    /// Every key with the value in force: itself a case.
    pub resolved: toml::Table,
    /// The value that each key has if it is not given, where it has one.
    defaults: toml::Table,
    pub remarks: Remarks,
}

impl Case {
    /// `path` names the text in errors, and files are found from its folder.
    pub fn parse(text: &str, path: &Path, settings: &[String]) -> Result<Self> {
        Self::parse_on(&Team::alone(), (text, path), settings, (Purpose::Command, None))
    }

    /// Collective.
    fn parse_on(
        team: &Team,
        (text, path): (&str, &Path),
        settings: &[String],
        (purpose, beginning): (Purpose, Option<Beginning>),
    ) -> Result<Self> {
        let mut document = team.agree(Document::new(text, path, settings))?;
        document.beginning = beginning;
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
        let has_start = earlier.is_some();
        let Start { shape, time: start, motion: earlier_motion, displacement, frames, earlier } = match earlier {
            Some(start) => start,
            None => {
                let shape = team.agree(shapes::read(&mut root, &grid, &mut remarks))?;
                Start { shape, time: 0.0, motion: None, displacement: [0.0; 2], frames: 0, earlier: None }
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
                    (&grid, solids.as_ref()),
                    (&scheme.scheme, &forces.laws),
                    fluids.map(|_| [start, timing.end]),
                )
            })?,
            false => Boundaries::default().with_solids(solids.clone())?,
        };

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
        if !has_start {
            check_use_of_parameters(&root, &mut remarks)?;
        }
        let [resolved, defaults] = root.take_tables();
        remarks.warnings.extend(earlier::mismatch_of_frames(&resolved));
        // What a checkpoint knows of a file stays true once that is gone.
        let mut provenance = document.beginning.as_ref().and_then(|it| it.provenance.clone()).unwrap_or_default();
        if let Some(earlier) = &earlier {
            (provenance.frames_of_start, provenance.origins) = (frames, earlier.origins_for(&resolved, &grid, start));
            remarks
                .warnings
                .extend(earlier.warnings(&resolved, if follower.is_on() { [0.0; 2] } else { displacement }));
        }
        let lacks_start =
            team.any(has_start && earlier.is_none() || provenance::paths_in(&resolved).iter().any(|it| !it.1.exists()));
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
            earlier,
            provenance,
            lacks_start,
            signature: Self::signature_of(text, settings),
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

    /// Comments and layout do not count.
    pub fn signature_of(text: &str, settings: &[String]) -> u32 {
        crc32fast::hash(format!("{}{settings:?}", text.parse::<toml::Table>().unwrap_or_default()).as_bytes())
    }

    /// The file of the result that it goes on from.
    pub fn earlier_result(&self) -> Option<&Path> {
        self.earlier.as_ref().map(|it| &*it.path)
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
