//! Priors on positive parameters, each with a coordinate in which it is easy to sample.
//!
//! A sampler's step is limited by the sharpest bend that it meets. So each coordinate is stretched
//! where the prior has a cliff: at a bound, at a soft wall, and below an inverse gamma's scale.

use rand::RngExt;
use rand_distr::StandardNormal;
use sampler::Rng;
use serde::Deserialize;

/// How tightly the log of a bounded parameter turns at its bounds.
const BOUND_SHARPNESS: f64 = 4.0;
/// The slope of a log variance in its coordinate, far above the prior's scale.
const VARIANCE_SLOPE: f64 = 0.5;
/// The relative slope of a variance's coordinate below and beyond its soft wall.
const SLOPE_BEFORE_WALL: f64 = 0.6;
const SLOPE_BEYOND_WALL: f64 = 0.03;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Prior {
    Fixed { value: f64 },
    Lognormal { median: f64, sd_log: f64, lower: f64, upper: f64 },
    Uniform { lower: f64, upper: f64 },
    LogUniform { lower: f64, upper: f64 },
    Beta { shape1: f64, shape2: f64 },
    InverseGamma { shape: f64, scale: f64 },
}

/// A quadratic penalty on a log value outside an interval.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    lower: f64,
    upper: f64,
    precision: f64,
}

impl Wall {
    /// JABBA's penalty: −500 d², with d the distance in logs.
    const PRECISION: f64 = 1000.0;
    pub const NONE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, precision: 0.0 };

    pub fn around([lower, upper]: [f64; 2]) -> Self {
        Self { lower: lower.ln(), upper: upper.ln(), precision: Self::PRECISION }
    }

    /// For a variance whose standard deviation is penalised above `sd`.
    pub fn above_sd(sd: f64) -> Self {
        Self { lower: f64::NEG_INFINITY, upper: 2.0 * sd.ln(), precision: Self::PRECISION / 4.0 }
    }

    /// The log density and its slope.
    pub fn penalty(&self, log_value: f64) -> (f64, f64) {
        let excess = log_value - log_value.max(self.lower).min(self.upper);
        (-0.5 * self.precision * excess * excess, -self.precision * excess)
    }
}

/// A parameter at one coordinate. Slopes are with respect to the coordinate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evaluation {
    pub log_value: f64,
    pub log_value_slope: f64,
    /// Up to a constant, and with the Jacobian of the coordinate.
    pub log_density: f64,
    pub log_density_slope: f64,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    prior: Prior,
    wall: Wall,
    log_bounds: [f64; 2],
    /// The log of a lognormal's median, an inverse gamma's scale or a fixed value.
    log_location: f64,
    /// Where an inverse gamma's coordinate meets its wall, before any stretching.
    knee: Option<f64>,
}

impl Parameter {
    pub fn new(prior: Prior, wall: Wall) -> Self {
        let (location, lower, upper) = match prior {
            Prior::Fixed { value } => (value, 0.0, f64::INFINITY),
            Prior::Lognormal { median, lower, upper, .. } => (median, lower, upper),
            Prior::Uniform { lower, upper } | Prior::LogUniform { lower, upper } => {
                (1.0, lower, upper)
            }
            Prior::Beta { .. } => (1.0, 0.0, 1.0),
            Prior::InverseGamma { scale, .. } => (scale, 0.0, f64::INFINITY),
        };
        let log_bounds = [lower.ln(), upper.ln()];
        let mut parameter =
            Self { prior, wall, log_bounds, log_location: location.ln(), knee: None };
        if matches!(prior, Prior::InverseGamma { .. }) && wall.upper.is_finite() {
            parameter.knee = Some(parameter.coordinate_of(wall.upper));
        }
        parameter
    }

    pub fn fixed_value(&self) -> Option<f64> {
        match self.prior {
            Prior::Fixed { value } => Some(value),
            _ => None,
        }
    }

    pub fn wall(&self) -> &Wall {
        &self.wall
    }

