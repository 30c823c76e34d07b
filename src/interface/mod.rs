//! The interface in time: the library's face.

mod angles;
mod band;
mod books;
mod boundaries;
mod census;
mod comparison;
mod diagnostics;
mod fields;
mod graded;
mod inlets;
mod names;
mod origin;
mod outline;
mod plan;
mod probes;
mod regions;
mod regrid;
mod saved;
mod setup;
mod singularity;
mod solids;
mod step;
mod survey;
mod tally;
mod time_step;
mod volume;
mod warnings;

use std::sync::atomic::{AtomicU64, Ordering};

pub use band::BandBlock;
pub use boundaries::Boundaries;
pub use diagnostics::Diagnostics;
pub use inlets::{Divide, Entering};
pub use names::{agree_on_field, find_named};
pub use origin::{Origins, SideOrigin, crossing};
pub use outline::Mark;
pub use plan::FieldPlan;
pub use probes::{Probe, Site};
pub use regions::Regions;
pub use saved::Contents;
pub use setup::BlockData;
pub use warnings::Warning;

use self::band::{Band, Work};
use self::time_step::Step;
use crate::error::{Error, Result, refuse};
use crate::geometry::Shape;
use crate::grid::{Grid, Widths, Window};
use crate::parallel::Team;
use crate::scheme::Scheme;
use crate::scheme::extension::Extended;
use crate::simd::InstructionSet;
use crate::velocity::{Samples, Velocity};

/// A two-phase interface, spread over the ranks of a communicator.
///
/// Methods that take `&mut self` are collective: every rank must call them, in the same order.
/// The results do not depend on the number of ranks, to the last bit. An error on one rank comes back on all.
///
/// It may move to another thread, as far as the thread support that MPI was initialized with allows.
pub struct Interface {
    grid: Grid,
    widths: Option<Widths>,
    scheme: Scheme,
    boundaries: Boundaries,
    simd: InstructionSet,
    team: Team,
    state: State,
    band: Band,
    load: Load,
    /// Tells a [`FieldPlan`] whether it has followed this very interface.
    identity: u64,
    /// The rest only saves work or allocations. The cells on which each rank last gave its velocity arrays.
    hosts: Vec<Window>,
    samples: Samples,
    extended: Box<Extended>,
    bodies: volume::Bodies,
    regrid_buffers: regrid::Buffers,
}

fn fresh_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// The numbers that a run needs, with its blocks, to go on exactly as it would have.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct State {
    pub time: f64,
    #[serde(default)]
    pub start_time: f64,
    pub steps: u64,
    pub previous_step: f64,
    /// The Courant number per unit time that the last step ended with.
    #[serde(rename = "urgency")]
    courant_rate: f64,
    /// The longest step that follows the velocity's changes in time.
    timing_limit: Option<f64>,
    /// The side that the upper right cell is on, from which that of every plateau follows.
    pub corner_inside: bool,
    /// The contour's net turns when the bodies were last counted.
    turns: i64,
    /// The inlets' cells that were inside then. A layer may enter without a turn.
    #[serde(default)]
    filled_inlets: i64,
    pub diagnostics: Diagnostics,
    /// A checkpoint that lacks them takes its own time for the start.
    first_phases: Option<inlets::FirstPhases>,
    #[serde(default)]
    entering: Entering,
    /// Whether any block has an inlet.
    #[serde(default)]
    has_inlets: bool,
    /// Whether a ridge of ψ runs beside the contour anywhere, as in a filament, a gap or a corner.
    #[serde(default)]
    has_ridges: bool,
    /// By how much the volume exceeded the area at the start, beyond what each contour's profile adds, and how much
    /// of that the walls may explain.
    first_excess: Option<[f64; 2]>,
    /// A flow opens them in its first step.
    pub books: Option<books::Books>,
    #[serde(default)]
    pub warnings: Vec<Warning>,
    #[serde(default)]
    probes: Vec<Probe>,
}

