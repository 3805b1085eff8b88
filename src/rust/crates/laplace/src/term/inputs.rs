//! The linear predictors that a local function reads, a row at a time.

use super::Outer;
use crate::{Linear, Variable};
use std::sync::Arc;

/// K predictors for each row, of which only the first M may use latent values.
#[derive(Clone)]
pub struct Inputs<const M: usize, const K: usize> {
    design: Arc<Design<M, K>>,
    /// Each row's predictors with the latent values at zero.
    fixed: Vec<[f64; K]>,
}

#[derive(Clone)]
struct Design<const M: usize, const K: usize> {
    /// Where each row's latent values, and its loadings, start.
    starts: Vec<(usize, usize)>,
    latents: Vec<u32>,
    weights: Vec<[f64; M]>,
    loadings: Vec<Loading>,
    offsets: Vec<[f64; K]>,
}

/// A parameter's weight in one input.
#[derive(Clone, Copy)]
pub(super) struct Loading {
    pub parameter: usize,
    pub input: usize,
    pub weight: f64,
}

pub(super) struct Row<'a, const M: usize> {
    /// In increasing order.
    pub latents: &'a [u32],
    pub weights: &'a [[f64; M]],
    pub loadings: &'a [Loading],
}

impl<const M: usize, const K: usize> Default for Inputs<M, K> {
    fn default() -> Self {
        let design = Design {
            starts: vec![(0, 0)],
            latents: vec![],
            weights: vec![],
            loadings: vec![],
            offsets: vec![],
        };
        Self { design: Arc::new(design), fixed: Vec::new() }
    }
}

impl<const M: usize, const K: usize> Inputs<M, K> {
    pub fn push(&mut self, predictors: [&Linear; K]) {
        let design = Arc::make_mut(&mut self.design);
        let first = design.latents.len();
        for (input, predictor) in predictors.iter().enumerate() {
            for &(variable, weight) in &predictor.terms {
                match variable {
                    Variable::Parameter(parameter) => {
                        design.loadings.push(Loading { parameter, input, weight })
                    }
                    Variable::Latent(latent) => {
                        let place = design.latents[first..]
                            .binary_search(&(latent as u32))
                            .unwrap_or_else(|place| {
                                design.latents.insert(first + place, latent as u32);
                                design.weights.insert(first + place, [0.0; M]);
                                place
                            });
                        design.weights[first + place][input] += weight;
                    }
                }
            }
        }
        design.starts.push((design.latents.len(), design.loadings.len()));
        design.offsets.push(predictors.map(|predictor| predictor.offset));
    }

    pub fn rows(&self) -> usize {
        self.design.offsets.len()
    }

    pub(super) fn row(&self, row: usize) -> Row<'_, M> {
        let design = &*self.design;
        let (from, to) = (design.starts[row], design.starts[row + 1]);
        Row {
            latents: &design.latents[from.0..to.0],
            weights: &design.weights[from.0..to.0],
            loadings: &design.loadings[from.1..to.1],
        }
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = usize> {
        self.design.loadings.iter().map(|loading| loading.parameter)
    }

    pub(super) fn set_parameters(&mut self, theta: &[f64]) {
        let mut fixed = std::mem::take(&mut self.fixed);
        fixed.clone_from(&self.design.offsets);
        for (row, values) in fixed.iter_mut().enumerate() {
            for loading in self.row(row).loadings {
                values[loading.input] += loading.weight * theta[loading.parameter];
            }
        }
        self.fixed = fixed;
    }

    pub(super) fn values(&self, row: usize, latent: &[f64]) -> [f64; K] {
        let (mut values, row) = (self.fixed[row], self.row(row));
        for (&index, weights) in row.latents.iter().zip(row.weights) {
            for (value, weight) in values.iter_mut().zip(weights) {
                *value += weight * latent[index as usize];
            }
        }
        values
    }
}

pub(super) fn inner<const M: usize>(weights: &[f64; M], values: &[f64]) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

impl<const M: usize> Row<'_, M> {
    /// Carries a gradient in the inputs back to the latent values.
    pub fn add_latent(&self, slopes: &[f64], target: &mut [f64]) {
        for (&index, weights) in self.latents.iter().zip(self.weights) {
            target[index as usize] += inner(weights, slopes);
        }
    }

    /// Carries a gradient in the inputs back to the latent values and the parameters.
    pub fn add_gradient(&self, slopes: &[f64], outer: &mut Outer) {
        self.add_latent(slopes, &mut outer.latent);
        for loading in self.loadings {
            outer.add_gradient(loading.parameter, loading.weight * slopes[loading.input]);
        }
    }

    /// Carries back `factor` times the second derivatives between the first M inputs and all K.
    pub fn add_cross<const K: usize>(
        &self,
        factor: f64,
        second: &[[f64; K]; M],
        outer: &mut Outer,
    ) {
        for loading in self.loadings {
            if let Some(column) = outer.cross_column(loading.parameter) {
                self.add_latent(
                    &second.map(|slopes| factor * loading.weight * slopes[loading.input]),
                    column,
                );
            }
        }
    }
}
