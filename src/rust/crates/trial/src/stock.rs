//! The true stock of one replicate, and the chance that it meets.

use models::production::Varies;
use models::production::dynamics::{Dynamics, dynamic_precision};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use sampler::Rng;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
pub struct Stock {
    /// Sets the replicate's random numbers.
    pub replicate: u32,
    /// At the start of each year, up to the first of the trial.
    pub biomass: Vec<f64>,
    pub population: Population,
    /// For each survey and then each indicator: the log of its catchability, and the SD of its log.
    pub log_q: Vec<f64>,
    pub sd: Vec<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Population {
    Production(Surplus),
    Delay(Delay),
}

#[derive(Clone, Debug, Deserialize)]
pub struct Surplus {
    pub r: f64,
    pub k: f64,
    pub m: f64,
    pub p_lim: f64,
    pub sigma: f64,
    pub dynamic_process: bool,
    /// The mean of the process deviations.
    pub drift: f64,
    /// The fixed reference points, which a scenario does not move.
    pub fixed_k: f64,
    pub bmsy: f64,
    pub fmsy: f64,
}

/// B(t+1) = carry × (B(t) − C(t)) + influx, with both taken from one past year at random.
#[derive(Clone, Debug, Deserialize)]
pub struct Delay {
    /// Survival times growth.
    pub carry: Vec<f64>,
    /// The recruits that join the biomass, which fall in proportion to it below `breakpoint`.
    pub influx: Vec<f64>,
    pub breakpoint: f64,
    pub lag: usize,
}

/// One year's random numbers. They are drawn whatever the rule and the scenario, so all meet the same.
pub struct Chance {
    pub process: f64,
    pub catch: f64,
    pub surveys: Vec<f64>,
    /// Uniform between 0 and 1.
    pub past_year: f64,
    pub regime: f64,
    pub missed: f64,
}

impl Stock {
    pub fn chances(&self, seed: u32, years: usize, surveys: usize) -> Vec<Chance> {
        let mut rng = Rng::seed_from_u64(u64::from(seed) << 32 | u64::from(self.replicate));
        let year = |_| Chance {
            process: rng.sample(StandardNormal),
            catch: rng.sample(StandardNormal),
            past_year: rng.random(),
            regime: rng.random(),
            missed: rng.random(),
            surveys: (0..surveys.max(1)).map(|_| rng.sample(StandardNormal)).collect(),
        };
        (0..years).map(year).collect()
    }
}

impl Population {
    /// The biomass that follows the last of `biomass`, with r, K or recruitment times `factor`.
    pub fn next(
        &self,
        biomass: &[f64],
        catch: f64,
        (varies, factor): (Varies, f64),
        chance: &Chance,
    ) -> f64 {
        let now = biomass[biomass.len() - 1];
        match self {
            Self::Production(stock) => {
                let dynamics = Dynamics { r: stock.r, m: stock.m, p_lim: stock.p_lim };
                let step =
                    varies.by(factor.ln()).step(&dynamics, (now / stock.k).ln(), catch / stock.k);
                let mut sigma = stock.sigma;
                if stock.dynamic_process {
                    sigma /= dynamic_precision(now / stock.bmsy).sqrt();
                }
                stock.k * (step.mean + stock.drift + sigma * chance.process).exp()
            }
            Self::Delay(stock) => {
                let year = (chance.past_year * stock.carry.len() as f64) as usize;
                let parents = biomass[(biomass.len() - 1).saturating_sub(stock.lag)];
                let share = (parents / stock.breakpoint).min(1.0);
                stock.carry[year] * (now - catch) + stock.influx[year] * share * factor
            }
        }
    }
}
