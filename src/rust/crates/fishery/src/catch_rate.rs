//! Linear models whose terms are all factors, fixed or random, fitted from cross-tabulations.
//!
//! The rows are read once. With W the indicator columns and Λ each random factor's SD over the
//! residual SD, the effects solve M = Λ W'W Λ + I (the I for random levels only). The factor with
//! most levels has a diagonal block in M, so it is absorbed, and only the rest is factored.

use crate::newton::{Vector, minimise};
use laplace::{Error, Monitor};
use nalgebra::DMatrix;
use std::f64::consts::TAU;

pub struct Factor {
    /// Each row's level, from zero.
    pub codes: Vec<i32>,
    /// The weight of each level in the index.
    pub reference: Vec<f64>,
    pub random: bool,
}

pub struct CatchRates {
    /// For each factor, the effect of each level.
    pub effects: Vec<Vec<f64>>,
    /// Each factor's SD, or zero if it is fixed.
    pub sds: Vec<f64>,
    pub sigma: f64,
    pub index: Vector,
    pub covariance: DMatrix<f64>,
    pub log_likelihood: f64,
    pub converged: bool,
}

struct Tables<'a> {
    factors: &'a [Factor],
    absorbed: usize,
    /// The factor and level of each remaining column, the random ones first.
    columns: Vec<(usize, usize)>,
    counts: Vector,
    sums: Vector,
    /// The remaining columns against the absorbed levels, against each other, and against y.
    crossed: DMatrix<f64>,
    square: DMatrix<f64>,
    column_sums: Vector,
    mean: f64,
    sum_of_squares: f64,
    /// The rows, less the fixed effects under REML.
    freedom: f64,
    /// How many leading columns are integrated out.
    integrated: usize,
}

struct Solution {
    deviance: f64,
    gradient: Vector,
    /// Each factor's Λ.
    ratios: Vec<f64>,
    /// The absorbed block of M, the block beside it divided by that, and the inverse of the
    /// Cholesky factor of what remains.
    diagonal: Vector,
    beside: DMatrix<f64>,
    root: DMatrix<f64>,
    absorbed_effects: Vector,
    effects: Vector,
    variance: f64,
}

impl<'a> Tables<'a> {
    fn new(response: &[f64], factors: &'a [Factor], reml: bool) -> Self {
        let levels = |factor: usize| factors[factor].reference.len();
        let absorbed =
            (0..factors.len()).max_by_key(|&at| (factors[at].random, levels(at))).unwrap_or(0);
        // One fixed factor keeps all its levels, and stands for the intercept.
        let whole = if factors[absorbed].random { 0 } else { absorbed };
        let mut columns: Vec<_> = (0..factors.len())
            .filter(|&at| at != absorbed)
            .flat_map(|at| {
                (usize::from(!factors[at].random && at != whole)..levels(at))
                    .map(move |level| (at, level))
            })
            .collect();
        columns.sort_by_key(|&(at, _)| !factors[at].random);
        let mut places: Vec<_> = (0..factors.len()).map(|at| vec![None; levels(at)]).collect();
        for (place, &(at, level)) in columns.iter().enumerate() {
            places[at][level] = Some(place);
        }
        let size = columns.len();
        let random = columns.iter().filter(|&&(at, _)| factors[at].random).count();
        let fixed = size - random + if whole == absorbed { levels(absorbed) } else { 0 };
        let mut tables = Self {
            factors,
            absorbed,
            columns,
            counts: Vector::zeros(levels(absorbed)),
            sums: Vector::zeros(levels(absorbed)),
            crossed: DMatrix::zeros(size, levels(absorbed)),
            square: DMatrix::zeros(size, size),
            column_sums: Vector::zeros(size),
            mean: response.iter().sum::<f64>() / response.len() as f64,
            sum_of_squares: 0.0,
            freedom: response.len() as f64 - if reml { fixed as f64 } else { 0.0 },
            integrated: if reml { size } else { random },
        };
        let mut own = Vec::new();
        for (row, value) in response.iter().enumerate() {
            let (value, level) = (value - tables.mean, factors[absorbed].codes[row] as usize);
            tables.sum_of_squares += value * value;
            tables.counts[level] += 1.0;
            tables.sums[level] += value;
            own.clear();
            own.extend(factors.iter().zip(&places).filter_map(|(f, at)| at[f.codes[row] as usize]));
            for &column in &own {
                tables.crossed[(column, level)] += 1.0;
                tables.column_sums[column] += value;
                for &other in &own {
                    tables.square[(other, column)] += 1.0;
                }
            }
        }
        tables
    }

    fn random_factors(&self) -> impl Iterator<Item = usize> {
        (0..self.factors.len()).filter(|&at| self.factors[at].random)
    }

