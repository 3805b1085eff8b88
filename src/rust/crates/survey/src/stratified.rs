//! The stratified total, its variance (Cochran 1977) and its bootstrap (Rao and Wu 1988).
//!
//! A stratum of area A has n tows with mean m and variance s², which swept the share f of it. It
//! adds A m to the total and v = A² (1 − f) s² / n to the variance. Satterthwaite's degrees of
//! freedom are (Σ v)² / Σ (v² / (n − 1)).

use crate::{BLOCK, pick, stream};
use threads::share_out;

/// One stratum in one year.
pub struct Stratum {
    pub area: f64,
    /// The share of the area that was swept, or zero for no finite-population correction.
    pub swept: f64,
    /// One density for each tow. There is at least one.
    pub densities: Vec<f64>,
}

/// One class of animals in one year. Samples with the same `stream` and the same numbers of tows
/// are resampled alike, which keeps the correlation between the classes of a year.
pub struct Sample {
    pub strata: Vec<Stratum>,
    pub stream: usize,
}

#[derive(Debug, PartialEq)]
pub struct Estimate {
    pub total: f64,
    /// Strata with one tow add nothing to it.
    pub variance: f64,
    pub degrees_of_freedom: f64,
}

impl Stratum {
    fn tows(&self) -> f64 {
        self.densities.len() as f64
    }

    pub fn mean(&self) -> f64 {
        self.densities.iter().sum::<f64>() / self.tows()
    }

    /// Of the stratum's total.
    pub fn variance(&self) -> f64 {
        let (mean, tows) = (self.mean(), self.tows());
        let squares: f64 = self.densities.iter().map(|density| (density - mean).powi(2)).sum();
        self.area.powi(2) * (1.0 - self.swept) * squares / (tows * (tows - 1.0).max(1.0))
    }
}

impl Sample {
    fn replicated(&self) -> impl Iterator<Item = &Stratum> {
        self.strata.iter().filter(|stratum| stratum.densities.len() > 1)
    }

    pub fn estimate(&self) -> Estimate {
        let variance: f64 = self.replicated().map(Stratum::variance).sum();
        let degrees_of_freedom = if variance > 0.0 {
            let term = |one: &Stratum| (one.variance() / variance).powi(2) / (one.tows() - 1.0);
            self.replicated().map(term).sum::<f64>().recip()
        } else {
            self.replicated().map(|stratum| stratum.tows() - 1.0).sum()
        };
        let total = self.strata.iter().map(|stratum| stratum.area * stratum.mean()).sum();
        Estimate { total, variance, degrees_of_freedom }
    }

    /// Drawing n − 1 of a stratum's n tows, and shrinking by √(1 − f), gives the resampled totals
    /// the variance of `estimate`. Drawing n would give a stratum of two tows only half of it.
    fn resample<E>(
        &self,
        seed: u32,
        totals: &mut [f64],
        step: impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rng = stream(seed, self.stream);
        totals.fill(self.estimate().total);
        for block in totals.chunks_mut(BLOCK) {
            step()?;
            for stratum in self.replicated() {
                let (tows, mean) = (stratum.densities.len(), stratum.mean());
                let scale = stratum.area * (1.0 - stratum.swept).sqrt() / (tows - 1) as f64;
                let shifts: Vec<f64> =
                    stratum.densities.iter().map(|density| scale * (density - mean)).collect();
                for _ in 1..tows {
                    for total in block.iter_mut() {
                        *total += shifts[pick(&mut rng, tows)];
                    }
                }
            }
        }
        Ok(())
    }
}

/// `draws` resampled totals of each sample in turn.
pub fn bootstrap<E: Send>(
    samples: &[Sample],
    draws: usize,
    seed: u32,
    threads: usize,
    step: impl Fn() -> Result<(), E> + Sync,
) -> Result<Vec<f64>, E> {
    let mut totals = vec![0.0; samples.len() * draws];
    let tasks = samples.iter().zip(totals.chunks_mut(draws));
    share_out(threads, tasks, |(sample, totals)| sample.resample(seed, totals, &step))
        .into_iter()
        .collect::<Result<(), E>>()?;
    Ok(totals)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Sample {
        let strata = vec![
            Stratum { area: 10.0, swept: 0.0, densities: vec![1.0, 3.0] },
            Stratum { area: 4.0, swept: 0.25, densities: vec![0.0, 3.0, 9.0] },
            Stratum { area: 2.0, swept: 0.0, densities: vec![5.0] },
        ];
        Sample { strata, stream: 0 }
    }

    #[test]
    fn the_estimate_is_that_worked_by_hand() {
        let found = sample().estimate();
        assert_eq!((found.total, found.variance), (46.0, 100.0 + 84.0));
        let expected = 184_f64.powi(2) / (100_f64.powi(2) + 84_f64.powi(2) / 2.0);
        assert!((found.degrees_of_freedom - expected).abs() < 1e-12);
    }

    #[test]
    fn resampled_totals_have_the_estimated_mean_and_variance() {
        let totals = bootstrap(&[sample()], 200_000, 1, 1, || Ok::<(), ()>(())).unwrap();
        let moment = |power| totals.iter().map(|x| (x - 46.0_f64).powi(power)).sum::<f64>() / 2e5;
        assert!(moment(1).abs() < 0.1 && (moment(2) / 184.0 - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_failed_step_stops_the_work() {
        assert_eq!(bootstrap(&[sample()], 10, 1, 1, || Err("stopped")), Err("stopped"));
    }
}
