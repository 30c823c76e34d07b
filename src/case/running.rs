//! From a case to its simulation, and to what its run writes.

use super::Case;
use super::earlier::Moment;
use crate::container::Items;
use crate::error::{Error, Result};
use crate::expression::Formula;
use crate::fluid::{Flow, FlowState, Fluids, StepRule, scalar_series, series_names};
use crate::grid::Grid;
use crate::interface::{Boundaries, Contents, Interface, Probe};
use crate::output::Header;
#[cfg(feature = "command")]
use crate::output::{Folder, Loaded, Saved};
use crate::parallel::Team;
use crate::simulation::{Simulation, Transport};
use crate::solid::Solids;

/// `time.stop_when`.
pub struct StopCondition(Formula);

impl StopCondition {
    /// Whether it holds after the last step. That is the same on every rank.
    pub fn holds(&self, simulation: &dyn Simulation) -> bool {
        let inputs = [&[simulation.interface().time(), simulation.steps() as f64], &simulation.row()[..]].concat();
        self.0.at(|number| inputs[number]) > 0.0
    }
}

impl Case {
    /// The interface at the start. Collective.
    pub fn start(&self, team: &Team) -> Result<Interface> {
        let mut interface = self.interface_at(team, &Moment { shape: self.shape.clone(), time: self.timing.start })?;
        if let Some(origin) = &self.origin {
            interface.take_first_phases_of(&self.interface_at(team, origin)?)?;
        }
        interface.set_probes(self.probes.clone());
        Ok(interface)
    }

    /// Collective.
    fn interface_at(&self, team: &Team, Moment { shape, time }: &Moment) -> Result<Interface> {
        let mut interface =
            Interface::from_shape(team.duplicate(), self.grid, shape, self.scheme, self.boundaries.clone())?;
        interface.set_time(*time).map(|()| interface)
    }

    /// From the interface at the start. Collective.
    pub(super) fn start_flow(&self, interface: Interface, (fluids, rule): (Fluids, StepRule)) -> Result<Flow> {
        let (mut state, fluids) = (FlowState::new(rule, interface.time(), &self.output.forces), (fluids, &self.forces));
        state.follower = self.follower;
        if let Some(origin) = &self.origin {
            state = state.with_sides_of(Flow::sides_of(&mut self.interface_at(interface.team(), origin)?, fluids)?);
        }
        Flow::started(interface, fluids, state, &mut self.motion.velocity())
    }

    /// The interface at the start on another grid, in one process.
    pub fn interface_on(&self, grid: Grid) -> Result<Interface> {
        let solids = (!self.solids.is_empty()).then(|| Solids::new(&Team::alone(), &grid, &self.solids)).transpose()?;
        let boundaries = Boundaries::new(self.boundaries.given.clone(), &grid)?.with_solids(solids.map(Into::into));
        let mut interface = Interface::from_shape(Team::alone(), grid, &self.shape, self.scheme, boundaries)?;
        interface.set_time(self.timing.start).map(|()| interface)
    }

    /// The same on another grid and in one process, without its probes or forces.
    pub fn rehearsal(&self, grid: Grid) -> Result<Box<dyn Simulation>> {
        let interface = self.interface_on(grid)?;
        let Some((fluids, rule)) = self.flow else { return self.simulation(interface, None) };
        let mut state = FlowState::new(rule, self.timing.start, &[]);
        state.follower = self.follower;
        Ok(Box::new(Flow::started(interface, (fluids, &self.forces), state, &mut self.motion.velocity())?))
    }

    /// Goes on from the folder's checkpoint, if that is of this case. It changes nothing in the folder. Collective.
    #[cfg(feature = "command")]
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

    /// From the interface at the start, or from that of a checkpoint with the flow that was saved beside it. Collective.
    pub fn simulation(&self, interface: Interface, saved: Option<(FlowState, Items)>) -> Result<Box<dyn Simulation>> {
        Ok(match (self.flow, saved) {
            (None, _) => Box::new(Transport::new(interface, self.motion.velocity())),
            (Some(flow), None) => Box::new(self.start_flow(interface, flow)?),
            (Some((fluids, rule)), Some((mut state, fields))) => {
                state.clock.rule = rule;
                Box::new(Flow::resume(interface, (fluids, &self.forces), state, &fields)?)
            }
        })
    }

    /// The time of the first frame after `time`, or the end.
    pub fn next_stop(&self, time: f64) -> f64 {
        let (start, duration, frames) = (self.timing.start, self.timing.duration(), self.output.frames as f64);
        // A frame that a run with an earlier end has just written, but for round-off, is not written again.
        let frame = ((time - start) / duration * frames + 1e-9).floor() + 1.0;
        if frame >= frames { self.timing.end } else { start + duration * frame / frames }
    }

    pub fn stop_condition(&self) -> Result<Option<StopCondition>> {
        let header = self.header();
        let mut names: Vec<_> = ["t", "steps"].into_iter().chain(header.series()).map(String::from).collect();
        names.truncate(names.len() - header.integrated().count());
        let condition = self
            .timing
            .stop_when
            .as_ref()
            .map(|text| Formula::new(text, names.iter().map(String::as_str).zip(0..)).map(StopCondition));
        condition.transpose().map_err(Error::Input)
    }

    pub fn header(&self) -> Header {
        let zones = self.scheme.zones();
        let own = match self.flow {
            Some(_) => {
                let (solids, scalars) = (self.boundaries.solids.as_deref(), self.forces.laws.scalars.iter());
                let of_scalars = scalar_series(scalars.map(|it| it.name.as_str()), (&self.grid, solids), &self.probes);
                [series_names(&self.probes, (&self.output.forces, solids), &self.follower), of_scalars].concat()
            }
            None => Transport::series_names(&self.probes),
        };
        Header {
            grid: self.grid,
            layout: self.output.layout,
            quantities: self.output.quantities.clone(),
            flow_fields: self.output.flow_fields.clone(),
            readings: self.probes.iter().map(Probe::series).chain(own).collect(),
            has_drops: self.output.has_drops,
            has_budgets: self.flow.is_some(),
            has_journal: self.output.has_journal,
            epsilon: zones.width * self.grid.spacing,
            plateau: zones.edge * self.grid.spacing,
            case: self.resolved.to_string(),
        }
    }
}
