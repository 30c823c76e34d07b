//! Where one rank's time goes, and what it sends.

use std::cell::Cell;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Start-up, and the caller's own work.
    Other,
    StepSize,
    Advection,
    Guard,
    Reinitialization,
    Volume,
    Survey,
    /// Those of a flow. Its diagnostics count as properties.
    Properties,
    Momentum,
    Viscosity,
    Pressure,
    Halos,
    Reductions,
    Rebalancing,
    Output,
}

impl Phase {
    /// The phases of computing a step, by the names they have in a run's summary.
    pub const KERNELS: [(Self, &str); 6] = [
        (Self::StepSize, "step_size"),
        (Self::Advection, "advection"),
        (Self::Guard, "stretch"),
        (Self::Reinitialization, "reinitialization"),
        (Self::Volume, "volume"),
        (Self::Survey, "survey"),
    ];
    pub const FLOW_KERNELS: [(Self, &str); 4] = [
        (Self::Properties, "properties"),
        (Self::Momentum, "momentum"),
        (Self::Viscosity, "viscosity"),
        (Self::Pressure, "pressure"),
    ];
}

/// The ways in which all ranks take part in one operation. They differ in cost.
#[derive(Clone, Copy)]
pub enum Collective {
    Reduction,
    /// Up the tree of the ranks, and down again.
    Tree,
    Delivery,
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    File,
}

/// What one rank has sent.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    /// Of messages that travel side by side.
    pub halo_rounds: u64,
    pub halo_messages: u64,
    pub halo_bytes: u64,
    /// For each kind of [`Collective`]. Messages are counted where they are our own: in trees and deliveries.
    pub messages: [u64; 4],
    pub bytes: [u64; 4],
    pub collectives: [u64; 4],
}

pub struct Profile {
    current: Cell<(Phase, Instant)>,
    seconds: [Cell<f64>; Phase::Output as usize + 1],
    /// In the steps proper, in rebalancing, and in start-up and output.
    traffic: [Cell<Traffic>; 3],
}

impl Profile {
    pub fn new() -> Self {
        let current = Cell::new((Phase::Other, Instant::now()));
        Self { current, seconds: Default::default(), traffic: Default::default() }
    }

    /// Forgets all that was counted so far.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    pub(super) fn phase(&self) -> Phase {
        self.current.get().0
    }

    /// Charges the time from now on to `phase`, and returns the phase that ends.
    pub fn enter(&self, phase: Phase) -> Phase {
        let now = Instant::now();
        let (ended, since) = self.current.replace((phase, now));
        self.seconds[ended as usize].update(|seconds| seconds + (now - since).as_secs_f64());
        ended
    }

    /// Charges `call` to a communication phase, unless it is part of start-up, rebalancing or output.
    pub(super) fn communicate<T>(&self, phase: Phase, call: impl FnOnce() -> T) -> T {
        if matches!(self.phase(), Phase::Other | Phase::Rebalancing | Phase::Output) {
            return call();
        }
        let outer = self.enter(phase);
        let result = call();
        self.enter(outer);
        result
    }

    pub(super) fn collective<T>(&self, kind: Collective, call: impl FnOnce() -> T) -> T {
        self.count(|traffic| traffic.collectives[kind as usize] += 1);
        self.communicate(Phase::Reductions, call)
    }

    pub(super) fn count_halos(&self, messages: usize, bytes: usize) {
        self.count(|traffic| {
            traffic.halo_rounds += u64::from(messages > 0);
            traffic.halo_messages += messages as u64;
            traffic.halo_bytes += bytes as u64;
        });
    }

    pub(super) fn count_message(&self, kind: Collective, bytes: usize) {
        self.count(|traffic| {
            traffic.messages[kind as usize] += 1;
            traffic.bytes[kind as usize] += bytes as u64;
        });
    }

    fn count(&self, add: impl FnOnce(&mut Traffic)) {
        let account = &self.traffic[match self.phase() {
            Phase::Other | Phase::Output => 2,
            Phase::Rebalancing => 1,
            _ => 0,
        }];
        let mut traffic = account.get();
        add(&mut traffic);
        account.set(traffic);
    }

    /// In the steps proper, in rebalancing, and in start-up and output.
    pub fn traffic(&self) -> [Traffic; 3] {
        self.traffic.each_ref().map(Cell::get)
    }

    /// In all phases.
    pub fn collectives(&self) -> u64 {
        self.traffic().iter().flat_map(|traffic| traffic.collectives).sum()
    }

    pub fn seconds(&self, phase: Phase) -> f64 {
        self.seconds[phase as usize].get()
    }
}
