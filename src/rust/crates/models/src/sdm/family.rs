//! Minus the log density of an observation, in two pieces: a kernel that depends on the predictor,
//! and a normaliser that does not, which holds the costly special functions where it can.

use super::tweedie;
use laplace::Real;
use laplace::special::{ln_any_event, ln_gamma, logistic, normal_deviance, softplus};
use laplace::term::{LocalFunction, ParameterFunction};
use serde::Deserialize;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Link {
    Identity,
    Log,
    Logit,
    Cloglog,
    Inverse,
}

impl Link {
    pub fn mean<D: Real>(self, eta: D) -> D {
        match self {
            Self::Identity => eta,
            Self::Inverse => eta.recip(),
            Self::Log | Self::Logit | Self::Cloglog => self.log_mean(eta).exp(),
        }
    }

    fn log_mean<D: Real>(self, eta: D) -> D {
        match self {
            Self::Identity => eta.ln(),
            Self::Inverse => -eta.ln(),
            Self::Log => eta,
            Self::Logit => -softplus(-eta),
            Self::Cloglog => ln_any_event(eta),
        }
    }

    /// log(1 − mean).
    fn log_complement<D: Real>(self, eta: D) -> D {
        match self {
            Self::Logit => -softplus(eta),
            Self::Cloglog => -eta.exp(),
            Self::Identity | Self::Inverse | Self::Log => (-self.mean(eta)).ln_1p(),
        }
    }
}

/// Besides log φ, a Student has a shape with df = 1 + exp(shape), and a Tweedie has one with
/// p = 1 + logistic(shape).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    Gaussian,
    Student,
    /// The response is a proportion, and the weight is the number of trials.
    Binomial,
    Poisson,
    Nbinom1,
    Nbinom2,
    TruncatedNbinom2,
    Gamma,
    Lognormal,
    Tweedie,
    Beta,
}

/// The log chance that a negative binomial count is above zero.
fn ln_nonzero<D: Real>(log_mean: D, log_phi: D) -> D {
    ln_any_event(log_phi + softplus(log_mean - log_phi).ln())
}

/// log Γ(x + y) − log Γ(x). Where a family nears its normal or Poisson limit x is huge, and the
/// plain difference would be rounding error.
fn ln_rising<D: Real>(x: D, y: f64) -> D {
    if x.re() < 1e4 {
        return ln_gamma(x + y) - ln_gamma(x);
    }
    let stirling = ((x + y).recip() - x.recip()) / 12.0;
    (x - 0.5) * (x.recip() * y).ln_1p() + ((x + y).ln() - 1.0) * y + stirling
}

impl Family {
    fn kernel<D: Real>(self, y: f64, link: Link, [eta, log_phi, shape]: [D; 3]) -> D {
        match self {
            Self::Gaussian => normal_deviance(link.mean(eta) - y, log_phi),
            Self::Student => {
                let (z, df) = ((link.mean(eta) - y) * (-log_phi).exp(), shape.exp() + 1.0);
                (z * z / df).ln_1p() * (df + 1.0) * 0.5
            }
            Self::Binomial if y == 0.0 => -link.log_complement(eta),
            Self::Binomial if y == 1.0 => -link.log_mean(eta),
            Self::Binomial => link.log_complement(eta) * (y - 1.0) - link.log_mean(eta) * y,
            Self::Poisson => link.mean(eta) - link.log_mean(eta) * y,
            Self::Nbinom1 => {
                let size = (link.log_mean(eta) - log_phi).exp();
                let arrangements = if y > 0.0 { -ln_rising(size, y) } else { D::zero() };
                arrangements + (size + y) * softplus(log_phi) - log_phi * y
            }
            Self::Nbinom2 => {
                let odds = link.log_mean(eta) - log_phi;
                (log_phi.exp() + y) * softplus(odds) - odds * y
            }
            Self::TruncatedNbinom2 => {
                Self::Nbinom2.kernel(y, link, [eta, log_phi, shape])
                    + ln_nonzero(link.log_mean(eta), log_phi)
            }
            Self::Gamma => {
                let log_mean = link.log_mean(eta);
                (log_mean + (-log_mean).exp() * y) * log_phi.exp()
            }
            Self::Lognormal => {
                normal_deviance(link.log_mean(eta) - (log_phi * 2.0).exp() * 0.5 - y.ln(), log_phi)
            }
            Self::Tweedie => {
                let (log_mean, above_one) = (link.log_mean(eta), logistic(shape));
                let below_two = -above_one + 1.0;
                let events = (log_mean * below_two - log_phi).exp() / below_two;
                if y > 0.0 {
                    events + (-log_mean * above_one - log_phi).exp() * y / above_one
                } else {
                    events
                }
            }
            Self::Beta => {
                let (a, b) = (
                    (link.log_mean(eta) + log_phi).exp(),
                    (link.log_complement(eta) + log_phi).exp(),
                );
                ln_gamma(a) + ln_gamma(b) - (a - 1.0) * y.ln() - (b - 1.0) * (-y).ln_1p()
            }
        }
    }

