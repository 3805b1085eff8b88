//! Delay-difference models of biomass and recruits, at one site or at several (DFO Research
//! Document 2025/063; McDonald et al. 2021, 2022).
//!
//! The latent values are log biomass and then log recruits, each by site within year, and then
//! any yearly log mortalities. A field is taken at the sites alone, which is exact.

use laplace::precision::{Precision, of_log_sd};
use laplace::special::{ln_gamma, logistic, normal_deviance, softplus};
use laplace::term::{Inputs, Local, LocalFunction, OfParameters, ParameterFunction, Residuals};
use laplace::{Error, Linear, Monitor, Parameter, Part, Problem, Real, Term, Variable};
use serde::Deserialize;
use spde::PointField;
use std::sync::Arc;

#[derive(Clone, Debug, Deserialize)]
pub struct Spec {
    pub sites: usize,
    pub years: usize,
    pub biomass: Process,
    pub recruits: Process,
    pub mortality: Mortality,
    /// What happens at each site after each survey but the last.
    pub catch: Vec<f64>,
    pub growth: Vec<f64>,
    pub recruit_growth: Vec<f64>,
    /// Of biomass, and of recruits.
    pub surveys: Vec<Survey>,
}

/// Lognormal errors, each field's parameters being logs.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Process {
    pub sd: usize,
    /// The errors are a field if this is given.
    pub range: Option<usize>,
    /// The level that the first year departs from. Without one, that year has a flat density.
    pub level: Option<usize>,
    /// 1 if the errors have a mean of one, and 0 if their logs have a mean of zero.
    pub bias: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mortality {
    Constant(usize),
    RandomWalk(Process),
    Independent(Process),
}

/// The logs of the positive tows, summarised within each year and site that has some.
#[derive(Clone, Debug, Deserialize)]
pub struct Survey {
    /// Site within year.
    pub cell: Vec<usize>,
    pub count: Vec<f64>,
    pub mean: Vec<f64>,
    pub squares: Vec<f64>,
    pub sd: usize,
    pub bias: f64,
    pub catchability: Catchability,
    /// Absent if no tow is empty.
    pub encounters: Option<Encounters>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Catchability {
    /// The catchability, or its lower bound if there is an `excess`.
    pub least: f64,
    pub excess: Option<Excess>,
}

/// A beta prior on the logistic of a parameter.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Excess {
    pub logit: usize,
    pub shape1: f64,
    pub shape2: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Encounters {
    pub logit: usize,
    pub positive: f64,
    pub empty: f64,
    /// The sum of the logs of the yearly binomial coefficients.
    pub arrangements: f64,
}

pub struct Model {
    pub spec: Spec,
    pub parameters: Vec<Parameter>,
    /// Where the latent values start, which must leave each site something after its catch.
    pub latent: Vec<f64>,
    pub field: Option<PointField>,
}

fn half_variance<D: Real>(log_sd: D) -> D {
    (log_sd * 2.0).exp() * 0.5
}

/// The error in a change of log level.
#[derive(Clone)]
struct Departure {
    bias: f64,
}

impl LocalFunction<2> for Departure {
    fn value<D: Real>(&self, _: usize, [change, log_sd]: [D; 2]) -> D {
        change + half_variance(log_sd) * self.bias
    }

