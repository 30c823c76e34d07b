//! What the benchmarks need to know of the solver's insides. Not part of the public API.

mod operations;
mod throughput;
mod traffic;

pub use operations::{Operations, lane_use, operations_per_band_cell};
pub use throughput::{Throughput, throughputs};
pub use traffic::{Traffic, traffic};
