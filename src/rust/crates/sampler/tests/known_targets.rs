//! The sampler against densities whose moments are known exactly.

use draws::{mean, variance};
use rand::RngExt;
use sampler::{Rng, Run, Settings, Target};
use std::time::Duration;

struct Known {
    dimension: usize,
    start_spread: f64,
    density: fn(&[f64], &mut [f64]) -> f64,
}

impl Target for Known {
    type Scratch = ();
    fn scratch(&self) {}
    fn dimension(&self) -> usize {
        self.dimension
    }
    fn correlated(&self) -> usize {
        self.dimension.min(2)
    }
    fn start(&self, rng: &mut Rng, _: &mut ()) -> Vec<f64> {
        (0..self.dimension)
            .map(|_| rng.random_range(-self.start_spread..self.start_spread))
            .collect()
    }
    fn log_density(&self, position: &[f64], gradient: &mut [f64], _: &mut ()) -> f64 {
        (self.density)(position, gradient)
    }
    fn record(&self, position: &[f64], _: &mut Rng, _: &mut (), row: &mut Vec<f64>) {
        row.extend(position);
    }
    fn monitored(&self) -> usize {
        self.dimension
    }
}

fn settings(draws: usize) -> Settings {
    Settings {
        chains: 4,
        warmup: 300,
        draws,
        max_draws: 40_000,
        ess: 1000.0,
        rhat: 1.01,
        target_acceptance: 0.85,
        max_depth: 10,
        seed: 5,
    }
}

fn finish(target: Known, settings: Settings, slice: Duration, threads: usize) -> Run<Known> {
    let mut run = Run::new(target, settings).unwrap();
    while !run.advance(slice, threads).unwrap() {}
    run
}

fn sample(target: Known, settings: Settings) -> Run<Known> {
    finish(target, settings, Duration::from_secs(1), 2)
}

fn column(run: &Run<Known>, index: usize) -> Vec<f64> {
    let mut values = vec![0.0; run.draws()];
    run.copy_columns(index, &mut values);
    values
}

/// x0 ~ N(3, 10²), x1 ~ N(x0, 0.1²), and x2 is the log of a Gamma(2, 1) variable.
fn ridge() -> Known {
    Known {
        dimension: 3,
        start_spread: 2.0,
        density: |x, gradient| {
            let (wide, narrow) = ((x[0] - 3.0) / 10.0, (x[1] - x[0]) / 0.1);
            gradient.copy_from_slice(&[
                narrow / 0.1 - wide / 10.0,
                -narrow / 0.1,
                2.0 - x[2].exp(),
            ]);
            -0.5 * (wide * wide + narrow * narrow) + 2.0 * x[2] - x[2].exp()
        },
    }
}

#[test]
fn moments_of_a_narrow_ridge_and_a_skewed_variable() {
    let run = sample(ridge(), settings(40_000));
    let (wide, skewed) = (column(&run, 0), column(&run, 2));
    let gaps: Vec<f64> = column(&run, 1).iter().zip(&wide).map(|(a, b)| a - b).collect();
    // About four Monte Carlo standard errors. The last two are digamma(2) and trigamma(2).
    assert!((mean(&wide) - 3.0).abs() < 0.2);
    assert!((variance(&wide) / 100.0 - 1.0).abs() < 0.04);
    assert!((variance(&gaps) / 0.01 - 1.0).abs() < 0.04);
    assert!((mean(&skewed) - 0.422_784).abs() < 0.02);
    assert!((variance(&skewed) / 0.644_934 - 1.0).abs() < 0.05);
    let steps: u32 = run.transitions().map(|transition| transition.gradients).sum();
    assert!(steps < 10 * 40_000, "the metric did not round the ridge: {steps} steps");
}

#[test]
fn threads_and_slices_change_nothing() {
    let whole = finish(ridge(), settings(2000), Duration::from_secs(60), 1);
    let sliced = finish(ridge(), settings(2000), Duration::ZERO, 3);
    assert_eq!(column(&whole, 2), column(&sliced, 2));
}

#[test]
fn sampling_goes_on_until_the_effective_size_is_met() {
    let run = sample(ridge(), Settings { ess: 5000.0, ..settings(400) });
    assert!(run.draws() > 400 && run.draws() < 40_000);
    assert!(run.diagnoses().iter().all(|found| found.unwrap().ess_bulk >= 5000.0));
}

#[test]
fn rival_modes_run_to_the_cap_and_show_in_rhat() {
    let two_modes = Known {
        dimension: 1,
        start_spread: 30.0,
        density: |x, gradient| {
            let offset = x[0].abs() - 20.0;
            gradient[0] = -offset * x[0].signum();
            -0.5 * offset * offset
        },
    };
    let run = sample(two_modes, Settings { chains: 16, ..settings(2000) });
    assert_eq!(run.draws(), 40_000);
    assert!(run.diagnoses()[0].unwrap().rhat > 1.3);
}

#[test]
fn impossible_proposals_are_rejected_and_counted() {
    let half_normal = Known {
        dimension: 1,
        start_spread: 1.0,
        density: |x, gradient| {
            gradient[0] = -x[0];
            if x[0] > 0.0 { -0.5 * x[0] * x[0] } else { f64::NAN }
        },
    };
    let run = sample(half_normal, settings(40_000));
    assert!(run.transitions().any(|transition| transition.divergent));
    assert!((mean(&column(&run, 0)) - 0.797_885).abs() < 0.04);
}

#[test]
fn a_density_that_is_nowhere_finite_is_an_error() {
    let nowhere = Known { dimension: 1, start_spread: 1.0, density: |_, _| f64::NEG_INFINITY };
    assert!(Run::new(nowhere, settings(400)).is_err());
}

#[test]
fn a_soft_wall_is_entered_as_often_as_it_should_be() {
    // Standard normal below zero, and a twentieth as wide above: 1 / 21 of it lies above.
    let walled = Known {
        dimension: 1,
        start_spread: 1.0,
        density: |x, gradient| {
            gradient[0] = -x[0] * if x[0] > 0.0 { 400.0 } else { 1.0 };
            0.5 * x[0] * gradient[0]
        },
    };
    let run = sample(walled, Settings { max_draws: 200_000, ..settings(200_000) });
    let above: Vec<f64> = column(&run, 0).iter().map(|&x| f64::from(x > 0.0)).collect();
    assert!((21.0 * mean(&above) - 1.0).abs() < 0.08, "{}", mean(&above));
    assert!((mean(&column(&run, 0)) + 0.797_885 * 0.95).abs() < 0.015);
    assert!(!run.transitions().any(|transition| transition.divergent));
}

#[test]
fn the_neck_of_a_funnel_is_reached() {
    // x0 ~ N(0, 2²) and x1 ~ N(0, exp(x0)).
    let funnel = Known {
        dimension: 2,
        start_spread: 1.0,
        density: |x, gradient| {
            let square = x[1] * x[1] * (-x[0]).exp();
            gradient.copy_from_slice(&[0.5 * (square - 1.0) - x[0] / 4.0, -x[1] * (-x[0]).exp()]);
            -0.5 * (square + x[0] + x[0] * x[0] / 4.0)
        },
    };
    let run = sample(funnel, Settings { max_draws: 200_000, ..settings(200_000) });
    let in_neck: Vec<f64> = column(&run, 0).iter().map(|&x| f64::from(x < -4.0)).collect();
    assert!((mean(&in_neck) / 0.022_75 - 1.0).abs() < 0.2, "{}", mean(&in_neck));
}
