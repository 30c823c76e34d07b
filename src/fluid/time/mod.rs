//! The steps: how long each is, and what its stages know of it.

mod clock;
mod follower;
mod schedule;
mod step;

pub use clock::{COURANT_LIMIT, Clock, Extremes, Layers, Limits, StepRule};
pub use follower::Follower;
pub use schedule::{Effect, Schedule};
pub use step::{IMPLICITNESS, Step};
