//! Joint lognormal draws of a few thousand quantities.
//!
//! The root of the correlation matrix is the symmetric one. It is unique, and exists for a singular
//! matrix too, so the same normal values give the same draws on any machine.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Side};
use laplace::{Error, Monitor};

/// The caller can stop the work after this many quantities.
const BATCH: usize = 128;

/// A matrix W for which W Wᵀ is the symmetric root. Negative eigenvalues, from rounding, count as zero.
fn half_root(correlation: MatRef<f64>) -> Result<Mat<f64>, Error> {
    if !correlation.is_all_finite() {
        return Err(Error::NotFinite);
    }
    let parts = correlation.self_adjoint_eigen(Side::Lower).map_err(|_| Error::NotFinite)?;
    let scales: Vec<f64> =
        parts.S().column_vector().iter().map(|value| value.max(0.0).sqrt().sqrt()).collect();
    let vectors = parts.U();
    let root = Mat::from_fn(scales.len(), scales.len(), |row, k| vectors[(row, k)] * scales[k]);
    if root.is_all_finite() { Ok(root) } else { Err(Error::NotFinite) }
}

/// Draws about `medians` whose logs have this `covariance`. `normals` has a column of standard normal
/// values for each quantity. So has the result, in which those rows are followed by their mirror images.
pub fn lognormal_draws(
    medians: &[f64],
    covariance: &[f64],
    normals: &[f64],
    monitor: &Monitor,
) -> Result<Vec<f64>, Error> {
    let (size, pairs) = (medians.len(), normals.len() / medians.len());
    let covariance = MatRef::from_column_major_slice(covariance, size, size);
    let normals = MatRef::from_column_major_slice(normals, pairs, size);
    // On the scale of correlations, small variances keep their digits.
    let sd: Vec<f64> =
        (0..size).map(|k| covariance[(k, k)].max(f64::MIN_POSITIVE).sqrt()).collect();
    let half =
        half_root(Mat::from_fn(size, size, |i, j| covariance[(i, j)] / sd[i] / sd[j]).as_ref())?;
    let mut draws = Vec::with_capacity(2 * pairs * size);
    for first in (0..size).step_by(BATCH) {
        monitor.step()?;
        let count = BATCH.min(size - first);
        let (mut root, mut errors) = (Mat::zeros(size, count), Mat::zeros(pairs, count));
        matmul(
            &mut root,
            Accum::Replace,
            &half,
            half.subrows(first, count).transpose(),
            1.0,
            Par::Seq,
        );
        matmul(&mut errors, Accum::Replace, normals, &root, 1.0, Par::Seq);
        for (column, quantity) in (first..first + count).enumerate() {
            for scale in [sd[quantity], -sd[quantity]] {
                let errors = errors.col_as_slice(column).iter();
                draws.extend(errors.map(|error| medians[quantity] * (scale * error).exp()));
            }
        }
    }
    Ok(draws)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unit_normals_give_back_a_singular_covariance() {
        let size = BATCH + 22;
        let factor = Mat::from_fn(size, 40, |i, j| 0.01 * ((i * i + 3 * j * (i + j)) as f64).sin());
        let covariance = &factor * factor.transpose();
        let flat = |matrix: &Mat<f64>| -> Vec<f64> {
            (0..size).flat_map(|column| matrix.col_as_slice(column).to_vec()).collect()
        };
        let (normals, monitor) = (flat(&Mat::identity(size, size)), Monitor::default());
        let draw = || lognormal_draws(&vec![2.0; size], &flat(&covariance), &normals, &monitor);
        let draws = draw().unwrap();
        let errors = Mat::from_fn(2 * size, size, |i, j| (draws[2 * size * j + i] / 2.0).ln());
        let (upper, lower) = errors.split_at_row(size);
        assert!((upper + lower).norm_max() < 1e-14);
        assert!((upper.transpose() * upper - &covariance).norm_max() < 1e-14);
        monitor.cancel();
        assert_eq!(draw(), Err(Error::Cancelled));
    }
}
