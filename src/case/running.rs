//! From a case to its simulation, and to what its run writes.

use super::Case;
use super::Regime;
use crate::container::Items;
use crate::error::{Error, Result, refuse};
use crate::expression::Formula;
use crate::fluid::{Flow, FlowState, Fluids, Sides, StepRule, scalar_series, series_names};
use crate::grid::Grid;
use crate::interface::{Boundaries, Interface, Probe};
use crate::output::Header;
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
    /// Collective.
    pub fn check_memory(&self, team: &Team) -> Result<()> {
        self.flow.map_or(Ok(()), |_| Flow::check_memory(team, &self.grid, Flow::bytes_per_cell(&self.forces.laws)))
    }

    /// The interface at the start. Collective.
    pub fn start(&self, team: &Team) -> Result<Interface> {
        if self.lacks_start {
            refuse!("a file that the case starts from is gone, and so is the checkpoint that stood in for it");
        }
        let (team, boundaries, plateau) =
            (team.duplicate(), self.boundaries.clone(), self.scheme.zones().edge * self.grid.spacing);
        let mut interface = match self.earlier.as_ref().filter(|it| it.fits(self, plateau)) {
            Some(earlier) => Interface::from_band(team, &earlier.psi, self.scheme, boundaries)?,
            None => Interface::from_shape(team, self.grid, &self.shape, self.scheme, boundaries)?,
        };
        interface.set_time(self.timing.start)?;
        if self.earlier.is_some() {
            interface.take_first_phases_of(&self.provenance.origins)?;
        }
        interface.set_probes(self.probes.clone());
        Ok(interface)
    }

    /// The same, with all that is doubtful in the case among its warnings. Collective.
    pub fn start_with_warnings(&self, team: &Team) -> Result<Interface> {
        let mut interface = self.start(team)?;
        for warning in self.warnings(&interface) {
            interface.warn_of_input(&warning);
        }
        Ok(interface)
    }

    /// Collective.
    pub fn warnings(&self, interface: &Interface) -> Vec<String> {
        let of_start = self.lacks_interface(interface).map(String::from).into_iter();
        self.remarks.warnings.iter().cloned().chain(of_start).chain(super::regime::warnings(self, interface)).collect()
    }

    /// As a flow would find them at its start. Collective.
    pub fn sides(&self, interface: &mut Interface, fluids: Fluids) -> Result<Sides> {
        Flow::sides_of(interface, (fluids, &self.forces), &self.provenance.origins)
    }

    /// From the interface at the start. Collective.
    pub(super) fn start_flow(&self, mut interface: Interface, (fluids, rule): (Fluids, StepRule)) -> Result<Flow> {
        let mut state = FlowState::new(rule, interface.time(), &self.output.forces);
        (state.follower, state.is_sharp) =
            (self.follower, Regime::of(self, &interface).is_some_and(|it| it.fluids.is_sharp));
        if self.earlier.is_some() {
            state = state.with_sides(self.sides(&mut interface, fluids)?);
        }
        Flow::started(interface, (fluids, &self.forces), state, &mut self.motion.velocity())
    }

    /// The interface at the start on another grid, in one process.
    pub fn interface_on(&self, grid: Grid) -> Result<Interface> {
        let solids = (!self.solids.is_empty()).then(|| Solids::new(&Team::alone(), &grid, &self.solids)).transpose()?;
        let boundaries = Boundaries::new(self.boundaries.given.clone(), &grid)?.with_solids(solids.map(Into::into))?;
        let mut interface = Interface::from_shape(Team::alone(), grid, &self.shape, self.scheme, boundaries)?;
        interface.set_time(self.timing.start).map(|()| interface)
    }

    /// The same on another grid and in one process, without its probes or forces.
    pub fn rehearsal(&self, grid: Grid, is_sharp: bool) -> Result<Box<dyn Simulation>> {
        let interface = self.interface_on(grid)?;
        let Some((fluids, rule)) = self.flow else { return self.simulation(interface, None) };
        let mut state = FlowState::new(rule, self.timing.start, &[]);
        (state.follower, state.is_sharp) = (self.follower, is_sharp);
        Ok(Box::new(Flow::started(interface, (fluids, &self.forces), state, &mut self.motion.velocity())?))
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
                let named = || solids.into_iter().flat_map(|it| &it.bodies).map(|body| body.name.as_str());
                let of_scalars = scalar_series(scalars.map(|it| it.name.as_str()), (&self.grid, named()), &self.probes);
                [series_names(&self.probes, (&self.output.forces, named()), &self.follower), of_scalars].concat()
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
            provenance: self.provenance.clone(),
        }
    }
}
