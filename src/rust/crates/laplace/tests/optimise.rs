//! The outer optimiser and the posterior, on a balanced one-way layout, where all is known exactly.

mod common;

use common::{normal, parameters, wobble};
use laplace::Variable::{Latent, Parameter};
use laplace::precision::{independent, of_log_sd};
use laplace::term::{Gaussian, Inputs, Local, LocalFunction, OfParameters, ParameterFunction};
use laplace::{Error, Estimate, Monitor, Part, Posterior, Problem, Real, Role, Settings};

const GROUPS: usize = 12;
const SIZE: usize = 5;

/// The mean, and the log standard deviations between and within groups.
const ROLES: [Role; 3] = [Role::Location, Role::Spread, Role::Spread];

fn responses(between: f64) -> Vec<f64> {
    let noise = |row: usize| {
        wobble(row)
            - if between == 0.0 {
                (0..SIZE).map(|other| wobble(row / SIZE * SIZE + other)).sum::<f64>() / 6.0
            } else {
                0.0
            }
    };
    (0..GROUPS * SIZE).map(|row| 10.0 + between * wobble(500 + row / SIZE) + noise(row)).collect()
}

fn layout(y: &[f64], first: usize) -> Part {
    let groups = Gaussian::kronecker(0, independent(GROUPS), of_log_sd(first + 1));
    let observed =
        normal(y, first + 2, |row| vec![(Parameter(first), 1.0), (Latent(row / SIZE), 1.0)]);
    Part::new(vec![0.0; GROUPS], vec![groups, observed]).unwrap()
}

fn fit(parts: Vec<Part>, parameters: Vec<laplace::Parameter>) -> Estimate {
    Problem::new(parts, parameters, 1, &Monitor::default()).minimise(Settings::default()).unwrap()
}

/// The grand mean, and the sums of squares between and within groups.
fn sums(y: &[f64]) -> (f64, f64, f64) {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let squares =
        |values: &[f64]| values.iter().map(|value| (value - mean(values)).powi(2)).sum::<f64>();
    let within = y.chunks(SIZE).map(squares).sum::<f64>();
    (mean(y), squares(y) - within, within)
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} for {expected}");
}

#[test]
fn maximum_likelihood_and_reml_give_the_textbook_estimates() {
    let y = responses(3.0);
    let (mean, between, within) = sums(&y);
    let residual = within / (GROUPS * (SIZE - 1)) as f64;
    let found = fit(vec![layout(&y, 0)], parameters(&ROLES));
    assert_near(found.theta[0], mean, 1e-6);
    assert_near(
        (2.0 * found.theta[1]).exp(),
        (between / GROUPS as f64 - residual) / SIZE as f64,
        1e-6,
    );
    assert_near((2.0 * found.theta[2]).exp(), residual, 1e-6);
    assert_near(found.covariance.unwrap()[(0, 0)], between / (GROUPS * GROUPS * SIZE) as f64, 1e-5);
    assert!(found.flat.is_empty() && found.gradient.iter().all(|slope| slope.abs() < 1e-6));

    let groups = Gaussian::kronecker(0, independent(GROUPS), of_log_sd(0));
    let observed = normal(&y, 1, |row| vec![(Latent(GROUPS), 1.0), (Latent(row / SIZE), 1.0)]);
    let found = fit(
        vec![Part::new(vec![0.0; GROUPS + 1], vec![groups, observed]).unwrap()],
        parameters(&ROLES[1..]),
    );
    assert_near(
        (2.0 * found.theta[0]).exp(),
        (between / (GROUPS - 1) as f64 - residual) / SIZE as f64,
        1e-6,
    );
}

#[test]
fn a_variance_reaches_zero_and_is_named_as_flat() {
    let y = responses(0.0);
    let (_, between, within) = sums(&y);
    let (found, count) = (fit(vec![layout(&y, 0)], parameters(&ROLES)), y.len() as f64);
    let variance = (between + within) / count;
    assert!(found.theta[1] < -6.0);
    assert_near(
        found.objective,
        0.5 * count * ((std::f64::consts::TAU * variance).ln() + 1.0),
        1e-6,
    );
    assert_eq!((found.flat.ncols(), found.flat.column(0).iamax(), found.saddle), (1, 1, false));
    assert_near(found.covariance.unwrap()[(0, 0)], variance / count, 1e-6);
}

