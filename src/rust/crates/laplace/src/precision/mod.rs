//! Precision matrices that depend on parameters.

mod combination;
mod dense;
mod series;
mod squared;

pub use combination::{Combination, SparseMatrix};
pub use dense::from_covariance;
pub use num_dual::Dual64;
pub use series::{Start, autoregressive, independent, of_log_sd, random_walk};
pub use squared::squared;

use crate::sparse::Entry;
use nalgebra::DMatrix;

/// A precision at some parameter values.
#[derive(Clone, Default)]
pub struct State {
    /// One for each entry.
    pub values: Vec<f64>,
    pub log_det: f64,
    /// Filled by [`Precision::differentiate`].
    pub slopes: Vec<Slope>,
}

/// Derivatives in one parameter.
#[derive(Clone)]
pub struct Slope {
    pub parameter: usize,
    pub values: Vec<f64>,
    pub log_det: f64,
}

pub trait Precision: DuplicatePrecision + Send + Sync {
    fn size(&self) -> usize;

    /// Less than the size if some direction is flat.
    fn rank(&self) -> usize {
        self.size()
    }

    /// Each entry of the lower triangle, once.
    fn entries(&self) -> &[Entry];

    fn parameters(&self) -> &[usize];

    /// Returns false if the matrix is not positive definite there.
    fn set_parameters(&mut self, theta: &[f64]) -> bool;

    fn differentiate(&mut self);

    fn state(&self) -> &State;

    /// Replaces each column x of a column-major matrix with Q⁻¹x.
    fn solve_columns(&self, x: &mut [f64]);

    /// Adds A x to `target`, for A with these values on the entries.
    fn add_product(&self, values: &[f64], x: &[f64], target: &mut [f64]) {
        for (&(row, column), value) in self.entries().iter().zip(values) {
            target[row as usize] += value * x[column as usize];
            if row != column {
                target[column as usize] += value * x[row as usize];
            }
        }
    }

    fn to_dense(&self, values: &[f64]) -> DMatrix<f64> {
        let mut dense = DMatrix::zeros(self.size(), self.size());
        for (&(row, column), &value) in self.entries().iter().zip(values) {
            dense[(row as usize, column as usize)] = value;
            dense[(column as usize, row as usize)] = value;
        }
        dense
    }
}

pub trait DuplicatePrecision {
    fn duplicate(&self) -> Box<dyn Precision>;
}

impl<T: Precision + Clone + 'static> DuplicatePrecision for T {
    fn duplicate(&self) -> Box<dyn Precision> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Precision> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}

/// A precision's own parameters, and their values when it was last worked out.
#[derive(Clone)]
struct Arguments {
    parameters: Vec<usize>,
    values: Option<Vec<f64>>,
}

impl Arguments {
    fn new(parameters: Vec<usize>) -> Self {
        Self { parameters, values: None }
    }

    /// Returns whether they changed.
    fn set(&mut self, theta: &[f64]) -> bool {
        let values = Some(self.parameters.iter().map(|&parameter| theta[parameter]).collect());
        std::mem::replace(&mut self.values, values) != self.values
    }

    /// The values, set up for a derivative in the one at `place`.
    fn seeded(&self, place: Option<usize>) -> Vec<Dual64> {
        let values = self.values.iter().flatten().enumerate();
        values.map(|(other, &value)| Dual64::new(value, f64::from(place == Some(other)))).collect()
    }
}
