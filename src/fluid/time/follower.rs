//! A grid that moves with the inside fluid.
//!
//! The velocity stays that of the frame at rest, and all is carried by what it has beyond the grid's. So no fictitious force acts, and
//! any smooth motion of the grid gives the same flow. It is steered towards the fluid's centroid as a damped spring would be.

use serde::{Deserialize, Serialize};

use super::step::Step;

/// The spring takes about this many steps to answer.
const STEPS: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Follower {
    /// Along which axes it follows.
    pub axes: [bool; 2],
    /// How far the grid has moved, and how fast it moves.
    pub displacement: [f64; 2],
    velocity: [f64; 2],
    /// Where on the grid the centroid is held.
    anchor: [f64; 2],
}

impl Follower {
    pub const NAMES: [&str; 2] = ["frame_x", "frame_y"];

    pub fn new(axes: [bool; 2], displacement: [f64; 2]) -> Self {
        Self { axes, displacement, ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        self.axes != [false; 2]
    }

    pub fn velocity(&self) -> [f64; 2] {
        self.velocity
    }

    /// Takes up the inside fluid's `centroid` and `velocity`, which are those of the frame at rest.
    pub fn attach(&mut self, centroid: [f64; 2], velocity: [f64; 2]) {
        for axis in (0..2).filter(|&axis| self.axes[axis]) {
            (self.anchor[axis], self.velocity[axis]) = (centroid[axis] - self.displacement[axis], velocity[axis]);
        }
    }

    /// Moves on by a step, from the same two at its start. Returns the step with the grid's velocities in it.
    pub fn steer(&mut self, step: Step, [centroid, velocity]: [[f64; 2]; 2], spacing: f64) -> Step {
        let (time, mut drift) = (STEPS * step.size, [0.0; 2]);
        for axis in (0..2).filter(|&axis| self.axes[axis]) {
            // The centroid jumps when a part of the fluid leaves the box, or crosses a period.
            let offset = (centroid[axis] - self.displacement[axis] - self.anchor[axis]).clamp(-spacing, spacing);
            let change = step.size * (2.0 * (velocity[axis] - self.velocity[axis]) + offset / time) / time;
            drift[axis] = self.velocity[axis] + change / 2.0;
            self.displacement[axis] += step.size * drift[axis];
            self.velocity[axis] += change;
        }
        Step { drift, final_drift: self.velocity, ..step }
    }
}
