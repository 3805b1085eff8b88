//! The inverse of a small covariance matrix.

use super::{Arguments, Dual64, Precision, Slope, State};
use crate::sparse::Entry;
use nalgebra::{DMatrix, DMatrixViewMut};
use std::sync::Arc;

type Covariance = Arc<dyn Fn(&[Dual64]) -> DMatrix<Dual64> + Send + Sync>;

#[derive(Clone)]
struct Dense {
    arguments: Arguments,
    function: Covariance,
    entries: Vec<Entry>,
    covariance: DMatrix<f64>,
    precision: Option<DMatrix<f64>>,
    state: State,
}

/// `covariance` takes the values of `parameters`.
pub fn from_covariance(
    size: usize,
    parameters: Vec<usize>,
    covariance: impl Fn(&[Dual64]) -> DMatrix<Dual64> + Send + Sync + 'static,
) -> Box<dyn Precision> {
    Box::new(Dense {
        arguments: Arguments::new(parameters),
        function: Arc::new(covariance),
        entries: (0..size as u32)
            .flat_map(|row| (0..=row).map(move |column| (row, column)))
            .collect(),
        covariance: DMatrix::zeros(size, size),
        precision: None,
        state: State::default(),
    })
}

impl Dense {
    fn lower(&self, matrix: &DMatrix<f64>) -> Vec<f64> {
        self.entries.iter().map(|&(row, column)| matrix[(row as usize, column as usize)]).collect()
    }
}

impl Precision for Dense {
    fn size(&self) -> usize {
        self.covariance.nrows()
    }

    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn parameters(&self) -> &[usize] {
        &self.arguments.parameters
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        if self.arguments.set(theta) {
            self.covariance = (self.function)(&self.arguments.seeded(None)).map(|entry| entry.re);
            self.precision = self.covariance.clone().cholesky().map(|factor| {
                let precision = factor.inverse();
                self.state = State {
                    values: self.lower(&precision),
                    log_det: -factor.ln_determinant(),
                    slopes: Vec::new(),
                };
                precision
            });
        }
        self.precision.is_some() && self.state.log_det.is_finite()
    }

    fn differentiate(&mut self) {
        let Some(precision) = self.precision.as_ref().filter(|_| self.state.slopes.is_empty())
        else {
            return;
        };
        let slope = |(place, &parameter): (usize, &usize)| {
            let moved = precision
                * (self.function)(&self.arguments.seeded(Some(place))).map(|entry| -entry.eps);
            Slope { parameter, values: self.lower(&(&moved * precision)), log_det: moved.trace() }
        };
        self.state.slopes = self.arguments.parameters.iter().enumerate().map(slope).collect();
    }

    fn state(&self) -> &State {
        &self.state
    }

    fn solve_columns(&self, x: &mut [f64]) {
        let columns = x.len() / self.size();
        let mut x = DMatrixViewMut::from_slice(x, self.size(), columns);
        let solved = &self.covariance * &x;
        x.copy_from(&solved);
    }
}
