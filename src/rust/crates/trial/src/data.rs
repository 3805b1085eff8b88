//! What an assessment knows, which grows by a year at a time.

use models::prior::{Parameter, Prior, Wall};
use models::production::layout::{K, Layout, M, R};
use models::production::{CatchError, Quantity, Spec};
use std::f64::consts::FRAC_2_PI;

#[derive(Clone, Copy)]
pub struct Observation {
    pub year: usize,
    pub log_value: f64,
    pub known_variance: f64,
    /// The place of a parameter whose log comes off the level of this observation alone.
    pub catch_parameter: Option<usize>,
}

impl Observation {
    /// The log P that this observation points to, given its series' level and the parameters' logs.
    pub fn implied(&self, level: f64, log: &[f64]) -> f64 {
        self.log_value - level + self.catch_parameter.map_or(0.0, |at| log[at])
    }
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
    /// Each year whose catch error is a parameter, and the place of that parameter.
    pub catch_parameters: Vec<(usize, usize)>,
}

/// The years with an uncertain catch and an observation of F / Fmsy. That catch's error is in both
/// the observation and next year's state, so it cannot pass for independent noise in each.
fn years_of_measured_catch(spec: &Spec) -> Vec<usize> {
    let pressure = spec.auxiliary.iter().filter(|series| series.quantity == Quantity::FFmsy);
    let measured = |year: &usize| pressure.clone().any(|one| one.observations.year.contains(year));
    (0..spec.catch.len()).filter(|&year| spec.catch_sd[year] > 0.0).filter(measured).collect()
}

/// The model's parameters, and then the true over the reported catch in each of those years.
pub fn refit_layout(spec: &Spec) -> Layout {
    let mut layout = Layout::new(spec);
    let lower = if spec.catch_error == CatchError::Under { 1.0 } else { 0.0 };
    for year in years_of_measured_catch(spec) {
        let sd_log = spec.catch_sd[year];
        let prior = Prior::Lognormal { median: 1.0, sd_log, lower, upper: f64::INFINITY };
        layout.free.push(layout.parameters.len());
        layout.parameters.push(Parameter::new(prior, Wall::NONE));
    }
    layout
}

impl Data {
    /// `layout` is from [`refit_layout`]. `None` if an auxiliary series is not linear in one year's log P.
    pub fn new(spec: &Spec, layout: &Layout) -> Option<Self> {
        let mut data = Self::default();
        for (&catch, &sd) in spec.catch.iter().zip(&spec.catch_sd) {
            data.add_catch(catch, sd, spec.catch_error);
        }
        let measured = years_of_measured_catch(spec);
        for (&year, place) in measured.iter().zip(layout.parameters.len() - measured.len()..) {
            (data.catch[year], data.catch_variance[year]) = (spec.catch[year], 0.0);
            data.catch_parameters.push((year, place));
        }
        let auxiliary = spec.auxiliary.iter().map(|series| (&series.observations, Some(series)));
        for (seen, auxiliary) in spec.index.iter().map(|seen| (seen, None)).chain(auxiliary) {
            let q = layout.q(seen.q);
            let kind = auxiliary.map(|series| (series.quantity, series.lag));
            let inverse = kind == Some((Quantity::FFmsy, 0));
            let observe = |(year, log_value, known_variance): (usize, f64, f64)| Observation {
                year,
                log_value: if inverse { spec.catch[year].ln() - log_value } else { log_value },
                known_variance,
                catch_parameter: data.catch_parameter(year).filter(|_| inverse),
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

    pub fn catch_parameter(&self, year: usize) -> Option<usize> {
        self.catch_parameters.iter().find(|found| found.0 == year).map(|found| found.1)
    }

    /// Starts a new year.
    pub fn add_catch(&mut self, reported: f64, sd: f64, error: CatchError) {
        let mean = if error == CatchError::Under { FRAC_2_PI.sqrt() } else { 0.0 };
        let variance = sd * sd * (1.0 - mean * mean);
        self.catch.push(reported * (sd * mean + 0.5 * variance).exp());
        self.catch_variance.push(variance);
    }

    /// Adds to the latest year.
    pub fn add_index(&mut self, series: usize, log_value: f64, known_variance: f64) {
        let year = self.catch.len() - 1;
        let seen = Observation { year, log_value, known_variance, catch_parameter: None };
        self.series[series].observations.push(seen);
    }
}
