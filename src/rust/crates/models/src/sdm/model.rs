//! From a model's description and data to the engine's terms.

use super::family::{Observed, PoissonLink};
use super::prior::Prior;
use super::{Design, Family, Link, Predictor};
use laplace::precision::{Precision, Start, autoregressive, independent, of_log_sd, random_walk};
use laplace::term::{Gaussian, Inputs, Local, LocalFunction, OfParameters, ParameterFunction};
use laplace::{
    Error, Estimate, Linear, Monitor, Parameter, Part, Problem, Real, Settings, Term, Variable,
};
use serde::Deserialize;
use spde::{Elements, Matern, Mesh};
use std::ops::Range;

/// Latent values are numbered through the first component and then the second.
#[derive(Clone, Debug, Deserialize)]
pub struct Spec {
    pub components: Vec<Component>,
    pub poisson_link: bool,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Component {
    pub family: Family,
    pub link: Link,
    pub log_phi: Option<usize>,
    pub shape: Option<usize>,
    pub latents: usize,
    pub predictor: Predictor,
    pub blocks: Vec<Block>,
    pub priors: Vec<Prior>,
}

/// `length` values, or fields, that follow a series.
#[derive(Clone, Debug, Deserialize)]
pub struct Block {
    pub first: usize,
    pub length: usize,
    pub series: Series,
    pub spread: Spread,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Series {
    Independent,
    Autoregressive(usize),
    WalkFromZero,
    WalkFromAnywhere,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Spread {
    LogSd(usize),
    Field(Matern),
}

pub struct Data {
    pub design: Design,
    pub response: Vec<f64>,
    pub weights: Vec<f64>,
}

pub struct Model {
    pub spec: Spec,
    pub parameters: Vec<Parameter>,
    /// Where the latent values start.
    pub latent: Vec<f64>,
    pub mesh: Mesh,
    pub data: Data,
}

impl Component {
    fn dispersion(&self) -> [Linear; 2] {
        [self.log_phi, self.shape].map(|parameter| {
            parameter.map_or_else(Linear::default, |index| Variable::Parameter(index).into())
        })
    }
}

impl Block {
    fn precisions(&self, elements: &Elements) -> (Box<dyn Precision>, Box<dyn Precision>) {
        let series = match self.series {
            Series::Independent => independent(self.length),
            Series::Autoregressive(parameter) => autoregressive(self.length, parameter),
            Series::WalkFromZero => random_walk(self.length, Start::Zero),
            Series::WalkFromAnywhere => random_walk(self.length, Start::Flat),
        };
        let spread = match self.spread {
            Spread::LogSd(parameter) => of_log_sd(parameter),
            Spread::Field(field) => elements.precision(field),
        };
        (series, spread)
    }
}

fn shifted(variable: Variable, base: usize) -> Variable {
    match variable {
        Variable::Latent(index) => Variable::Latent(index - base),
        parameter => parameter,
    }
}

impl Spec {
    /// The components of each part, and its latent values. An ordinary delta model has two parts.
    fn layout(&self) -> Vec<(Range<usize>, Range<usize>)> {
        let end = |components: usize| {
            self.components[..components].iter().map(|component| component.latents).sum()
        };
        let each = if self.poisson_link { 2 } else { 1 };
        (0..self.components.len())
            .step_by(each)
            .map(|first| (first..first + each, end(first)..end(first + each)))
            .collect()
    }

    /// What a component observes of a response: in a delta model, its presence and then its size.
    fn observation(&self, component: usize, y: f64) -> Option<f64> {
        match (self.components.len(), component) {
            (1, _) => Some(y),
            (_, 0) => Some(f64::from(y > 0.0)),
            _ => (y > 0.0).then_some(y),
        }
    }

    /// The expected response, from the predictors and the last component's log φ.
    pub(super) fn mean<D: Real>(&self, [first, second, log_phi]: [D; 3]) -> D {
        match &self.components[..] {
            [only] => only.family.mean(only.link, first, log_phi),
            _ if self.poisson_link => (first + second).exp(),
            [presence, size] => {
                presence.link.mean(first) * size.family.mean(size.link, second, log_phi)
            }
            _ => unreachable!("a model has one component or two"),
        }
    }

    /// The log density of one response, with its weight, given the components' predictors.
    pub fn log_density(&self, theta: &[f64], y: f64, weight: f64, predictors: &[f64]) -> f64 {
        let each = self.components.iter().enumerate().map(|(number, component)| {
            let [log_phi, shape] = component.dispersion().map(|input| input.value(&[], theta));
            let seen = |y| Observed {
                family: component.family,
                link: component.link,
                rows: [(y, weight)].into(),
            };
            let observed = self.observation(number, y).map(seen);
            let kernel = match (self.poisson_link, number, &observed) {
                (true, 1, _) => {
                    PoissonLink(seen(y)).value(0, [predictors[0], predictors[1], log_phi])
                }
                (false, _, Some(observed)) => {
                    LocalFunction::value(observed, 0, [predictors[number], log_phi, shape])
                }
                _ => 0.0,
            };
            kernel
                + observed
                    .map_or(0.0, |observed| ParameterFunction::value(&observed, [log_phi, shape]))
        });
        -each.sum::<f64>()
    }
}

impl Model {
    /// The rows that a component observes, and what it observes in them.
    fn observed(&self, number: usize, all_rows: bool) -> (Vec<usize>, Observed) {
        let Data { response, weights, .. } = &self.data;
        let seen = |row: usize| {
            let y = if all_rows {
                response[row]
            } else {
                self.spec.observation(number, response[row])?
            };
            (weights[row] > 0.0).then_some((row, (y, weights[row])))
        };
        let (places, rows): (Vec<_>, Vec<_>) = (0..response.len()).filter_map(seen).unzip();
        let component = &self.spec.components[number];
        (places, Observed { family: component.family, link: component.link, rows: rows.into() })
    }

    fn observation_terms(
        &self,
        components: &[Component],
        last: usize,
        base: usize,
    ) -> Vec<Box<dyn Term>> {
        let fill = |component: &Component, row: usize, linear: &mut Linear| {
            self.data.design.fill(&component.predictor, row, linear);
            linear.terms.iter_mut().for_each(|(variable, _)| *variable = shifted(*variable, base));
        };
        let (component, (rows, observed)) =
            (&components[components.len() - 1], self.observed(last, false));
        let ([log_phi, shape], mut first, mut second) =
            (component.dispersion(), Linear::default(), Linear::default());
        let kernel = if self.spec.poisson_link {
            let (mut inputs, (rows, observed)) =
                (Inputs::<2, 3>::default(), self.observed(last, true));
            for row in rows {
                fill(&components[0], row, &mut first);
                fill(component, row, &mut second);
                inputs.push([&first, &second, &log_phi]);
            }
            Local::boxed(PoissonLink(observed), inputs)
        } else {
            let mut inputs = Inputs::<1, 3>::default();
            for row in rows {
                fill(component, row, &mut first);
                inputs.push([&first, &log_phi, &shape]);
            }
            Local::boxed(observed.clone(), inputs)
        };
        vec![kernel, OfParameters::boxed(observed, [component.log_phi, component.shape])]
    }

    /// With `grid`, the parts can give the covariance of the latent values in each of its rows.
    pub(super) fn parts(
        &self,
        grid: Option<(&Design, &[Predictor], &[u32])>,
    ) -> Result<Vec<Part>, Error> {
        let elements = Elements::new(&self.mesh);
        let part = |(numbers, latents): (Range<usize>, Range<usize>)| {
            let (components, base) = (&self.spec.components[numbers.clone()], latents.start);
            let mut terms = self.observation_terms(components, numbers.end - 1, base);
            for component in components {
                for block in &component.blocks {
                    let (series, spread) = block.precisions(&elements);
                    terms.push(Gaussian::kronecker(block.first - base, series, spread));
                }
                terms.extend(
                    component
                        .priors
                        .iter()
                        .map(|prior| prior.term(|variable| shifted(variable, base))),
                );
            }
            let sets = grid.map(|(design, predictors, tour)| {
                design.latent_sets(&predictors[numbers], tour, base)
            });
            Part::reserving(self.latent[latents].to_vec(), terms, sets.into_iter().flatten())
        };
        self.spec.layout().into_iter().map(part).collect()
    }

    pub fn problem<'a>(&self, threads: usize, monitor: &'a Monitor) -> Result<Problem<'a>, Error> {
        Ok(Problem::new(self.parts(None)?, self.parameters.clone(), threads, monitor))
    }

