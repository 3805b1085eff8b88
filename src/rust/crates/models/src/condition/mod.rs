//! A seasonal model of fish condition, and the mortality that follows from it (annex C of DFO's
//! assessment framework for 3Ps cod).
//!
//! The latent values are the departures of mean condition, by length group within month; then any
//! monthly departures of the log SD; and then any effects of sets.

mod mortality;
mod seasonal;

pub use mortality::{Starvation, Summary};
pub use seasonal::Lag;

use laplace::precision::{autoregressive, independent, of_log_sd};
use laplace::special::normal_deviance;
use laplace::term::{Gaussian, Inputs, Local, LocalFunction};
use laplace::{Error, Linear, Monitor, Parameter, Part, Problem, Real, Term, Variable};
use seasonal::stationary;
use serde::Deserialize;
use std::sync::Arc;

/// The sizes, and where each parameter is.
#[derive(Clone, Debug, Deserialize)]
pub struct Spec {
    /// Whole years, from January.
    pub months: usize,
    pub groups: usize,
    pub sets: usize,
    pub mean: usize,
    pub harmonic: Option<Harmonic>,
    pub lags: Vec<Lag>,
    pub sd_process: usize,
    pub correlation: Option<usize>,
    pub sd_set: Option<usize>,
    pub sd_fish: usize,
    pub volatility: Option<Volatility>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Harmonic {
    pub cosine: usize,
    pub sine: usize,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Volatility {
    pub coefficient: usize,
    pub sd: usize,
}

/// The fish of one length group in one set.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub month: usize,
    pub group: usize,
    pub set: usize,
    pub count: f64,
    pub mean: f64,
    /// About that mean.
    pub squares: f64,
}

pub struct Model {
    pub spec: Spec,
    pub samples: Arc<[Sample]>,
    pub parameters: Vec<Parameter>,
    pub latent: Vec<f64>,
}

/// The density of a sample. M is 2 if the SD has a latent part, and otherwise 1.
#[derive(Clone)]
struct Fish<const M: usize>(Arc<[Sample]>);

impl<const M: usize> LocalFunction<2> for Fish<M> {
    fn value<D: Real>(&self, row: usize, [expected, log_sd]: [D; 2]) -> D {
        let Sample { count, mean, squares, .. } = self.0[row];
        let error = expected - mean;
        let total = error * error * count + squares;
        total * (log_sd * -2.0).exp() * 0.5 + (log_sd + normal_deviance(0.0, 0.0)) * count
    }

    fn degree(&self) -> Option<u32> {
        (M == 1).then_some(2)
    }
}

impl Spec {
    fn first_volatility(&self) -> usize {
        self.months * self.groups
    }

    fn first_set(&self) -> usize {
        self.first_volatility() + self.volatility.map_or(0, |_| self.months)
    }

    /// The mean condition of a length group in a month.
    fn expected(&self, month: usize, group: usize) -> Linear {
        let mut terms = vec![
            (Variable::Latent(month * self.groups + group), 1.0),
            (Variable::Parameter(self.mean), 1.0),
        ];
        if let Some(Harmonic { cosine, sine }) = self.harmonic {
            let angle = std::f64::consts::TAU * (month % 12 + 1) as f64 / 12.0;
            terms.push((Variable::Parameter(cosine), angle.cos()));
            terms.push((Variable::Parameter(sine), angle.sin()));
        }
        Linear { offset: 0.0, terms }
    }

    /// The log of the SD between the fish of a set.
    fn log_sd(&self, month: usize) -> Linear {
        let mut log_sd = Linear::from(Variable::Parameter(self.sd_fish));
        if self.volatility.is_some() {
            log_sd.terms.push((Variable::Latent(self.first_volatility() + month), 1.0));
        }
        log_sd
    }
}

impl Model {
    fn fish<const M: usize>(&self) -> Box<dyn Term> {
        let (spec, mut inputs) = (&self.spec, Inputs::<M, 2>::default());
        for sample in self.samples.iter() {
            let mut expected = spec.expected(sample.month, sample.group);
            if spec.sd_set.is_some() {
                expected.terms.push((Variable::Latent(spec.first_set() + sample.set), 1.0));
            }
            inputs.push([&expected, &spec.log_sd(sample.month)]);
        }
        Local::boxed(Fish::<M>(Arc::clone(&self.samples)), inputs)
    }

    pub fn problem<'a>(&self, threads: usize, monitor: &'a Monitor) -> Result<Problem<'a>, Error> {
        let spec = &self.spec;
        let groups = spec
            .correlation
            .map_or_else(|| independent(spec.groups), |logit| autoregressive(spec.groups, logit));
        let months = stationary(spec.months, &spec.lags, spec.sd_process);
        let mut terms = vec![Gaussian::kronecker(0, months, groups)];
        if let Some(Volatility { coefficient, sd }) = spec.volatility {
            let series = stationary(spec.months, &[Lag { steps: 1, coefficient }], sd);
            terms.extend([Gaussian::alone(spec.first_volatility(), series), self.fish::<2>()]);
        } else {
            terms.push(self.fish::<1>());
        }
        if let Some(sd) = spec.sd_set {
            terms.push(Gaussian::kronecker(
                spec.first_set(),
                independent(spec.sets),
                of_log_sd(sd),
            ));
        }
        let part = Part::new(self.latent.clone(), terms)?;
        Ok(Problem::new(vec![part], self.parameters.clone(), threads, monitor))
    }
}
