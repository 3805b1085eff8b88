//! Groups of residuals r(u, θ), each group normal with mean zero and one shared precision Q.
//!
//! With J the residuals' Jacobian, Hᵢ the Hessian of one of them and w = Q r, a group adds
//! JᵀQ J + Σ wᵢHᵢ to F. The outer derivatives follow from differentiating tr(ΣF) in that form.

use super::inputs::inner;
use super::jet::{Second, Third};
use super::{Inputs, LocalFunction, Outer, Term};
use crate::HALF_LOG_TAU;
use crate::precision::Precision;
use crate::sparse::{Cliques, Entry, Pattern};
use nalgebra::{DMatrix, DVector};
use std::array::from_fn;
use std::sync::Arc;

#[derive(Clone)]
pub struct Residuals<F, const M: usize, const K: usize> {
    function: F,
    inputs: Inputs<M, K>,
    precision: Box<dyn Precision>,
    dense: DMatrix<f64>,
    cliques: Arc<Cliques>,
    groups: Arc<[Group]>,
    found: Vec<Second<M>>,
}

struct Group {
    first_row: usize,
    latents: Vec<u32>,
    handle: u32,
    /// For each row, the places of its latent values among the group's.
    places: Vec<Vec<usize>>,
}

impl<F: LocalFunction<K>, const M: usize, const K: usize> Residuals<F, M, K> {
    /// The rows of `inputs` run through one group after another.
    pub fn boxed(
        function: F,
        inputs: Inputs<M, K>,
        precision: Box<dyn Precision>,
    ) -> Box<dyn Term> {
        let size = precision.size();
        assert_eq!(inputs.rows() % size, 0, "the rows make whole groups");
        let mut cliques = Cliques::default();
        let group = |first_row: usize| {
            let rows = || (first_row..first_row + size).map(|row| inputs.row(row).latents);
            let mut latents: Vec<u32> = rows().flatten().copied().collect();
            latents.sort_unstable();
            latents.dedup();
            let place = |latent: &u32| latents.partition_point(|other| other < latent);
            let places = rows().map(|row| row.iter().map(place).collect()).collect();
            Group { first_row, handle: cliques.insert(&latents), latents, places }
        };
        let groups = (0..inputs.rows()).step_by(size).map(group).collect();
        let (dense, cliques) = (DMatrix::zeros(size, size), Arc::new(cliques));
        Box::new(Self { function, inputs, precision, dense, cliques, groups, found: Vec::new() })
    }

    fn residuals(&self, group: &Group) -> DVector<f64> {
        DVector::from_fn(group.places.len(), |row, _| self.found[group.first_row + row].value)
    }

