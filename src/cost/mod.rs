//! What the benchmarks need to know of the solver's insides. Not part of the public API.
//!
//! The large functions are `#[inline]`, so that only a benchmark that calls them compiles them.

mod balance;
mod operations;
mod throughput;

pub use balance::dealt_imbalance;
pub use operations::{Operations, lane_use, operations_per_band_cell};
pub use throughput::{Throughput, throughputs};

#[cfg(feature = "command")]
pub use crate::fluid::benchmarks::{dense_kernels, iterate_pressure, pressure_links};

/// How many collective operations an interface has taken part in.
pub fn collectives(interface: &crate::Interface) -> u64 {
    interface.team().profile.collectives()
}
