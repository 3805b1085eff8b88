//! The von Bertalanffy curve by least squares, and the logistic curve by maximum likelihood.

use crate::newton::{Vector, minimise};
use laplace::special::{logistic, softplus};
use laplace::{Error, Monitor};

pub struct Points {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub weight: Vec<f64>,
}

pub struct Curve {
    pub parameters: Vec<f64>,
    pub converged: bool,
}

impl Points {
    fn mean(&self, of: impl Fn(f64, f64) -> f64) -> f64 {
        let terms = self.x.iter().zip(&self.y).zip(&self.weight);
        terms.map(|((&x, &y), weight)| weight * of(x, y)).sum::<f64>()
            / self.weight.iter().sum::<f64>()
    }
}

/// L∞, k and t₀, for ages `x` and lengths `y`. Given k the curve is linear in the other two, so
/// only k is searched, and no starting values are needed.
pub fn von_bertalanffy(points: &Points, monitor: &Monitor) -> Result<Curve, Error> {
    let first = points.x.iter().copied().fold(f64::INFINITY, f64::min);
    let span = points.x.iter().copied().fold(first, f64::max) - first;
    let mean_length = points.mean(|_, length| length);
    let variance = points.mean(|_, length| (length - mean_length).powi(2));
    let decay = |k: f64, age: f64| (-k * (age - first)).exp();
    let line = |k: f64| {
        let centre = points.mean(|age, _| decay(k, age));
        let slope = points.mean(|age, length| (decay(k, age) - centre) * (length - mean_length))
            / points.mean(|age, _| (decay(k, age) - centre).powi(2));
        (mean_length - slope * centre, slope)
    };
    let objective = |at: &Vector| {
        let k = at[0].exp();
        let (limit, slope) = line(k);
        let miss = |age, length: f64| length - limit - slope * decay(k, age);
        let gradient = points.mean(|age, length| {
            2.0 * miss(age, length) * slope * decay(k, age) * k * (age - first)
        });
        let value = points.mean(|age, length| miss(age, length).powi(2));
        (value / variance, Vector::from_element(1, gradient / variance))
    };
    let start = (-8..=6)
        .map(|step| Vector::from_element(1, f64::from(step) / 2.0 - span.ln()))
        .map(|at| (objective(&at).0, at))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .ok_or(Error::NotFinite)?;
    let found = minimise(&objective, start.1, 1e-14, monitor)?;
    let k = found.at[0].exp();
    let (limit, slope) = line(k);
    Ok(Curve {
        parameters: vec![limit, k, first + (-slope / limit).ln() / k],
        // Outside this range the curve is a straight line or a step.
        converged: found.converged && (1e-3..50.0).contains(&(k * span)),
    })
}

/// The intercept and slope of the log odds, for shares `y`.
pub fn logistic_curve(points: &Points, monitor: &Monitor) -> Result<Curve, Error> {
    let centre = points.mean(|x, _| x);
    // A wide unit lets a steep curve be reached in few steps.
    let unit = points.mean(|x, _| (x - centre).powi(2)).sqrt() / 4.0;
    let objective = |at: &Vector| {
        let odds = |x: f64| 4.0 * at[0] + at[1] * (x - centre) / unit;
        let gradient = vec![
            points.mean(|x, y| (logistic(odds(x)) - y) * 4.0),
            points.mean(|x, y| (logistic(odds(x)) - y) * (x - centre) / unit),
        ];
        (points.mean(|x, y| softplus(odds(x)) - y * odds(x)), Vector::from_vec(gradient))
    };
    let found = minimise(&objective, Vector::zeros(2), 1e-13, monitor)?;
    let slope = found.at[1] / unit;
    Ok(Curve {
        parameters: vec![4.0 * found.at[0] - slope * centre, slope],
        converged: found.converged,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exact(curve: impl Fn(f64) -> f64) -> Points {
        let x: Vec<f64> = (1..9).map(f64::from).collect();
        Points { y: x.iter().map(|&x| curve(x)).collect(), weight: x.clone(), x }
    }

    #[test]
    fn exact_curves_are_recovered() {
        let monitor = Monitor::default();
        let lengths = exact(|age| 30.0 * (1.0 - (-0.35 * (age - 0.2)).exp()));
        let shares = exact(|x| logistic(1.5 * x - 6.0));
        let growth = von_bertalanffy(&lengths, &monitor).unwrap();
        let odds = logistic_curve(&shares, &monitor).unwrap();
        assert!(growth.converged && odds.converged);
        let found = growth.parameters.iter().chain(&odds.parameters);
        for (found, known) in found.zip([30.0, 0.35, 0.2, -6.0, 1.5]) {
            assert!((found - known).abs() < 1e-6, "{found} for {known}");
        }
    }
}
