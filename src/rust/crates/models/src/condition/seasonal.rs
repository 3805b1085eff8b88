//! The precision of a stationary autoregression with a few lags, by the formula of Gohberg and
//! Semencul. It is banded, and positive definite only where the series is stationary.

use laplace::precision::{Combination, Dual64, Precision, SparseMatrix};
use num_dual::DualNum;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Lag {
    pub steps: usize,
    /// The parameter that multiplies the value so many steps before.
    pub coefficient: usize,
}

/// The pairs among this many weights, each once.
fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|far| (0..=far).map(move |near| (near, far)))
}

/// `lags` are in increasing order, none longer than the series. `log_sd` is that of an innovation.
pub fn stationary(size: usize, lags: &[Lag], log_sd: usize) -> Box<dyn Precision> {
    let steps: Vec<usize> = [0].into_iter().chain(lags.iter().map(|lag| lag.steps)).collect();
    let band = |(near, far): (usize, usize)| -> SparseMatrix {
        let (near, far) = (steps[near], steps[far]);
        let weight = |time: usize| f64::from(time >= near) - f64::from(time + far >= size);
        let entry = |time: usize| ((time + far - near) as u32, time as u32);
        (0..size + near - far).map(|time| (entry(time), weight(time))).collect()
    };
    let matrices: Vec<_> = pairs(steps.len()).map(band).collect();
    let parameters = [log_sd].into_iter().chain(lags.iter().map(|lag| lag.coefficient)).collect();
    Box::new(Combination::new(size, &matrices, parameters, |values| {
        let weight = |place: usize| if place == 0 { Dual64::from(1.0) } else { -values[place] };
        let scale = (values[0] * -2.0).exp();
        pairs(values.len()).map(|(near, far)| weight(near) * weight(far) * scale).collect()
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAGS: [Lag; 2] = [Lag { steps: 1, coefficient: 1 }, Lag { steps: 12, coefficient: 2 }];

    #[test]
    fn the_covariance_is_that_of_the_moving_average_form() {
        let (sd, month, year) = (0.02_f64, 0.16, 0.7);
        let mut weights = vec![1.0];
        for lag in 1..5000 {
            weights.push(
                month * weights[lag - 1] + if lag < 12 { 0.0 } else { year * weights[lag - 12] },
            );
        }
        for size in [12, 24, 60] {
            let mut precision = stationary(size, &LAGS, 0);
            assert!(precision.set_parameters(&[sd.ln(), month, year]));
            let covariance = precision.to_dense(&precision.state().values).try_inverse().unwrap();
            for (row, column) in pairs(size) {
                let products = weights.iter().zip(&weights[column - row..]).map(|(a, b)| a * b);
                assert!(
                    (covariance[(row, column)] - sd * sd * products.sum::<f64>()).abs() < 1e-12
                );
            }
        }
    }

    #[test]
    fn an_explosive_series_has_no_precision() {
        assert!(!stationary(36, &LAGS, 0).set_parameters(&[0.0, 0.2, 0.81]));
    }
}
