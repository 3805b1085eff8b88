//! A function of a few linear predictors, summed over rows.

use super::inputs::inner;
use super::jet::{Second, Third};
use super::{Inputs, LocalFunction, Outer, Term};
use crate::sparse::{Cliques, Entry, Pattern};
use std::sync::Arc;

#[derive(Clone)]
pub struct Local<F, const M: usize, const K: usize> {
    function: F,
    inputs: Inputs<M, K>,
    cliques: Arc<Cliques>,
    handles: Vec<u32>,
    hessians: Vec<[[f64; M]; M]>,
}

impl<F: LocalFunction<K>, const M: usize, const K: usize> Local<F, M, K> {
    pub fn boxed(function: F, inputs: Inputs<M, K>) -> Box<dyn Term> {
        let mut cliques = Cliques::default();
        let handles =
            (0..inputs.rows()).map(|row| cliques.insert(inputs.row(row).latents)).collect();
        let hessians = vec![[[0.0; M]; M]; inputs.rows()];
        Box::new(Self { function, inputs, cliques: Arc::new(cliques), handles, hessians })
    }

    /// The covariance of a row's latent inputs.
    fn covariance(&self, row: usize, inverse: &[f64]) -> [[f64; M]; M] {
        let weights = self.inputs.row(row).weights;
        let mut covariance = [[0.0; M]; M];
        for (place, positions) in
            self.cliques.positions(self.handles[row], weights.len()).enumerate()
        {
            let own = weights[place];
            // Half of the diagonal entry, as each sum is used twice.
            let mut sums = own.map(|weight| 0.5 * weight * inverse[positions[0] as usize]);
            for (&position, other) in positions[1..].iter().zip(&weights[place + 1..]) {
                for (sum, weight) in sums.iter_mut().zip(other) {
                    *sum += weight * inverse[position as usize];
                }
            }
            for a in 0..M {
                for b in 0..M {
                    covariance[a][b] += own[a] * sums[b] + sums[a] * own[b];
                }
            }
        }
        covariance
    }
}

impl<F: LocalFunction<K>, const M: usize, const K: usize> Term for Local<F, M, K> {
    fn declare(&self, entries: &mut Vec<Entry>, parameters: &mut Vec<usize>) {
        entries.extend(self.cliques.entries());
        parameters.extend(self.inputs.parameters());
    }

    fn locate(&mut self, pattern: &Pattern) {
        Arc::make_mut(&mut self.cliques).locate(pattern);
    }

    fn is_quadratic(&self) -> bool {
        self.function.degree().is_some_and(|degree| degree <= 2)
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        self.inputs.set_parameters(theta);
        true
    }

    fn evaluate(&mut self, latent: &[f64], gradient: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for (row, hessian) in self.hessians.iter_mut().enumerate() {
            let found = Second::<M>::of(&self.function, row, self.inputs.values(row, latent));
            total += found.value;
            self.inputs.row(row).add_latent(&found.first, gradient);
            *hessian = found.second;
        }
        total
    }

    fn add_hessian(&self, hessian: &mut [f64]) {
        for (row, second) in self.hessians.iter().enumerate() {
            let weights = self.inputs.row(row).weights;
            for (place, positions) in
                self.cliques.positions(self.handles[row], weights.len()).enumerate()
            {
                let slopes = second.map(|column| inner(&weights[place], &column));
                for (&position, other) in positions.iter().zip(&weights[place..]) {
                    hessian[position as usize] += inner(other, &slopes);
                }
            }
        }
    }

    fn add_outer(&mut self, latent: &[f64], inverse: &[f64], outer: &mut Outer) {
        for number in 0..self.inputs.rows() {
            let (row, values) = (self.inputs.row(number), self.inputs.values(number, latent));
            let found = Third::<M, K>::of(&self.function, number, values);
            let trace = found.half_trace_gradient(&self.covariance(number, inverse));
            row.add_gradient(&std::array::from_fn::<_, K, _>(|k| found.first[k] + trace[k]), outer);
            row.add_cross(1.0, &found.second, outer);
            if outer.curvature.is_some() {
                let second = Second::<K>::of(&self.function, number, values).second;
                for first in row.loadings {
                    for other in row.loadings {
                        let value = first.weight * other.weight * second[first.input][other.input];
                        outer.add_curvature(first.parameter, other.parameter, value);
                    }
                }
            }
        }
    }
}
