//! One run of the stock, at every exploitation rate at once.
//!
//! B(t) = exp(−m(t)) [g(t−1) (B(t−1) − C(t−1)) + gR(t−1) R(t−1)] τ(t), with C = F B.

use crate::driver::{Drivers, truncate};
use serde::Deserialize;

/// What all scenarios share. The stock's state is that of the last year of its history.
#[derive(Clone, Debug, Deserialize)]
pub struct Design {
    pub f: Vec<f64>,
    /// Fewer than 2²⁴, for each to have its own random numbers.
    pub runs: usize,
    /// Years to simulate, of which the last `keep`, at least two, are summarised.
    pub years: usize,
    pub keep: usize,
    pub seed: u32,
    pub biomass: f64,
    pub recruitment: f64,
    /// Without it, the last year is fished at F too.
    pub catch: Option<f64>,
    /// Spawning biomass in as many last years as recruitment lags behind it, the oldest first.
    pub spawners: Vec<f64>,
    /// Biomass below this counts as a collapse.
    pub collapse: f64,
    /// Keeps a stock that grows without limit finite.
    pub ceiling: f64,
}

impl Design {
    /// A run's record holds, for each F, the kept years of biomass and then of spawning biomass.
    pub(crate) fn record_length(&self) -> usize {
        2 * self.keep * self.f.len()
    }
}

/// Median recruitment from spawning biomass.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Curve {
    Ricker { alpha: f64, beta: f64 },
    HockeyStick { alpha: f64, breakpoint: f64 },
}

#[derive(Clone, Debug, Deserialize)]
pub struct Scenario {
    pub curve: Curve,
    pub drivers: Drivers,
    /// Growth out of the last year of the history.
    pub growth: f64,
    pub recruit_growth: f64,
}

pub(crate) type Tally = [u64; 5];

/// Room for a run, which the next one reuses.
pub(crate) struct Run<'a> {
    design: &'a Design,
    scenario: &'a Scenario,
    paths: [Vec<f64>; 6],
    /// The biomass that the fishery left: a value for each F, as are the recruits.
    left: Vec<f64>,
    recruits: Vec<f64>,
    /// A ring with a row for each year of the lag.
    spawners: Vec<f64>,
}

impl<'a> Run<'a> {
    pub fn new(design: &'a Design, scenario: &'a Scenario) -> Self {
        let rates = design.f.len();
        Self {
            design,
            scenario,
            paths: std::array::from_fn(|_| vec![0.0; design.years]),
            left: vec![0.0; rates],
            recruits: vec![0.0; rates],
            spawners: vec![0.0; rates * design.spawners.len()],
        }
    }

    fn draw_paths(&mut self, run: usize, tally: &mut Tally) {
        let Drivers { m, growth, recruit_growth, mature, recruitment_error, process_error } =
            &self.scenario.drivers;
        let drivers = [m, growth, recruit_growth, mature, recruitment_error, process_error];
        for (driver, path) in drivers.iter().zip(&mut self.paths) {
            driver.draw(self.design.seed, run, path);
        }
        let limits = [f64::INFINITY, f64::INFINITY, f64::INFINITY, 1.0];
        for ((path, most), count) in self.paths.iter_mut().zip(limits).zip(tally) {
            *count += truncate(path, most);
        }
    }

    pub fn simulate(&mut self, run: usize, record: &mut [f64], tally: &mut Tally) {
        self.draw_paths(run, tally);
        tally[4] += match self.scenario.curve {
            Curve::Ricker { alpha, beta } => {
                self.advance(record, |error| move |s| alpha * s * (error - beta * s).exp())
            }
            Curve::HockeyStick { alpha, breakpoint } => self.advance(record, |error| {
                let slope = alpha * error.exp();
                move |s| slope * at_most(s, breakpoint)
            }),
        };
    }

    /// `curve` turns a year's log error into that year's recruitment as a function of spawning
    /// biomass. Returns how often biomass met its ceiling.
    fn advance<C: Fn(f64) -> f64>(&mut self, record: &mut [f64], curve: impl Fn(f64) -> C) -> u64 {
        let Self { design, scenario, paths, left, recruits, spawners } = self;
        let [m, growth, recruit_growth, mature, recruitment_error, process_error] = &*paths;
        let (rates, keep, ceiling) = (design.f.len(), design.keep, design.ceiling);
        let (f, left, recruits) = (&design.f[..], &mut left[..rates], &mut recruits[..rates]);
        for (row, &value) in spawners.chunks_mut(rates).zip(&design.spawners) {
            row.fill(value);
        }
        for (left, f) in left.iter_mut().zip(f) {
            *left = design.biomass - design.catch.unwrap_or(f * design.biomass);
        }
        recruits.fill(design.recruitment);
        let mut last_growth = (scenario.growth, scenario.recruit_growth);
        let (mut row, mut capped) = (0, 0);
        for year in 0..design.years {
            let survival = (process_error[year] - m[year]).exp();
            let (adult, young) = (survival * last_growth.0, survival * last_growth.1);
            let (recruit, mature) = (curve(recruitment_error[year]), mature[year]);
            let parents = &mut spawners[row..][..rates];
            let place = (year + keep).checked_sub(design.years);
            for rate in 0..rates {
                let stock = adult * left[rate] + young * recruits[rate];
                capped += u64::from(stock > ceiling);
                let stock = at_most(stock, ceiling);
                left[rate] = stock * (1.0 - f[rate]);
                recruits[rate] = recruit(parents[rate]);
                parents[rate] = mature * stock;
                if let Some(place) = place {
                    record[2 * rate * keep + place] = stock;
                    record[(2 * rate + 1) * keep + place] = mature * stock;
                }
            }
            last_growth = (growth[year], recruit_growth[year]);
            row = if row + rates == spawners.len() { 0 } else { row + rates };
        }
        capped
    }
}

/// One instruction, where `f64::min` spends several on NaN.
fn at_most(value: f64, limit: f64) -> f64 {
    if value < limit { value } else { limit }
}
