//! The halo traffic on any number of ranks, counted by dealing one process's blocks as they would be dealt.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::grid::AROUND;
use crate::parallel::{Partition, strip_towards};
use crate::simd::LANES;
use crate::solver::{Interface, weight};

/// Means over the ranks, for the exchange of one field.
pub struct Traffic {
    pub messages: f64,
    pub bytes: f64,
    /// The busiest rank's work over the mean.
    pub imbalance: f64,
}

/// `interface` must be on one rank.
pub fn traffic(interface: &Interface, ranks: usize) -> Traffic {
    let weights: Vec<_> = interface.outlines.iter().map(weight).collect();
    let (total, mut before, mut loads) = (weights.iter().sum(), 0, vec![0; ranks]);
    let mut owners = Vec::new();
    for &weight in &weights {
        let owner = Partition::rank_at(before, weight, total, ranks);
        (before, loads[owner]) = (before + weight, loads[owner] + weight);
        owners.push(owner);
    }
    let (mut pairs, mut strips) = (FxHashSet::default(), FxHashMap::<_, u32>::default());
    for (index, block) in interface.layout.blocks.iter().enumerate() {
        let peers = block
            .neighbours
            .into_iter()
            .zip(AROUND)
            .filter_map(|(slot, step)| Some((owners[interface.layout.own(slot)?], step)));
        for (peer, step) in peers.filter(|&(peer, _)| peer != owners[index]) {
            pairs.insert((owners[index], peer));
            *strips.entry((index, peer)).or_default() |= strip_towards(block.size, step);
        }
    }
    let vectors: u32 = strips.values().map(|strip| strip.count_ones()).sum();
    Traffic {
        messages: pairs.len() as f64 / ranks as f64,
        bytes: f64::from(vectors) * (LANES * size_of::<f64>()) as f64 / ranks as f64,
        imbalance: loads.into_iter().max().unwrap_or(0) as f64 * ranks as f64 / total as f64,
    }
}
