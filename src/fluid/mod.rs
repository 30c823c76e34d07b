//! Incompressible flow of two fluids, on a staggered grid. It hosts the interface as any other solver would.
//!
//! In each fluid it solves the Navier-Stokes equations,
//!
//!   ρ(∂u/∂t + u·∇u) = −∇p + ∇·τ + ρg,   ∇·u = 0,   τ = μ(∇u + ∇uᵀ).
//!
//! Across the contour ψ = 0 the velocity is continuous, and the traction jumps by the tension σκn. The contour moves with
//! the fluid. docs/flow.md states the method in full.
//!
//! [`Flow`] only holds the parts, and `step.rs` calls them in order. Each part owns its fields, and its signatures say
//! what it reads and writes.

#[cfg(feature = "command")]
pub mod benchmarks;
mod boundary;
mod clock;
mod coupled;
mod diagnostics;
mod domain;
mod energy;
mod failure;
mod follower;
mod forces;
mod frames;
mod laws;
mod linear;
mod material;
mod memory;
mod mesh;
mod meters;
mod momentum;
mod names;
mod pressure;
mod properties;
mod rheology;
mod saved;
mod scalar;
mod schedule;
mod solid;
mod start;
mod state;
mod step;
mod surface;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod time_step;
mod transport;

pub use boundary::{Delivery, Sides};
pub use clock::{COURANT_LIMIT, Layers, StepRule};
pub use diagnostics::FlowDiagnostics;
pub use follower::Follower;
pub use forces::Forces;
pub use frames::{DERIVED_NAMES, SOLID_NAME};
pub use laws::Laws;
pub use material::{Fluid, Fluids};
pub use mesh::Fragment;
pub use meters::{VelocitySum, series_names};
use ndarray::Array2;
pub use saved::FlowState;
pub use scalar::{Scalar, Stored, series_names as scalar_series};
pub use state::output_names;

use self::boundary::Beyond;
use self::coupled::CoupledSolver;
use self::domain::Domain;
use self::forces::BodyForces;
use self::material::Material;
use self::mesh::Patch;
use self::momentum::NarrowSystem;
use self::pressure::Projection;
use self::rheology::Rheology;
use self::scalar::Scalars;
use self::schedule::Schedule;
use self::solid::Embedded;
use self::state::Fields;
use self::surface::{Surface, Tension};
use crate::container::Items;
use crate::error::{Error, Result, fail, refuse};
use crate::grid::Window;
use crate::interface::{Interface, Origins};
use crate::parallel::{LongSum, Phase, Team};
use crate::scheme::Quantity;
use crate::simd::InstructionSet;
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
    patch: Patch,
    sides: Sides,
    forces: BodyForces,
    schedule: Schedule,
    surface: Surface,
    material: Material,
    solids: Option<Embedded>,
    scalars: Scalars,
    rheology: Option<Rheology>,
    viscous: Option<NarrowSystem>,
    coupled: CoupledSolver,
    projection: Projection,
    fields: Fields,
    state: FlowState,
    /// This rank's part of the contour's force in the last step, if the forces on sides are measured.
    tension: [LongSum; 2],
    /// A step that fails leaves the fields halfway.
    has_failed: bool,
}

impl Flow {
    pub(crate) const MAX_CELLS: f64 = (1u64 << 30) as f64;

    /// Starts at the interface's time, with its [boundaries](Interface::set_boundaries), from a velocity that is first
    /// made solenoidal. The volume that it keeps is the one inside the contour. Collective.
    ///
    /// # Errors
    /// If a property is out of range, the grid has over 2³⁰ cells, the velocity is not finite, or what flows in cannot leave.
    pub fn new(mut interface: Interface, fluids: Fluids, velocity: &mut Velocity) -> Result<Self> {
        interface.conserve_sharp_volume();
        let state = FlowState::new(StepRule::default(), interface.time(), &[]);
        Self::started(interface, (fluids, &Forces::default()), state, velocity)
    }

    pub(crate) fn started(
        interface: Interface,
        fluids: (Fluids, &Forces),
        state: FlowState,
        velocity: &mut Velocity,
    ) -> Result<Self> {
        let mut flow = Self::unstarted(interface, fluids, state)?;
        flow.start(velocity)?;
        flow.free_scratch();
        flow.patch.team.profile.reset();
        Ok(flow)
    }

