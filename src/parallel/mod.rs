//! Who owns which blocks, halo exchange, reductions and shared files. The only user of MPI.

mod bodies;
mod delivery;
mod exact;
mod exchange;
#[cfg(feature = "command")]
mod file;
#[cfg(feature = "command")]
#[cfg_attr(not(feature = "mpi"), path = "no_job.rs")]
pub mod job;
#[cfg(feature = "command")]
pub mod launcher;
#[cfg_attr(not(feature = "mpi"), path = "no_link.rs")]
mod link;
mod long_sum;
mod partition;
mod profile;
mod sets;
mod subdomain;
mod sweep;
mod team;
mod tiling;
mod transfer;
mod tree;

pub use bodies::{BodySums, Border, Contact, Group, Summand};
pub use delivery::{Message, Outbox};
pub use exact::Exact;
#[cfg(feature = "command")]
pub use file::{Part, SharedFile, sync, write_failure};
pub use long_sum::LongSum;
pub use partition::Partition;
pub use profile::{Collective, Phase, Traffic};
pub use sets::Sets;
pub use subdomain::{Subdomain, announce};
pub use team::Team;
pub use tiling::{FRAGMENT, Tiling};
pub use transfer::{CopyRows, ReadRows, Transfer, WriteRows};
pub use tree::Scan;