    fn degree(&self) -> Option<u32> {
        Some(1)
    }
}

/// The error in log biomass, against what survives of last year's biomass and recruits.
#[derive(Clone)]
struct Survival(Arc<Spec>);

impl LocalFunction<5> for Survival {
    fn value<D: Real>(&self, row: usize, [now, before, recruits, log_m, log_sd]: [D; 5]) -> D {
        let spec = &self.0;
        let grown = (before.exp() - spec.catch[row]) * spec.growth[row]
            + recruits.exp() * spec.recruit_growth[row];
        now - grown.ln() + log_m.exp() + half_variance(log_sd) * spec.biomass.bias
    }
}

/// The share of a site's biomass and recruits that a catch can leave before it is penalised.
const LEAST_LEFT: f64 = 0.02;

/// Keeps the mode from the edge where the catch takes everything. Nothing else does so at a site
/// with no tow the year after. Away from that edge it is exactly zero.
#[derive(Clone)]
struct Exhaustion(Arc<Spec>);

impl LocalFunction<2> for Exhaustion {
    fn value<D: Real>(&self, row: usize, [biomass, recruits]: [D; 2]) -> D {
        let spec = &self.0;
        let whole = biomass.exp() * spec.growth[row] + recruits.exp() * spec.recruit_growth[row];
        let left = -whole.recip() * (spec.catch[row] * spec.growth[row]) + 1.0;
        if left.re() < LEAST_LEFT { (left / LEAST_LEFT).ln().powi(4) } else { D::zero() }
    }
}

#[derive(Clone)]
struct Tows(Arc<Survey>);

impl LocalFunction<4> for Tows {
    fn value<D: Real>(&self, row: usize, [state, log_sd, logit_q, logit_p]: [D; 4]) -> D {
        let survey = &self.0;
        let Catchability { least, excess } = survey.catchability;
        let log_q = excess.map_or(D::from(least.ln()), |_| (logistic(logit_q) + least).ln());
        let log_p = survey.encounters.map_or(D::zero(), |_| -softplus(-logit_p));
        let expected = state + log_q - log_p - half_variance(log_sd) * survey.bias;
        normal_deviance(expected - survey.mean[row], log_sd) * survey.count[row]
            + (log_sd * -2.0).exp() * (0.5 * survey.squares[row])
    }
}

/// Minus the log of a constant times p^a (1 − p)^b, from the logit of p.
#[derive(Clone)]
struct Powers {
    of_p: f64,
    of_rest: f64,
    log_constant: f64,
}

impl ParameterFunction<1> for Powers {
    fn value<D: Real>(&self, [logit]: [D; 1]) -> D {
        softplus(-logit) * self.of_p + softplus(logit) * self.of_rest - self.log_constant
    }
}

fn parameter(index: Option<usize>) -> Linear {
    index.map_or_else(Linear::default, |index| Variable::Parameter(index).into())
}

fn latent(index: usize) -> Linear {
    Variable::Latent(index).into()
}

impl Survey {
    /// `first` is the latent value of the first cell.
    fn terms(&self, first: usize) -> Vec<Box<dyn Term>> {
        let (excess, encounters) = (self.catchability.excess, self.encounters);
        let [sd, q, p] =
            [Some(self.sd), excess.map(|prior| prior.logit), encounters.map(|seen| seen.logit)]
                .map(parameter);
        let mut inputs = Inputs::<1, 4>::default();
        for cell in &self.cell {
            inputs.push([&latent(first + cell), &sd, &q, &p]);
        }
        let prior = excess.map(|Excess { logit, shape1, shape2 }| {
            let log_constant = ln_gamma(shape1 + shape2) - ln_gamma(shape1) - ln_gamma(shape2);
            OfParameters::boxed(
                Powers { of_p: shape1 - 1.0, of_rest: shape2 - 1.0, log_constant },
                [Some(logit)],
            )
        });
        let binomial = encounters.map(|seen| {
            let powers = Powers {
                of_p: seen.positive,
                of_rest: seen.empty,
                log_constant: seen.arrangements,
            };
            OfParameters::boxed(powers, [Some(seen.logit)])
        });
        [Some(Local::boxed(Tows(Arc::new(self.clone())), inputs)), prior, binomial]
            .into_iter()
            .flatten()
            .collect()
    }
}

impl Model {
    fn precision(&self, process: Process) -> Box<dyn Precision> {
        match process.range {
            Some(range) => self
                .field
                .as_ref()
                .expect("a spatial model has a field")
                .precision(process.sd, range),
            None => of_log_sd(process.sd),
        }
    }

    /// Each of `values` departs from the process's level, or from the value `lag` places before it.
    fn departures(
        &self,
        process: Process,
        values: std::ops::Range<usize>,
        lag: usize,
    ) -> Box<dyn Term> {
        let mut inputs = Inputs::<1, 2>::default();
        for value in values.clone() {
            let before = value
                .checked_sub(lag)
                .filter(|before| values.contains(before))
                .map(Variable::Latent);
            if let Some(origin) = before.or(process.level.map(Variable::Parameter)) {
                let change = Linear {
                    offset: 0.0,
                    terms: vec![(Variable::Latent(value), 1.0), (origin, -1.0)],
                };
                inputs.push([&change, &parameter(Some(process.sd))]);
            }
        }
        Residuals::boxed(Departure { bias: process.bias }, inputs, self.precision(process))
    }

    fn survival(&self) -> Box<dyn Term> {
        let (spec, cells) = (&self.spec, self.spec.sites * self.spec.years);
        let mut inputs = Inputs::<4, 5>::default();
        for now in spec.sites..cells {
            let log_m = match spec.mortality {
                Mortality::Constant(level) => parameter(Some(level)),
                _ => latent(2 * cells + now / spec.sites),
            };
            let before = now - spec.sites;
            inputs.push([
                &latent(now),
                &latent(before),
                &latent(cells + before),
                &log_m,
                &parameter(Some(spec.biomass.sd)),
            ]);
        }
        Residuals::boxed(Survival(Arc::new(spec.clone())), inputs, self.precision(spec.biomass))
    }

    fn exhaustion(&self) -> Box<dyn Term> {
        let (cells, mut inputs) = (self.spec.sites * self.spec.years, Inputs::<2, 2>::default());
        for cell in 0..cells - self.spec.sites {
            inputs.push([&latent(cell), &latent(cells + cell)]);
        }
        Local::boxed(Exhaustion(Arc::new(self.spec.clone())), inputs)
    }

    pub fn problem<'a>(&self, threads: usize, monitor: &'a Monitor) -> Result<Problem<'a>, Error> {
        let (spec, cells) = (&self.spec, self.spec.sites * self.spec.years);
        let mut terms = vec![
            self.departures(spec.biomass, 0..spec.sites, spec.sites),
            self.survival(),
            self.exhaustion(),
            self.departures(spec.recruits, cells..2 * cells, spec.sites),
        ];
        let yearly = 2 * cells..2 * cells + spec.years;
        match spec.mortality {
            Mortality::Constant(_) => {}
            Mortality::RandomWalk(process) => terms.push(self.departures(process, yearly, 1)),
            Mortality::Independent(process) => {
                terms.push(self.departures(process, yearly, spec.years))
            }
        }
        for (stage, survey) in spec.surveys.iter().enumerate() {
            terms.extend(survey.terms(stage * cells));
        }
        Ok(Problem::new(
            vec![Part::new(self.latent.clone(), terms)?],
            self.parameters.clone(),
            threads,
            monitor,
        ))
    }
}
