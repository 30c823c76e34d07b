//! [`Flow`], which holds all the parts.

#[cfg(feature = "command")]
pub mod benchmarks;
mod memory;
mod names;
mod saved;
mod start;
mod step;
#[cfg(test)]
mod tests;

use ndarray::Array2;
pub use saved::FlowState;

use crate::container::Items;
use crate::error::{Error, Result, fail, refuse};
use crate::fluid::boundary::{Beyond, Sides};
use crate::fluid::domain::{Domain, Medium};
use crate::fluid::forces::{BodyForces, Forces};
use crate::fluid::laws::Variable;
use crate::fluid::material::Fluids;
use crate::fluid::mesh::{Dense, Fragment, Patch};
use crate::fluid::meters::diagnostics::FlowDiagnostics;
use crate::fluid::meters::{self, BodyVelocity, frames};
use crate::fluid::momentum::NarrowSystem;
use crate::fluid::physics::{self, Model, Notes};
use crate::fluid::pressure::Projection;
use crate::fluid::sharp;
use crate::fluid::state::{Fields, output_names};
use crate::fluid::surface::Surface;
use crate::fluid::time::{Schedule, StepRule};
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
    medium: Medium,
    schedule: Schedule,
    surface: Surface,
    models: Vec<Box<dyn Model>>,
    /// What their formulas read.
    variables: Vec<Variable>,
    viscous: Option<NarrowSystem>,
    sharp: Option<sharp::Solver>,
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
        Self::unstarted(interface, (fluids, &Forces::default()), state)?.set_going(velocity, true)
    }

    pub(crate) fn started(
        interface: Interface,
        fluids: (Fluids, &Forces),
        state: FlowState,
        velocity: &mut Velocity,
    ) -> Result<Self> {
        Self::unstarted(interface, fluids, state)?.set_going(velocity, false)
    }

    /// A case has chosen its method. Any other flow `chooses` it from its first velocity.
    fn set_going(mut self, velocity: &mut Velocity, chooses: bool) -> Result<Self> {
        self.start(velocity, chooses)?;
        self.free_scratch();
        self.medium.patch.team.profile.reset();
        Ok(self)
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
        Self::check_memory(&team, &grid, Self::bytes_per_cell(&forces.laws))?;
        let fluids = Fluids { is_sharp: state.is_sharp, ..fluids };
        let simd = team.agree(InstructionSet::choose())?;
        let (laws, time) = (&forces.laws, interface.time());
        let forces = BodyForces::new(forces, grid, time)?;
        let mut medium =
            Medium::new(Patch::new(team, simd, grid), interface.walls(), fluids, forces, interface.plateau())?;
        medium.sides.moves = state.follower.axes;
        medium.sides.open_to(&std::mem::take(&mut state.beyond), &mut interface, (&fluids, &medium.forces))?;
        let mut surface = Surface::new(medium.domain(), &mut interface, &state.take_pins(&grid))?;
        surface.read(&medium.patch, &mut interface, &mut medium.cut)?;
        medium.follow_contour(time, state.clock.steps(), &std::mem::take(&mut state.bodies));
        surface.follow(medium.domain());
        interface.set_bodies(medium.cut.bodies.count);

        let (patch, models, mut schedule) =
            (&medium.patch, physics::models(medium.domain(), laws)?, Schedule::default());
        medium.add_to(&mut schedule);
        models.iter().for_each(|model| model.add_to(&mut schedule, &grid));
        let is_read = |number: usize| laws.read(number) || !interface.probes().is_empty();
        let variables =
            laws.scalars.iter().enumerate().map(|(number, it)| Variable::new(patch, it, is_read(number))).collect();
        Ok(Self {
            schedule,
            models,
            variables,
            viscous: None,
            sharp: None,
            projection: Projection::new(patch),
            fields: Fields::zeros(patch),
            tension: [LongSum::ZERO; 2],
            has_failed: false,
            interface,
            medium,
            surface,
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
        let (time, Medium { patch, sides, material, .. }) = (flow.time(), &mut flow.medium);
        if material.fluids.is_sharp {
            flow.fields.separate(patch, sides);
        }
        flow.fields.load(patch, sides, fields)?;
        if !has_means {
            sides.follow_current(&material.fluids, f64::INFINITY, &flow.fields.velocity);
        }
        sides.update(patch, [time; 2]);
        patch.fill_ghosts(flow.fields.velocity.each_mut(), (2, sides.mirrors()));
        flow.fields.own.iter_mut().flatten().for_each(|own| own.fill_ghosts(patch, sides));
        let notes = std::mem::take(&mut flow.state.of_models);
        flow.call_models(None, |model, stage| model.load(stage, &notes, fields))?;
        flow.call_models(None, |model, stage| model.follow_contour(stage))?;
        flow.call_models(None, |model, stage| model.follow_velocity(stage))?;
        Ok(flow)
    }

    /// All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it,
    /// about 66 bytes a cell. Later releases will read it.
    pub fn save(&mut self) -> Vec<u8> {
        let note = saved::Note {
            fluids: self.medium.material.fluids,
            forces: self.medium.forces.given.clone(),
            state: self.state(),
        };
        let own = saved::encode(&self.medium.patch.team, &note, self.saved_fields());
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
        if !self.medium.patch.team.all_have(until) {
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
        self.medium.patch.team.profile.enter(Phase::Other);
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
        frames::in_window(&self.medium.patch, &self.frame(&output_names()), window)
    }

    /// This rank's part of some fields, numbered in the order of their `names`. Collective.
    pub(crate) fn frame(&self, names: &[&str]) -> Vec<Fragment> {
        let of_models = |name: &str, centers: &mut Dense| {
            let mut all =
                self.models.iter().filter_map(|it| Some((it, it.field_names().iter().position(|&own| own == name)?)));
            all.next().map(|(model, number)| model.write_field(self.domain(), number, centers)).is_some()
        };
        frames::frame(self.domain(), &self.surface.contour(self.domain()), &self.fields, (names, of_models))
    }

    /// This rank's part of the bodies, for the table of drops. Collective.
    pub(crate) fn body_velocities(&self) -> Vec<BodyVelocity> {
        meters::body_velocities(self.domain(), &self.fields, self.state.diagnostics.max_speed.max(f64::MIN_POSITIVE))
    }

    fn domain(&self) -> Domain<'_> {
        self.medium.domain()
    }

    /// This rank's part of all fields that outlast a step.
    pub(crate) fn saved_fields(&self) -> Items {
        self.fields.save(
            &self.medium.patch,
            &self.medium.sides,
            self.models.iter().flat_map(|model| model.saved_fields(&self.medium.patch)),
        )
    }

    pub(crate) fn free_scratch(&mut self) {
        (self.viscous, self.sharp) = Default::default();
        self.medium.patch.free_scratch();
    }

    pub(crate) fn warn_of_input(&mut self, message: &str) {
        self.interface.warn_of_input(message);
    }

    pub(crate) fn method_name(&self) -> &'static str {
        self.medium.material.fluids.method_name()
    }

    /// How far the grid has moved.
    pub(crate) fn displacement(&self) -> [f64; 2] {
        self.state.follower.displacement
    }

    pub(crate) fn team(&self) -> &Team {
        &self.medium.patch.team
    }

    /// Collective.
    pub(crate) fn state(&self) -> FlowState {
        let (Medium { patch, sides, cut, .. }, mut of_models) = (&self.medium, Notes::new());
        self.models.iter().for_each(|model| model.note(&mut of_models));
        FlowState {
            beyond: sides.beyond.clone(),
            contact_lines: self.surface.pins(patch),
            bodies: cut.bodies.names(patch),
            of_models,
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
