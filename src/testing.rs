//! What the unit tests share.

use proptest::test_runner::{Config as ProptestConfig, RngSeed};

pub fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Default::default() }
}
