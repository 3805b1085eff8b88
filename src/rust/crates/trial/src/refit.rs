//! A production model's posterior, approximated and kept up to date as data arrive.
//!
//! [`Chain`] integrates the states out. The parameters' mode is then found from the last refit's,
//! with its covariance as the first metric. The posterior is skewed, so its mode would give biased
//! advice: two probes along each axis measure the curvature and how far the mean lies from the mode.

use crate::chain::{Chain, Marginal, Outlook};
use crate::data::Data;
use models::production::Spec;
use models::production::layout::Layout;
use nalgebra::{DMatrix, DVector};

/// Squared distances, in standard deviations, at which a mode counts as found.
const PARAMETER_TOLERANCE: f64 = 0.003;
const STATE_TOLERANCE: f64 = 1e-7;
const PROBE_TOLERANCE: f64 = 1e-3;
/// How many standard deviations out the probes go.
const REACH: f64 = 2.0;
/// The probes are placed again if the curvature is this many times more, or less, than they assumed.
const SURPRISE: f64 = 2.5;
const MOST_ROUNDS: usize = 10;

/// The outlook, as normal on the log scale.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean: Outlook,
    pub sd: Outlook,
}

#[derive(Clone)]
pub struct Refit<'a> {
    pub chain: Chain<'a>,
    mode: DVector<f64>,
    covariance: DMatrix<f64>,
    most_steps: usize,
}

/// What the probes found, in coordinates where the assumed covariance is the identity.
struct Probes {
    curvature: DMatrix<f64>,
    mean_gradient: DVector<f64>,
    /// A column for each part of the outlook.
    outlook_slopes: DMatrix<f64>,
    mean_outlook: Outlook,
    mean_variance: f64,
}

impl<'a> Refit<'a> {
    /// Starts from the logs of the model's parameters, from each year's log P, and from no catch error.
    pub fn new(
        spec: &'a Spec,
        layout: &'a Layout,
        parameters: &[f64],
        states: &[f64],
        most_steps: usize,
    ) -> Option<Self> {
        let free = layout.free.len();
        let start = |at: usize| parameters.get(at).copied().unwrap_or(0.0);
        let coordinates =
            layout.free.iter().map(|&at| layout.parameters[at].coordinate_of(start(at)));
        Some(Self {
            chain: Chain::new(spec, layout, Data::new(spec, layout)?, states.to_vec()),
            mode: DVector::from_iterator(free, coordinates),
            covariance: DMatrix::identity(free, free) * 0.01,
            most_steps,
        })
    }

    pub fn limit_steps(&mut self, most_steps: usize) {
        self.most_steps = most_steps;
    }

    /// Fits the data as they now stand. A failure leaves the last success as the next start.
    pub fn update(&mut self) -> Option<Estimate> {
        self.chain.prepare(&self.mode);
        let before = (self.mode.clone(), self.covariance.clone(), self.chain.states.clone());
        let estimate = self.find_mode().and_then(|centre| self.integrate(&centre));
        if estimate.is_none() {
            (self.mode, self.covariance, self.chain.states) = before;
        }
        estimate
    }

    /// Evaluates at `position`, starting from the `states` that belong to the mode.
    fn evaluate_from(
        &mut self,
        states: &[f64],
        position: &DVector<f64>,
        tolerance: f64,
    ) -> Option<Marginal> {
        let slide = self.chain.index_level(&self.mode) - self.chain.index_level(position);
        for (start, state) in self.chain.states.iter_mut().zip(states) {
            *start = state + slide;
        }
        self.chain.evaluate(position, tolerance)
    }

    /// BFGS, with a backtracking search.
    fn find_mode(&mut self) -> Option<Marginal> {
        let mut here = self.chain.evaluate(&self.mode, STATE_TOLERANCE)?;
        let mut metric = self.covariance.clone();
        let mut states = self.chain.states.clone();
        for _ in 0..self.most_steps {
            let mut step = -(&metric * &here.gradient);
            if -step.dot(&here.gradient) < PARAMETER_TOLERANCE {
                return Some(here);
            }
            step /= step.amax().max(1.0);
            let there = (0..15).find_map(|_| {
                let enough = here.value + 0.01 * step.dot(&here.gradient);
                let found = self.evaluate_from(&states, &(&self.mode + &step), STATE_TOLERANCE);
                let found = found.filter(|there| there.value <= enough);
                if found.is_none() {
                    step *= 0.4;
                }
                found
            })?;
            let turn = &there.gradient - &here.gradient;
            let along = turn.dot(&step);
            if along > 0.0 {
                let carried = &metric * &turn;
                metric.ger((1.0 + turn.dot(&carried) / along) / along, &step, &step, 1.0);
                metric.ger(-1.0 / along, &carried, &step, 1.0);
                metric.ger(-1.0 / along, &step, &carried, 1.0);
            } else {
                metric *= 2.0;
            }
            self.mode += step;
            states.copy_from_slice(&self.chain.states);
            here = there;
        }
        None
    }

