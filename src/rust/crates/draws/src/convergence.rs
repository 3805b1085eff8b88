//! Rank-normalised split R-hat and bulk effective sample size.
//!
//! The definitions are those of the posterior package, after Vehtari, Gelman, Simpson, Carpenter
//! and Bürkner (2021), Bayesian Analysis 16: 667-718.

use crate::{mean, median, variance};
use rustfft::{Fft, FftPlanner, num_complex::Complex};
use statrs::function::erf::erfc_inv;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Convergence {
    pub ess_bulk: f64,
    pub rhat: f64,
}

/// Diagnoses any number of variables that share a layout of chains.
pub struct Diagnoser {
    chain_length: usize,
    half_length: usize,
    /// Normal scores of the ranks 1, 1.5, 2, ..: ties take half ranks.
    scores: Vec<f64>,
    fourier: Arc<dyn Fft<f64>>,
}

impl Diagnoser {
    /// # Panics
    /// If chains have fewer than 12 draws.
    pub fn new(chains: usize, chain_length: usize) -> Self {
        assert!(chain_length >= 12, "chains are too short to diagnose");
        let half_length = chain_length / 2;
        let total = 2 * chains * half_length;
        let scores = (0..2 * total - 1)
            .map(|half_rank| (1.0 + half_rank as f64 / 2.0 - 0.375) / (total as f64 + 0.25))
            .map(|probability| -std::f64::consts::SQRT_2 * erfc_inv(2.0 * probability))
            .collect();
        let padded = (2 * half_length).next_power_of_two();
        Self {
            chain_length,
            half_length,
            scores,
            fourier: FftPlanner::new().plan_fft_forward(padded),
        }
    }

    /// Takes one chain after another, each in sampling order. `None` if the variable never varies
    /// or is missing.
    pub fn diagnose(&self, values: &[f64]) -> Option<Convergence> {
        if values.iter().all(|&value| value == values[0]) || values.iter().any(|v| v.is_nan()) {
            return None;
        }
        let mut halves = Vec::with_capacity(values.len());
        for chain in values.chunks_exact(self.chain_length) {
            halves.extend_from_slice(&chain[..self.half_length]);
            halves.extend_from_slice(&chain[self.chain_length - self.half_length..]);
        }
        let mut sorted: Vec<(f64, usize)> = halves.into_iter().zip(0..).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let bulk = self.normal_scores(&sorted);

        // Folding leaves two sorted runs, which the stable sort merges in one pass.
        let centre = median(values);
        let below = sorted.partition_point(|entry| entry.0 < centre);
        sorted[..below].reverse();
        for entry in &mut sorted {
            entry.0 = (entry.0 - centre).abs();
        }
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let tails = self.normal_scores(&sorted);

        Some(Convergence {
            ess_bulk: self.effective_size(&bulk),
            rhat: self.rhat(&bulk).max(self.rhat(&tails)),
        })
    }

    fn normal_scores(&self, sorted: &[(f64, usize)]) -> Vec<f64> {
        let mut scores = vec![0.0; sorted.len()];
        let mut first = 0;
        for ties in sorted.chunk_by(|a, b| a.0 == b.0) {
            for &(_, index) in ties {
                scores[index] = self.scores[2 * first + ties.len() - 1];
            }
            first += ties.len();
        }
        scores
    }

    /// The mean variance within half chains, and the estimate of the overall variance.
    fn variances(&self, halves: &[f64]) -> (f64, f64) {
        let each = |summary: fn(&[f64]) -> f64| -> Vec<f64> {
            halves.chunks_exact(self.half_length).map(summary).collect()
        };
        let within = mean(&each(variance));
        let length = self.half_length as f64;
        (within, within * (length - 1.0) / length + variance(&each(mean)))
    }

    fn rhat(&self, halves: &[f64]) -> f64 {
        let (within, overall) = self.variances(halves);
        (overall / within).sqrt()
    }

    /// The autocovariance at each lag, averaged over half chains.
    fn autocovariance(&self, halves: &[f64]) -> Vec<f64> {
        let padded = self.fourier.len();
        let mut scratch = vec![Complex::ZERO; self.fourier.get_inplace_scratch_len()];
        let mut signal = vec![Complex::ZERO; padded];
        let mut power = vec![Complex::ZERO; padded];
        // Two real series share one complex transform: their cross terms end up imaginary.
        for chain in halves.chunks_exact(2 * self.half_length) {
            let (first, second) = chain.split_at(self.half_length);
            let centre = Complex::new(mean(first), mean(second));
            signal.fill(Complex::ZERO);
            for (slot, (&re, &im)) in signal.iter_mut().zip(first.iter().zip(second)) {
                *slot = Complex::new(re, im) - centre;
            }
            self.fourier.process_with_scratch(&mut signal, &mut scratch);
            for (total, amplitude) in power.iter_mut().zip(&signal) {
                total.re += amplitude.norm_sqr();
            }
        }
        self.fourier.process_with_scratch(&mut power, &mut scratch);
        let divisor = padded as f64 * halves.len() as f64;
        power[..self.half_length].iter().map(|sum| sum.re / divisor).collect()
    }

    /// Sums autocorrelations in pairs while the pairs stay positive and falling (Geyer's rule).
    fn effective_size(&self, halves: &[f64]) -> f64 {
        let (within, overall) = self.variances(halves);
        let covariance = self.autocovariance(halves);
        let correlation = |lag: usize| match lag {
            0 => 1.0,
            _ => 1.0 - (within - covariance[lag]) / overall,
        };
        let pair = |lag: usize| correlation(lag) + correlation(lag + 1);
        let (mut lag, mut sum, mut ceiling) = (0, 0.0, f64::INFINITY);
        while lag + 5 < self.half_length && pair(lag) > 0.0 {
            ceiling = ceiling.min(pair(lag));
            sum += ceiling;
            lag += 2;
        }
        let total = halves.len() as f64;
        let time = 2.0 * sum - 1.0 + correlation(lag).max(0.0);
        total / time.max(1.0 / total.log10())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::StandardNormal;

    fn autoregressive(rho: f64, length: usize) -> Vec<f64> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut state = 0.0;
        let mut step = || {
            state = rho * state + rng.sample::<f64, _>(StandardNormal);
            state
        };
        (0..length).map(|_| step()).collect()
    }

    #[test]
    fn effective_size_matches_the_theory_of_an_autoregression() {
        for rho in [-0.3, 0.0, 0.8] {
            let found = Diagnoser::new(4, 10_000).diagnose(&autoregressive(rho, 40_000)).unwrap();
            let expected = 40_000.0 * (1.0 - rho) / (1.0 + rho);
            assert!((found.ess_bulk / expected - 1.0).abs() < 0.12, "{found:?}");
            assert!(found.rhat < 1.005);
        }
    }

    #[test]
    fn chains_that_differ_in_level_or_spread_are_caught() {
        for (shift, stretch) in [(1.0, 1.0), (0.0, 3.0)] {
            let mut values = autoregressive(0.0, 2000);
            for value in &mut values[..1000] {
                *value = *value * stretch + shift;
            }
            assert!(Diagnoser::new(2, 1000).diagnose(&values).unwrap().rhat > 1.05);
        }
    }

    #[test]
    fn a_constant_has_no_diagnosis() {
        assert_eq!(Diagnoser::new(2, 20).diagnose(&[2.0; 40]), None);
    }
}
