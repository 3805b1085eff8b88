//! One year of the production model, to second order and with its corners rounded.
//!
//! A Laplace approximation holds the curvature at the mode, so a corner in the model would be a jump
//! in the approximation.

use models::production::dynamics::{Dynamics, growth};

/// The log of next year's biomass over this year's goes on as a parabola below this ratio, so that a
/// catch which would empty the stock still says which way to move.
const LEAST_RATIO: f64 = 0.05;
/// The widths, in logs, of the bends at `p_lim` and at a soft bound.
const IMPAIRMENT_BEND: f64 = 0.03;
const WALL_BEND: f64 = 0.1;
/// Rounding lets a bound push from further away. Moved out by this, it leaves the same room as before.
const WALL_RETREAT: f64 = 0.14;
const WALL_PRECISION: f64 = 1000.0;

/// Next year's expected log P, and its first two derivatives in this year's.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub mean: f64,
    pub slope: f64,
    pub bend: f64,
    /// The derivatives of `mean` and of `slope` in log K, log r and log m.
    pub mean_by: [f64; 3],
    pub slope_by: [f64; 3],
}

/// max(x, 0) rounded over `width`, and its slope.
fn ramp(x: f64, width: f64) -> (f64, f64) {
    let small = (-x.abs() / width).exp();
    (x.max(0.0) + width * small.ln_1p(), if x > 0.0 { 1.0 } else { small } / (1.0 + small))
}

/// `removal` is catch / K.
#[inline]
pub fn step(dynamics: &Dynamics, log_p: f64, removal: f64) -> Step {
    let (p, m) = (log_p.exp(), dynamics.m);
    let growth = growth(log_p, p, m);
    // `order` is the slope of the log of the impairment.
    let (mut rate, mut order) = (dynamics.r, 0.0);
    if dynamics.p_lim > 0.0 {
        let (depth, slope) = ramp(dynamics.p_lim.ln() - log_p, IMPAIRMENT_BEND);
        (rate, order) = (rate * (-depth).exp(), slope);
    }
    let order_slope = -order * (1.0 - order) / IMPAIRMENT_BEND;
    let (surplus, harvest) = (rate * growth.value, removal / p);
    let surplus_slope = order * surplus + rate * growth.by_state;
    let surplus_bend =
        (order * order + order_slope) * surplus + (2.0 * order + m - 1.0) * rate * growth.by_state;

    let (ratio, ratio_slope) = (1.0 + surplus - harvest, surplus_slope + harvest);
    let per_ratio = 1.0 / ratio.max(LEAST_RATIO);
    let short = (ratio - LEAST_RATIO).min(0.0) * per_ratio;
    let (first, second) = (per_ratio * (1.0 - short), -per_ratio * per_ratio);
    let ratio_by = [harvest, surplus, rate * m * growth.by_shape];
    let ratio_slope_by =
        [-harvest, surplus_slope, order * ratio_by[2] + rate * m * growth.by_state * log_p];
    Step {
        mean: log_p + ratio.max(LEAST_RATIO).ln() + short * (1.0 - 0.5 * short),
        slope: 1.0 + first * ratio_slope,
        bend: second * ratio_slope * ratio_slope + first * (surplus_bend - harvest),
        mean_by: ratio_by.map(|by| first * by),
        slope_by: [0, 1, 2]
            .map(|at| second * ratio_slope * ratio_by[at] + first * ratio_slope_by[at]),
    }
}

/// The soft bounds' penalty on a log P, and its first three derivatives.
#[inline]
pub fn wall(log_p: f64, [lower, upper]: [f64; 2]) -> [f64; 4] {
    let (low, high) = (one_wall(lower - log_p, -1.0), one_wall(log_p - upper, 1.0));
    [0, 1, 2, 3].map(|order| low[order] + high[order])
}

/// `sign` is the slope of `beyond` in log P.
#[inline]
fn one_wall(beyond: f64, sign: f64) -> [f64; 4] {
    let beyond = beyond - WALL_RETREAT;
    if beyond < -9.0 * WALL_BEND {
        return [0.0; 4];
    }
    let (excess, first) = ramp(beyond, WALL_BEND);
    let second = first * (1.0 - first) / WALL_BEND;
    let third = second * (1.0 - 2.0 * first) / WALL_BEND;
    [
        0.5 * excess * excess,
        sign * excess * first,
        first * first + excess * second,
        sign * (3.0 * first * second + excess * third),
    ]
    .map(|term| WALL_PRECISION * term)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn away_from_corners_the_step_is_the_samplers() {
        for (m, p_lim) in [(2.0, 0.0), (1.001, 0.0), (1.5, 0.2), (3.0, 0.9)] {
            let dynamics = Dynamics { r: 0.4, m, p_lim };
            let (ours, exact) = (step(&dynamics, -0.9, 0.08), dynamics.step(-0.9, 0.08));
            assert!((ours.mean - exact.mean).abs() < 1e-9);
            assert!((ours.slope - exact.by_state).abs() < 1e-8);
        }
    }
}
