//! Summaries over all runs and kept years. Runs are independent and a run's years are not, so
//! every Monte Carlo error comes from the spread between runs.

use crate::{Design, quantile::quantiles};
use draws::{mean, variance};
use threads::share_out;

/// The density at the median is measured this far, in probability, on each side of it.
const BANDWIDTH: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distribution {
    pub mean: f64,
    pub mean_error: f64,
    pub sd: f64,
    pub median: f64,
    pub median_error: f64,
    /// The central 95%.
    pub lower: f64,
    pub upper: f64,
}

/// The stock at one exploitation rate. Yield is that rate times biomass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub biomass: Distribution,
    pub spawners: Distribution,
    /// The Monte Carlo error of the gap between the mean yield and the highest.
    pub shortfall_error: f64,
    /// The share of runs whose biomass is below the level of collapse in any kept year.
    pub collapsed: f64,
    /// The relative change in biomass between the halves of the kept years, averaged over runs.
    pub drift: f64,
    pub drift_error: f64,
}

fn standard_error(by_run: &[f64]) -> f64 {
    (variance(by_run) / by_run.len() as f64).sqrt()
}

/// `values` holds each run's `keep` years in turn. Also returns each run's mean.
fn describe(values: &[f64], keep: usize) -> (Distribution, Vec<f64>) {
    let (runs, count) = (values.chunks(keep), values.len() as f64);
    let means: Vec<f64> = runs.clone().map(mean).collect();
    let centre = mean(&means);
    let found = quantiles(values, centre, [0.5, 0.5 - BANDWIDTH, 0.5 + BANDWIDTH, 0.025, 0.975]);
    let (mut below, mut squares) = (Vec::with_capacity(means.len()), 0.0);
    for run in runs {
        below
            .push(run.iter().filter(|&&value| value <= found[0]).count() as f64 / run.len() as f64);
        squares += run.iter().map(|value| (value - centre).powi(2)).sum::<f64>();
    }
    let distribution = Distribution {
        mean: centre,
        mean_error: standard_error(&means),
        sd: (squares / (count - 1.0)).sqrt(),
        median: found[0],
        median_error: standard_error(&below) * (found[2] - found[1]) / (2.0 * BANDWIDTH),
        lower: found[3],
        upper: found[4],
    };
    (distribution, means)
}

fn drift(run: &[f64]) -> f64 {
    let (early, late) = run.split_at(run.len() / 2);
    let (early, late) = (mean(early), mean(late));
    if early == late { 0.0 } else { 2.0 * (late - early) / (late + early) }
}

pub(crate) fn summarise(design: &Design, kept: &[f64], threads: usize) -> Vec<Outcome> {
    let series = |column: usize| {
        let records = kept.chunks(design.record_length());
        records.map(move |record| &record[column * design.keep..][..design.keep])
    };
    let described = share_out(threads, 0..2 * design.f.len(), |column| {
        describe(&series(column).collect::<Vec<_>>().concat(), design.keep)
    });
    let mean_yield = |rate: usize| design.f[rate] * described[2 * rate].0.mean;
    let yields = |rate: usize| described[2 * rate].1.iter().map(move |mean| design.f[rate] * mean);
    let rates = 0..design.f.len();
    let best = rates.clone().max_by(|&a, &b| mean_yield(a).total_cmp(&mean_yield(b))).unwrap_or(0);
    share_out(threads, rates, |rate| {
        let shortfalls: Vec<f64> = yields(best).zip(yields(rate)).map(|(a, b)| a - b).collect();
        let (mut drifts, mut collapses) = (Vec::with_capacity(design.runs), 0);
        for run in series(2 * rate) {
            drifts.push(drift(run));
            collapses += usize::from(run.iter().any(|&biomass| biomass < design.collapse));
        }
        Outcome {
            biomass: described[2 * rate].0,
            spawners: described[2 * rate + 1].0,
            shortfall_error: standard_error(&shortfalls),
            collapsed: collapses as f64 / design.runs as f64,
            drift: mean(&drifts),
            drift_error: standard_error(&drifts),
        }
    })
}
