//! How fast this processor does each kind of operation when nothing else holds it up.

use std::hint::black_box;
use std::time::Instant;

use super::Operations;
use crate::simd::{InstructionSet, LANES, Simd, vectorized};

/// Nanoseconds for one lane.
pub struct Throughput {
    pub instruction_set: &'static str,
    pub multiplication: f64,
    pub division: f64,
    pub square_root: f64,
    /// Of an even mix of multiplications and additions, which run side by side.
    pub mixed: f64,
}

impl Throughput {
    /// The time that the busiest unit needs. Loads, stores and branches are taken to be free.
    pub fn limit(&self, [multiplications, divisions, square_roots, others]: Operations) -> f64 {
        let divider = divisions * self.division + square_roots * self.square_root;
        divider.max(multiplications * self.multiplication).max((multiplications + others) * self.mixed)
    }
}

/// Independent chains, enough to hide an operation's latency and few enough to stay in registers.
#[inline(always)]
fn time<S: Simd, const KIND: usize, const CHAINS: usize>(simd: S) -> f64 {
    const ROUNDS: usize = 50_000;
    let operand = simd.vector(black_box([1.000_000_1; LANES]));
    let mut chains = [operand; CHAINS];
    for chain in &mut chains {
        *chain = simd.vector(black_box([1.7; LANES]));
    }
    let started = Instant::now();
    for _ in 0..ROUNDS {
        for (k, chain) in chains.iter_mut().enumerate() {
            *chain = match KIND {
                1 => *chain / operand,
                2 => (*chain + operand).sqrt(),
                3 if k % 2 == 0 => *chain + operand,
                _ => *chain * operand,
            };
        }
    }
    for chain in chains {
        black_box(chain.to_array());
    }
    started.elapsed().as_secs_f64() * 1e9 / (ROUNDS * CHAINS * LANES) as f64
}

#[inline(always)]
fn time_all<S: Simd, const CHAINS: usize>(simd: S) -> [f64; 4] {
    [time::<S, 0, CHAINS>(simd), time::<S, 1, CHAINS>(simd), time::<S, 2, CHAINS>(simd), time::<S, 3, CHAINS>(simd)]
}

/// For each instruction set that this processor has: the median of several tries.
#[inline]
pub fn throughputs() -> Vec<Throughput> {
    let measure = |set: InstructionSet| {
        let mut tries = [(); 15].map(|()| match set.name() {
            "avx512" => vectorized!(set, |simd| time_all::<_, 12>(simd)),
            "avx2" => vectorized!(set, |simd| time_all::<_, 6>(simd)),
            _ => time_all::<_, 2>(crate::simd::Portable),
        });
        let [multiplication, division, square_root, mixed] = [0, 1, 2, 3].map(|kind| {
            tries.sort_by(|a, b| a[kind].total_cmp(&b[kind]));
            tries[tries.len() / 2][kind]
        });
        Throughput { instruction_set: set.name(), multiplication, division, square_root, mixed }
    };
    InstructionSet::available().into_iter().map(measure).collect()
}
