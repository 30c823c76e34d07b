//! The interface in time: the library's face.

mod boundary;
mod census;
mod diagnostics;
mod fields;
mod pace;
mod regrid;
mod setup;
mod singularity;
mod step;
mod survey;
mod volume;
mod warnings;

use mpi::traits::Communicator;

pub use boundary::Boundary;
pub use diagnostics::Diagnostics;
pub(crate) use pace::Step;
pub use setup::Parcel;
pub use survey::weight;
pub use warnings::Warning;

use crate::error::{Result, refuse};
use crate::flow::{Links, Samples, Velocity};
use crate::geometry::Shape;
use crate::grid::{Cells, Field, Grid};
use crate::parallel::{Layout, Team};
use crate::scheme::Scheme;
use crate::scheme::extension::Extended;
use crate::scheme::reinitialization::{Progress, Tiles};
use crate::scheme::survey::Outline;
use crate::scheme::walls::Wall;
use crate::simd::InstructionSet;

/// A two-phase interface, spread over the ranks of a communicator.
///
/// Methods that take `&mut self` are collective: every rank must call them, in the same order.
/// The results do not depend on the number of ranks, to the last bit.
pub struct Interface {
    pub(crate) grid: Grid,
    pub(crate) scheme: Scheme,
    pub(crate) boundary: Boundary,
    pub(crate) simd: InstructionSet,
    pub(crate) team: Team,
    pub(crate) state: State,
    pub(crate) layout: Layout,
    /// In cells. Between steps its copies of other ranks' blocks are fresh.
    pub(crate) psi: Field,
    /// Scratch for the Runge-Kutta stages. A vector without live cells is the same in all three.
    pub(crate) stage: Field,
    pub(crate) next: Field,
    trust: Field,
    pub(crate) outlines: Vec<Outline>,
    is_stirred: Vec<bool>,
    /// `None` for an idle block: one without live cells, kept for the band to grow into.
    pub(crate) work: Vec<Option<Box<Work>>>,
    spare_work: Vec<Box<Work>>,
    pub(crate) tiles: Box<Tiles>,
    pub(crate) samples: Samples,
    extended: Box<Extended>,
    bodies: volume::Bodies,
    regrid_buffers: regrid::Buffers,
    pub(crate) load: Load,
}

/// What a block with live cells holds besides ψ.
pub(crate) struct Work {
    /// The time integrator's memory.
    pub memory: Cells,
    /// The α − ½ that volume correction holds each cell to, and each cell's share of a correction.
    due: Cells,
    share: Cells,
    progress: Progress,
    pub velocity: Links,
    /// |u| + |v| of the velocity that carried each cell.
    speed: Cells,
    walls: Vec<Wall>,
}

/// The numbers that a run needs, with its blocks, to go on exactly as it would have.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct State {
    pub time: f64,
    pub steps: u64,
    pub previous_step: f64,
    /// The Courant number per unit time that the last step ended with.
    urgency: f64,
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
    first_phases: Option<boundary::FirstPhases>,
    /// Whether any block has an inlet.
    #[serde(default)]
    has_inlets: bool,
    /// By how much the volume exceeded the area at the start, beyond what each contour's profile adds, and how much
    /// of that the walls may explain.
    first_excess: Option<[f64; 2]>,
    #[serde(default)]
    pub warnings: Vec<Warning>,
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
    pub fn new(communicator: &impl Communicator, grid: Grid, shape: &Shape, scheme: Scheme) -> Result<Self> {
        Self::from_shape(Team::new(communicator), grid, shape, scheme, Boundary::default())
    }

    /// Like [`Self::new`], in one process that need not have MPI running.
    ///
    /// # Errors
    /// If the shape cannot be evaluated on the grid.
    pub fn serial(grid: Grid, shape: &Shape, scheme: Scheme) -> Result<Self> {
        Self::from_shape(Team::alone(), grid, shape, scheme, Boundary::default())
    }

    /// Moves the interface on by `duration`, in as many stable steps as that takes.
    ///
    /// # Errors
    /// If `duration` is negative or not finite, or as [`Self::step`].
    pub fn advance(&mut self, duration: f64, velocity: &mut Velocity) -> Result<()> {
        if !(0.0..f64::INFINITY).contains(&duration) {
            refuse!("the duration must be finite and not negative, but it is {duration}");
        }
        let until = self.time() + duration;
        while self.time() < until {
            self.step(until, velocity)?;
        }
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
}
