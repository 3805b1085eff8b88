//! Closed-loop trials of harvest rules.
//!
//! Each year of a replicate, advice comes from the data up to the year before. The catch is then
//! taken from the true stock, which is surveyed as it stood at the start of the year.

mod chain;
mod data;
mod refit;
mod step;
mod stock;

pub use stock::{Delay, Population, Stock, Surplus};

use advice::HarvestRule;
use models::production::layout::Layout;
use models::production::{Spec, Varies};
use refit::{Estimate, Refit};
use serde::Deserialize;
use stock::Chance;

/// The fit to the real data starts cold, so it may take many steps.
const MOST_FIRST_STEPS: usize = 500;

#[derive(Debug, Deserialize)]
pub struct Design {
    pub seed: u32,
    pub rules: Vec<Rule>,
    /// Without one, the rules are given the truth.
    pub assessment: Option<Assessment>,
    pub surveys: Vec<Survey>,
    /// The standard normal quantile at which catch is advised.
    pub quantile_score: f64,
    /// What the first year's advice is a change from.
    pub last_advice: f64,
    /// The most of the biomass that a year's fishing can take.
    pub most_harvest: f64,
}

#[derive(Debug, Deserialize)]
pub struct Assessment {
    pub spec: Spec,
    /// Where the first fit starts: the log of every parameter, and each year's log P.
    pub parameters: Vec<f64>,
    pub states: Vec<f64>,
    /// A refit that has not converged in this many steps has failed.
    pub most_steps: usize,
}

/// An index that goes on into the trial.
#[derive(Debug, Deserialize)]
pub struct Survey {
    /// Its place among the assessment's indices.
    pub series: usize,
    pub known_variance: f64,
}

#[derive(Debug, Deserialize)]
pub struct Rule {
    pub curve: HarvestRule,
    pub basis: Basis,
}

/// What a rule is read on.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    /// A place among B / Bmsy, B and B / K.
    Model(usize),
    /// `gauge` is a place in [`Stock::log_q`], and `slope` the catch for each unit of the indicator.
    Indicator { gauge: usize, slope: f64, last: f64 },
}

/// Every vector has a value for each year of the trial.
#[derive(Debug, Deserialize)]
pub struct Scenario {
    pub varies: Varies,
    /// The factor on productivity, and what multiplies that in the second regime.
    pub productivity: Vec<f64>,
    pub regime: f64,
    pub switch_chance: f64,
    pub survey_bias: Vec<f64>,
    pub missed_chance: Vec<f64>,
    pub catch_bias: Vec<f64>,
    pub catch_sd: f64,
    /// Otherwise the assessment is told that the advice was followed.
    pub catch_reported: bool,
    /// The largest fall and rise in advice, as fractions.
    pub most_fall: f64,
    pub most_rise: f64,
    pub interval: usize,
}

/// One rule in one replicate, by year. What was not observed or estimated is NaN.
#[derive(Debug, Default, PartialEq)]
pub struct Path {
    /// With one more, for the end of the last year.
    pub biomass: Vec<f64>,
    pub catch: Vec<f64>,
    pub reported: Vec<f64>,
    pub advice: Vec<f64>,
    /// Where the rule was read, and the advice at a removal of one.
    pub status: Vec<f64>,
    pub full_catch: Vec<f64>,
    /// Each survey in the first year, then each in the second, and so on.
    pub index: Vec<f64>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Error<E> {
    #[error("The Laplace approximation cannot take auxiliary series.")]
    Auxiliary,
    #[error("The Laplace approximation did not converge on the real data.")]
    NoStart,
    #[error("The trial was stopped.")]
    Stopped(E),
}

/// A path for each rule within each stock. `watch` is called before each, and may stop the trial.
pub fn run<E: Send>(
    design: &Design,
    scenario: &Scenario,
    stocks: &[Stock],
    threads: usize,
    watch: impl Fn() -> Result<(), E> + Sync,
) -> Result<Vec<Path>, Error<E>> {
    let layout = design.assessment.as_ref().map(|assessment| data::refit_layout(&assessment.spec));
    let start = design.assessment.as_ref().zip(layout.as_ref());
    let start = start.map(|(assessment, layout)| first_fit(assessment, layout)).transpose()?;
    let rules = design.rules.len();
    threads::share_out(threads, 0..stocks.len() * rules, |task| {
        watch().map_err(Error::Stopped)?;
        let (stock, rule) = (&stocks[task / rules], &design.rules[task % rules]);
        let start = start.as_ref().filter(|_| matches!(rule.basis, Basis::Model(_)));
        let manager = Manager {
            design,
            rule,
            refit: start.map(|start| start.0.clone()),
            first: start.map(|start| start.1),
            indicator: if let Basis::Indicator { last, .. } = rule.basis { last } else { f64::NAN },
        };
        Ok(follow(manager, scenario, stock))
    })
    .into_iter()
    .collect()
}

fn first_fit<'a, E>(
    assessment: &'a Assessment,
    layout: &'a Layout,
) -> Result<(Refit<'a>, Estimate), Error<E>> {
    let Assessment { spec, parameters, states, most_steps } = assessment;
    let mut refit =
        Refit::new(spec, layout, parameters, states, MOST_FIRST_STEPS).ok_or(Error::Auxiliary)?;
    // Each pass gives the next a better metric.
    let estimate = (0..3).fold(None, |_, _| refit.update()).ok_or(Error::NoStart)?;
    refit.limit_steps(*most_steps);
    Ok((refit, estimate))
}

