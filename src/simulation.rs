//! What the run loop, the recorder and the studies need of either kind of simulation.

use std::cell::RefCell;

use crate::container::Items;
use crate::error::Result;
use crate::fluid::{BodyVelocity, Flow, FlowState, Fragment};
use crate::interface::{Interface, Mark, Probe};
use crate::parallel::Team;
use crate::velocity::Velocity;

pub trait Simulation {
    /// As [`Interface::step_with_alarm`]. Collective.
    fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8>;

    fn interface(&self) -> &Interface;

    /// Adds to the interface's warnings, which last through checkpoints.
    fn warn(&mut self, message: &str);

    fn steps(&self) -> u64 {
        self.interface().steps()
    }

    /// The values of the time series after the last step.
    fn row(&self) -> Vec<f64>;

    /// The length of the last step, and the largest speed in it.
    fn pace(&self) -> [f64; 2];

    /// Gives the pieces of the contour their velocity. A flow returns [its own bodies](Flow::body_velocities) instead.
    fn measure_drops(&self, marks: &mut [Mark]) -> Option<Vec<BodyVelocity>>;

    /// How far the grid has moved.
    fn displacement(&self) -> [f64; 2] {
        [0.0; 2]
    }

    /// Frees scratch that the next step makes again, so that output does not add to the peak of memory.
    fn make_room(&mut self) {}

    /// The name of a flow's method.
    fn method(&self) -> Option<&'static str> {
        None
    }

    /// This rank's part of the dense fields that have these names. Collective.
    fn dense_frame(&self, _: &[&str]) -> Vec<Fragment> {
        Vec::new()
    }

    /// What a checkpoint needs besides the interface.
    fn dense_state(&self) -> Option<(FlowState, Items)> {
        None
    }

    /// Those whose profiles hold its costs. The last one's is for the output too.
    fn teams(&self) -> Vec<&Team> {
        vec![self.interface().team()]
    }
}

/// An interface in a given velocity.
pub struct Transport {
    interface: Interface,
    velocity: RefCell<Velocity<'static>>,
}

impl Transport {
    pub fn new(interface: Interface, velocity: Velocity<'static>) -> Self {
        Self { interface, velocity: velocity.into() }
    }

    /// The series of the velocity at the probes.
    pub fn series_names(probes: &[Probe]) -> Vec<String> {
        let points = probes.iter().filter(|probe| probe.point().is_some());
        points.flat_map(|probe| ["u", "v"].map(|component| format!("{component}_{}", probe.name))).collect()
    }

    fn velocity_at(&self, point: [f64; 2]) -> [f64; 2] {
        self.velocity.borrow_mut().at_point(self.interface.grid(), point, self.interface.time())
    }
}

impl Simulation for Transport {
    fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        self.interface.step_with_alarm(until, self.velocity.get_mut(), alarm)
    }

    fn interface(&self) -> &Interface {
        &self.interface
    }

    fn warn(&mut self, message: &str) {
        self.interface.warn_of_input(message);
    }

    fn row(&self) -> Vec<f64> {
        let always = self.interface.diagnostics().columns().map(|(_, value)| value);
        let velocities = self.interface.probes().iter().filter_map(Probe::point).flat_map(|it| self.velocity_at(it));
        always.into_iter().chain(self.interface.probe_readings()).chain(velocities).collect()
    }

    fn pace(&self) -> [f64; 2] {
        let now = self.interface.diagnostics();
        [now.time_step, now.courant * self.interface.grid().spacing / now.time_step]
    }

    fn measure_drops(&self, marks: &mut [Mark]) -> Option<Vec<BodyVelocity>> {
        for mark in marks.iter_mut().filter(|mark| mark.kind == Mark::AREA) {
            let point = [0, 1].map(|axis| mark.cell[axis] as f64 + 0.5 + mark.offset[axis]);
            mark.velocity = self.velocity_at(self.interface.grid().to_world(point));
        }
        None
    }
}

impl Simulation for Flow {
    fn method(&self) -> Option<&'static str> {
        Some(self.method_name())
    }

    fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        self.step_with_alarm(until, alarm)
    }

    fn interface(&self) -> &Interface {
        self.interface()
    }

    fn warn(&mut self, message: &str) {
        self.warn_of_input(message);
    }

    fn steps(&self) -> u64 {
        self.steps()
    }

    fn row(&self) -> Vec<f64> {
        let always = self.columns().map(|(_, value)| value);
        always.chain(self.interface().probe_readings()).chain(self.readings()).collect()
    }

    fn pace(&self) -> [f64; 2] {
        [self.diagnostics().time_step, self.diagnostics().max_speed]
    }

    fn measure_drops(&self, _: &mut [Mark]) -> Option<Vec<BodyVelocity>> {
        Some(self.body_velocities())
    }

    fn displacement(&self) -> [f64; 2] {
        self.displacement()
    }

    fn make_room(&mut self) {
        self.free_scratch();
    }

    fn dense_frame(&self, names: &[&str]) -> Vec<Fragment> {
        self.frame(names)
    }

    fn dense_state(&self) -> Option<(FlowState, Items)> {
        Some((self.state(), self.saved_fields()))
    }

    fn teams(&self) -> Vec<&Team> {
        vec![self.team(), self.interface().team()]
    }
}
