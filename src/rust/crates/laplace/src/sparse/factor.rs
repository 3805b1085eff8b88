//! A supernodal Cholesky factor, and solves with it.

use super::Pattern;
use crate::{add_scaled, dot};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::{
    SupernodalLltRef, factorize_supernodal_numeric_llt, factorize_supernodal_numeric_llt_scratch,
};
use faer::{Conj, MatMut, Par};
use std::sync::Arc;

#[derive(Clone)]
pub struct Factor {
    pub(super) pattern: Arc<Pattern>,
    pub(super) values: Vec<f64>,
    /// The inverse on the factor's pattern, laid out like `values`.
    pub(super) inverse: Vec<f64>,
}

impl Factor {
    pub fn new(pattern: Pattern) -> Self {
        Self {
            values: vec![0.0; pattern.factor_stored()],
            inverse: Vec::new(),
            pattern: Arc::new(pattern),
        }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// Factors a matrix and returns its log determinant, or `None` if it is not positive definite.
    pub fn factorise(&mut self, matrix: &[f64]) -> Option<f64> {
        let Some(symbolic) = self.pattern.supernodal() else { return Some(0.0) };
        let mut scratch = MemBuffer::new(factorize_supernodal_numeric_llt_scratch::<_, f64>(
            symbolic,
            Par::Seq,
            Default::default(),
        ));
        factorize_supernodal_numeric_llt(
            &mut self.values,
            SparseColMatRef::new(self.pattern.view(), matrix),
            Default::default(),
            symbolic,
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        )
        .ok()?;
        let mut log_det = 0.0;
        for node in self.pattern.supernodes() {
            let diagonal = self.values[node.values.clone()].iter().step_by(node.height() + 1);
            log_det += 2.0 * diagonal.take(node.columns.len()).map(|value| value.ln()).sum::<f64>();
        }
        log_det.is_finite().then_some(log_det)
    }

    /// Replaces x with A⁻¹x.
    pub fn solve(&self, x: &mut [f64]) {
        let mut ordered = vec![0.0; x.len()];
        for (&place, &value) in self.pattern.place.iter().zip(&*x) {
            ordered[place] = value;
        }
        self.forward(&mut ordered);
        self.backward(&mut ordered);
        self.restore_order(&ordered, x);
    }

    /// Turns independent standard normal values into a draw whose precision is A.
    pub fn correlate(&self, x: &mut [f64]) {
        let mut ordered = x.to_vec();
        self.backward(&mut ordered);
        self.restore_order(&ordered, x);
    }

    /// Solves for each column of a column-major matrix.
    pub fn solve_columns(&self, x: &mut [f64]) {
        let Some(symbolic) = self.pattern.supernodal() else { return };
        let size = self.pattern.size();
        let columns = x.len() / size;
        let mut ordered = vec![0.0; x.len()];
        for (target, source) in ordered.chunks_mut(size).zip(x.chunks(size)) {
            for (&place, &value) in self.pattern.place.iter().zip(source) {
                target[place] = value;
            }
        }
        let mut scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(columns, Par::Seq));
        SupernodalLltRef::new(symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut ordered, size, columns),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        for (target, source) in x.chunks_mut(size).zip(ordered.chunks(size)) {
            self.restore_order(source, target);
        }
    }

    fn restore_order(&self, ordered: &[f64], x: &mut [f64]) {
        for (value, &place) in x.iter_mut().zip(&self.pattern.place) {
            *value = ordered[place];
        }
    }

    fn forward(&self, x: &mut [f64]) {
        let mut work = Vec::new();
        for node in self.pattern.supernodes() {
            let (width, height) = (node.columns.len(), node.height());
            work.clear();
            work.extend_from_slice(&x[node.columns.clone()]);
            work.resize(height, 0.0);
            for (place, column) in self.values[node.values].chunks_exact(height).enumerate() {
                work[place] /= column[place];
                let solved = work[place];
                add_scaled(&mut work[place + 1..], -solved, &column[place + 1..]);
            }
            x[node.columns].copy_from_slice(&work[..width]);
            for (&row, change) in node.below.iter().zip(&work[width..]) {
                x[row] += change;
            }
        }
    }

    fn backward(&self, x: &mut [f64]) {
        let mut work = Vec::new();
        for node in self.pattern.supernodes().rev() {
            let (width, height) = (node.columns.len(), node.height());
            work.clear();
            work.extend_from_slice(&x[node.columns.clone()]);
            work.extend(node.below.iter().map(|&row| x[row]));
            for (place, column) in self.values[node.values].chunks_exact(height).enumerate().rev() {
                work[place] =
                    (work[place] - dot(&column[place + 1..], &work[place + 1..])) / column[place];
            }
            x[node.columns].copy_from_slice(&work[..width]);
        }
    }
}
