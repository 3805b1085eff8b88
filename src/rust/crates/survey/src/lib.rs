//! Estimators for trawl surveys that need no likelihood.
//!
//! Each long function takes `step`, which it calls often and whose error stops it. Random numbers
//! depend only on the seed and the task's place, so the number of threads never changes a result.

pub mod habitat;
pub mod ogive;
pub mod stratified;

use rand::{Rng, SeedableRng, rngs::Xoshiro256PlusPlus};

/// Resamples between two calls of `step`.
const BLOCK: usize = 256;

fn stream(seed: u32, task: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(u64::from(seed) << 32 | task as u64)
}

/// A random place below `count`. Unlike `random_range` it does not correct a bias of one part in
/// 2⁶⁴ / `count`, which makes resampling several times faster.
#[inline(always)]
fn pick(rng: &mut impl Rng, count: usize) -> usize {
    ((u128::from(rng.next_u64()) * count as u128) >> 64) as usize
}

/// The places of `values` from the least to the greatest.
fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}
