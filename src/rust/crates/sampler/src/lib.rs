//! The No-U-Turn sampler (Hoffman and Gelman 2014), run until its draws have converged.
//!
//! A [`Run`] works in short slices, so that its caller can show progress or give up. Chains have
//! their own random streams and meet only at fixed iterations, so neither the length of a slice
//! nor the number of threads changes a draw.

mod chain;
mod integrator;
mod metric;
mod run;
mod step_size;
mod tree;

pub use chain::Transition;
pub use run::{NoStart, Run, Settings};

pub type Rng = rand::rngs::Xoshiro256PlusPlus;

/// A density over unconstrained coordinates.
pub trait Target: Sync {
    /// Working memory, one for each chain.
    type Scratch: Send;

    fn scratch(&self) -> Self::Scratch;

    fn dimension(&self) -> usize;

    /// How many leading coordinates get a dense metric. The rest are only scaled.
    fn correlated(&self) -> usize;

    /// A random place for a chain to start.
    fn start(&self, rng: &mut Rng, scratch: &mut Self::Scratch) -> Vec<f64>;

    /// Fills `gradient`. A result that is not finite rejects the position.
    fn log_density(
        &self,
        position: &[f64],
        gradient: &mut [f64],
        scratch: &mut Self::Scratch,
    ) -> f64;

    /// Lets the target improve its coordinates from a window of warm-up draws. The distribution of
    /// what it records must not change.
    fn retune(&mut self, _positions: &[&[f64]]) {}

    /// Appends what is kept of a draw, always the same number of values.
    fn record(
        &self,
        position: &[f64],
        rng: &mut Rng,
        scratch: &mut Self::Scratch,
        row: &mut Vec<f64>,
    );

    /// How many leading values of a record must converge.
    fn monitored(&self) -> usize;
}

/// Four running sums, so that the compiler can use vector instructions.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}
