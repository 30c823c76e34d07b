//! What all stages know of the step that is being taken.

use crate::fluid::mesh::Metric;

/// θ, the weight of the implicit terms. At 1 this is the Crank-Nicolson rule, under which stiff modes ring. More damps
/// them, and is still of second order, because θ multiplies only a change δ that is of that order.
pub const IMPLICITNESS: f64 = 1.25;

#[derive(Clone, Copy, Default)]
pub struct Step {
    /// Steps count from 1. Number 0 is the start, where nothing moves and only the acceleration is found.
    pub number: u64,
    /// Δt, and that of the step before.
    pub size: f64,
    pub last_size: f64,
    /// The time at which it ends.
    pub end: f64,
    /// The [largest speed](super::Extremes::speed) at its start, and that times Δt/h.
    pub speed: f64,
    pub courant: f64,
    /// The grid's own velocity in the middle of the step, and at its end.
    pub drift: [f64; 2],
    pub final_drift: [f64; 2],
    /// How freely the contour travels through the grid. It is 0 if only waves of less than a cell move it, and at most 1.
    pub travel: f64,
    /// The divergence that the pressure may leave, over `speed`/h.
    pub tolerance: f64,
    /// Times μ, this is about the density that implicit viscosity adds to a node. The pressure's force is guessed to change
    /// with the sum of the two densities: an inviscid node keeps its acceleration, and a viscous one keeps its force.
    pub viscous_inertia: f64,
    /// The same for the step before.
    pub last_viscous_inertia: f64,
}

impl Step {
    pub fn is_start(&self) -> bool {
        self.number == 0
    }

    /// The time from the velocity that the step holds to its end.
    pub fn time_left(&self) -> f64 {
        if self.is_start() { 0.0 } else { self.size / 2.0 }
    }

    /// The same step with another size.
    pub fn with_size(self, size: f64, metric: &Metric) -> Self {
        let viscous_inertia = 6.0 * IMPLICITNESS * size / metric.cell_area();
        let courant = if self.is_start() { 0.0 } else { size * self.speed / metric.spacing() };
        Self { size, courant, viscous_inertia, ..self }
    }
}
