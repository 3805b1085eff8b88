//! Newton's method for a few parameters of order one, with no latent values.

use laplace::{Error, Monitor};
use nalgebra::{DMatrix, DVector};

pub type Vector = DVector<f64>;

/// A value and its exact gradient.
pub type Objective<'a> = &'a dyn Fn(&Vector) -> (f64, Vector);

const MAX_STEPS: usize = 300;
const LONGEST_STEP: f64 = 0.5;

pub struct Minimum {
    pub at: Vector,
    pub value: f64,
    pub converged: bool,
}

/// Differences of the exact gradient.
pub fn hessian(objective: Objective, at: &Vector) -> DMatrix<f64> {
    const STEP: f64 = 1e-4;
    let mut hessian = DMatrix::zeros(at.len(), at.len());
    for place in 0..at.len() {
        let gradient = |change: f64| {
            let mut moved = at.clone();
            moved[place] += change;
            objective(&moved).1
        };
        hessian.set_column(place, &((gradient(STEP) - gradient(-STEP)) / (2.0 * STEP)));
    }
    (&hessian + hessian.transpose()) / 2.0
}

/// Stops when a full step would gain less than `tolerance`.
pub fn minimise(
    objective: Objective,
    mut at: Vector,
    tolerance: f64,
    monitor: &Monitor,
) -> Result<Minimum, Error> {
    let (mut value, mut gradient) = objective(&at);
    if !value.is_finite() {
        return Err(Error::NotFinite);
    }
    let mut gain = 0.0;
    for _ in 0..if at.is_empty() { 0 } else { MAX_STEPS } {
        monitor.step()?;
        let curvature = hessian(objective, &at);
        if !curvature.sum().is_finite() {
            return Ok(Minimum { at, value, converged: false });
        }
        // Along each axis of curvature the step is downhill, and short enough to stay in its valley.
        let axes = curvature.symmetric_eigen();
        let slopes = axes.eigenvectors.tr_mul(&gradient);
        let lengths = slopes.zip_map(&axes.eigenvalues, |slope, bend| {
            (-slope / bend.abs().max(1e-12)).clamp(-LONGEST_STEP, LONGEST_STEP)
        });
        gain = -slopes.dot(&lengths);
        let step = axes.eigenvectors * lengths;
        let rounding = 1e-13 * value.abs();
        let accepted = (0..30).find_map(|halvings| {
            let trial = &at + &step * 0.5_f64.powi(halvings);
            let found = objective(&trial);
            (found.0 <= value + rounding).then_some((trial, found))
        });
        let Some(next) = accepted else { break };
        (at, (value, gradient)) = next;
        if gain < tolerance {
            break;
        }
    }
    Ok(Minimum { at, value, converged: gain < 1e4 * tolerance })
}

#[cfg(test)]
pub fn assert_exact_gradient(objective: Objective, at: &Vector) {
    let gradient = objective(at).1;
    for place in 0..at.len() {
        let value = |change: f64| {
            let mut moved = at.clone();
            moved[place] += change;
            objective(&moved).0
        };
        let slope = (value(1e-5) - value(-1e-5)) / 2e-5;
        assert!((slope - gradient[place]).abs() < 1e-6 * (1.0 + slope.abs()), "parameter {place}");
    }
}
