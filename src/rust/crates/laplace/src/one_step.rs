//! One-step-ahead residuals of normal observations (Thygesen et al. 2017), with the latent values
//! taken as jointly normal about their mode.

use nalgebra::DMatrix;

/// An observation against its prediction from the observations before it.
#[derive(Clone, Copy, Debug)]
pub struct OneStep {
    pub error: f64,
    /// Vast, or NaN, where nothing earlier bears on the observation.
    pub variance: f64,
}

/// `residuals` are observed less fitted values, `variances` are those of the observations' own
/// errors, and `fitted` is the covariance of the fitted values given all the data.
///
/// With R the variances, the observations' joint precision is R⁻¹ − R⁻¹ `fitted` R⁻¹. Integrating
/// them out from last to first leaves, at each step, one of them given the earlier ones.
pub fn one_step(residuals: &[f64], variances: &[f64], fitted: &DMatrix<f64>) -> Vec<OneStep> {
    let size = residuals.len();
    let mut precision = DMatrix::from_fn(size, size, |a, b| {
        (f64::from(a == b) - fitted[(a, b)] / variances[a]) / variances[b]
    });
    let mut score: Vec<f64> =
        residuals.iter().zip(variances).map(|(residual, variance)| residual / variance).collect();
    let mut found = vec![OneStep { error: f64::NAN, variance: f64::NAN }; size];
    for last in (0..size).rev() {
        let pivot = precision[(last, last)];
        if pivot.is_nan() || pivot <= 1e-6 {
            continue;
        }
        found[last] = OneStep { error: score[last] / pivot, variance: pivot.recip() };
        let link = precision.view((0, last), (last, 1)).into_owned();
        for (column, weight) in link.iter().enumerate() {
            score[column] -= weight * found[last].error;
            crate::add_scaled(
                &mut precision.as_mut_slice()[column * size..][..=column],
                -weight / pivot,
                link.as_slice(),
            );
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DVector;

    #[test]
    fn a_random_walk_gives_the_innovations_of_a_kalman_filter() {
        let (y, noise) = ([0.4, -0.3, 1.2, 2.0, 1.1], [0.5, 0.2, 0.9, 0.3, 0.6]);
        let walk = DMatrix::from_fn(5, 5, |a, b| 1.0 + a.min(b) as f64);
        let gain = &walk
            * (&walk + DMatrix::from_diagonal(&DVector::from_row_slice(&noise)))
                .try_inverse()
                .unwrap();
        let observed = DVector::from_row_slice(&y);
        let found =
            one_step((&observed - &gain * &observed).as_slice(), &noise, &(&walk - &gain * &walk));
        let (mut mean, mut variance) = (0.0, 1.0);
        for ((y, noise), found) in y.into_iter().zip(noise).zip(found) {
            assert!(
                (found.error - (y - mean)).abs() < 1e-10
                    && (found.variance - variance - noise).abs() < 1e-10
            );
            mean += variance / (variance + noise) * (y - mean);
            variance = variance * noise / (variance + noise) + 1.0;
        }
    }
}
