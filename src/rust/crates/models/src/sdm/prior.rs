//! Priors. Each is a density of the natural parameter, with no Jacobian: a penalty on the likelihood.

use laplace::precision::{Dual64, from_covariance};
use laplace::special::{ln_gamma, logistic, normal_deviance};
use laplace::term::{Inputs, LocalFunction, OfParameters, ParameterFunction, Residuals};
use laplace::{Linear, Real, Term, Variable};
use nalgebra::DMatrix;
use serde::Deserialize;
use std::f64::consts::PI;

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Prior {
    /// A multivariate normal.
    Coefficients { variables: Vec<Variable>, mean: Vec<f64>, covariance: Vec<f64> },
    /// A density of one or two parameters.
    Penalty { parameters: Vec<usize>, density: Density },
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Density {
    Normal {
        mean: f64,
        sd: f64,
        of: Natural,
    },
    /// Of a standard deviation, from its log.
    Gamma {
        shape: f64,
        scale: f64,
    },
    /// The penalised-complexity prior of Fuglstad et al. (2019), from log τ and log κ.
    Matern {
        range_rate: Option<f64>,
        sd_rate: f64,
    },
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Natural {
    Positive,
    Correlation,
    TweediePower,
}

impl ParameterFunction<2> for Density {
    fn value<D: Real>(&self, [first, second]: [D; 2]) -> D {
        match *self {
            Self::Normal { mean, sd, of } => {
                let natural = match of {
                    Natural::Positive => first.exp(),
                    Natural::Correlation => logistic(first) * 2.0 - 1.0,
                    Natural::TweediePower => logistic(first) + 1.0,
                };
                normal_deviance(natural - mean, D::from(sd.ln()))
            }
            Self::Gamma { shape, scale } => {
                first.exp() / scale - first * (shape - 1.0) + (ln_gamma(shape) + shape * scale.ln())
            }
            Self::Matern { range_rate, sd_rate } => {
                let (sd, log_range) =
                    ((-first - second).exp() / (4.0 * PI).sqrt(), -second + 0.5 * 8f64.ln());
                let of_range = range_rate.map_or(D::zero(), |rate| {
                    (-log_range).exp() * rate + log_range * 2.0 - rate.ln()
                });
                sd * sd_rate - sd_rate.ln() + of_range
            }
        }
    }
}

#[derive(Clone)]
struct Itself;

impl LocalFunction<1> for Itself {
    fn value<D: Real>(&self, _: usize, [input]: [D; 1]) -> D {
        input
    }

    fn degree(&self) -> Option<u32> {
        Some(1)
    }
}

impl Prior {
    /// `local` renumbers a variable for the term's part.
    pub(super) fn term(&self, local: impl Fn(Variable) -> Variable) -> Box<dyn Term> {
        match self {
            Self::Penalty { parameters, density } => {
                OfParameters::boxed(*density, [0, 1].map(|place| parameters.get(place).copied()))
            }
            Self::Coefficients { variables, mean, covariance } => {
                let mut inputs = Inputs::<1, 1>::default();
                for (&variable, mean) in variables.iter().zip(mean) {
                    inputs.push([&Linear { offset: -mean, ..local(variable).into() }]);
                }
                let covariance = DMatrix::from_column_slice(mean.len(), mean.len(), covariance)
                    .map(Dual64::from);
                Residuals::boxed(
                    Itself,
                    inputs,
                    from_covariance(mean.len(), Vec::new(), move |_| covariance.clone()),
                )
            }
        }
    }
}
