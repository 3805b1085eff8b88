//! A seasonal model of fish condition, and the mortality that follows from it (annex C of DFO's
//! assessment framework for 3Ps cod).
//!
//! The latent values are the departures of mean condition, by length group within month, and then
//! any monthly departures of the log SD. The effects of sets are integrated out exactly: left to the
//! Laplace approximation, their number would bias the volatility towards zero.

mod mortality;
mod seasonal;

pub use mortality::{Starvation, Summary};
pub use seasonal::Lag;

use laplace::precision::{autoregressive, independent};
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
    /// In order of set.
    pub samples: Vec<Sample>,
    pub parameters: Vec<Parameter>,
    pub latent: Vec<f64>,
}

/// The density of some fish, were there no effect of sets. M is 2 if the SD has a latent part, and otherwise 1.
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

/// What its set's effect adds to the density of a sample, by the Sherman-Morrison formula.
#[derive(Clone)]
struct Set<const M: usize>(Arc<[Sample]>);

impl<const M: usize> LocalFunction<3> for Set<M> {
    fn value<D: Real>(&self, row: usize, [expected, log_sd, log_sd_set]: [D; 3]) -> D {
        let Sample { count, mean, .. } = self.0[row];
        let (error, information) = (expected - mean, (log_sd * -2.0).exp() * count);
        let ratio = information * (log_sd_set * 2.0).exp();
        (ratio.ln_1p() - error * error * information * ratio / (ratio + 1.0)) * 0.5
    }

    fn degree(&self) -> Option<u32> {
        (M == 1).then_some(2)
    }
}

/// These samples as one, with the labels of the first.
fn pooled(samples: &[Sample]) -> Sample {
    let total = |value: &dyn Fn(&Sample) -> f64| samples.iter().map(value).sum::<f64>();
    let count = total(&|sample| sample.count);
    let mean = total(&|sample| sample.count * sample.mean) / count;
    let squares = total(&|sample| sample.squares + sample.count * (sample.mean - mean).powi(2));
    Sample { count, mean, squares, ..samples[0] }
}

impl Spec {
    fn first_volatility(&self) -> usize {
        self.months * self.groups
    }

    /// A month's mean condition, over length groups with these shares.
    fn expected(&self, month: usize, shares: impl IntoIterator<Item = (usize, f64)>) -> Linear {
        let departure = |(group, share)| (Variable::Latent(month * self.groups + group), share);
        let mut terms: Vec<_> = shares.into_iter().map(departure).collect();
        terms.push((Variable::Parameter(self.mean), 1.0));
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
        let cell = |sample: &Sample| (sample.month, sample.group);
        let (mut samples, mut inputs) = (self.samples.clone(), Inputs::<M, 2>::default());
        samples.sort_by_key(cell);
        let cells: Arc<[Sample]> =
            samples.chunk_by(|a, b| cell(a) == cell(b)).map(pooled).collect();
        for &Sample { month, group, .. } in cells.iter() {
            inputs.push([&self.spec.expected(month, [(group, 1.0)]), &self.spec.log_sd(month)]);
        }
        Local::boxed(Fish::<M>(cells), inputs)
    }

    fn sets<const M: usize>(&self, sd_set: usize) -> Box<dyn Term> {
        let (mut sets, mut inputs) = (Vec::new(), Inputs::<M, 3>::default());
        for samples in self.samples.chunk_by(|a, b| a.set == b.set) {
            let set = pooled(samples);
            let shares = samples.iter().map(|sample| (sample.group, sample.count / set.count));
            let expected = self.spec.expected(set.month, shares);
            inputs.push([
                &expected,
                &self.spec.log_sd(set.month),
                &Variable::Parameter(sd_set).into(),
            ]);
            sets.push(set);
        }
        Local::boxed(Set::<M>(sets.into()), inputs)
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
            terms.extend(spec.sd_set.map(|sd| self.sets::<2>(sd)));
        } else {
            terms.push(self.fish::<1>());
            terms.extend(spec.sd_set.map(|sd| self.sets::<1>(sd)));
        }
        let part = Part::new(self.latent.clone(), terms)?;
        Ok(Problem::new(vec![part], self.parameters.clone(), threads, monitor))
    }
}
