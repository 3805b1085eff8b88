//! The order of the parameters, and where each unknown sits among the sampler's coordinates.

use super::spec::Spec;
use crate::prior::{Parameter, Wall};

pub const K: usize = 0;
pub const R: usize = 1;
pub const PSI: usize = 2;
pub const M: usize = 3;
pub const SIGMA2: usize = 4;
const FIRST_Q: usize = 5;

/// Coordinates are the free parameters, then any effects on productivity, then one for each year's
/// state, then one for each uncertain catch.
pub struct Layout {
    pub parameters: Vec<Parameter>,
    /// Places in `parameters` of those that are sampled.
    pub free: Vec<usize>,
    pub uncertain_catches: Vec<usize>,
    pub years: usize,
    /// If there are any, their standard deviation is the last parameter.
    pub effects: usize,
    first_tau2: usize,
}

impl Layout {
    pub fn new(spec: &Spec) -> Self {
        let (priors, walls) = (&spec.priors, &spec.walls);
        let mut parameters = vec![
            Parameter::new(priors.k, Wall::around([walls.k[0], walls.k[1]])),
            Parameter::new(priors.r, Wall::NONE),
            Parameter::new(priors.psi, Wall::NONE),
            Parameter::new(priors.m, Wall::NONE),
            Parameter::new(priors.sigma2, Wall::above_sd(walls.sigma)),
        ];
        parameters.extend(priors.q.iter().map(|&prior| Parameter::new(prior, Wall::NONE)));
        let first_tau2 = parameters.len();
        for (set, &prior) in priors.tau2.iter().enumerate() {
            parameters.push(Parameter::new(prior, Wall::above_sd(walls.tau[set])));
        }
        let productivity = spec.productivity.as_ref();
        parameters.extend(productivity.map(|changes| Parameter::new(changes.sd, Wall::NONE)));
        let years = spec.catch.len();
        let uncertain = |&year: &usize| spec.catch_sd[year] > 0.0 && spec.catch[year] > 0.0;
        Self {
            free: (0..parameters.len())
                .filter(|&at| parameters[at].fixed_value().is_none())
                .collect(),
            uncertain_catches: (0..years).filter(uncertain).collect(),
            parameters,
            years,
            effects: productivity.map_or(0, |changes| changes.basis.len() / years),
            first_tau2,
        }
    }

    pub fn q(&self, set: usize) -> usize {
        FIRST_Q + set
    }

    pub fn tau2(&self, set: usize) -> usize {
        self.first_tau2 + set
    }

    pub fn first_state(&self) -> usize {
        self.free.len() + self.effects
    }

    pub fn dimension(&self) -> usize {
        self.first_state() + self.years + self.uncertain_catches.len()
    }
}