    fn unstarted(mut interface: Interface, (fluids, forces): (Fluids, &Forces), mut state: FlowState) -> Result<Self> {
        let (grid, team) = (*interface.grid(), team_beside(&interface));
        team.agree(
            fluids.fault(&grid).map_or(Ok(()), |(key, problem)| Err(Error::Input(format!("{key}: {problem}")))),
        )?;
        if !team.all_say(&format!("{fluids:?}")) {
            refuse!("all ranks must give the same fluids");
        } else if grid.cell_count() > Self::MAX_CELLS {
            refuse!("a flow has dense fields, and so at most 2^30 cells, not {:?}", grid.cells);
        }
        Self::check_memory(&team, &grid, &forces.laws)?;
        let simd = team.agree(InstructionSet::choose())?;
        let patch = Patch::new(team, simd, grid);
        let (mut sides, mut forces) =
            (Sides::on(&patch, interface.walls())?, BodyForces::new(forces, grid, interface.time())?);
        sides.moves = state.follower.axes;
        sides.open_to(&std::mem::take(&mut state.beyond), &mut interface, (&fluids, &forces))?;
        let mut solids = interface.solids().map(|solids| Embedded::new(&patch, solids, &mut sides)).transpose()?;
        let held = (std::mem::take(&mut state.pins), std::mem::take(&mut state.contact_lines));
        let mut surface = Surface::new(&patch, &mut interface, held)?;
        sides.follow_surfaces(&patch, &surface.psi);
        let mut material = Material::new(&patch, fluids, interface.boundaries());
        material.update(&patch, &surface.psi);
        solids.iter_mut().for_each(|solids| solids.update(&patch, &mut material, &surface.psi, interface.time()));
        forces.update((&patch, solids.as_ref()), &mut material, interface.time());
        solids.iter().for_each(|solids| surface.wet_solids((&patch, solids)));
        let mut schedule = Schedule::default();
        sides.add_to(&mut schedule, fluids.least_density());
        forces.add_to(&mut schedule);
        solids.iter().for_each(|solids| solids.add_to(&mut schedule));
        let laws = &forces.given.laws;
        let domain = Domain {
            patch: &patch,
            sides: &sides,
            material: &material,
            forces: &forces,
            psi: &surface.psi,
            solids: solids.as_ref(),
        };
        let (scalars, rheology) = (Scalars::new(domain, laws, &interface)?, Rheology::new(laws)?);
        let tension = laws.tension.as_ref().map(|text| laws.law("fluids.surface_tension", text)).transpose()?;
        scalars.add_to(&mut schedule, &patch);
        rheology.iter().for_each(|it| it.add_to(&mut schedule, &patch));
        tension.iter().for_each(|law| law.add_to(&mut schedule, &grid));
        surface.tension = tension.map(|law| Tension::new(&patch, law));
        Ok(Self {
            scalars,
            rheology,
            sides,
            forces,
            schedule,
            viscous: None,
            coupled: CoupledSolver::default(),
            projection: Projection::new(&patch),
            fields: Fields::zeros(&patch),
            tension: [LongSum::ZERO; 2],
            has_failed: false,
            interface,
            patch,
            surface,
            material,
            solids,
            state,
        })
    }

    /// Goes on from the parts of a checkpoint. Collective.
    pub(crate) fn resume(
        interface: Interface,
        fluids: (Fluids, &Forces),
        state: FlowState,
        fields: &Items,
    ) -> Result<Self> {
        let has_means = state.beyond.is_known();
        let mut flow = Self::unstarted(interface, fluids, state)?;
        flow.fields.load(&flow.patch, &mut flow.sides, fields)?;
        if !has_means {
            flow.sides.follow_current(&flow.material.fluids, f64::INFINITY, &flow.fields.velocity);
        }
        flow.sides.update(&flow.patch, [flow.time(); 2]);
        flow.patch.fill_ghosts(flow.fields.velocity.each_mut(), (2, flow.sides.mirrors()));
        flow.scalars.load(&flow.patch, std::mem::take(&mut flow.state.ledgers), fields)?;
        flow.follow_scalars()?;
        flow.find_viscosities()?;
        flow.read_scalars();
        Ok(flow)
    }

    /// All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it,
    /// about 66 bytes a cell. Later releases will read it.
    pub fn save(&mut self) -> Vec<u8> {
        let note = saved::Note { fluids: self.material.fluids, forces: self.forces.given.clone(), state: self.state() };
        let own = saved::encode(&self.patch.team, &note, self.saved_fields());
        [own, self.interface.save()].concat()
    }

