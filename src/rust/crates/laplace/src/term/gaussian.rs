//! A block of latent values with mean zero and precision `slow` ⊗ `fast`.
//!
//! The block is a column-major matrix U: `fast` acts within each column, as a field does within a
//! year, and `slow` acts between the columns.

use super::{Outer, Term};
use crate::precision::{Precision, independent};
use crate::sparse::{Entry, Pattern};
use crate::{HALF_LOG_TAU, add_scaled, dot};
use std::sync::Arc;

#[derive(Clone)]
pub struct Gaussian {
    first: usize,
    slow: Box<dyn Precision>,
    fast: Box<dyn Precision>,
    positions: Arc<[u32]>,
}

/// One stored entry of the product, and the entries of its two factors.
struct Product {
    slow: usize,
    fast: usize,
    entry: Entry,
}

impl Gaussian {
    /// The block starts at the latent value `first`.
    pub fn kronecker(
        first: usize,
        slow: Box<dyn Precision>,
        fast: Box<dyn Precision>,
    ) -> Box<dyn Term> {
        Box::new(Self { first, slow, fast, positions: Arc::new([]) })
    }

    pub fn alone(first: usize, precision: Box<dyn Precision>) -> Box<dyn Term> {
        Self::kronecker(first, independent(1), precision)
    }

    fn block(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.slow.size() * self.fast.size()
    }

    fn each_product(&self, mut visit: impl FnMut(Product)) {
        let (first, height) = (self.first as u32, self.fast.size() as u32);
        for (slow, &(later, earlier)) in self.slow.entries().iter().enumerate() {
            let (down, across) = (first + later * height, first + earlier * height);
            for (fast, &(row, column)) in self.fast.entries().iter().enumerate() {
                visit(Product { slow, fast, entry: (down + row, across + column) });
                if later != earlier && row != column {
                    visit(Product { slow, fast, entry: (down + column, across + row) });
                }
            }
        }
    }

    /// S U, for S with these values on the pattern of `fast`.
    fn within(&self, values: &[f64], block: &[f64]) -> Vec<f64> {
        let (mut product, height) = (vec![0.0; block.len()], self.fast.size());
        for (target, column) in product.chunks_mut(height).zip(block.chunks(height)) {
            self.fast.add_product(values, column, target);
        }
        product
    }

    /// U T, for T with these values on the pattern of `slow`.
    fn between(&self, values: &[f64], block: &[f64]) -> Vec<f64> {
        let (mut product, height) = (vec![0.0; block.len()], self.fast.size());
        let mut add = |to: u32, value, from: u32| {
            add_scaled(
                &mut product[to as usize * height..][..height],
                value,
                &block[from as usize * height..],
            );
        };
        for (&(row, column), &value) in self.slow.entries().iter().zip(values) {
            add(row, value, column);
            if row != column {
                add(column, value, row);
            }
        }
        product
    }

    /// For each free parameter, Q' u, and Q⁻¹ Q' u if curvature is wanted.
    fn movements(&self, block: &[f64], outer: &Outer) -> Vec<(usize, Vec<f64>, Vec<f64>)> {
        let (slow, fast, height) = (self.slow.state(), self.fast.state(), self.fast.size());
        let mut found = Vec::new();
        for slope in fast.slopes.iter().filter(|slope| outer.is_free(slope.parameter)) {
            let mut moved = self.within(&slope.values, block);
            let cross = self.between(&slow.values, &moved);
            if outer.curvature.is_some() {
                self.fast.solve_columns(&mut moved);
            }
            found.push((slope.parameter, cross, moved));
        }
        for slope in slow.slopes.iter().filter(|slope| outer.is_free(slope.parameter)) {
            let mut moved = self.between(&slope.values, block);
            let cross = self.within(&fast.values, &moved);
            if outer.curvature.is_some() {
                let mut rows = transposed(&moved, height);
                self.slow.solve_columns(&mut rows);
                moved = transposed(&rows, self.slow.size());
            }
            found.push((slope.parameter, cross, moved));
        }
        found
    }
}

fn transposed(matrix: &[f64], height: usize) -> Vec<f64> {
    (0..height).flat_map(|row| matrix[row..].iter().step_by(height).copied()).collect()
}

impl Term for Gaussian {
    fn declare(&self, entries: &mut Vec<Entry>, parameters: &mut Vec<usize>) {
        self.each_product(|product| entries.push(product.entry));
        parameters.extend(self.slow.parameters().iter().chain(self.fast.parameters()));
    }

    fn locate(&mut self, pattern: &Pattern) {
        let mut positions = Vec::new();
        self.each_product(|Product { entry, .. }| {
            positions.push(pattern.position(entry.0, entry.1))
        });
        self.positions = positions.into();
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        self.slow.set_parameters(theta) && self.fast.set_parameters(theta)
    }

    fn evaluate(&mut self, latent: &[f64], gradient: &mut [f64]) -> f64 {
        let (slow, fast, block) = (self.slow.state(), self.fast.state(), &latent[self.block()]);
        let product = self.between(&slow.values, &self.within(&fast.values, block));
        add_scaled(&mut gradient[self.block()], 1.0, &product);
        let (slow_rank, fast_rank) = (self.slow.rank() as f64, self.fast.rank() as f64);
        let log_det = slow_rank * fast.log_det + fast_rank * slow.log_det;
        0.5 * (dot(block, &product) - log_det) + slow_rank * fast_rank * HALF_LOG_TAU
    }

    fn add_hessian(&self, hessian: &mut [f64]) {
        let (slow, fast) = (&self.slow.state().values, &self.fast.state().values);
        let mut place = 0;
        self.each_product(|product| {
            hessian[self.positions[place] as usize] += slow[product.slow] * fast[product.fast];
            place += 1;
        });
    }

    fn add_outer(&mut self, latent: &[f64], inverse: &[f64], outer: &mut Outer) {
        self.slow.differentiate();
        self.fast.differentiate();
        let (slow, fast, block) = (self.slow.state(), self.fast.state(), &latent[self.block()]);
        let product = self.between(&slow.values, &self.within(&fast.values, block));
        add_scaled(&mut outer.latent[self.block()], 1.0, &product);

        // The gradient of tr(Q (Σ + uu')) / 2 in each factor's entries.
        let (mut by_slow, mut by_fast) =
            (vec![0.0; slow.values.len()], vec![0.0; fast.values.len()]);
        let mut place = 0;
        self.each_product(|product| {
            let (row, column) = product.entry;
            let moment = inverse[self.positions[place] as usize]
                + latent[row as usize] * latent[column as usize];
            let weight = if row == column { 0.5 * moment } else { moment };
            by_slow[product.slow] += weight * fast.values[product.fast];
            by_fast[product.fast] += weight * slow.values[product.slow];
            place += 1;
        });
        for (state, weights, copies) in
            [(slow, &by_slow, self.fast.rank()), (fast, &by_fast, self.slow.rank())]
        {
            for slope in &state.slopes {
                outer.add_gradient(
                    slope.parameter,
                    dot(weights, &slope.values) - 0.5 * copies as f64 * slope.log_det,
                );
            }
        }

        let movements = self.movements(block, outer);
        for (parameter, cross, _) in &movements {
            outer.add_cross(*parameter, self.first, cross);
            if outer.curvature.is_some() {
                for (other, _, moved) in &movements {
                    outer.add_curvature(*parameter, *other, 0.5 * dot(cross, moved));
                }
            }
        }
    }
}
