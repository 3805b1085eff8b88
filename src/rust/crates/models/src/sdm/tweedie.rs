//! The series in the Tweedie density (Dunn and Smyth 2005).
//!
//! With a = (2 − p) / (p − 1), term j is exp(j z) / (j! Γ(j a)). The log of the sum depends on the
//! parameters only through z and a, and its derivatives in those are moments of the terms.

use laplace::Real;
use laplace::special::{ln_gamma_derivatives, softplus};

/// Terms below this share of the largest, in logs, are left out.
const NEGLIGIBLE: f64 = -37.0;

/// The terms that are worked out once for all the responses.
const SHARED_TERMS: usize = 400;

/// log(j! Γ(j a)), and its first two derivatives in a.
fn denominator(j: f64, a: f64) -> [f64; 3] {
    let [value, first, second, _] = ln_gamma_derivatives(j * a);
    [value + ln_gamma_derivatives(j + 1.0)[0], j * first, j * j * second]
}

/// Minus the log of the density's factor that is free of the mean. Good to the second derivative.
pub(super) fn normaliser<D: Real>(observed: &[(f64, f64)], log_phi: D, shape: D) -> D {
    let (a, log_above_one, log_below_two) = ((-shape).exp(), -softplus(-shape), -softplus(shape));
    let common = -a * log_above_one - (a + 1.0) * log_phi - log_below_two;
    let mut shared = vec![None; SHARED_TERMS];
    let mut total = D::zero();
    for &(y, weight) in observed.iter().filter(|&&(y, _)| y > 0.0) {
        let z = a * y.ln() + common;
        let peak = (log_below_two.re().exp() * y.ln() - log_phi.re() - log_below_two.re())
            .exp()
            .round()
            .max(1.0);
        if !(peak < 1e12 && z.re().is_finite() && a.re() > 0.0) {
            return D::from(f64::NAN);
        }
        let of = |j: f64| match shared.get_mut(j as usize) {
            Some(known) => *known.get_or_insert_with(|| denominator(j, a.re())),
            None => denominator(j, a.re()),
        };
        let Sum { log, first, second } = Sum::around(peak, z.re(), a.re(), of);
        let (dz, da) = (z - z.re(), a - a.re());
        let curved = dz * (dz * (0.5 * second[0]) + da * second[1]) + da * da * (0.5 * second[2]);
        total -= (curved + dz * first[0] + da * first[1] + (log - y.ln())) * weight;
    }
    total
}

/// The log of the sum, its slopes in z and a, and its second derivatives in zz, za and aa.
struct Sum {
    log: f64,
    first: [f64; 2],
    second: [f64; 3],
}

impl Sum {
    fn around(peak: f64, z: f64, a: f64, mut denominator: impl FnMut(f64) -> [f64; 3]) -> Self {
        // The terms follow a bell, and points half a standard deviation apart sum one exactly.
        let stride = (0.5 * (peak / (1.0 + a)).sqrt()).floor().max(1.0);
        let centre = denominator(peak);
        let (mut highest, mut moments) = (0.0, [0.0; 6]);
        for (mut j, step) in [(peak, stride), (peak - stride, -stride)] {
            while j >= 1.0 {
                let [value, slope, curvature] = denominator(j);
                let (by_z, by_a) = (j - peak, centre[1] - slope);
                let log = by_z * z + centre[0] - value;
                if log > highest {
                    moments = moments.map(|moment| moment * f64::exp(highest - log));
                    highest = log;
                } else if log.is_nan() || log < highest + NEGLIGIBLE {
                    break;
                }
                let term = (log - highest).exp();
                let factors = [1.0, by_z, by_a, by_z * by_z, by_z * by_a, by_a * by_a - curvature];
                for (moment, factor) in moments.iter_mut().zip(factors) {
                    *moment += term * factor;
                }
                j += step;
            }
        }
        let [_, by_z, by_a, zz, za, aa] = moments.map(|moment| moment / moments[0]);
        Self {
            log: (stride * moments[0]).ln() + highest + peak * z - centre[0],
            first: [peak + by_z, by_a - centre[1]],
            second: [zz - by_z * by_z, za - by_z * by_a, aa - by_a * by_a],
        }
    }
}
