//! Fishing and natural mortality from tag returns (annex B of DFO's assessment framework for 3Ps cod).
//!
//! The latent values are the departures of log F, by age within year; log M likewise, from the
//! second year; any experiments' effects in their year of release; and any departures of the
//! yearly logits of the reporting rate.

mod chain;
mod returns;

use chain::{Chain, F, M, REPORTING, Step};
use laplace::precision::{
    Dual64, Precision, autoregressive, from_covariance, independent, of_log_sd,
};
use laplace::special::ln_gamma;
use laplace::term::{Gaussian, Inputs, LocalFunction, OfParameters, ParameterFunction, Residuals};
use laplace::{Error, Linear, Monitor, Parameter, Part, Problem, Real, Term, Variable};
use nalgebra::DMatrix;
use num_dual::DualNum;
use returns::Returns;
use serde::Deserialize;

pub use chain::Count;

/// The sizes, and where each parameter is.
#[derive(Clone, Debug, Deserialize)]
pub struct Spec {
    pub years: usize,
    pub experiments: usize,
    pub fishing: Process,
    pub natural: Process,
    pub first_log_m: f64,
    /// The effects of all areas but the first.
    pub areas: Vec<usize>,
    pub sd_release: Option<usize>,
    pub dispersion: Option<usize>,
    /// Absent if the rates are known, and so are in the counts' offsets.
    pub reporting: Option<Reporting>,
}

/// Log rates that are autoregressive over ages and years. The last age is a plus group.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Process {
    pub ages: usize,
    pub mean: usize,
    pub sd: usize,
    pub over_ages: Option<usize>,
    pub over_years: usize,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reporting {
    Constant(usize),
    Yearly { logits: Vec<f64>, covariance: Vec<f64> },
}

/// The fish of one age in one experiment.
pub struct Group {
    pub experiment: usize,
    pub year: usize,
    pub age: usize,
    pub area: usize,
    /// The shares of the release year's fishing, and of its time, that are still to come.
    pub fishing: f64,
    pub time: f64,
    /// For each year from that of release.
    pub counts: Vec<Vec<Count>>,
}

pub struct Model {
    pub spec: Spec,
    pub groups: Vec<Group>,
    pub parameters: Vec<Parameter>,
    pub latent: Vec<f64>,
}

impl Process {
    /// Of one year's log rates, or with `innovation` of what is new in them since the year before.
    fn over_ages(&self, innovation: bool) -> Box<dyn Precision> {
        let ages = self.ages;
        let years = innovation.then_some(self.over_years);
        let parameters = [Some(self.sd), years, self.over_ages].into_iter().flatten().collect();
        from_covariance(ages, parameters, move |values| {
            let mut variance = (values[0] * 2.0).exp();
            if innovation {
                variance /= (values[1] * 0.5).cosh().powi(2);
            }
            let correlation = (values[values.len() - 1] * 0.5).tanh();
            DMatrix::from_fn(ages, ages, |row, column| {
                (0..row.abs_diff(column)).fold(variance, |product, _| product * correlation)
            })
        })
    }
}

/// What is new in a departure of log M.
#[derive(Clone)]
struct Innovation;

impl LocalFunction<3> for Innovation {
    fn value<D: Real>(&self, _: usize, [now, before, logit]: [D; 3]) -> D {
        now - before * (logit * 0.5).tanh()
    }

    fn degree(&self) -> Option<u32> {
        Some(1)
    }
}

/// The part of the counts' density that their means have no share in.
#[derive(Clone)]
struct Arrangements {
    /// How many counts are above 0, 1, 2 and so on. Empty if they are Poisson.
    above: Vec<f64>,
    log_factorials: f64,
}

impl ParameterFunction<1> for Arrangements {
    fn value<D: Real>(&self, [log_dispersion]: [D; 1]) -> D {
        let dispersion = log_dispersion.exp();
        let term = |(level, &above): (usize, &f64)| (dispersion * level as f64).ln_1p() * above;
        -self.above.iter().enumerate().map(term).sum::<D>() + self.log_factorials
    }
}

impl Spec {
    fn f(&self, age: usize, year: usize) -> usize {
        year * self.fishing.ages + age.min(self.fishing.ages - 1)
    }

