//! A network against the same density written as other terms, against differences, and against the
//! Kalman filter's closed form.

mod common;

use common::{normal, parameters, wobble};
use laplace::Variable::{Latent, Parameter};
use laplace::precision::{Dual64, from_covariance, of_log_sd};
use laplace::term::Network;
use laplace::term::network::{Sum, curves};
use laplace::{Monitor, Part, Problem, Role, Term};
use nalgebra::DMatrix;
use num_dual::DualNum;

const POINT: [f64; 5] = [0.3, -0.4, -0.7, 0.2, -0.5];

fn objective(term: Box<dyn Term>, point: &[f64]) -> (f64, Vec<f64>) {
    let part = Part::new(vec![0.0; 6], vec![term]).unwrap();
    Problem::new(vec![part], parameters(&[Role::Spread; 5]), 1, &Monitor::default())
        .evaluate(point)
        .unwrap()
}

fn add_correlated(network: &mut Network) -> usize {
    network.precision(from_covariance(3, vec![2, 3], |values| {
        DMatrix::from_fn(3, 3, |row, column| {
            let lag = row.abs_diff(column) as i32;
            (values[0] * 2.0).exp()
                * if lag == 0 { Dual64::from(1.0) } else { values[1].tanh().powi(lag) }
        })
    }))
}

fn tangled() -> Box<dyn Term> {
    let mut network = Network::default();
    let (single, correlated) = (network.precision(of_log_sd(1)), add_correlated(&mut network));
    let rates: Vec<Sum> = (0..6)
        .map(|place| network.exp(Sum::latent(place) + Sum::parameter(0) * wobble(place)))
        .collect();
    for place in 0..6 {
        network.normal(vec![Sum::latent(place) - wobble(place + 9)], single);
    }
    let tails: Vec<Sum> = (0..3).map(|first| network.ln(rates[first..].iter().sum())).collect();
    let alive =
        network.apply(curves::ln_mean_survival, &rates[0] + &rates[3] + Sum::parameter(4) * 0.1);
    let scaled = network.product(Sum::parameter(4), Sum::latent(2));
    network.normal(
        vec![&tails[0] - 2.0, &tails[1] + &alive - 1.0, &tails[2] + scaled - 1.5],
        correlated,
    );
    network.below(tails[1].clone(), Sum::parameter(2), 1.2);
    network.between(&tails[0] + alive, 0.2, 1.0, 1.3);
    network.loss(&rates[5] - Sum::latent(5) * 2.0);
    network.boxed()
}

#[test]
fn the_gradient_is_the_slope_of_the_objective() {
    for (place, slope) in objective(tangled(), &POINT).1.into_iter().enumerate() {
        let [below, above] = [-1e-4, 1e-4].map(|change| {
            let mut point = POINT;
            point[place] += change;
            objective(tangled(), &point).0
        });
        let difference = (above - below) / 2e-4;
        assert!(
            slope.abs() > 1e-3 && (slope - difference).abs() < 1e-6,
            "{place}: {slope} for {difference}"
        );
    }
}

#[test]
fn a_linear_network_is_the_same_as_local_terms() {
    let y: Vec<f64> = (0..12).map(wobble).collect();
    let mut network = Network::default();
    let precision = network.precision(of_log_sd(1));
    for (row, &y) in y.iter().enumerate() {
        network.normal(
            vec![Sum::latent(row % 6) + Sum::parameter(0) * wobble(row + 20) - y],
            precision,
        );
    }
    let local = normal(&y, 1, |row| vec![(Latent(row % 6), 1.0), (Parameter(0), wobble(row + 20))]);
    assert!((objective(network.boxed(), &POINT).0 - objective(local, &POINT).0).abs() < 1e-12);
}

/// The likelihood of a linear model is the product of its one-step densities.
#[test]
fn one_step_densities_multiply_to_the_likelihood() {
    let mut network = Network::default();
    let (single, correlated) = (network.precision(of_log_sd(1)), add_correlated(&mut network));
    let mut observed = Vec::new();
    for year in 0..6 {
        let before = if year == 0 { Sum::default() } else { Sum::latent(year - 1) };
        network.normal(vec![Sum::latent(year) - before], single);
        let residuals =
            (0..3).map(|age| Sum::latent(year) * (1.0 + age as f64) - wobble(3 * year + age));
        observed.extend(network.normal(residuals.collect(), correlated));
    }
    let predictions = network.one_step(&[0.1; 6], &POINT).unwrap();
    let deviance: f64 = (predictions.iter().filter(|found| observed.contains(&found.node)))
        .map(|found| {
            0.5 * (found.mean / found.sd).powi(2) + found.sd.ln() + 0.5 * std::f64::consts::TAU.ln()
        })
        .sum();
    assert!((deviance - objective(network.boxed(), &POINT).0).abs() < 1e-3);
}
