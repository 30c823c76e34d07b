//! How evenly one process's blocks could be dealt to any number of ranks.

use crate::interface::Interface;
use crate::parallel::Partition;

/// The busiest rank's work over the mean. `interface` must be on one rank.
pub fn dealt_imbalance(interface: &Interface, ranks: usize) -> f64 {
    let weights = interface.block_costs();
    let (total, mut before, mut loads) = (weights.clone().sum(), 0, vec![0; ranks]);
    for weight in weights {
        loads[Partition::rank_at(before, weight, total, ranks)] += weight;
        before += weight;
    }
    loads.into_iter().max().unwrap_or(0) as f64 * ranks as f64 / total as f64
}