    pub fn evaluate(&self, coordinate: f64) -> Evaluation {
        let mut at = match self.prior {
            Prior::Fixed { .. } => {
                return Evaluation { log_value: self.log_location, ..Evaluation::default() };
            }
            Prior::Beta { shape1, shape2 } => beta(coordinate, shape1, shape2),
            Prior::InverseGamma { .. } => variance(coordinate, self.log_location, self.knee),
            _ => bounded(coordinate, self.log_bounds),
        };
        let above = at.log_value - self.log_location;
        // The density of the log value. `beta` has already counted its own.
        let (density, slope) = match self.prior {
            Prior::Lognormal { sd_log, .. } => {
                (-0.5 * (above / sd_log).powi(2), -above / sd_log.powi(2))
            }
            Prior::Uniform { .. } => (at.log_value, 1.0),
            Prior::InverseGamma { shape, .. } => {
                let ratio = (-above).exp();
                (-shape * above - ratio, ratio - shape)
            }
            _ => (0.0, 0.0),
        };
        let (penalty, penalty_slope) = self.wall.penalty(at.log_value);
        at.log_density += density + penalty;
        at.log_density_slope += (slope + penalty_slope) * at.log_value_slope;
        at
    }

    /// The coordinate at which the parameter comes nearest to `log_value`, a little inside any bound.
    pub fn coordinate_of(&self, log_value: f64) -> f64 {
        let [lower, upper] = self.log_bounds;
        let margin = (0.2 * (upper - lower)).min(0.05);
        let goal = log_value.max(lower + margin).min(upper - margin);
        let (mut low, mut high) = (-700.0, 700.0);
        for _ in 0..50 {
            let middle = 0.5 * (low + high);
            if self.evaluate(middle).log_value > goal {
                high = middle;
            } else {
                low = middle;
            }
        }
        low
    }

    /// A log value near the middle of the prior, or near `guess` if the prior is flat or vague.
    pub fn plausible_log_value(&self, guess: f64, spread: f64, rng: &mut Rng) -> f64 {
        let noise = spread * rng.sample::<f64, _>(StandardNormal);
        let wanted = match self.prior {
            Prior::Fixed { .. } => return self.log_location,
            Prior::Lognormal { sd_log, .. } => self.log_location + sd_log.min(1.0) * noise,
            Prior::Beta { shape1, shape2 } => (shape1 / (shape1 + shape2)).ln() + 0.1 * noise,
            Prior::InverseGamma { shape, scale } if shape >= 1.0 => {
                (scale / shape).ln() + 0.5 * noise
            }
            _ => guess.ln() + 0.5 * noise,
        };
        let inside_wall = wanted.max(self.wall.lower).min(self.wall.upper);
        self.evaluate(self.coordinate_of(inside_wall)).log_value
    }
}

fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// The identity well inside the bounds, turning smoothly to meet them.
fn bounded(coordinate: f64, [lower, upper]: [f64; 2]) -> Evaluation {
    // Past this, a bound changes nothing in double precision.
    const FAR: f64 = 37.0;
    let mut at =
        Evaluation { log_value: coordinate, log_value_slope: 1.0, ..Evaluation::default() };
    for (inside, sign) in [(coordinate - lower, 1.0), (upper - coordinate, -1.0)] {
        let inside = BOUND_SHARPNESS * inside;
        if inside < FAR {
            let bend = softplus(-inside);
            at.log_value += sign * bend / BOUND_SHARPNESS;
            at.log_value_slope *= logistic(inside);
            at.log_density -= bend;
            at.log_density_slope += sign * BOUND_SHARPNESS * logistic(-inside);
        }
    }
    if upper - lower < FAR / BOUND_SHARPNESS {
        at.log_value_slope *= -(-BOUND_SHARPNESS * (upper - lower)).exp_m1();
    }
    at
}

/// The logit, with a power that pulls in the long tail of a beta that piles up at one.
fn beta(coordinate: f64, shape1: f64, shape2: f64) -> Evaluation {
    let power = 1.0 / shape2.min(1.0);
    let share = logistic(coordinate);
    let log_rest = -power * softplus(coordinate);
    let log_value = (-log_rest.exp_m1()).ln();
    let log_value_slope = power * share * (log_rest - log_value).exp();
    Evaluation {
        log_value,
        log_value_slope,
        log_density: (shape1 - 1.0) * log_value + shape2 * log_rest - softplus(-coordinate),
        log_density_slope: (shape1 - 1.0) * log_value_slope - shape2 * power * share + 1.0 - share,
    }
}

