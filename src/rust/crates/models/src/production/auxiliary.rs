//! Lognormal observations of stock status or of fishing pressure. A prior on one year's status is
//! a series of one.

use super::density::{Gradient, Production, Values};
use super::dynamics::log_bmsy_fraction;
use super::layout::{M, R};
use super::spec::{Auxiliary, Quantity};
use std::ops::Range;

/// A quantity in one year, and its slopes in the logs of what it depends on.
#[derive(Default)]
struct Measured {
    value: f64,
    by_state: f64,
    by_harvest: f64,
    by_fmsy: f64,
    by_m: f64,
}

fn measure(quantity: Quantity, values: &Values, year: usize) -> Measured {
    let p = values.state[year].exp();
    let (harvest, fmsy) = (values.removal[year] / p, values.value[R] / values.value[M]);
    let flat = Measured::default();
    match quantity {
        Quantity::Depletion => Measured { value: p, by_state: p, ..flat },
        Quantity::BBmsy => {
            let (log_bmsy, by_m) = log_bmsy_fraction(values.value[M]);
            let value = p / log_bmsy.exp();
            Measured { value, by_state: value, by_m: -value * by_m, ..flat }
        }
        Quantity::FFmsy => {
            let value = harvest / fmsy;
            Measured { value, by_harvest: value, by_fmsy: -value, ..flat }
        }
        Quantity::HarvestRate => Measured { value: harvest, by_harvest: harvest, ..flat },
        Quantity::InstantaneousF if harvest < 0.99 => {
            Measured { value: -(-harvest).ln_1p(), by_harvest: harvest / (1.0 - harvest), ..flat }
        }
        Quantity::InstantaneousF => Measured { value: 100.0_f64.ln(), ..flat },
        Quantity::TotalMortality => match 1.0 - (1.0 - fmsy) * (1.0 - harvest) {
            ..0.001 => Measured { value: 0.001, ..flat },
            value => Measured {
                value,
                by_harvest: harvest * (1.0 - fmsy),
                by_fmsy: fmsy * (1.0 - harvest),
                ..flat
            },
        },
    }
}

impl Auxiliary {
    /// The years averaged for an observation. The first stands in until there are enough.
    fn window(&self, year: usize) -> Range<usize> {
        match self.lag {
            0 => year..year + 1,
            lag if year < lag => 0..1,
            lag => year - lag..year,
        }
    }

    /// The log of what the series measures in `year`, before its catchability.
    pub(super) fn log_expected(&self, values: &Values, year: usize) -> f64 {
        let window = self.window(year);
        let count = window.len() as f64;
        (window.map(|year| measure(self.quantity, values, year).value).sum::<f64>() / count).ln()
    }
}

impl Production {
    /// The log density of the log observations, without its constant. Adds to `gradient`.
    pub(super) fn auxiliary_density(&self, values: &Values, gradient: &mut Gradient) -> f64 {
        let mut density = 0.0;
        for auxiliary in &self.spec.auxiliary {
            let series = &auxiliary.observations;
            let (q, tau2) = (self.layout.q(series.q), self.layout.tau2(series.tau2));
            for (year, log_value, known_variance) in series.iter() {
                let variance = known_variance + values.value[tau2];
                let log_expected = auxiliary.log_expected(values, year);
                let residual = log_value - values.log[q] - log_expected;
                let score = residual / variance;
                density -= 0.5 * (residual * score + variance.ln());
                gradient.log[q] += score;
                gradient.log[tau2] += 0.5 * (score * score - 1.0 / variance) * values.value[tau2];

                let window = auxiliary.window(year);
                let d_value = score / (log_expected.exp() * window.len() as f64);
                for year in window {
                    let measured = measure(auxiliary.quantity, values, year);
                    gradient.state[year] += d_value * (measured.by_state - measured.by_harvest);
                    gradient.log_removal[year] += d_value * measured.by_harvest;
                    gradient.log[R] += d_value * measured.by_fmsy;
                    gradient.log[M] += d_value * (measured.by_m - measured.by_fmsy);
                }
            }
        }
        density
    }
}
