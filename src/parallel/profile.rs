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
}

pub struct Profile {
    current: Cell<(Phase, Instant)>,
    seconds: [Cell<f64>; Phase::Output as usize + 1],
    pub halo_messages: Cell<u64>,
    pub halo_bytes: Cell<u64>,
    pub collectives: Cell<u64>,
}

impl Profile {
    pub fn new() -> Self {
        Self {
            current: Cell::new((Phase::Other, Instant::now())),
            seconds: Default::default(),
            halo_messages: Cell::new(0),
            halo_bytes: Cell::new(0),
            collectives: Cell::new(0),
        }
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
        if phase == Phase::Reductions {
            self.collectives.update(|count| count + 1);
        }
        let outer = self.enter(phase);
        let result = call();
        self.enter(outer);
        result
    }

    pub fn seconds(&self, phase: Phase) -> f64 {
        self.seconds[phase as usize].get()
    }
}