    /// Each nonzero of the Jacobian: its row, its place among the group's latent values, its value.
    fn jacobian(&self, group: &Group) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::new();
        for (row, places) in group.places.iter().enumerate() {
            let (weights, slopes) = (
                self.inputs.row(group.first_row + row).weights,
                &self.found[group.first_row + row].first,
            );
            entries.extend(
                places
                    .iter()
                    .zip(weights)
                    .map(|(&place, weights)| (row, place, inner(weights, slopes))),
            );
        }
        entries
    }

    /// Adds JᵀQ J, and `bending` times Σ wᵢHᵢ.
    fn add_second(&self, bending: f64, hessian: &mut [f64]) {
        for group in self.groups.iter() {
            let (size, jacobian) = (group.latents.len(), self.jacobian(group));
            let turned: Vec<_> =
                jacobian.iter().map(|&(row, place, slope)| (place, row, slope)).collect();
            let mut block = times_transposed(
                &times_transposed(&self.dense, &turned, size).transpose(),
                &turned,
                size,
            );
            let weighted = &self.dense * self.residuals(group) * bending;
            for ((row, places), weight) in (group.first_row..).zip(&group.places).zip(&weighted) {
                let weights = self.inputs.row(row).weights;
                for (&first, left) in places.iter().zip(weights) {
                    let slopes = self.found[row].second.map(|column| weight * inner(left, &column));
                    for (&second, right) in places.iter().zip(weights) {
                        block[(second, first)] += inner(right, &slopes);
                    }
                }
            }
            for (column, positions) in self.cliques.positions(group.handle, size).enumerate() {
                for (row, &position) in (column..).zip(positions) {
                    hessian[position as usize] += block[(row, column)];
                }
            }
        }
    }

    fn covariance(&self, group: &Group, inverse: &[f64]) -> DMatrix<f64> {
        let size = group.latents.len();
        let mut covariance = DMatrix::zeros(size, size);
        for (column, positions) in self.cliques.positions(group.handle, size).enumerate() {
            for (row, &position) in (column..).zip(positions) {
                covariance[(row, column)] = inverse[position as usize];
            }
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        covariance
    }

    /// Adds a group's gradient through its residuals, and returns the gradient in the entries of Q.
    fn add_gradient(
        &self,
        group: &Group,
        jets: &[Third<M, K>],
        inverse: &[f64],
        outer: &mut Outer,
    ) -> DMatrix<f64> {
        let (size, jacobian, covariance) =
            (jets.len(), self.jacobian(group), self.covariance(group, inverse));
        let residuals = self.residuals(group);
        let spread = times_transposed(&covariance, &jacobian, size);
        let (weighted, pulled) = (&self.dense * &residuals, &spread * &self.dense);
        let rows =
            || (0..size).map(|row| (self.inputs.row(group.first_row + row), &group.places[row]));

        let mut covariances = vec![[[0.0; M]; M]; size];
        for ((row, places), inputs) in rows().zip(&mut covariances) {
            for (&first, left) in places.iter().zip(row.weights) {
                for (&second, right) in places.iter().zip(row.weights) {
                    let value = covariance[(first, second)];
                    *inputs = from_fn(|a| from_fn(|b| inputs[a][b] + left[a] * value * right[b]));
                }
            }
        }
        let traces = DVector::from_fn(size, |row, _| {
            (0..M).map(|a| inner(&covariances[row][a], &jets[row].second[a])).sum::<f64>()
        });
        let weighted_traces = &self.dense * &traces;
        for (number, (row, places)) in rows().enumerate() {
            let jet = &jets[number];
            let pull: [f64; M] = from_fn(|a| {
                places
                    .iter()
                    .zip(row.weights)
                    .map(|(&place, weights)| weights[a] * pulled[(place, number)])
                    .sum()
            });
            let trace = jet.half_trace_gradient(&covariances[number]);
            let slopes: [f64; K] = from_fn(|k| {
                (weighted[number] + 0.5 * weighted_traces[number]) * jet.first[k]
                    + weighted[number] * trace[k]
                    + inner(&pull, &jet.second.map(|second| second[k]))
            });
            row.add_gradient(&slopes, outer);
            row.add_cross(weighted[number], &jet.second, outer);
        }
        let variance = times_transposed(&spread.transpose(), &jacobian, size);
        (variance + (&residuals + traces) * residuals.transpose()) * 0.5
    }

    /// Adds what comes of a parameter's moving Q r, through the residuals or through Q.
    fn add_movements(
        &self,
        group: &Group,
        jets: &[Third<M, K>],
        slopes: &[(usize, DMatrix<f64>)],
        outer: &mut Outer,
    ) {
        let mut moves: Vec<(usize, DVector<f64>)> = Vec::new();
        for (row, jet) in jets.iter().enumerate() {
            for loading in self.inputs.row(group.first_row + row).loadings {
                let place = moves
                    .iter()
                    .position(|(parameter, _)| *parameter == loading.parameter)
                    .unwrap_or_else(|| {
                        moves.push((loading.parameter, DVector::zeros(jets.len())));
                        moves.len() - 1
                    });
                moves[place].1[row] += loading.weight * jet.first[loading.input];
            }
        }
        let (residuals, jacobian) = (self.residuals(group), self.jacobian(group));
        let through_residuals: Vec<_> =
            moves.iter().map(|(parameter, moved)| (*parameter, &self.dense * moved)).collect();
        let through_precision: Vec<_> =
            slopes.iter().map(|(parameter, slope)| (*parameter, slope * &residuals)).collect();
        for (parameter, moved) in through_residuals.iter().chain(&through_precision) {
            if let Some(column) = outer.cross_column(*parameter) {
                for &(row, place, slope) in &jacobian {
                    column[group.latents[place] as usize] += slope * moved[row];
                }
            }
        }
        if outer.curvature.is_none() {
            return;
        }
        for (parameter, moved) in &moves {
            for (other, weighted) in &through_residuals {
                outer.add_curvature(*parameter, *other, moved.dot(weighted));
            }
            for (other, weighted) in &through_precision {
                outer.add_curvature(*parameter, *other, moved.dot(weighted));
                outer.add_curvature(*other, *parameter, moved.dot(weighted));
            }
        }
        for (parameter, moved) in &through_precision {
            let mut solved = moved.clone();
            self.precision.solve_columns(solved.as_mut_slice());
            for (other, weighted) in &through_precision {
                outer.add_curvature(*parameter, *other, 0.5 * solved.dot(weighted));
            }
        }
    }
}

