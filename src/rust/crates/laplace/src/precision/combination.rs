//! Σ cₖ(θ) Mₖ, over fixed sparse matrices.

use super::{Arguments, Dual64, Precision, Slope, State};
use crate::add_scaled;
use crate::sparse::{Entry, Factor, Pattern};
use std::sync::Arc;

/// The lower triangle of a symmetric matrix. Repeated entries add up.
pub type SparseMatrix = Vec<(Entry, f64)>;

type Coefficients = Arc<dyn Fn(&[Dual64]) -> Vec<Dual64> + Send + Sync>;

/// Matrices on one shared pattern.
pub(super) struct Basis {
    pub entries: Vec<Entry>,
    pub matrices: Vec<Vec<f64>>,
}

impl Basis {
    pub fn new(matrices: &[SparseMatrix]) -> Self {
        let mut entries: Vec<Entry> = matrices.iter().flatten().map(|&(entry, _)| entry).collect();
        assert!(
            entries.iter().all(|(row, column)| row >= column),
            "only the lower triangle is given"
        );
        entries.sort_unstable();
        entries.dedup();
        let spread = |matrix: &SparseMatrix| {
            let mut values = vec![0.0; entries.len()];
            for (entry, value) in matrix {
                values[entries.partition_point(|other| other < entry)] += value;
            }
            values
        };
        Self { matrices: matrices.iter().map(spread).collect(), entries }
    }

    pub fn combine(&self, weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut values = vec![0.0; self.entries.len()];
        for (weight, matrix) in weights.zip(&self.matrices) {
            add_scaled(&mut values, weight, matrix);
        }
        values
    }
}

#[derive(Clone)]
pub struct Combination {
    pub(super) basis: Arc<Basis>,
    pub(super) arguments: Arguments,
    pub(super) coefficients: Coefficients,
    factor: Factor,
    positions: Arc<[u32]>,
    /// Whether the first value has no density of its own.
    pub(super) flat_start: bool,
    exists: bool,
    state: State,
}

impl Combination {
    /// `coefficients` takes the values of `parameters`, and returns a weight for each matrix.
    pub fn new(
        size: usize,
        matrices: &[SparseMatrix],
        parameters: Vec<usize>,
        coefficients: impl Fn(&[Dual64]) -> Vec<Dual64> + Send + Sync + 'static,
    ) -> Self {
        let basis = Basis::new(matrices);
        let pattern =
            Pattern::new(size, &basis.entries).expect("one factor of a precision is small");
        Self {
            positions: basis
                .entries
                .iter()
                .map(|&(row, column)| pattern.position(row, column))
                .collect(),
            basis: Arc::new(basis),
            arguments: Arguments::new(parameters),
            coefficients: Arc::new(coefficients),
            factor: Factor::new(pattern),
            flat_start: false,
            exists: false,
            state: State::default(),
        }
    }
}

impl Precision for Combination {
    fn size(&self) -> usize {
        self.factor.pattern().size()
    }

    fn rank(&self) -> usize {
        self.size() - usize::from(self.flat_start)
    }

    fn entries(&self) -> &[Entry] {
        &self.basis.entries
    }

    fn parameters(&self) -> &[usize] {
        &self.arguments.parameters
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        if self.arguments.set(theta) {
            let weights = (self.coefficients)(&self.arguments.seeded(None));
            let values = self.basis.combine(weights.iter().map(|weight| weight.re));
            let mut matrix = vec![0.0; self.factor.pattern().stored()];
            for (&position, &value) in self.positions.iter().zip(&values) {
                matrix[position as usize] = value;
            }
            if self.flat_start {
                // A unit density on the first value leaves the determinant of the rest.
                matrix[self.factor.pattern().position(0, 0) as usize] += 1.0;
            }
            let log_det = self.factor.factorise(&matrix);
            self.exists = log_det.is_some();
            self.state = State { values, log_det: log_det.unwrap_or(f64::NAN), slopes: Vec::new() };
        }
        self.exists
    }

    fn differentiate(&mut self) {
        if self.state.slopes.len() == self.parameters().len() {
            return;
        }
        let mut inverse = Vec::new();
        self.factor.invert(&mut inverse);
        for (place, &parameter) in self.arguments.parameters.iter().enumerate() {
            let weights = (self.coefficients)(&self.arguments.seeded(Some(place)));
            let values = self.basis.combine(weights.iter().map(|weight| weight.eps));
            let trace = |((&(row, column), &position), value): ((&Entry, &u32), &f64)| {
                value * inverse[position as usize] * if row == column { 1.0 } else { 2.0 }
            };
            let log_det =
                self.basis.entries.iter().zip(self.positions.iter()).zip(&values).map(trace).sum();
            self.state.slopes.push(Slope { parameter, values, log_det });
        }
    }

    fn state(&self) -> &State {
        &self.state
    }

    fn solve_columns(&self, x: &mut [f64]) {
        if x.len() > 4 * self.size() {
            self.factor.solve_columns(x);
        } else {
            x.chunks_mut(self.size()).for_each(|column| self.factor.solve(column));
        }
    }
}
