//! The functions that a node can apply. Each gives its value and first three derivatives.

use crate::HALF_LOG_TAU;
use crate::special::lift;
use num_dual::{Dual3_64, DualNum};

/// The second argument is a constant of the node's.
pub type Curve = fn(f64, f64) -> [f64; 4];

fn through_duals(x: f64, function: impl Fn(Dual3_64) -> Dual3_64) -> [f64; 4] {
    let found = function(Dual3_64::from_re(x).derivative());
    [found.re, found.v1, found.v2, found.v3]
}

pub fn exp(x: f64, _: f64) -> [f64; 4] {
    [x.exp(); 4]
}

pub fn ln(x: f64, _: f64) -> [f64; 4] {
    let inverse = x.recip();
    [x.ln(), inverse, -inverse * inverse, 2.0 * inverse * inverse * inverse]
}

pub fn square(x: f64, _: f64) -> [f64; 4] {
    [x * x, 2.0 * x, 2.0, 0.0]
}

pub fn tanh(x: f64, _: f64) -> [f64; 4] {
    through_duals(x, |x| x.tanh())
}

pub fn softplus(x: f64, _: f64) -> [f64; 4] {
    through_duals(x, crate::special::softplus)
}

/// log((1 − exp(−z)) / z): the mean share of a cohort that is alive during a year of mortality z.
pub fn ln_mean_survival(z: f64, _: f64) -> [f64; 4] {
    if z.abs() < 0.05 {
        return through_duals(z, |z| {
            let square = z * z;
            let series = (-square / 9_676_800.0 + 1.0 / 181_440.0) * square - 1.0 / 2880.0;
            square * (square * series + 1.0 / 24.0) - z * 0.5
        });
    }
    let dead = -(-z).exp_m1();
    let (odds, inverse) = ((1.0 - dead) / dead, z.recip());
    let bend = odds * (1.0 + odds);
    [
        (dead * inverse).ln(),
        odds - inverse,
        inverse * inverse - bend,
        bend * (1.0 + 2.0 * odds) - 2.0 * inverse * inverse * inverse,
    ]
}

/// Minus the log of the chance that a standard normal exceeds z.
pub fn normal_tail(z: f64, _: f64) -> [f64; 4] {
    if z < 5.0 {
        let chance = 0.5 * libm::erfc(z * std::f64::consts::FRAC_1_SQRT_2);
        let hazard = (-0.5 * z * z - HALF_LOG_TAU).exp() / chance;
        let excess = hazard - z;
        return [
            -chance.ln(),
            hazard,
            hazard * excess,
            hazard * (excess * (hazard + excess) - 1.0),
        ];
    }
    // Laplace's continued fraction, whose first three tails give the derivatives without cancellation.
    let third = (3..40).rev().fold(0.0, |tail, level| f64::from(level) / (z + tail));
    let second = 2.0 / (z + third);
    let excess = (z + second).recip();
    let hazard = z + excess;
    [
        0.5 * z * z + HALF_LOG_TAU + hazard.ln(),
        hazard,
        hazard * excess,
        hazard * excess * excess * second * (third - second),
    ]
}

/// Minus the log of the chance that a standard normal is within `half_width` of z.
pub fn normal_interval(z: f64, half_width: f64) -> [f64; 4] {
    through_duals(z, |z| {
        let distance = if z.re < 0.0 { -z } else { z };
        let [near, far] = [distance - half_width, distance + half_width]
            .map(|edge| lift(edge, normal_tail(edge.re, 0.0)));
        let beyond = near - far;
        // `exp_m1` loses the derivatives of a tiny share, and `exp` the value of a large one.
        near - if beyond.re < -1.0 { (-beyond.exp()).ln_1p() } else { (-beyond.exp_m1()).ln() }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_derivative_is_the_slope_of_the_one_before() {
        let wide = [-300.0, -9.0, -2.0, 0.0, 0.7, 3.0, 5.0, 8.0, 40.0, 1e3];
        let cases: [(Curve, f64, &[f64]); 7] = [
            (ln, 0.0, &[0.3, 4.0]),
            (tanh, 0.0, &[-2.0, 0.4]),
            (ln_mean_survival, 0.0, &[0.0, 0.01, 0.05, 0.3, 4.0, 800.0]),
            (normal_tail, 0.0, &wide),
            (normal_interval, 0.01, &wide),
            (normal_interval, 3.0, &wide),
            (normal_interval, 35.0, &wide),
        ];
        for (curve, constant, points) in cases {
            for &x in points {
                let [below, here, above] = [x - 1e-4, x, x + 1e-4].map(|x| curve(x, constant));
                for order in 0..3 {
                    let slope = (above[order] - below[order]) / 2e-4;
                    let gap = (slope - here[order + 1]).abs();
                    assert!(gap < 1e-6 * (1.0 + slope.abs()), "{constant}, {x}, {order}: {gap}");
                }
            }
        }
    }

    #[test]
    fn normal_chances_have_their_tabled_values() {
        let chance = |found: [f64; 4]| (-found[0]).exp();
        assert!((chance(normal_tail(1.959_963_984_540_054, 0.0)) - 0.025).abs() < 1e-15);
        assert!((chance(normal_tail(6.0, 0.0)) / 9.865_876_450_377e-10 - 1.0).abs() < 1e-11);
        assert!((chance(normal_interval(0.0, 1.0)) - 0.682_689_492_137_086).abs() < 1e-14);
    }
}
