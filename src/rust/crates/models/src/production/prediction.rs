//! What the posterior predicts for one observed series, year by year.

use draws::{Matrix, median, quantiles, variance};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use sampler::Rng;

const PROBABILITIES: [f64; 3] = [0.5, 0.025, 0.975];

/// The log of the series is `log_scale + log_state`, with an error of variance `known + tau2`.
pub struct IndexDraws<'a> {
    pub log_state: Matrix<'a>,
    /// One for each draw.
    pub log_scale: &'a [f64],
    pub tau2: &'a [f64],
    /// One for each year.
    pub known_variance: &'a [f64],
}

/// One year. Each array is the median, the 95% limits, and the standard deviation of the log.
pub struct IndexSummary {
    pub expected: [f64; 4],
    /// With observation error.
    pub predictive: [f64; 4],
    pub error_sd: f64,
}

impl IndexDraws<'_> {
    pub fn summarise(&self, seed: u64) -> Vec<IndexSummary> {
        // Years are summarised one at a time, so they can share their noise.
        let mut rng = Rng::seed_from_u64(seed);
        let noise: Vec<f64> = self.tau2.iter().map(|_| rng.sample(StandardNormal)).collect();
        let usual_tau2 = median(self.tau2);
        let (mut expected, mut predictive) = (noise.clone(), noise.clone());
        let years = self.log_state.columns().zip(self.known_variance);
        years
            .map(|(log_state, known)| {
                for draw in 0..noise.len() {
                    expected[draw] = self.log_scale[draw] + log_state[draw];
                    predictive[draw] =
                        expected[draw] + noise[draw] * (known + self.tau2[draw]).sqrt();
                }
                IndexSummary {
                    expected: summarise_logs(&mut expected),
                    predictive: summarise_logs(&mut predictive),
                    error_sd: (known + usual_tau2).sqrt(),
                }
            })
            .collect()
    }

    /// For each draw, the sum of squared standardised residuals of the observed years.
    pub fn discrepancy(&self, log_observed: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.tau2.len()];
        for (year, observed) in
            log_observed.iter().enumerate().filter(|(_, observed)| !observed.is_nan())
        {
            let (log_state, known) = (self.log_state.column(year), self.known_variance[year]);
            for (draw, sum) in sums.iter_mut().enumerate() {
                *sum += (observed - self.log_scale[draw] - log_state[draw]).powi(2)
                    / (known + self.tau2[draw]);
            }
        }
        sums
    }
}

fn summarise_logs(logs: &mut [f64]) -> [f64; 4] {
    let sd = variance(logs).sqrt();
    let limits = quantiles(logs, &PROBABILITIES);
    [limits[0].exp(), limits[1].exp(), limits[2].exp(), sd]
}
