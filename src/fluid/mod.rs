//! Incompressible flow of two fluids, on a staggered grid. It hosts the interface as any other solver would.

mod advection;
mod chebyshev;
mod contour;
mod coupling;
mod dense;
mod diagnostics;
mod extension;
mod fluids;
mod fragments;
mod implicit;
mod jumps;
mod krylov;
mod laminate;
mod momentum;
mod multigrid;
mod outflow;
mod patch;
mod pressure;
mod projection;
mod properties;
mod saved;
mod sides;
mod splitting;
mod start;
mod step;
mod stiff;
mod stretch;
mod sweep;
mod time_step;
#[cfg(feature = "cli")]
pub mod timing;
mod viscosity;
mod wetting;

pub use diagnostics::FlowDiagnostics;
pub use fluids::{Fluid, Fluids};
pub use fragments::{FRAME_FIELDS, Fragment};
use ndarray::Array2;
pub use sides::Sides;
pub use time_step::{COURANT_LIMIT, StepRule};

use self::dense::Dense;
use self::implicit::Implicit;
use self::krylov::Krylov;
use self::multigrid::Multigrid;
use self::patch::Patch;
use self::properties::Properties;
use self::time_step::Step;
use crate::error::{Error, Result, fail, refuse};
use crate::grid::Window;
use crate::interface::Interface;
use crate::parallel::{Phase, Team};
use crate::scheme::Quantity;
use crate::velocity::Velocity;

/// Two fluids and the interface between them, spread over the interface's ranks.
///
/// Methods that take `&mut self` are collective, and the results do not depend on the number of ranks, to the last bit.
/// A clone shares the communicator, as that of an [`Interface`] does.
///
/// ```
/// use meniscus::{Flow, Fluid, Fluids, Grid, Interface, Scheme, Shape, Velocity};
///
/// let grid = Grid::new([32, 64], [0.0, 0.0], [1.0, 2.0])?;
/// let bubble = Interface::serial(grid, &Shape::circle([0.5, 0.5], 0.25)?, Scheme::robust())?;
/// let mut fluids = Fluids::new(Fluid { density: 100.0, viscosity: 1.0 }, Fluid { density: 1000.0, viscosity: 10.0 });
/// (fluids.surface_tension, fluids.gravity) = (24.5, [0.0, -0.98]);
///
/// let mut flow = Flow::new(bubble, fluids, &mut Velocity::function(|_, _, _| [0.0, 0.0]))?;
/// flow.advance(1.0)?;
/// assert!(flow.diagnostics().velocity[1] > 0.2);
/// # Ok::<(), meniscus::Error>(())
/// ```
#[derive(Clone)]
pub struct Flow {
    interface: Interface,
    fluids: Fluids,
    patch: Patch,
    sides: Sides,
    properties: Properties,
    fields: Fields,
    state: FlowState,
    /// A step that fails leaves the fields halfway.
    has_failed: bool,
    /// The rest is scratch. In a step this is in turn ũ, δ, and the velocity before its projection.
    trial: [Dense; 2],
    /// The acceleration of each face by a unit of force; 0 on a side where the velocity is given.
    response: [Dense; 2],
    implicit: Implicit,
    krylov: Krylov,
    multigrid: Multigrid,
    has_multigrid: bool,
}

/// What outlasts a step. Vectors lie on each cell's left and lower face.
#[derive(Clone)]
struct Fields {
    velocity: [Dense; 2],
    acceleration: [Dense; 2],
    /// The force of the pressure and its jumps, over the density and the [drag](Flow::drag) of each face.
    forcing: [Dense; 2],
    /// p − ρ g·x, now and a step ago.
    pressure: Dense,
    old_pressure: Dense,
}

impl Fields {
    fn all(&self) -> [&Dense; 8] {
        let Self { velocity: [u, v], acceleration: [a, b], forcing: [f, g], pressure, old_pressure } = self;
        [u, v, a, b, f, g, pressure, old_pressure]
    }

    fn all_mut(&mut self) -> [&mut Dense; 8] {
        let Self { velocity: [u, v], acceleration: [a, b], forcing: [f, g], pressure, old_pressure } = self;
        [u, v, a, b, f, g, pressure, old_pressure]
    }
}

/// The numbers that a flow needs, with its fields, to go on exactly as it would have.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct FlowState {
    pub rule: StepRule,
    start_time: f64,
    steps: u64,
    /// The largest |u| + |v|, and the same of the acceleration.
    speed: f64,
    acceleration: f64,
    /// The [drag](Flow::drag) that the forcing was divided by.
    drag: f64,
    /// Which fluid lies beyond the outflows.
    is_ambient_inside: bool,
    /// Whether the contour ends on one.
    meets_outflow: bool,
    diagnostics: FlowDiagnostics,
}

