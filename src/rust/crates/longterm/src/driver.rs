//! The yearly rates and errors that drive a stock, and that fishing does not change.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Driver {
    /// Drivers with the same `stream`, and as many values, pick the same places.
    Resample { values: Vec<f64>, stream: u8 },
    /// `start` holds a value for each coefficient, the latest first. `sd` is the innovations'.
    Autoregressive { mean: f64, coefficients: Vec<f64>, sd: f64, start: Vec<f64>, stream: u8 },
}

#[derive(Clone, Debug, Deserialize)]
pub struct Drivers {
    pub m: Driver,
    pub growth: Driver,
    pub recruit_growth: Driver,
    pub mature: Driver,
    /// On the log scale, as is the next.
    pub recruitment_error: Driver,
    pub process_error: Driver,
}

impl Driver {
    /// Fills `path` with the values of one run.
    pub(crate) fn draw(&self, seed: u32, run: usize, path: &mut [f64]) {
        let (Self::Resample { stream, .. } | Self::Autoregressive { stream, .. }) = self;
        let key = u64::from(seed) << 32 | (run as u64) << 8 | u64::from(*stream);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(key);
        match self {
            Self::Resample { values, .. } => {
                path.fill_with(|| values[rng.random_range(0..values.len() as u32) as usize]);
            }
            Self::Autoregressive { mean, coefficients, sd, start, .. } => {
                path.fill_with(|| sd * rng.sample::<f64, _>(StandardNormal));
                let order = coefficients.len();
                for year in 0..order.min(path.len()) {
                    let earlier = start.iter().map(|value| value - mean);
                    let past = path[..year].iter().rev().copied().chain(earlier);
                    path[year] += past.zip(coefficients).map(|(x, phi)| x * phi).sum::<f64>();
                }
                if order > 0 {
                    for year in order..path.len() {
                        // The oldest first, so that little waits on the year just done.
                        let terms = path[year - order..year].iter().zip(coefficients.iter().rev());
                        path[year] = terms.fold(path[year], |sum, (x, phi)| sum + x * phi);
                    }
                }
                path.iter_mut().for_each(|value| *value += mean);
            }
        }
    }
}

/// Moves values into the range from 0 to `most`, and counts those that it moved.
pub(crate) fn truncate(path: &mut [f64], most: f64) -> u64 {
    let mut moved = 0;
    for value in path {
        moved += u64::from(*value < 0.0 || *value > most);
        *value = value.clamp(0.0, most);
    }
    moved
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_autoregression_goes_on_from_its_start() {
        let (coefficients, start) = (vec![0.5, 0.25], vec![3.0, 5.0]);
        let driver = Driver::Autoregressive { mean: 1.0, coefficients, sd: 0.0, start, stream: 0 };
        let mut path = [0.0; 3];
        driver.draw(1, 0, &mut path);
        assert_eq!(path, [3.0, 2.5, 2.25]);
    }

    #[test]
    fn only_drivers_of_one_stream_pick_the_same_years() {
        let draw = |stream| {
            let mut path = [0.0; 40];
            Driver::Resample { values: vec![1.0, 2.0, 3.0], stream }.draw(1, 7, &mut path);
            path
        };
        assert_eq!(draw(2), draw(2));
        assert_ne!(draw(2), draw(3));
    }

    #[test]
    fn truncation_is_counted() {
        let mut path = [-0.1, 0.0, 0.5, 1.0, 1.2];
        assert_eq!(truncate(&mut path, 1.0), 2);
        assert_eq!(path, [0.0, 0.0, 0.5, 1.0, 1.0]);
    }
}
