//! What the run loop, the recorder and the studies need of either kind of simulation.

use crate::container::Items;
use crate::error::Result;
use crate::fluid::{Flow, FlowState, Fragment};
use crate::interface::Interface;
use crate::parallel::Team;
use crate::velocity::Velocity;

pub trait Simulation {
    /// As [`Interface::step_with_alarm`]. Collective.
    fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8>;

    fn interface(&self) -> &Interface;

    fn steps(&self) -> u64 {
        self.interface().steps()
    }

    /// The values of the time series after the last step.
    fn row(&self) -> Vec<f64> {
        self.interface().diagnostics().columns().map(|(_, value)| value).into()
    }

    /// Frees scratch that the next step makes again, so that output does not add to the peak of memory.
    fn make_room(&mut self) {}

    /// This rank's part of the dense fields of a frame. Collective.
    fn dense_frame(&self) -> Vec<Fragment> {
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
    pub interface: Interface,
    pub velocity: Velocity<'static>,
}

impl Simulation for Transport {
    fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        self.interface.step_with_alarm(until, &mut self.velocity, alarm)
    }

    fn interface(&self) -> &Interface {
        &self.interface
    }
}

impl Simulation for Flow {
    fn take_step(&mut self, until: f64, alarm: &mut dyn FnMut() -> u8) -> Result<u8> {
        self.step_with_alarm(until, alarm)
    }

    fn interface(&self) -> &Interface {
        self.interface()
    }

    fn steps(&self) -> u64 {
        self.steps()
    }

    fn row(&self) -> Vec<f64> {
        self.columns().map(|(_, value)| value).collect()
    }

    fn make_room(&mut self) {
        self.free_scratch();
    }

    fn dense_frame(&self) -> Vec<Fragment> {
        self.frame()
    }

    fn dense_state(&self) -> Option<(FlowState, Items)> {
        Some((self.state(), self.saved_fields()))
    }

    fn teams(&self) -> Vec<&Team> {
        vec![self.team(), self.interface().team()]
    }
}