/// How much work there is, and how evenly it was dealt.
#[derive(Clone, Copy, Default)]
pub(crate) struct Load {
    mine: usize,
    busiest: f64,
    total: f64,
    /// The imbalance in the last step, and in the first after the blocks were dealt.
    imbalance: f64,
    dealt_imbalance: Option<f64>,
    /// The time that its growth has cost since then.
    steps_lost: f64,
    /// On all ranks.
    pub blocks: f64,
    pub band_cells: f64,
    /// Sums over the steps: of the busiest rank's work over the mean, and of the band's cells.
    pub imbalance_sum: f64,
    pub band_cell_steps: f64,
    pub steps: u64,
    /// How often blocks were added and dropped, and how often they were also dealt again.
    pub regrids: u64,
    pub deals: u64,
}

impl Interface {
    /// Starts from the signed distance to `shape`, at time 0. Collective.
    ///
    /// MPI must be initialized, and stays the caller's to finalize. The communicator is duplicated.
    ///
    /// # Errors
    /// If the shape cannot be evaluated on the grid.
    #[cfg(feature = "mpi")]
    pub fn new(
        communicator: &impl mpi::traits::Communicator,
        grid: Grid,
        shape: &Shape,
        scheme: Scheme,
    ) -> Result<Self> {
        Self::from_shape(Team::new(communicator), grid, shape, scheme, Boundaries::default())
    }

    /// Like `new`, in one process that need not have MPI running.
    ///
    /// # Errors
    /// If the shape cannot be evaluated on the grid.
    pub fn serial(grid: Grid, shape: &Shape, scheme: Scheme) -> Result<Self> {
        Self::from_shape(Team::alone(), grid, shape, scheme, Boundaries::default())
    }

    /// Moves the interface on by `duration`, in as many stable steps as that takes.
    ///
    /// # Errors
    /// If `duration` is negative or not finite, or as [`Self::step`].
    pub fn advance(&mut self, duration: f64, velocity: &mut Velocity) -> Result<()> {
        let is_valid = (0.0..f64::INFINITY).contains(&duration);
        let until = self.time() + duration;
        if !is_valid || until == self.time() {
            let problem = format!("the duration must be finite and not negative, but it is {duration}");
            return self.stand_still(if is_valid { Ok(()) } else { Err(Error::Input(problem)) }, velocity);
        }
        while self.time() < until {
            self.step(until, velocity)?;
        }
        Ok(())
    }

    /// Sets the clock, as for a run that does not start at 0. Collective.
    ///
    /// # Errors
    /// Unless the time is finite, and the same on every rank.
    pub fn set_time(&mut self, time: f64) -> Result<()> {
        if !self.team.all_have(time) {
            refuse!("the time must be finite, and the same on every rank");
        }
        (self.state.time, self.state.start_time, self.state.diagnostics.time) = (time, time, time);
        Ok(())
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.state.time
    }

    /// The grid that it was made on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Integrals over the whole domain after the last step, the same on every rank.
    pub fn diagnostics(&self) -> &Diagnostics {
        &self.state.diagnostics
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.state.steps
    }

    /// The scheme, with the band that the grid needs.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    /// ε, in the grid's unit of length.
    pub fn epsilon(&self) -> f64 {
        self.scheme.width * self.grid.spacing
    }

    /// |ψ| beyond the band, and so how far from the contour the band reaches.
    pub fn plateau(&self) -> f64 {
        self.scheme.zones().edge * self.grid.spacing
    }

    /// The first sign of each kind of trouble, the same on every rank.
    pub fn warnings(&self) -> &[Warning] {
        &self.state.warnings
    }

    /// The communicator of its ranks, or `None` if there is only one. A solver that works beside the interface should
    /// duplicate it, so that their messages never meet.
    #[cfg(feature = "mpi")]
    pub fn communicator(&self) -> Option<&impl mpi::traits::Communicator> {
        self.team.communicator()
    }

    pub(crate) fn team(&self) -> &Team {
        &self.team
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn load(&self) -> &Load {
        &self.load
    }

    pub(crate) fn instruction_set(&self) -> InstructionSet {
        self.simd
    }
}
