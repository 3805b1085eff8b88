//! What an assessment knows, which grows by a year at a time.

use models::production::layout::{K, Layout, M, R};
use models::production::{CatchError, Quantity, Spec};
use std::f64::consts::FRAC_2_PI;

#[derive(Clone, Copy)]
pub struct Observation {
    pub year: usize,
    pub log_value: f64,
    pub known_variance: f64,
}

/// Observations of log P plus a level, which is a weighted sum of the parameters' logs.
#[derive(Clone)]
pub struct Series {
    pub observations: Vec<Observation>,
    pub level: Vec<(usize, f64)>,
    /// Whether log(Bmsy / K) comes off the level.
    pub over_bmsy: bool,
    pub tau2: usize,
}

#[derive(Clone, Default)]
pub struct Data {
    /// The expected true catch, and the variance of its log.
    pub catch: Vec<f64>,
    pub catch_variance: Vec<f64>,
    /// The indices in their order, then any prior on status.
    pub series: Vec<Series>,
}

impl Data {
    /// `None` if an auxiliary series is not linear in one year's log P.
    pub fn new(spec: &Spec, layout: &Layout) -> Option<Self> {
        let mut data = Self::default();
        for (&catch, &sd) in spec.catch.iter().zip(&spec.catch_sd) {
            data.add_catch(catch, sd, spec.catch_error);
        }
        let auxiliary = spec.auxiliary.iter().map(|series| (&series.observations, Some(series)));
        for (seen, auxiliary) in spec.index.iter().map(|seen| (seen, None)).chain(auxiliary) {
            let q = layout.q(seen.q);
            let kind = auxiliary.map(|series| (series.quantity, series.lag));
            let inverse = kind == Some((Quantity::FFmsy, 0));
            let observe = |(year, log_value, known_variance): (usize, f64, f64)| Observation {
                year,
                log_value: if inverse { data.catch[year].ln() - log_value } else { log_value },
                known_variance: known_variance
                    + if inverse { data.catch_variance[year] } else { 0.0 },
            };
            data.series.push(Series {
                observations: seen.iter().map(observe).collect(),
                level: match kind {
                    None => vec![(q, 1.0), (K, 1.0)],
                    Some((Quantity::Depletion | Quantity::BBmsy, 0)) => vec![(q, 1.0)],
                    _ if inverse => vec![(q, -1.0), (K, 1.0), (R, 1.0), (M, -1.0)],
                    _ => return None,
                },
                over_bmsy: kind == Some((Quantity::BBmsy, 0)),
                tau2: layout.tau2(seen.tau2),
            });
        }
        Some(data)
    }

    /// Starts a new year.
    pub fn add_catch(&mut self, reported: f64, sd: f64, error: CatchError) {
        let mean = if error == CatchError::Under { FRAC_2_PI.sqrt() } else { 0.0 };
        self.catch.push(reported * (sd * mean).exp());
        self.catch_variance.push(sd * sd * (1.0 - mean * mean));
    }

    /// Adds to the latest year.
    pub fn add_index(&mut self, series: usize, log_value: f64, known_variance: f64) {
        let year = self.catch.len() - 1;
        self.series[series].observations.push(Observation { year, log_value, known_variance });
    }
}
