//! Summaries of Monte Carlo draws, whatever produced them.

mod convergence;
mod quantile;

pub use convergence::{Convergence, Diagnoser};
pub use quantile::{median, quantiles};

/// A borrowed matrix with a row per draw, stored by column as R stores it.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    values: &'a [f64],
    rows: usize,
}

impl<'a> Matrix<'a> {
    /// # Panics
    /// If there are no rows, or the values do not fill whole columns.
    pub fn new(values: &'a [f64], rows: usize) -> Self {
        assert!(
            rows > 0 && values.len().is_multiple_of(rows),
            "{} values do not fill columns of {rows} draws",
            values.len()
        );
        Self { values, rows }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn column(&self, index: usize) -> &'a [f64] {
        &self.values[index * self.rows..][..self.rows]
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = &'a [f64]> + use<'a> {
        self.values.chunks_exact(self.rows)
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample variance, with n − 1 in the denominator.
pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    squares / (values.len() as f64 - 1.0)
}
