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
    /// A value for each F, as are the recruits.
    biomass: Vec<f64>,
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
            biomass: vec![0.0; rates],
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
        let Self { design, scenario, paths, biomass, recruits, spawners } = self;
        let [m, growth, recruit_growth, mature, recruitment_error, process_error] = &*paths;
        let (rates, keep) = (design.f.len(), design.keep);
        for (row, &value) in spawners.chunks_mut(rates).zip(&design.spawners) {
            row.fill(value);
        }
        // Between years, `biomass` is what the fishery left.
        for (left, f) in biomass.iter_mut().zip(&design.f) {
            *left = design.biomass - design.catch.unwrap_or(f * design.biomass);
        }
        recruits.fill(design.recruitment);
        let mut last_growth = (scenario.growth, scenario.recruit_growth);
        let (mut row, mut capped) = (0, 0);
        for year in 0..design.years {
            let survival = (process_error[year] - m[year]).exp();
            let (adult, young) = (survival * last_growth.0, survival * last_growth.1);
            for (stock, recruits) in biomass.iter_mut().zip(&*recruits) {
                let next = adult * *stock + young * recruits;
                capped += u64::from(next > design.ceiling);
                *stock = if next > design.ceiling { design.ceiling } else { next };
            }
            let parents = &mut spawners[row..row + rates];
            scenario.curve.recruit(parents, recruitment_error[year], recruits);
            for (parent, stock) in parents.iter_mut().zip(&*biomass) {
                *parent = mature[year] * stock;
            }
            if let Some(place) = (year + keep).checked_sub(design.years) {
                for rate in 0..rates {
                    record[2 * rate * keep + place] = biomass[rate];
                    record[(2 * rate + 1) * keep + place] = parents[rate];
                }
            }
            for (stock, f) in biomass.iter_mut().zip(&design.f) {
                *stock *= 1.0 - f;
            }
            last_growth = (growth[year], recruit_growth[year]);
            row = if row + rates == spawners.len() { 0 } else { row + rates };
        }
        tally[4] += capped;
    }
}

impl Curve {
    fn recruit(self, spawners: &[f64], log_error: f64, recruits: &mut [f64]) {
        let pairs = recruits.iter_mut().zip(spawners);
        match self {
            Self::Ricker { alpha, beta } => {
                pairs.for_each(|(young, s)| *young = alpha * s * (log_error - beta * s).exp());
            }
            Self::HockeyStick { alpha, breakpoint } => {
                let slope = alpha * log_error.exp();
                pairs.for_each(|(young, s)| *young = slope * s.min(breakpoint));
            }
        }
    }
}