    /// From what [`Self::save`] returned, which every rank passes. Collective.
    ///
    /// # Errors
    /// If the bytes are damaged, or from a later release.
    #[cfg(feature = "mpi")]
    pub fn restore(communicator: &impl mpi::traits::Communicator, bytes: &[u8]) -> Result<Self> {
        let (note, fields, rest) = saved::decode(&Team::new(communicator), bytes)?;
        Self::resume(Interface::restore(communicator, rest)?, (note.fluids, &note.forces), note.state, &fields)
    }

    /// Like `restore`, in one process that need not have MPI running.
    ///
    /// # Errors
    /// If the bytes are damaged, or from a later release.
    pub fn restore_serial(bytes: &[u8]) -> Result<Self> {
        let (note, fields, rest) = saved::decode(&Team::alone(), bytes)?;
        Self::resume(Interface::restore_serial(rest)?, (note.fluids, &note.forces), note.state, &fields)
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
        self.state.clock.steps()
    }

    /// The diagnostics after the last step.
    pub fn diagnostics(&self) -> &FlowDiagnostics {
        &self.state.diagnostics
    }

    /// The interface, for its diagnostics and warnings, or for a clone of it.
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

    /// u, v and p at the centres of a window's cells, indexed `[j, i]`. Collective: each rank asks for any window, or an
    /// empty one. p includes the hydrostatic part, and has a mean of 0 unless an outflow fixes it.
    ///
    /// # Errors
    /// If a rank's window reaches outside the grid.
    pub fn velocity_and_pressure(&mut self, window: Window) -> Result<[Array2<f64>; 3]> {
        frames::in_window(&self.patch, &self.frame(&output_names()), window)
    }

    /// This rank's part of some fields, numbered in the order of their `names`. Collective.
    pub(crate) fn frame(&self, names: &[&str]) -> Vec<Fragment> {
        frames::frame(self.domain(), &self.surface.contour(self.domain()), (&self.fields, &self.scalars), names)
    }

    /// This rank's sums for the table of drops, and their unit of speed.
    pub(crate) fn velocity_sums(&self) -> (Vec<VelocitySum>, f64) {
        let speed = self.state.extremes.speed.max(f64::MIN_POSITIVE);
        (meters::velocity_sums(self.domain(), &self.fields.velocity, speed), speed)
    }

    /// This rank's part of all fields that outlast a step.
    pub(crate) fn saved_fields(&self) -> Items {
        self.fields.save(&self.patch, &self.sides, self.scalars.save(&self.patch))
    }

    pub(crate) fn free_scratch(&mut self) {
        (self.viscous, self.coupled) = Default::default();
        self.patch.free_scratch();
    }

    pub(crate) fn warn_of_input(&mut self, message: &str) {
        self.interface.warn_of_input(message);
    }

    /// How far the grid has moved.
    pub(crate) fn displacement(&self) -> [f64; 2] {
        self.state.follower.displacement
    }

    pub(crate) fn team(&self) -> &Team {
        &self.patch.team
    }

    pub(crate) fn state(&self) -> FlowState {
        let (pins, contact_lines) = self.surface.held();
        FlowState {
            beyond: self.sides.beyond.clone(),
            pins,
            contact_lines,
            ledgers: self.scalars.ledgers(),
            ..self.state.clone()
        }
    }

    /// The sides as a flow would find them at its start, without its dense fields. Collective.
    pub(crate) fn sides_of(
        interface: &mut Interface,
        (fluids, forces): (Fluids, &Forces),
        origins: &Origins,
    ) -> Result<Sides> {
        let (grid, time) = (*interface.grid(), interface.time());
        let (mut sides, forces) = (Sides::new(interface.walls(), &grid)?, BodyForces::new(forces, grid, time)?);
        let beyond = Beyond::find(&sides, interface, (&fluids, &forces), origins)?;
        sides.open_to(&beyond, interface, (&fluids, &forces)).map(|()| sides)
    }
}

/// The interface's ranks, with a communicator of their own. Collective.
#[cfg(feature = "mpi")]
fn team_beside(interface: &Interface) -> Team {
    interface.communicator().map_or_else(Team::alone, Team::new)
}

#[cfg(not(feature = "mpi"))]
fn team_beside(_: &Interface) -> Team {
    Team::alone()
}
