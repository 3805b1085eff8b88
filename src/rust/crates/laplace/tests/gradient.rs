//! The objective against a dense calculation, and its gradient against differences, for each kind
//! of term.

mod common;

use common::{normal, parameters, wobble};
use laplace::Variable::{Latent, Parameter};
use laplace::precision::{
    Combination, Dual64, Precision, Start, autoregressive, from_covariance, independent, of_log_sd,
    random_walk, squared,
};
use laplace::term::{
    Gaussian, Inputs, Local, LocalFunction, OfParameters, ParameterFunction, Residuals,
};
use laplace::{Linear, Monitor, Part, Problem, Real, Role, Term};
use nalgebra::{DMatrix, DVector};
use num_dual::DualNum;

const POINT: [f64; 5] = [0.3, -0.4, 0.7, 0.2, -0.5];

fn objective(latents: usize, terms: &[Box<dyn Term>], point: &[f64]) -> (f64, Vec<f64>) {
    let part = Part::new(vec![0.0; latents], terms.to_vec()).unwrap();
    Problem::new(vec![part], parameters(&[Role::Spread; 5]), 1, &Monitor::default())
        .evaluate(point)
        .unwrap()
}

/// `used` parameters must matter, so that agreement is not a matter of zeros.
fn check_gradient(latents: usize, terms: &[Box<dyn Term>], used: &[usize]) {
    for (place, slope) in objective(latents, terms, &POINT).1.into_iter().enumerate() {
        let [below, above] = [-1e-4, 1e-4].map(|change| {
            let mut point = POINT;
            point[place] += change;
            objective(latents, terms, &point).0
        });
        let difference = (above - below) / 2e-4;
        assert!(
            (slope - difference).abs() < 2e-6 * (1.0 + slope.abs()),
            "{place}: {slope} for {difference}"
        );
        assert_eq!(slope.abs() > 1e-4, used.contains(&place), "parameter {place}");
    }
}

#[derive(Clone)]
struct Counts;

impl LocalFunction<1> for Counts {
    fn value<D: Real>(&self, row: usize, [log_mean]: [D; 1]) -> D {
        log_mean.exp() - log_mean * (row % 5) as f64
    }
}

/// Each count sees two latent values and parameter 0.
fn counts(latents: usize) -> Box<dyn Term> {
    let mut inputs = Inputs::<1, 1>::default();
    for row in 0..2 * latents {
        let terms = vec![
            (Latent(row % latents), 1.0),
            (Latent(row * 5 % latents), wobble(row)),
            (Parameter(0), wobble(row + 99)),
        ];
        inputs.push([&Linear { offset: 0.1, terms }]);
    }
    Local::boxed(Counts, inputs)
}

/// A chain of four, like a Matérn field on a line.
fn chain(log_scale: usize, log_decay: usize) -> Box<dyn Precision> {
    let mass = [0.5, 1.0, 1.5, 0.7];
    let diagonal = (0..4).map(|place| ((place, place), mass[place as usize])).collect();
    let links = (1..4).flat_map(|place| {
        [((place, place), 1.0), ((place - 1, place - 1), 1.0), ((place, place - 1), -1.0)]
    });
    let weights = |values: &[Dual64]| vec![(values[0] + values[1]).exp(), values[0].exp()];
    squared(
        Combination::new(4, &[diagonal, links.collect()], vec![log_scale, log_decay], weights),
        &mass,
    )
}

#[test]
fn gaussian_blocks_have_exact_gradients() {
    let series = [
        independent(3),
        random_walk(3, Start::Zero),
        random_walk(3, Start::Flat),
        autoregressive(3, 3),
    ];
    for (number, series) in series.into_iter().enumerate() {
        let correlation = if number == 3 { vec![3] } else { vec![] };
        let field = Gaussian::kronecker(0, series.clone(), chain(1, 2));
        check_gradient(12, &[field, counts(12)], &[vec![0, 1, 2], correlation.clone()].concat());
        // Two blocks that share a parameter.
        let blocks = [
            Gaussian::kronecker(0, series, of_log_sd(1)),
            Gaussian::alone(3, chain(1, 4)),
            counts(7),
        ];
        check_gradient(7, &blocks, &[vec![0, 1, 4], correlation].concat());
    }
}

