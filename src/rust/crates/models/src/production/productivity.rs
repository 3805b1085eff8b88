//! An r or a K that changes from year to year.
//!
//! The log of each year's factor is `sd × basis × effects`, with standard normal effects. A random
//! walk, periods and a covariate differ only in their basis. P stays B over the fixed K, but psi,
//! the soft bounds, `p_lim` and the floor are all relative to each year's own K.

use super::density::{Gradient, Values};
use super::dynamics::{Dynamics, Step};
use crate::prior::Prior;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
pub struct Productivity {
    pub varies: Varies,
    /// The first year's weight on each effect, then the second year's, and so on.
    pub basis: Vec<f64>,
    pub sd: Prior,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Varies {
    R,
    K,
}

/// The log of one year's factor.
#[derive(Clone, Copy)]
pub enum Change {
    None,
    R(f64),
    K(f64),
}

impl Varies {
    pub fn by(self, log: f64) -> Change {
        if self == Self::R { Change::R(log) } else { Change::K(log) }
    }
}

impl Change {
    pub fn log(self) -> f64 {
        if let Self::R(log) | Self::K(log) = self { log } else { 0.0 }
    }

    pub fn of_k(self) -> f64 {
        if let Self::K(log) = self { log } else { 0.0 }
    }

    /// The slope of [`Self::of_k`].
    pub fn moves_k(self) -> f64 {
        if let Self::K(_) = self { 1.0 } else { 0.0 }
    }

    #[inline]
    pub fn step(self, dynamics: &Dynamics, log_p: f64, removal: f64) -> Step {
        match self {
            Self::None => dynamics.step(log_p, removal),
            Self::R(log) => {
                let step = Dynamics { r: dynamics.r * log.exp(), ..*dynamics }.step(log_p, removal);
                Step { by_change: step.by_r, ..step }
            }
            Self::K(log) => {
                let step = dynamics.step(log_p - log, removal * (-log).exp());
                let by_change = 1.0 - step.by_state - step.by_removal;
                Step { mean: step.mean + log, by_change, ..step }
            }
        }
    }
}

impl Productivity {
    /// Fills `values.change`, and returns the log prior of the effects.
    pub(super) fn decode(&self, effects: &[f64], values: &mut Values) -> f64 {
        let sd = values.value[values.value.len() - 1];
        for (change, weights) in values.change.iter_mut().zip(self.basis.chunks(effects.len())) {
            let sum: f64 =
                weights.iter().zip(effects).map(|(weight, effect)| weight * effect).sum();
            *change = self.varies.by(sd * sum);
        }
        -0.5 * effects.iter().map(|effect| effect * effect).sum::<f64>()
    }

    /// From the gradient in each year's change to those in the effects and in their log sd.
    pub(super) fn carry_back(
        &self,
        effects: &[f64],
        values: &Values,
        gradient: &mut Gradient,
        d_effects: &mut [f64],
    ) {
        let last = values.value.len() - 1;
        for (slot, effect) in d_effects.iter_mut().zip(effects) {
            *slot = -effect;
        }
        let years = gradient.change.iter().zip(&values.change);
        for ((d_change, change), weights) in years.zip(self.basis.chunks(effects.len())) {
            gradient.log[last] += d_change * change.log();
            let scaled = d_change * values.value[last];
            for (slot, weight) in d_effects.iter_mut().zip(weights) {
                *slot += scaled * weight;
            }
        }
    }
}
