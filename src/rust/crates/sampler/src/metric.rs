//! The linear map from round coordinates, in which trajectories run, to the target's.
//!
//! Its square is the geometric mean of the covariance of the draws and the inverse covariance of
//! their gradients. For a Gaussian that is exact however few and however poorly mixed the draws
//! are, which is what lets warm-up be short.

use crate::dot;
use nalgebra::{DMatrix, DVector};

/// A chain's positions and gradients since the metric last changed.
#[derive(Default)]
pub struct Window {
    pub positions: Vec<Vec<f64>>,
    pub gradients: Vec<Vec<f64>>,
    pub log_densities: Vec<f64>,
}

pub struct Metric {
    scales: Vec<f64>,
    /// A symmetric matrix that mixes the leading coordinates before they are scaled.
    mixing: DMatrix<f64>,
}

impl Metric {
    pub fn uniform(dimension: usize, correlated: usize, scale: f64) -> Self {
        let scale_of = |index| if index < correlated { scale } else { 1.0 };
        Self {
            scales: (0..dimension).map(scale_of).collect(),
            mixing: DMatrix::identity(correlated, correlated),
        }
    }

    /// `None` if the windows hold too little movement to learn from.
    pub fn estimate(windows: &[&Window], correlated: usize) -> Option<Self> {
        let mut positions = centred(windows.iter().map(|window| &window.positions));
        let mut gradients = centred(windows.iter().map(|window| &window.gradients));
        let mut scales = Vec::with_capacity(positions.nrows());
        for (mut position, mut gradient) in positions.row_iter_mut().zip(gradients.row_iter_mut()) {
            let scale = (position.norm() / gradient.norm()).sqrt();
            if !scale.is_normal() {
                return None;
            }
            position /= scale;
            gradient *= scale;
            scales.push(scale);
        }
        let mixing = if correlated == 0 {
            DMatrix::zeros(0, 0)
        } else {
            let spread = scatter(&positions, correlated);
            let curvature = scatter(&gradients, correlated);
            let (root, inverse_root) = (power(&curvature, 0.5), power(&curvature, -0.5));
            let covariance = &inverse_root * power(&(&root * spread * &root), 0.5) * &inverse_root;
            power(&covariance, 0.5)
        };
        mixing.iter().all(|entry| entry.is_finite()).then_some(Self { scales, mixing })
    }

    fn mixing_columns(&self) -> impl Iterator<Item = &[f64]> {
        self.mixing.as_slice().chunks_exact(self.mixing.nrows().max(1))
    }

    /// The target's position at a round displacement from `origin`.
    pub fn place(&self, origin: &[f64], displacement: &[f64], position: &mut [f64]) {
        position.copy_from_slice(displacement);
        for (slot, column) in position.iter_mut().zip(self.mixing_columns()) {
            *slot = dot(column, &displacement[..column.len()]);
        }
        for ((slot, scale), origin) in position.iter_mut().zip(&self.scales).zip(origin) {
            *slot = origin + scale * *slot;
        }
    }

    /// The target's gradient in round coordinates. Overwrites `gradient`.
    pub fn pull_back(&self, gradient: &mut [f64], round: &mut [f64]) {
        for (entry, scale) in gradient.iter_mut().zip(&self.scales) {
            *entry *= scale;
        }
        round.copy_from_slice(gradient);
        for (slot, column) in round.iter_mut().zip(self.mixing_columns()) {
            *slot = dot(column, &gradient[..column.len()]);
        }
    }

    /// A step short enough that this gradient changes no momentum by more than one.
    pub fn safe_step(&self, gradient: &[f64]) -> f64 {
        let mut round = vec![0.0; gradient.len()];
        self.pull_back(&mut gradient.to_vec(), &mut round);
        let steepest = round.iter().fold(1.0_f64, |most, entry| most.max(entry.abs()));
        1.0 / steepest
    }
}

/// A column per draw, each less its own chain's mean, so that a stray chain does not stretch it.
fn centred<'a>(chains: impl Iterator<Item = &'a Vec<Vec<f64>>>) -> DMatrix<f64> {
    let mut columns = Vec::new();
    for chain in chains {
        let draws: Vec<_> = chain.iter().map(|draw| DVector::from_column_slice(draw)).collect();
        let centre = draws.iter().sum::<DVector<f64>>() / draws.len() as f64;
        columns.extend(draws.into_iter().map(|draw| draw - &centre));
    }
    DMatrix::from_columns(&columns)
}

/// Sums of squares and products of the leading rows, with a ridge that fades as draws accumulate.
fn scatter(centred: &DMatrix<f64>, leading: usize) -> DMatrix<f64> {
    let rows = centred.rows(0, leading);
    let mut products = rows * rows.transpose();
    let ridge = 0.01 * leading as f64 / centred.ncols() as f64;
    products.set_diagonal(&(products.diagonal() * (1.0 + ridge)));
    products
}

fn power(symmetric: &DMatrix<f64>, exponent: f64) -> DMatrix<f64> {
    const MOST_SWEEPS: usize = 100_000;
    match symmetric.clone().try_symmetric_eigen(f64::EPSILON, MOST_SWEEPS) {
        Some(mut eigen) => {
            eigen.eigenvalues.apply(|value| *value = value.powf(exponent));
            eigen.recompose()
        }
        None => symmetric * f64::NAN,
    }
}
