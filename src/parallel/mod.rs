//! Who owns which blocks, halo exchange and reductions. The only user of MPI.

mod bodies;
mod exact;
mod exchange;
pub mod job;
mod layout;
mod profile;
mod sets;
mod sweep;
mod team;

pub use bodies::{BodySums, Border, Contact};
pub use exact::Exact;
pub use layout::{Layout, Partition, strip_towards};
pub use profile::Phase;
pub use sets::Sets;
pub use team::{Outbox, Team};