    fn probe(&mut self, centre: &Marginal, states: &[f64], root: &DMatrix<f64>) -> Option<Probes> {
        let free = self.mode.len();
        let mut curvature = DMatrix::zeros(free, free);
        let mut outlook_slopes = DMatrix::zeros(free, 4);
        let (mut mean_gradient, mut mean_outlook) = (centre.gradient.clone(), centre.outlook);
        let (mut log_variance, weight) = (centre.variance.ln(), 0.5 / (REACH * REACH));
        for axis in 0..free {
            let step = root.column(axis) * REACH;
            let above = self.evaluate_from(states, &(&self.mode + &step), PROBE_TOLERANCE)?;
            for (start, state) in self.chain.states.iter_mut().zip(states) {
                *start = 2.0 * state - *start;
            }
            let below = self.chain.evaluate(&(&self.mode - &step), PROBE_TOLERANCE)?;
            curvature.set_column(axis, &((&above.gradient - &below.gradient) * (0.5 / REACH)));
            mean_gradient += (&above.gradient + &below.gradient - &centre.gradient * 2.0) * weight;
            log_variance +=
                weight * (above.variance * below.variance / centre.variance.powi(2)).ln();
            for (part, mean) in mean_outlook.iter_mut().enumerate() {
                let (high, low) = (above.outlook[part], below.outlook[part]);
                outlook_slopes[(axis, part)] = (high - low) * (0.5 / REACH);
                *mean += weight * (high + low - 2.0 * centre.outlook[part]);
            }
        }
        let curvature = root.tr_mul(&curvature);
        Some(Probes {
            curvature: (&curvature + curvature.transpose()) * 0.5,
            mean_gradient: root.tr_mul(&mean_gradient),
            outlook_slopes,
            mean_outlook,
            mean_variance: log_variance.exp(),
        })
    }

    fn integrate(&mut self, centre: &Marginal) -> Option<Estimate> {
        if self.mode.is_empty() {
            return Some(Estimate { mean: centre.outlook, sd: [centre.variance.sqrt(); 4] });
        }
        let states = self.chain.states.clone();
        for round in 0..MOST_ROUNDS {
            let root = self.covariance.clone().cholesky()?.unpack();
            let Some(probes) = self.probe(centre, &states, &root) else {
                self.covariance *= 0.25;
                continue;
            };
            let mut eigen = probes.curvature.try_symmetric_eigen(1e-8, 1000)?;
            // A posterior far from Gaussian has no one curvature, so later rounds ask for less.
            let allowed = SURPRISE * (1.0 + 0.3 * round as f64);
            let settled = eigen.eigenvalues.iter().all(|&e| e < allowed && e > 1.0 / allowed);
            // Half steps keep the covariance from swinging between a cliff and a plain.
            let power = if settled || round == 0 { -1.0 } else { -0.5 };
            eigen.eigenvalues.apply(|value| *value = value.clamp(0.1, 100.0).powf(power));
            let inverse = eigen.recompose();
            self.covariance = &root * &inverse * root.transpose();
            if settled {
                self.chain.states.copy_from_slice(&states);
                let shift = -(&inverse * probes.mean_gradient);
                let slopes = |part: usize| probes.outlook_slopes.column(part);
                let spread = |part: usize| slopes(part).dot(&(&inverse * slopes(part)));
                return Some(Estimate {
                    mean: [0, 1, 2, 3].map(|at| probes.mean_outlook[at] + slopes(at).dot(&shift)),
                    sd: [0, 1, 2, 3].map(|at| (probes.mean_variance + spread(at)).sqrt()),
                });
            }
        }
        None
    }
}
