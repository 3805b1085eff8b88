//! R D⁻¹ R, for a sparse R and a fixed diagonal D. Only R is factored, and it is far sparser.

use super::combination::Basis;
use super::{Combination, Dual64, Precision, Slope, SparseMatrix, State};
use crate::sparse::Entry;
use std::sync::Arc;

#[derive(Clone)]
struct Squared {
    root: Combination,
    diagonal: Arc<[f64]>,
    /// The products of the root's matrices, in the order of `pairs`.
    basis: Arc<Basis>,
    state: State,
}

pub fn squared(root: Combination, diagonal: &[f64]) -> Box<dyn Precision> {
    let Basis { entries, matrices } = &*root.basis;
    let mut neighbours = vec![Vec::new(); diagonal.len()];
    for (place, &(row, column)) in entries.iter().enumerate() {
        neighbours[row as usize].push((column, place));
        if row != column {
            neighbours[column as usize].push((row, place));
        }
    }
    let product = |(a, b): (usize, usize)| -> SparseMatrix {
        let (a, b, both_ways) = (&matrices[a], &matrices[b], f64::from(a != b));
        let mut product = Vec::new();
        for (around, divisor) in neighbours.iter().zip(diagonal) {
            for &(row, left) in around {
                for &(column, right) in around.iter().filter(|&&(column, _)| column <= row) {
                    product.push((
                        (row, column),
                        (a[left] * b[right] + both_ways * b[left] * a[right]) / divisor,
                    ));
                }
            }
        }
        product
    };
    let basis = Basis::new(&pairs(matrices.len()).map(product).collect::<Vec<_>>());
    Box::new(Squared {
        root,
        diagonal: diagonal.into(),
        basis: Arc::new(basis),
        state: State::default(),
    })
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|a| (0..=a).map(move |b| (a, b)))
}

impl Squared {
    fn combine(&self, place: Option<usize>, part: fn(Dual64) -> f64) -> Vec<f64> {
        let weights = (self.root.coefficients)(&self.root.arguments.seeded(place));
        self.basis.combine(pairs(weights.len()).map(|(a, b)| part(weights[a] * weights[b])))
    }
}

impl Precision for Squared {
    fn size(&self) -> usize {
        self.root.size()
    }

    fn entries(&self) -> &[Entry] {
        &self.basis.entries
    }

    fn parameters(&self) -> &[usize] {
        self.root.parameters()
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        let before = self.root.arguments.values.clone();
        let exists = self.root.set_parameters(theta);
        if before != self.root.arguments.values {
            let log_det = 2.0 * self.root.state().log_det
                - self.diagonal.iter().map(|value| value.ln()).sum::<f64>();
            self.state = State {
                values: self.combine(None, |weight| weight.re),
                log_det,
                slopes: Vec::new(),
            };
        }
        exists
    }

    fn differentiate(&mut self) {
        if self.state.slopes.is_empty() {
            self.root.differentiate();
            let slope = |(place, root): (usize, &Slope)| Slope {
                parameter: root.parameter,
                values: self.combine(Some(place), |weight| weight.eps),
                log_det: 2.0 * root.log_det,
            };
            self.state.slopes = self.root.state().slopes.iter().enumerate().map(slope).collect();
        }
    }

    fn state(&self) -> &State {
        &self.state
    }

    fn solve_columns(&self, x: &mut [f64]) {
        self.root.solve_columns(x);
        for (value, factor) in x.iter_mut().zip(self.diagonal.iter().cycle()) {
            *value *= factor;
        }
        self.root.solve_columns(x);
    }
}