    /// The first year's is given.
    fn m(&self, age: usize, year: usize) -> Option<usize> {
        let ages = self.natural.ages;
        Some(self.years * self.fishing.ages + year.checked_sub(1)? * ages + age.min(ages - 1))
    }

    fn first_release(&self) -> usize {
        self.years * self.fishing.ages + (self.years - 1) * self.natural.ages
    }

    fn first_reporting(&self) -> usize {
        self.first_release() + self.sd_release.map_or(0, |_| self.experiments)
    }

    fn natural_mortality(&self) -> Box<dyn Term> {
        let process = self.natural;
        let departure = |age: usize, year: usize| {
            let given = || Linear::constant(self.first_log_m);
            let mut log_m = self.m(age, year).map_or_else(given, |m| Variable::Latent(m).into());
            log_m.terms.push((Variable::Parameter(process.mean), -1.0));
            log_m
        };
        let (mut inputs, logit) =
            (Inputs::<2, 3>::default(), Variable::Parameter(process.over_years));
        for year in 1..self.years {
            for age in 0..process.ages {
                inputs.push([&departure(age, year), &departure(age, year - 1), &logit.into()]);
            }
        }
        Residuals::boxed(Innovation, inputs, process.over_ages(true))
    }

    fn chain(&self, group: &Group) -> Chain {
        let mut chain = Chain::default();
        chain.parameters.push((F, self.fishing.mean));
        chain.parameters.extend(group.area.checked_sub(1).map(|area| (F, self.areas[area])));
        if let Some(Reporting::Constant(logit)) = self.reporting {
            chain.parameters.push((REPORTING, logit));
        }
        if self.sd_release.is_some() {
            chain.add_latent(0, F, self.first_release() + group.experiment);
        }
        for (since, counts) in group.counts.iter().enumerate() {
            let (age, year) = (group.age + since, group.year + since);
            let mut offsets = [0.0; 3];
            if since == 0 {
                (offsets[F], offsets[M]) = (group.fishing.ln(), group.time.ln());
            }
            chain.add_latent(since, F, self.f(age, year));
            match self.m(age, year) {
                Some(latent) => chain.add_latent(since, M, latent),
                None => offsets[M] += self.first_log_m,
            }
            if let Some(Reporting::Yearly { logits, .. }) = &self.reporting {
                offsets[REPORTING] = logits[year];
                chain.add_latent(since, REPORTING, self.first_reporting() + year);
            }
            chain.steps.push(Step { offsets, counts: counts.clone() });
        }
        chain
    }
}

impl Model {
    fn arrangements(&self) -> Box<dyn Term> {
        let mut found = Arrangements { above: Vec::new(), log_factorials: 0.0 };
        let counts = self.groups.iter().flat_map(|group| group.counts.iter().flatten());
        for count in counts.filter(|count| count.returned > 0.0) {
            found.log_factorials += ln_gamma(count.returned + 1.0);
            let levels = self.spec.dispersion.map_or(0, |_| count.returned as usize);
            found.above.resize(found.above.len().max(levels), 0.0);
            found.above[..levels].iter_mut().for_each(|above| *above += 1.0);
        }
        OfParameters::boxed(found, [self.spec.dispersion])
    }

    pub fn problem<'a>(&self, threads: usize, monitor: &'a Monitor) -> Result<Problem<'a>, Error> {
        let spec = &self.spec;
        let years = autoregressive(spec.years, spec.fishing.over_years);
        let chains = self.groups.iter().map(|group| spec.chain(group)).collect();
        let mut terms = vec![
            Gaussian::kronecker(0, years, spec.fishing.over_ages(false)),
            spec.natural_mortality(),
            Returns::boxed(chains, spec.dispersion),
            self.arrangements(),
        ];
        if let Some(sd) = spec.sd_release {
            let experiments = independent(spec.experiments);
            terms.push(Gaussian::kronecker(spec.first_release(), experiments, of_log_sd(sd)));
        }
        if let Some(Reporting::Yearly { covariance, .. }) = &spec.reporting {
            let covariance = DMatrix::from_column_slice(spec.years, spec.years, covariance);
            let precision =
                from_covariance(spec.years, vec![], move |_| covariance.map(Dual64::from));
            terms.push(Gaussian::alone(spec.first_reporting(), precision));
        }
        let part = Part::new(self.latent.clone(), terms)?;
        Ok(Problem::new(vec![part], self.parameters.clone(), threads, monitor))
    }
}
