//! Who owns which blocks, halo exchange, reductions and shared files. The only user of MPI.

mod bodies;
mod delivery;
mod exact;
mod exchange;
mod file;
pub mod job;
pub mod launcher;
mod partition;
mod profile;
mod sets;
mod subdomain;
mod sweep;
mod team;
mod tree;

pub use bodies::{BodySums, Border, Contact};
pub use delivery::Outbox;
pub use exact::Exact;
pub use file::{Part, SharedFile, write_failure};
pub use partition::Partition;
pub use profile::{Collective, Phase, Traffic};
pub use subdomain::{Subdomain, announce};
pub use team::Team;
pub use tree::Scan;