#[test]
fn a_gaussian_model_has_its_exact_likelihood() {
    let y: Vec<f64> = (0..12).map(|row| 3.0 * wobble(row)).collect();
    let terms = [
        Gaussian::kronecker(0, autoregressive(3, 3), chain(1, 2)),
        normal(&y, 4, |row| vec![(Latent(row), 1.0), (Parameter(0), 1.0)]),
    ];
    let mass = DMatrix::from_diagonal(&DVector::from_column_slice(&[0.5, 1.0, 1.5, 0.7]));
    let links = DMatrix::from_fn(4, 4, |a, b| match a.abs_diff(b) {
        0 if a == 0 || a == 3 => 1.0,
        0 => 2.0,
        1 => -1.0,
        _ => 0.0,
    });
    let root = ((&mass * POINT[2].exp() + links) * POINT[1].exp()).try_inverse().unwrap();
    let years = DMatrix::from_fn(3, 3, |a, b| (POINT[3] / 2.0).tanh().powi(a.abs_diff(b) as i32));
    let covariance = years.kronecker(&(&root * mass * &root))
        + DMatrix::identity(12, 12) * (2.0 * POINT[4]).exp();
    let (factor, residual) =
        (covariance.cholesky().unwrap(), DVector::from_vec(y).add_scalar(-POINT[0]));
    let exact = 0.5
        * (residual.dot(&factor.solve(&residual))
            + factor.ln_determinant()
            + 12.0 * std::f64::consts::TAU.ln());
    assert!((objective(12, &terms, &POINT).0 - exact).abs() < 1e-10);
}

/// Bends in every input and in every pair of them.
#[derive(Clone)]
struct Tangled;

impl LocalFunction<3> for Tangled {
    fn value<D: Real>(&self, row: usize, [first, second, third]: [D; 3]) -> D {
        first - (second.exp() * 0.3 + (third - first * 0.2).exp() + 0.2).ln() * (third * 0.3).exp()
            + 0.3 * wobble(row)
    }
}

impl ParameterFunction<2> for Tangled {
    fn value<D: Real>(&self, [first, second]: [D; 2]) -> D {
        first.exp() * second
    }
}

fn tangled_inputs(rows: usize) -> Inputs<2, 3> {
    let mut inputs = Inputs::default();
    for row in 0..rows {
        let first =
            Linear { offset: 0.0, terms: vec![(Latent(row + 3), 1.0), (Parameter(0), 0.5)] };
        let second = Linear {
            offset: 0.2,
            terms: vec![(Latent(row), 1.0), (Latent(row + 3), 0.3), (Parameter(3), wobble(row))],
        };
        inputs.push([&first, &second, &Parameter(3).into()]);
    }
    inputs
}

#[test]
fn local_terms_of_several_predictors_have_exact_gradients() {
    let prior = OfParameters::boxed(Tangled, [Some(1), Some(4)]);
    let terms = [
        Gaussian::kronecker(0, independent(9), of_log_sd(1)),
        Local::boxed(Tangled, tangled_inputs(6)),
        prior,
    ];
    check_gradient(9, &terms, &[0, 1, 3, 4]);
}

#[test]
fn residual_blocks_have_exact_gradients() {
    let dense = from_covariance(3, vec![1, 2], |values| {
        DMatrix::from_fn(3, 3, |a, b| {
            (values[0] * 2.0 + 0.2 * (a + b) as f64).exp()
                * values[1].tanh().powi(a.abs_diff(b) as i32)
        })
    });
    check_gradient(
        12,
        &[Residuals::boxed(Tangled, tangled_inputs(9), dense), counts(12)],
        &[0, 1, 2, 3],
    );
    check_gradient(
        11,
        &[Residuals::boxed(Tangled, tangled_inputs(8), chain(4, 3)), counts(11)],
        &[0, 3, 4],
    );
}

#[derive(Clone)]
struct Itself;

impl LocalFunction<1> for Itself {
    fn value<D: Real>(&self, _: usize, [input]: [D; 1]) -> D {
        input
    }
}

#[test]
fn residuals_that_are_latent_values_are_a_gaussian_block() {
    let mut inputs = Inputs::<1, 1>::default();
    (0..12).for_each(|latent| inputs.push([&Latent(latent).into()]));
    let as_residuals =
        objective(12, &[Residuals::boxed(Itself, inputs, chain(1, 2)), counts(12)], &POINT);
    let as_block =
        objective(12, &[Gaussian::kronecker(0, independent(3), chain(1, 2)), counts(12)], &POINT);
    assert!((as_residuals.0 - as_block.0).abs() < 1e-8);
}

#[test]
fn a_latent_value_that_runs_away_is_an_error() {
    let mut inputs = Inputs::<1, 1>::default();
    inputs.push([&Latent(0).into()]);
    // One count of zero, and nothing else to hold its mean up.
    let part = Part::new(vec![0.0], vec![Local::boxed(Counts, inputs)]).unwrap();
    let found = Problem::new(vec![part], vec![], 1, &Monitor::default()).evaluate(&[]);
    assert_eq!(found, Err(laplace::Error::NoMode));
}