    /// Starts the coefficients and the dispersion from a fit without random effects, which is cheap.
    pub fn warm_up(&mut self, monitor: &Monitor) -> Result<(), Error> {
        let mut components = self.spec.components.clone();
        for component in &mut components {
            component
                .predictor
                .effects
                .retain(|effect| matches!(effect.first, Variable::Parameter(_)));
        }
        let part = |(numbers, _): (Range<usize>, _)| {
            Part::new(
                Vec::new(),
                self.observation_terms(&components[numbers.clone()], numbers.end - 1, 0),
            )
        };
        let parts = self.spec.layout().into_iter().map(part).collect::<Result<_, _>>()?;
        let rough = Problem::new(parts, self.parameters.clone(), 1, monitor).rough_minimum(8)?;
        for (parameter, value) in self.parameters.iter_mut().zip(rough) {
            parameter.start = value;
        }
        Ok(())
    }

    pub fn fit(
        &self,
        settings: Settings,
        threads: usize,
        monitor: &Monitor,
    ) -> Result<Estimate, Error> {
        self.problem(threads, monitor)?.minimise(settings)
    }

    /// A problem whose posterior is these blocks' own distribution, one after another.
    pub fn unobserved<'a>(
        &self,
        blocks: &[Block],
        monitor: &'a Monitor,
    ) -> Result<Problem<'a>, Error> {
        let elements = Elements::new(&self.mesh);
        let part = |block: &Block| {
            let (series, spread) = block.precisions(&elements);
            Part::new(
                vec![0.0; series.size() * spread.size()],
                vec![Gaussian::kronecker(0, series, spread)],
            )
        };
        let fixed = self
            .parameters
            .iter()
            .map(|parameter| Parameter { slot: None, ..parameter.clone() })
            .collect();
        Ok(Problem::new(blocks.iter().map(part).collect::<Result<_, _>>()?, fixed, 1, monitor))
    }
}