/// A ramp that is near x above zero and near −1/x below, with the root that its slopes need.
fn ramp(x: f64) -> (f64, f64) {
    let root = (x * x + 4.0).sqrt();
    (if x > 0.0 { 0.5 * (x + root) } else { 2.0 / (root - x) }, root)
}

/// Far below `log_scale` the coordinate goes as minus the root of the precision, which turns an
/// inverse gamma's doubly exponential tail into a Gaussian one.
fn variance(coordinate: f64, log_scale: f64, knee: Option<f64>) -> Evaluation {
    let (x, x_slope, x_bend) = knee.map_or((coordinate, 1.0, 0.0), |knee| {
        let (before, root) = ramp(-coordinate);
        (
            knee + SLOPE_BEYOND_WALL * coordinate - SLOPE_BEFORE_WALL * before,
            SLOPE_BEYOND_WALL + SLOPE_BEFORE_WALL * before / root,
            -2.0 * SLOPE_BEFORE_WALL / root.powi(3),
        )
    });
    let (rise, root) = ramp(x);
    let steepness = 2.0 + VARIANCE_SLOPE * rise;
    let log_value_slope = x_slope * steepness / root;
    let bend = (VARIANCE_SLOPE * rise / steepness - x / root) / root;
    Evaluation {
        log_value: log_scale + 2.0 * rise.ln() + VARIANCE_SLOPE * rise,
        log_value_slope,
        log_density: log_value_slope.ln(),
        log_density_slope: bend * x_slope + x_bend / x_slope,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPEN: f64 = f64::INFINITY;

    /// Each with the exact mean of the parameter.
    fn examples() -> Vec<(Parameter, f64)> {
        let plain = |prior, mean| (Parameter::new(prior, Wall::NONE), mean);
        let gamma = Prior::InverseGamma { shape: 4.0, scale: 0.01 };
        vec![
            plain(
                Prior::Lognormal { median: 2.0, sd_log: 0.5, lower: 0.0, upper: OPEN },
                2.0 * 0.125_f64.exp(),
            ),
            plain(Prior::Uniform { lower: 0.5, upper: 0.6 }, 0.55),
            plain(Prior::Uniform { lower: 0.0, upper: 1000.0 }, 500.0),
            plain(Prior::LogUniform { lower: 1.0, upper: 100.0 }, 99.0 / 100.0_f64.ln()),
            plain(Prior::Beta { shape1: 0.7, shape2: 0.08 }, 0.7 / 0.78),
            plain(Prior::Beta { shape1: 12.0, shape2: 4.0 }, 0.75),
            plain(gamma, 0.01 / 3.0),
            (Parameter::new(gamma, Wall::above_sd(1.0)), 0.01 / 3.0),
        ]
    }

    #[test]
    fn every_coordinate_gives_back_its_prior() {
        for (parameter, expected) in examples() {
            let (mut mass, mut moment) = (0.0, 0.0);
            for step in -100_000..100_000 {
                let at = parameter.evaluate(f64::from(step) * 1e-3);
                mass += at.log_density.exp();
                moment += (at.log_density + at.log_value).exp();
            }
            assert!((moment / mass / expected - 1.0).abs() < 1e-4, "{parameter:?}");
        }
    }

    #[test]
    fn slopes_match_differences() {
        for (parameter, _) in examples() {
            for coordinate in [-9.0, -2.0, -0.6, 0.3, 2.0, 7.5] {
                let [below, at, above] =
                    [-1e-6, 0.0, 1e-6].map(|step| parameter.evaluate(coordinate + step));
                let close = |slope: f64, rise: f64| {
                    (slope - rise / 2e-6).abs() < 1e-5 * (1.0 + slope.abs())
                };
                assert!(
                    close(at.log_value_slope, above.log_value - below.log_value),
                    "{parameter:?}"
                );
                assert!(
                    close(at.log_density_slope, above.log_density - below.log_density),
                    "{parameter:?}"
                );
            }
        }
    }
}