/// A Jᵀ, for a Jacobian with this many rows.
fn times_transposed(
    matrix: &DMatrix<f64>,
    jacobian: &[(usize, usize, f64)],
    rows: usize,
) -> DMatrix<f64> {
    let mut product = DMatrix::zeros(matrix.nrows(), rows);
    for &(row, place, slope) in jacobian {
        product.column_mut(row).axpy(slope, &matrix.column(place), 1.0);
    }
    product
}

impl<F: LocalFunction<K>, const M: usize, const K: usize> Term for Residuals<F, M, K> {
    fn declare(&self, entries: &mut Vec<Entry>, parameters: &mut Vec<usize>) {
        entries.extend(self.cliques.entries());
        parameters
            .extend(self.inputs.parameters().chain(self.precision.parameters().iter().copied()));
    }

    fn locate(&mut self, pattern: &Pattern) {
        Arc::make_mut(&mut self.cliques).locate(pattern);
    }

    fn is_quadratic(&self) -> bool {
        self.function.degree().is_some_and(|degree| degree <= 1)
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        self.inputs.set_parameters(theta);
        let exists = self.precision.set_parameters(theta);
        if exists {
            self.dense = self.precision.to_dense(&self.precision.state().values);
        }
        exists
    }

    fn evaluate(&mut self, latent: &[f64], gradient: &mut [f64]) -> f64 {
        let jet = |row| Second::of(&self.function, row, self.inputs.values(row, latent));
        self.found = (0..self.inputs.rows()).map(jet).collect();
        let constant =
            self.precision.rank() as f64 * HALF_LOG_TAU - 0.5 * self.precision.state().log_det;
        let mut total = 0.0;
        for group in self.groups.iter() {
            let residuals = self.residuals(group);
            let weighted = &self.dense * &residuals;
            total += 0.5 * residuals.dot(&weighted) + constant;
            for (row, weight) in (group.first_row..).zip(&weighted) {
                self.inputs
                    .row(row)
                    .add_latent(&self.found[row].first.map(|slope| slope * weight), gradient);
            }
        }
        total
    }

    fn add_hessian(&self, hessian: &mut [f64]) {
        self.add_second(1.0, hessian);
    }

    fn add_convex_hessian(&self, hessian: &mut [f64]) {
        self.add_second(0.0, hessian);
    }

    fn add_outer(&mut self, latent: &[f64], inverse: &[f64], outer: &mut Outer) {
        self.precision.differentiate();
        let state = self.precision.state();
        let slopes: Vec<_> = state
            .slopes
            .iter()
            .map(|slope| (slope.parameter, self.precision.to_dense(&slope.values)))
            .collect();
        for group in self.groups.iter() {
            let rows = group.first_row..group.first_row + group.places.len();
            let jets: Vec<_> = rows
                .map(|row| Third::of(&self.function, row, self.inputs.values(row, latent)))
                .collect();
            let by_entry = self.add_gradient(group, &jets, inverse, outer);
            for ((parameter, dense), slope) in slopes.iter().zip(&state.slopes) {
                outer.add_gradient(*parameter, by_entry.dot(dense) - 0.5 * slope.log_det);
            }
            self.add_movements(group, &jets, &slopes, outer);
        }
    }
}