    /// The profiled deviance at these logs of Λ, or nothing if fixed effects are confounded.
    fn solve(&self, at: &Vector) -> Option<Solution> {
        let mut ratios = vec![1.0; self.factors.len()];
        for (factor, log) in self.random_factors().zip(at) {
            ratios[factor] = log.exp();
        }
        let (size, ratio) = (self.columns.len(), ratios[self.absorbed]);
        let ridge = |factor: usize| f64::from(self.factors[factor].random);
        let scales = Vector::from_fn(size, |row, _| ratios[self.columns[row].0]);
        let diagonal = self.counts.map(|count| ratio * ratio * count + ridge(self.absorbed));
        let coupling = self.crossed.map_with_location(|row, _, count| scales[row] * ratio * count);
        let beside = coupling.map_with_location(|_, level, value| value / diagonal[level]);
        let rest = self.square.map_with_location(|row, column, count| {
            scales[row] * scales[column] * count
                + if row == column { ridge(self.columns[row].0) } else { 0.0 }
        });
        let lower = (&rest - &beside * coupling.transpose()).cholesky()?.unpack();
        if (0..size).any(|row| lower[(row, row)].powi(2) < 1e-11 * rest[(row, row)]) {
            return None;
        }
        let root = lower.solve_lower_triangular(&DMatrix::identity(size, size))?;
        let (sums, column_sums) = (&self.sums * ratio, self.column_sums.component_mul(&scales));
        let effects = root.tr_mul(&(&root * (&column_sums - &beside * &sums)));
        let absorbed_effects = sums.component_div(&diagonal) - beside.tr_mul(&effects);
        let misfit = self.sum_of_squares - effects.dot(&column_sums) - absorbed_effects.dot(&sums);
        let variance = misfit.max(0.0) / self.freedom;

        // A log ratio's derivative is twice the sum over its levels of 1 − M⁻¹ − u² / σ².
        let leading = root.rows(0, self.integrated);
        let mut slopes = vec![0.0; self.factors.len()];
        for (column, &(factor, _)) in self.columns.iter().enumerate() {
            slopes[factor] +=
                1.0 - leading.column(column).norm_squared() - effects[column].powi(2) / variance;
        }
        slopes[self.absorbed] = diagonal.map(|value| 1.0 - value.recip()).sum()
            - (leading * &beside).norm_squared()
            - absorbed_effects.norm_squared() / variance;
        let log_determinant = diagonal.map(f64::ln).sum()
            + 2.0 * (0..self.integrated).map(|row| lower[(row, row)].ln()).sum::<f64>();
        Some(Solution {
            deviance: log_determinant + self.freedom * (1.0 + (TAU * variance).ln()),
            gradient: Vector::from_iterator(
                at.len(),
                self.random_factors().map(|factor| 2.0 * slopes[factor]),
            ),
            ratios,
            diagonal,
            beside,
            root,
            absorbed_effects,
            effects,
            variance,
        })
    }

    fn objective(&self, at: &Vector) -> (f64, Vector) {
        self.solve(at).map_or((f64::NAN, at * f64::NAN), |found| (found.deviance, found.gradient))
    }

    fn report(&self, found: Solution, converged: bool) -> CatchRates {
        let (factors, years) = (self.factors, self.factors[0].reference.len());
        let weight = |(factor, level): (usize, usize), year: usize| {
            if factor == 0 { f64::from(level == year) } else { factors[factor].reference[level] }
        };
        let first = DMatrix::from_fn(self.counts.len(), years, |level, year| {
            weight((self.absorbed, level), year)
        });
        let rest = DMatrix::from_fn(self.columns.len(), years, |row, year| {
            weight(self.columns[row], year)
        });
        let whitened = &found.root * (&rest - &found.beside * &first);
        let divided = first.map_with_location(|level, _, value| value / found.diagonal[level]);

        let mut effects: Vec<_> = factors.iter().map(|f| vec![0.0; f.reference.len()]).collect();
        effects[self.absorbed] =
            (&found.absorbed_effects * found.ratios[self.absorbed]).as_slice().to_vec();
        for (&(factor, level), effect) in self.columns.iter().zip(&found.effects) {
            effects[factor][level] = effect * found.ratios[factor];
        }
        effects[0].iter_mut().for_each(|effect| *effect += self.mean);
        let sigma = found.variance.sqrt();
        let spread = |(factor, ratio): (&Factor, &f64)| f64::from(factor.random) * ratio * sigma;
        CatchRates {
            effects,
            sds: factors.iter().zip(&found.ratios).map(spread).collect(),
            sigma,
            index: (first.tr_mul(&found.absorbed_effects) + rest.tr_mul(&found.effects))
                .add_scalar(self.mean),
            covariance: (first.tr_mul(&divided) + whitened.tr_mul(&whitened)) * found.variance,
            log_likelihood: -found.deviance / 2.0,
            converged,
        }
    }
}

/// The first factor is the year, and is fixed. A random factor's `reference` must be zero. With no
/// random factor this is least squares, and `reml` gives the unbiased residual variance. There is
/// no result if fixed factors are confounded.
pub fn fit(
    response: &[f64],
    factors: &[Factor],
    reml: bool,
    monitor: &Monitor,
) -> Result<Option<CatchRates>, Error> {
    let tables = Tables::new(response, factors, reml);
    let mut at = Vector::from_element(tables.random_factors().count(), -0.5);
    let mut converged = true;
    if !at.is_empty() {
        let tolerance = 1e-9_f64.max(1e-13 * tables.freedom);
        let found = minimise(&|at| tables.objective(at), at, tolerance, monitor)?;
        (at, converged) = (found.at, found.converged);
    }
    Ok(tables.solve(&at).map(|found| tables.report(found, converged)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::newton::assert_exact_gradient;

    #[test]
    fn the_gradient_is_exact_with_and_without_reml() {
        let factor = |levels: i32, random| Factor {
            codes: (0..200).map(|row| (row * row / 7 + row / 3) % levels).collect(),
            reference: vec![0.0; levels as usize],
            random,
        };
        let factors = [factor(4, false), factor(5, true), factor(11, true), factor(3, true)];
        let response: Vec<f64> = (0..200).map(|row| f64::from(row * row).sin()).collect();
        for reml in [true, false] {
            let tables = Tables::new(&response, &factors, reml);
            let at = Vector::from_vec(vec![-1.0, 0.3, -0.4]);
            assert_exact_gradient(&|at| tables.objective(at), &at);
        }
    }
}
