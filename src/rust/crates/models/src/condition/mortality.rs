//! Mortality from the chance that a fish's condition is below a threshold.
//!
//! It is convex in the mean condition, and most months have no sample, so its value at the mode is
//! too low. It is worked out on joint draws instead.

use super::Spec;
use laplace::{Error, Linear, Monitor, Posterior};
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use serde::Deserialize;
use statrs::function::erf::erfc;
use std::f64::consts::SQRT_2;

#[derive(Clone, Debug, Deserialize)]
pub struct Starvation {
    pub threshold: f64,
    /// Each length group's share of the fish.
    pub shares: Vec<f64>,
    /// Whether the variance between sets adds to that between fish.
    pub between_sets: bool,
    /// Draws come in mirrored pairs.
    pub pairs: usize,
    pub seed: u64,
}

pub struct Summary {
    /// The expected latent values.
    pub latent: Vec<f64>,
    /// The standard errors of mean condition, by length group within month.
    pub mean_errors: Vec<f64>,
    /// Those of each month's log SD.
    pub log_sd_errors: Vec<f64>,
    /// Yearly totals, by year within draw.
    pub mortality: Vec<f64>,
    /// Yearly means, likewise.
    pub condition: Vec<f64>,
}

impl Starvation {
    /// A month's mortality, from its groups' means.
    fn monthly(&self, means: &[f64], sd: f64) -> f64 {
        let above = |(mean, share): (&f64, &f64)| {
            share * 0.5 * erfc((self.threshold - mean) / (sd * SQRT_2))
        };
        -means.iter().zip(&self.shares).map(above).sum::<f64>().max(f64::MIN_POSITIVE).ln()
    }

    /// `values` has the means, the months' log SDs, and then the sets' log SD if it counts.
    fn add_years(&self, spec: &Spec, values: &[f64], summary: &mut Summary) {
        let (means, log_sds) = values.split_at(spec.months * spec.groups);
        let between = log_sds.get(spec.months).map_or(0.0, |log_sd| (2.0 * log_sd).exp());
        for (means, log_sds) in means.chunks(12 * spec.groups).zip(log_sds.chunks(12)) {
            let month = |(means, log_sd): (&[f64], &f64)| {
                self.monthly(means, ((2.0 * log_sd).exp() + between).sqrt())
            };
            summary.mortality.push(means.chunks(spec.groups).zip(log_sds).map(month).sum());
            let weighted = means.iter().zip(self.shares.iter().cycle()).map(|(a, b)| a * b);
            summary.condition.push(weighted.sum::<f64>() / 12.0);
        }
    }

    /// `root` times its transpose is the covariance of the free parameters.
    pub fn summarise(
        &self,
        spec: &Spec,
        posterior: &Posterior,
        root: &DMatrix<f64>,
        monitor: &Monitor,
    ) -> Result<Summary, Error> {
        let cells = spec.months * spec.groups;
        let sets = spec.sd_set.filter(|_| self.between_sets);
        let predictors: Vec<Linear> = (0..cells)
            .map(|cell| spec.expected(cell / spec.groups, [(cell % spec.groups, 1.0)]))
            .chain((0..spec.months).map(|month| spec.log_sd(month)))
            .chain(sets.map(|sd| laplace::Variable::Parameter(sd).into()))
            .collect();
        let at = |latent: &[f64], theta: &[f64]| {
            let values = predictors.iter().map(|predictor| predictor.value(latent, theta));
            DVector::from_iterator(predictors.len(), values)
        };
        // At the joint mode an SD is too small, as it is under maximum likelihood beside REML.
        let latent = posterior.expected_latent();
        let (mode, centre) =
            (at(&posterior.latent, &posterior.theta), at(&latent, &posterior.theta));
        let mut summary = Summary {
            latent,
            mean_errors: Vec::new(),
            log_sd_errors: Vec::new(),
            mortality: Vec::new(),
            condition: Vec::new(),
        };

        let mut rng = sampler::Rng::seed_from_u64(self.seed);
        let mut normals =
            |size: usize| -> Vec<f64> { StandardNormal.sample_iter(&mut rng).take(size).collect() };
        let mut squares = DVector::zeros(predictors.len());
        for _ in 0..self.pairs {
            monitor.step()?;
            let change = root * DVector::from_vec(normals(root.ncols()));
            let (theta, latent) =
                posterior.draw(change.as_slice(), normals(posterior.latent.len()));
            let error = at(&latent, &theta) - &mode;
            self.add_years(spec, (&centre + &error).as_slice(), &mut summary);
            self.add_years(spec, (&centre - &error).as_slice(), &mut summary);
            squares += error.component_mul(&error);
        }
        let errors = squares.map(|total| (total / self.pairs as f64).sqrt());
        summary.mean_errors = errors.as_slice()[..cells].to_vec();
        summary.log_sd_errors = errors.as_slice()[cells..cells + spec.months].to_vec();
        Ok(summary)
    }
}