/// What those who apply a rule know.
struct Manager<'a> {
    design: &'a Design,
    rule: &'a Rule,
    refit: Option<Refit<'a>>,
    /// The fit to the real data, until it is used.
    first: Option<Estimate>,
    indicator: f64,
}

impl Manager<'_> {
    /// The status, and the advice at a removal of one. `None` if the refit fails.
    fn assess(&mut self, population: &Population, biomass: f64) -> Option<(f64, f64)> {
        match (self.rule.basis, &mut self.refit, population) {
            (Basis::Indicator { slope, .. }, ..) => Some((self.indicator, slope * self.indicator)),
            (Basis::Model(part), Some(refit), _) => {
                let Estimate { mean, sd } = self.first.take().or_else(|| refit.update())?;
                let found =
                    (mean[part].exp(), (mean[3] + self.design.quantile_score * sd[3]).exp());
                (found.0 + found.1).is_finite().then_some(found)
            }
            (Basis::Model(part), None, Population::Production(truth)) => {
                Some((biomass / [truth.bmsy, 1.0, truth.fixed_k][part], truth.fmsy * biomass))
            }
            (Basis::Model(_), None, Population::Delay(_)) => None,
        }
    }

    /// Takes in a year's catch, and what `read(gauge, noise)` says in logs if there was a survey.
    fn learn(&mut self, catch: f64, read: Option<&dyn Fn(usize, usize) -> f64>) {
        if let (Some(refit), Some(assessment)) = (&mut self.refit, &self.design.assessment) {
            let (spec, data) = (&assessment.spec, &mut refit.chain.data);
            data.add_catch(catch, spec.catch_sd[spec.catch_sd.len() - 1], spec.catch_error);
            for (place, survey) in self.design.surveys.iter().enumerate() {
                if let Some(read) = read {
                    data.add_index(survey.series, read(place, place), survey.known_variance);
                }
            }
        }
        // An indicator shares the first survey's luck, so that its rules compare fairly with the model's.
        if let (Basis::Indicator { gauge, .. }, Some(read)) = (self.rule.basis, read) {
            self.indicator = read(gauge, 0).exp();
        }
    }
}

impl Scenario {
    /// A closed fishery reopens at whatever the rule says, since no share of nothing would do.
    fn cap(&self, wanted: f64, last: f64) -> f64 {
        if last > 0.0 {
            wanted.max(last * (1.0 - self.most_fall)).min(last * (1.0 + self.most_rise))
        } else {
            wanted
        }
    }

    /// The catch, and what the assessment is told of it.
    fn fish(&self, year: usize, advice: f64, most: f64, chance: &Chance) -> (f64, f64) {
        let error = (self.catch_sd * (chance.catch - 0.5 * self.catch_sd)).exp();
        let excess = self.catch_bias[year] * error;
        let catch = (advice * excess).min(most);
        (catch, if self.catch_reported { catch } else { catch / excess })
    }
}

fn follow(mut manager: Manager, scenario: &Scenario, stock: &Stock) -> Path {
    let design = manager.design;
    let (mut path, mut biomass) = (Path::default(), stock.biomass.clone());
    let (mut advice, mut switched) = (design.last_advice, false);
    let chances = stock.chances(design.seed, scenario.productivity.len(), design.surveys.len());
    for (year, chance) in chances.iter().enumerate() {
        let now = biomass[biomass.len() - 1];
        let due = year % scenario.interval == 0;
        let found = if due { manager.assess(&stock.population, now) } else { None };
        if let Some((status, full_catch)) = found {
            advice = scenario.cap(manager.rule.curve.removal_at(status) * full_catch, advice);
        }
        let (catch, reported) = scenario.fish(year, advice, design.most_harvest * now, chance);

        let surveyed = chance.missed >= scenario.missed_chance[year];
        let log_seen = (now * scenario.survey_bias[year]).ln();
        let read = |gauge: usize, noise: usize| {
            log_seen + stock.log_q[gauge] + stock.sd[gauge] * chance.surveys[noise]
        };
        manager.learn(reported, if surveyed { Some(&read) } else { None });

        switched ^= chance.regime < scenario.switch_chance;
        let factor = scenario.productivity[year] * if switched { scenario.regime } else { 1.0 };
        biomass.push(stock.population.next(&biomass, catch, (scenario.varies, factor), chance));

        let (status, full_catch) = found.unwrap_or((f64::NAN, f64::NAN));
        path.catch.push(catch);
        path.reported.push(reported);
        path.advice.push(advice);
        path.status.push(status);
        path.full_catch.push(full_catch);
        let index = |place| if surveyed { read(place, place).exp() } else { f64::NAN };
        path.index.extend((0..design.surveys.len()).map(index));
    }
    path.biomass = biomass.split_off(stock.biomass.len() - 1);
    path
}

#[cfg(test)]
mod tests;