impl Flow {
    pub(crate) const MAX_CELLS: f64 = (1u64 << 30) as f64;
    /// Measured.
    pub(crate) const BYTES_PER_CELL: f64 = 360.0;

    /// Starts at the interface's time, with its [boundaries](Interface::set_boundaries), from a velocity that is first
    /// made solenoidal. Collective.
    ///
    /// # Errors
    /// If a property is out of range, the grid has over 2³⁰ cells, the velocity is not finite, or what flows in cannot leave.
    pub fn new(interface: Interface, fluids: Fluids, velocity: &mut Velocity) -> Result<Self> {
        Self::with_rule(interface, fluids, StepRule::default(), velocity)
    }

    pub(crate) fn with_rule(
        interface: Interface,
        fluids: Fluids,
        rule: StepRule,
        velocity: &mut Velocity,
    ) -> Result<Self> {
        let state = FlowState { rule, start_time: interface.time(), ..FlowState::default() };
        let mut flow = Self::unstarted(interface, fluids, state)?;
        flow.start(velocity)?;
        flow.free_scratch();
        flow.patch.team.profile.reset();
        Ok(flow)
    }

    fn unstarted(mut interface: Interface, fluids: Fluids, state: FlowState) -> Result<Self> {
        let (grid, team) = (*interface.grid(), interface.team().duplicate());
        team.agree(
            fluids.fault(&grid).map_or(Ok(()), |(key, problem)| Err(Error::Input(format!("{key}: {problem}")))),
        )?;
        if !team.all_say(&format!("{fluids:?}")) {
            refuse!("all ranks must give the same fluids");
        } else if grid.cell_count() > Self::MAX_CELLS {
            refuse!("a flow has dense fields, and so at most 2^30 cells, not {:?}", grid.cells);
        }
        let (patch, sides) =
            (Patch::new(team, interface.instruction_set(), grid), Sides::new(interface.boundaries(), &grid)?);
        let mut properties = Properties::new(&patch, &mut interface)?;
        properties.update(&patch, &mut interface, &fluids)?;
        let ([velocity, acceleration, forcing, trial], [pressure, old_pressure]) =
            ([(); 4].map(|()| patch.zeros()), patch.zeros());
        Ok(Self {
            fields: Fields { velocity, acceleration, forcing, pressure, old_pressure },
            response: patch.zeros(),
            implicit: Implicit::Unused,
            krylov: Krylov::new(&patch),
            multigrid: Multigrid::new(&patch),
            has_multigrid: false,
            has_failed: false,
            interface,
            fluids,
            patch,
            sides,
            properties,
            state,
            trial,
        })
    }

    /// Moves on by `duration`, in as many stable steps as that takes.
    ///
    /// # Errors
    /// If `duration` is negative or not finite, or as [`Self::step`].
    pub fn advance(&mut self, duration: f64) -> Result<()> {
        let until = self.time() + duration;
        self.check_aim(if duration >= 0.0 { until } else { f64::NAN })?;
        while self.time() < until {
            self.step(until)?;
        }
        Ok(())
    }

    /// Takes one time step towards the time `until`. The last ends there exactly.
    ///
    /// # Errors
    /// If `until` is not ahead or differs between ranks. If a solve fails or the flow is no longer finite; it then takes
    /// no more steps.
    pub fn step(&mut self, until: f64) -> Result<()> {
        self.check_aim(if until > self.time() { until } else { f64::NAN })?;
        self.step_with_alarm(until, &mut || 0).map(drop)
    }

    fn check_aim(&self, until: f64) -> Result<()> {
        if !self.patch.team.all_have(until) {
            refuse!("a flow at t = {} needs a finite time ahead to go to, the same on every rank", self.time());
        }
        Ok(())
    }

    /// As [`Interface::step_with_alarm`], for a time that is known to be ahead on all ranks.
    pub(crate) fn step_with_alarm(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        if self.has_failed {
            fail!("an earlier step of this flow has failed");
        }
        let outcome = self.take_step(until, alarm);
        self.patch.team.profile.enter(Phase::Other);
        self.has_failed = outcome.is_err();
        outcome
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.interface.time()
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.state.steps
    }

    /// After the last step.
    pub fn diagnostics(&self) -> &FlowDiagnostics {
        &self.state.diagnostics
    }

    /// For its diagnostics and warnings, or a clone of it.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// As [`Interface::field`].
    ///
    /// # Errors
    /// If a rank's window reaches outside the grid.
    pub fn field(&mut self, quantity: Quantity, window: Window) -> Result<Array2<f64>> {
        self.interface.field(quantity, window)
    }

    pub(crate) fn free_scratch(&mut self) {
        self.implicit = Implicit::Unused;
        self.krylov.directions.clear();
    }

    pub(crate) fn team(&self) -> &Team {
        &self.patch.team
    }

    pub(crate) fn state(&self) -> FlowState {
        self.state
    }
}
