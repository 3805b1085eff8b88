//! Special functions for any [`Real`], good to the third derivative.

use crate::{HALF_LOG_TAU, Real};

/// A function of `x`, given its value and its first three derivatives at the real part of `x`.
pub fn lift<D: Real>(x: D, [value, first, second, third]: [f64; 4]) -> D {
    let change = x - x.re();
    match D::NDERIV {
        0 => D::from(value),
        1 => change * first + value,
        2 => change * (change * (second / 2.0) + first) + value,
        _ => change * (change * (change * (third / 6.0) + second / 2.0) + first) + value,
    }
}

/// log Γ(x) and its first three derivatives, for positive x.
pub fn ln_gamma_derivatives(x: f64) -> [f64; 4] {
    if x.is_nan() || x <= 0.0 {
        return [f64::NAN; 4];
    }
    // Γ(x + 1) = x Γ(x) carries x to where Stirling's series is exact to rounding.
    let (mut z, mut product, mut powers) = (x, 1.0, [0.0; 3]);
    while z < 12.0 {
        let inverse = z.recip();
        product *= z;
        powers[0] += inverse;
        powers[1] += inverse * inverse;
        powers[2] += inverse * inverse * inverse;
        z += 1.0;
    }
    const BERNOULLI: [f64; 6] =
        [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0];
    let (log, inverse) = (z.ln(), z.recip());
    let square = inverse * inverse;
    let mut series = [0.0; 4];
    for (place, bernoulli) in BERNOULLI.iter().enumerate().rev() {
        let order = 2.0 * (place + 1) as f64;
        let factors = [1.0 / (order * (order - 1.0)), 1.0 / order, 1.0, order + 1.0];
        for (sum, factor) in series.iter_mut().zip(factors) {
            *sum = *sum * square + bernoulli * factor;
        }
    }
    [
        (z - 0.5) * log - z + HALF_LOG_TAU + inverse * series[0] - product.ln(),
        log - 0.5 * inverse - square * series[1] - powers[0],
        inverse + 0.5 * square + inverse * square * series[2] + powers[1],
        -square * (1.0 + inverse + square * series[3]) - 2.0 * powers[2],
    ]
}

pub fn ln_gamma<D: Real>(x: D) -> D {
    lift(x, ln_gamma_derivatives(x.re()))
}

/// log(1 + exp(x)).
pub fn softplus<D: Real>(x: D) -> D {
    let small = (-x.re().abs()).exp();
    let (low, high) = (small / (1.0 + small), 1.0 / (1.0 + small));
    let (p, q) = if x.re() > 0.0 { (high, low) } else { (low, high) };
    lift(x, [x.re().max(0.0) + small.ln_1p(), p, p * q, p * q * (q - p)])
}

pub fn logistic<D: Real>(x: D) -> D {
    (-softplus(-x)).exp()
}

/// log(1 − exp(−exp(x))): the log chance of any event, when their expected number has log x.
pub fn ln_any_event<D: Real>(x: D) -> D {
    let expected = x.exp();
    match x.re() {
        ..-7.0 => x + expected * (expected / 24.0 - 0.5),
        ..0.0 => (-(-expected).exp_m1()).ln(),
        ..6.5 => (-(-expected).exp()).ln_1p(),
        _ => x * 0.0,
    }
}

/// Minus the log density of a normal deviation from its mean.
pub fn normal_deviance<D: Real>(deviation: D, log_sd: D) -> D {
    let standardised = deviation * (-log_sd).exp();
    standardised * standardised * 0.5 + log_sd + HALF_LOG_TAU
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_dual::Dual3_64;

    #[test]
    fn ln_gamma_has_its_known_values() {
        let (euler, pi, apery) =
            (0.577_215_664_901_532_9, std::f64::consts::PI, 1.202_056_903_159_594_3);
        let known = [0.0, -euler, pi * pi / 6.0, -2.0 * apery];
        for (found, known) in ln_gamma_derivatives(1.0).into_iter().zip(known) {
            assert!((found - known).abs() < 1e-13, "{found} for {known}");
        }
        assert!((ln_gamma(0.5) - pi.sqrt().ln()).abs() < 1e-13);
        assert!((ln_gamma(21.0) - (1..=20).map(|n| f64::from(n).ln()).sum::<f64>()).abs() < 1e-12);
    }

    #[test]
    fn each_derivative_is_the_slope_of_the_one_before() {
        type Function = fn(Dual3_64) -> Dual3_64;
        let functions: [Function; 3] =
            [softplus, ln_any_event, |x| ln_gamma(num_dual::DualNum::exp(&x))];
        for function in functions {
            let at = |x: f64| {
                let found = function(Dual3_64::from_re(x).derivative());
                [found.re, found.v1, found.v2, found.v3]
            };
            for x in [-30.0, -7.0, -2.0, 0.0, 0.7, 2.48, 6.5] {
                let (below, here, above) = (at(x - 1e-5), at(x), at(x + 1e-5));
                for order in 0..3 {
                    let slope = (above[order] - below[order]) / 2e-5;
                    assert!(
                        (slope - here[order + 1]).abs() < 1e-6 * (1.0 + slope.abs()),
                        "{x}, {order}"
                    );
                }
            }
        }
    }
}