    /// Summed over responses, each with its weight.
    fn normaliser<D: Real>(self, observed: &[(f64, f64)], [log_phi, shape]: [D; 2]) -> D {
        let total =
            |of: fn(f64) -> f64| observed.iter().map(|&(y, weight)| weight * of(y)).sum::<f64>();
        let (count, phi) = (total(|_| 1.0), log_phi.exp());
        let factorials = || total(|y| ln_gamma(y + 1.0));
        match self {
            Self::Gaussian => D::zero(),
            Self::Student => {
                let df = shape.exp() + 1.0;
                (log_phi + (df * std::f64::consts::PI).ln() * 0.5 - ln_rising(df * 0.5, 0.5))
                    * count
            }
            Self::Binomial => {
                let mixed = observed.iter().filter(|&&(y, _)| y > 0.0 && y < 1.0);
                let choices = |&(y, trials): &(f64, f64)| {
                    ln_gamma(trials * y + 1.0) + ln_gamma(trials * (1.0 - y) + 1.0)
                        - ln_gamma(trials + 1.0)
                };
                D::from(mixed.map(choices).sum::<f64>())
            }
            Self::Poisson | Self::Nbinom1 => D::from(factorials()),
            Self::Nbinom2 | Self::TruncatedNbinom2 => {
                let positive = observed.iter().filter(|&&(y, _)| y > 0.0);
                -positive.map(|&(y, weight)| ln_rising(phi, y) * weight).sum::<D>() + factorials()
            }
            Self::Gamma => (ln_gamma(phi) - phi * log_phi) * count - (phi - 1.0) * total(f64::ln),
            Self::Lognormal => D::from(total(f64::ln)),
            Self::Tweedie => tweedie::normaliser(observed, log_phi, shape),
            Self::Beta => -ln_gamma(phi) * count,
        }
    }

    /// The expected response.
    pub(super) fn mean<D: Real>(self, link: Link, eta: D, log_phi: D) -> D {
        match self {
            Self::TruncatedNbinom2 => {
                (link.log_mean(eta) - ln_nonzero(link.log_mean(eta), log_phi)).exp()
            }
            _ => link.mean(eta),
        }
    }
}

/// Responses and their weights.
#[derive(Clone)]
pub(super) struct Observed {
    pub family: Family,
    pub link: Link,
    pub rows: Arc<[(f64, f64)]>,
}

impl LocalFunction<3> for Observed {
    fn value<D: Real>(&self, row: usize, inputs: [D; 3]) -> D {
        let (y, weight) = self.rows[row];
        self.family.kernel(y, self.link, inputs) * weight
    }

    fn degree(&self) -> Option<u32> {
        matches!(
            (self.family, self.link),
            (Family::Gaussian, Link::Identity) | (Family::Lognormal, Link::Log)
        )
        .then_some(2)
    }
}

impl ParameterFunction<2> for Observed {
    fn value<D: Real>(&self, parameters: [D; 2]) -> D {
        self.family.normaliser(&self.rows, parameters)
    }
}

/// The kernel of a Poisson-link delta model (Thorson 2018), whose predictors are the logs of the
/// number of groups and of the weight of one.
#[derive(Clone)]
pub(super) struct PoissonLink(pub Observed);

impl LocalFunction<3> for PoissonLink {
    fn value<D: Real>(&self, row: usize, [groups, size, log_phi]: [D; 3]) -> D {
        let (y, weight) = self.0.rows[row];
        if y == 0.0 {
            return groups.exp() * weight;
        }
        let encounter = ln_any_event(groups);
        (self.0.family.kernel(y, Link::Log, [groups + size - encounter, log_phi, D::zero()])
            - encounter)
            * weight
    }
}
