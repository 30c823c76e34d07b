//! The library's way to start from a case. Whatever a case can say reaches every language through it.

use std::path::Path;

use super::{Case, Purpose};
use crate::error::{Result, refuse};
use crate::fluid::Flow;
use crate::input::text::MAX_MEBIBYTES;
use crate::interface::Interface;
use crate::parallel::Team;
use crate::velocity::Velocity;

/// Collective.
fn read(team: &Team, text: &str, overrides: &[&str]) -> Result<Case> {
    let settings: Vec<_> = overrides.iter().map(|&setting| setting.to_owned()).collect();
    if team.any(text.len() as u64 > MAX_MEBIBYTES << 20) {
        refuse!("the case is larger than the limit of {MAX_MEBIBYTES} MiB");
    } else if !team.all_say(&format!("{text:?}{settings:?}")) {
        refuse!("all ranks must give the same case and overrides");
    }
    Case::parse_on(
        team,
        (text.trim_start_matches('\u{feff}'), Path::new("the case")),
        &settings,
        (Purpose::Library, None),
    )
}

/// Collective.
fn flow(team: &Team, case: &Case) -> Result<Flow> {
    let Some(flow) = case.flow else { refuse!("the case has no [fluids], so there is no flow to solve for") };
    case.check_memory(team)?;
    case.start_flow(case.start_with_warnings(team)?, flow)
}

impl Interface {
    /// Starts from the text of a case file, with `overrides` of the form `KEY=VALUE` that the command's `--set` takes.
    /// Collective: every rank passes the same.
    ///
    /// Files are found from the working directory. `time.end` may be left out, and of `[output]` only `forces` has an effect. What the
    /// command would warn of in the case is among the [warnings](Self::warnings).
    ///
    /// # Errors
    /// If the case is not valid, or names a file of HDF5 in a build without that feature.
    #[cfg(feature = "mpi")]
    pub fn from_case(communicator: &impl mpi::traits::Communicator, text: &str, overrides: &[&str]) -> Result<Self> {
        let team = Team::new(communicator);
        read(&team, text, overrides)?.start_with_warnings(&team)
    }

    /// Like `from_case`, in one process that need not have MPI running.
    ///
    /// # Errors
    /// If the case is not valid.
    pub fn from_case_serial(text: &str, overrides: &[&str]) -> Result<Self> {
        read(&Team::alone(), text, overrides)?.start_with_warnings(&Team::alone())
    }
}

impl Velocity<'static> {
    /// The `[velocity]` of a case, to carry the interface that was made from the same text. Not collective.
    ///
    /// # Errors
    /// If the case is not valid.
    pub fn from_case(text: &str, overrides: &[&str]) -> Result<Self> {
        read(&Team::alone(), text, overrides).map(|case| case.motion.velocity())
    }
}

impl Flow {
    /// Starts from a case that has `[fluids]`, as [`Interface::from_case`] does. Collective.
    ///
    /// # Errors
    /// If the case is not valid, or as [`Self::new`].
    #[cfg(feature = "mpi")]
    pub fn from_case(communicator: &impl mpi::traits::Communicator, text: &str, overrides: &[&str]) -> Result<Self> {
        let team = Team::new(communicator);
        flow(&team, &read(&team, text, overrides)?)
    }

    /// Like `from_case`, in one process that need not have MPI running.
    ///
    /// ```
    /// let case = r#"
    ///     grid = { cells = [32, 64], upper = [1, 2] }
    ///     shape = { kind = "circle", center = [0.5, 0.5], radius = 0.25 }
    ///     fluids.inside = { density = 100, viscosity = 1 }
    ///     fluids.outside = { density = 1000, viscosity = 10 }
    /// "#;
    /// let mut flow = meniscus::Flow::from_case_serial(case, &["fluids.gravity=[0,-0.98]"])?;
    /// flow.advance(1.0)?;
    /// assert!(flow.diagnostic("velocity_y")? > 0.2);
    /// # Ok::<(), meniscus::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the case is not valid, or as [`Self::new`].
    pub fn from_case_serial(text: &str, overrides: &[&str]) -> Result<Self> {
        flow(&Team::alone(), &read(&Team::alone(), text, overrides)?)
    }
}