#[test]
fn parameters_can_be_fixed_shared_and_bounded() {
    let y = responses(3.0);
    let alone = fit(vec![layout(&y, 0)], parameters(&ROLES));
    let twice =
        fit(vec![layout(&y, 0), layout(&y, 3)], [parameters(&ROLES), parameters(&ROLES)].concat());
    assert_near(twice.objective, 2.0 * alone.objective, 1e-8);
    assert_near(twice.covariance.unwrap()[(1, 1)], alone.covariance.unwrap()[(1, 1)] / 2.0, 1e-4);

    let (mut bounded, mut fixed) = (parameters(&ROLES), parameters(&ROLES));
    bounded[2].upper = -1.5;
    (fixed[2].start, fixed[2].slot) = (-1.5, None);
    let (bounded, fixed) = (fit(vec![layout(&y, 0)], bounded), fit(vec![layout(&y, 0)], fixed));
    assert_eq!((bounded.theta[2], &bounded.at_bound[..]), (-1.5, &[false, false, true][..]));
    assert_near(bounded.objective, fixed.objective, 1e-8);
    assert!(fixed.objective > alone.objective + 1.0);

    let monitor = Monitor::default();
    let profile = Problem::new(vec![layout(&y, 0)], parameters(&ROLES), 1, &monitor)
        .profile(2, &[alone.theta[2], -1.5])
        .unwrap();
    assert_near(profile[0], alone.objective, 1e-6);
    assert_near(profile[1], fixed.objective, 1e-6);
}

#[test]
fn the_bias_and_error_of_a_lognormal_total_are_the_known_ones() {
    let (y, monitor) = (responses(3.0), Monitor::default());
    let mut held = parameters(&ROLES);
    held[0].start = 10.0;
    let posterior = Posterior::new(Problem::new(vec![layout(&y, 0)], held, 1, &monitor)).unwrap();
    // Both variances are 1, so a group's effect has variance 1 / 6 and is 5 / 6 of its mean residual.
    let (effect, variance) = (posterior.latent[3], posterior.covariance(&[3])[(0, 0)]);
    assert_near(effect, (y[15..20].iter().sum::<f64>() - 50.0) / 6.0, 1e-10);
    assert_near(variance, 1.0 / 6.0, 1e-12);
    let mut gradients = posterior.gradients(1);
    gradients.add(0, Latent(3), effect.exp());
    gradients.traces[0] = effect.exp() * variance;
    let derived = posterior.derive(&gradients);
    assert_near(derived.bias[0], effect.exp() / 12.0, 1e-10);
    assert_near(derived.conditional[(0, 0)], (2.0 * effect).exp() / 6.0, 1e-10);
    assert_near(derived.sensitivity[(0, 0)], -effect.exp() * 5.0 / 6.0, 1e-10);
    assert_near(posterior.draw(&[0.6, 0.0, 0.0], vec![0.0; GROUPS]).1[3], effect - 0.5, 1e-10);
}

/// Concave far from its centre.
#[derive(Clone)]
struct Cauchy;

impl LocalFunction<1> for Cauchy {
    fn value<D: Real>(&self, _: usize, [input]: [D; 1]) -> D {
        ((input - 8.0) * (input - 8.0)).ln_1p()
    }
}

/// Least at 1, and without a value below 0, where a Newton step from 5 lands.
#[derive(Clone)]
struct Barrier;

impl ParameterFunction<1> for Barrier {
    fn value<D: Real>(&self, [x]: [D; 1]) -> D {
        x - x.ln()
    }
}

#[test]
fn an_indefinite_hessian_and_an_impossible_step_are_survived() {
    let mut inputs = Inputs::<1, 1>::default();
    inputs.push([&Latent(0).into()]);
    let part = Part::new(
        vec![0.0],
        vec![Local::boxed(Cauchy, inputs), OfParameters::boxed(Barrier, [Some(0)])],
    )
    .unwrap();
    let start = |value| vec![laplace::Parameter::free(value, Role::Location, 0)];
    let found = fit(vec![part.clone()], start(5.0));
    assert_near(found.latent[0], 8.0, 1e-6);
    assert_near(found.theta[0], 1.0, 1e-6);
    let monitor = Monitor::default();
    assert_eq!(
        Problem::new(vec![part.clone()], start(-1.0), 1, &monitor)
            .minimise(Settings::default())
            .err(),
        Some(Error::NotFinite)
    );
    monitor.cancel();
    assert_eq!(
        Problem::new(vec![part], start(5.0), 1, &monitor).minimise(Settings::default()).err(),
        Some(Error::Cancelled)
    );
}

#[test]
fn strongly_correlated_coefficients_keep_accurate_errors() {
    let (y, year) = (responses(3.0), |row: usize| 2000.0 + (row / SIZE) as f64);
    let observed = normal(&y, 2, |row| vec![(Parameter(0), 1.0), (Parameter(1), year(row))]);
    let mut line = parameters(&[Role::Location, Role::Location, Role::Spread]);
    line[1].unit = 1.0 / 2000.0;
    let found = fit(vec![Part::new(vec![], vec![observed]).unwrap()], line);
    let squares: f64 = (0..y.len()).map(|row| (year(row) - 2005.5).powi(2)).sum();
    assert_near(
        found.covariance.unwrap()[(1, 1)] * squares / (2.0 * found.theta[2]).exp(),
        1.0,
        1e-3,
    );
}
