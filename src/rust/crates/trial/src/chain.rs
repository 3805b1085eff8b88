//! The production model with its states integrated out by Laplace's method.
//!
//! Each state meets only its neighbours, so the Hessian is tridiagonal and everything here takes
//! time in proportion to the years. With f the negative log density of states x and data,
//!
//! ```text
//! L = f(mode) + log det(G) / 2 − log prior
//! ```
//!
//! where G is the Gauss-Newton Hessian: it is never indefinite, and L's exact gradient then needs
//! no third derivative of the dynamics.

use crate::data::{Data, Series};
use crate::step::{Step, step, wall};
use models::prior::Evaluation;
use models::production::dynamics::{
    Dynamics, FLOOR, QUIET_PRECISION, dynamic_precision, log_bmsy_fraction,
};
use models::production::layout::{K, Layout, M, PSI, R, SIGMA2};
use models::production::{LogSum, Spec};
use nalgebra::DVector;

const MOST_NEWTON_STEPS: usize = 60;

/// The logs of what advice needs of the year after the data: B / Bmsy, B, B / K and Fmsy × B.
pub type Outlook = [f64; 4];

pub struct Marginal {
    pub value: f64,
    pub gradient: DVector<f64>,
    pub outlook: Outlook,
    /// Of each part of the outlook, given the parameters.
    pub variance: f64,
}

#[derive(Clone, Copy, Default)]
struct Year {
    /// The variance of the process into this year is `scale × sigma² + extra`.
    scale: f64,
    extra: f64,
    weight: f64,
    /// What the observations say of the state: a precision, and that times their mean.
    precision: f64,
    shift: f64,
    /// Out of this year.
    step: Step,
    deviation: f64,
    wall: [f64; 4],
    /// The diagonal of G, what the exact Hessian adds to it, and the entry towards next year.
    diagonal: f64,
    correction: f64,
    coupling: f64,
    /// The reciprocal of the pivot of whichever was factored last.
    per_pivot: f64,
    /// Entries of the inverse of G: on the diagonal, and towards next year.
    variance: f64,
    covariance: f64,
}

#[derive(Clone)]
pub struct Chain<'a> {
    spec: &'a Spec,
    layout: &'a Layout,
    pub data: Data,
    /// Each year's log P: where the next search starts, and then its mode.
    pub states: Vec<f64>,
    /// With one more than the data, for the process into the outlook.
    years: Vec<Year>,
    log: Vec<f64>,
    priors: Vec<Evaluation>,
    bounds: [f64; 2],
    solution: Vec<f64>,
    slopes: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(spec: &'a Spec, layout: &'a Layout, data: Data, states: Vec<f64>) -> Self {
        Self {
            spec,
            layout,
            data,
            states,
            years: Vec::new(),
            log: layout.parameters.iter().map(|prior| prior.evaluate(0.0).log_value).collect(),
            priors: vec![Evaluation::default(); layout.free.len()],
            bounds: [spec.walls.depletion[0].ln(), spec.walls.depletion[1].ln()],
            solution: Vec::new(),
            slopes: Vec::new(),
        }
    }

    fn set_parameters(&mut self, position: &DVector<f64>) {
        for ((&at, &coordinate), prior) in
            self.layout.free.iter().zip(position).zip(&mut self.priors)
        {
            *prior = self.layout.parameters[at].evaluate(coordinate);
            self.log[at] = prior.log_value;
        }
        for &(year, at) in &self.data.catch_parameters {
            self.data.catch[year] = self.spec.catch[year] * self.log[at].exp();
        }
    }

    fn value(&self, at: usize) -> f64 {
        self.layout.parameters[at].fixed_value().unwrap_or_else(|| self.log[at].exp())
    }

    fn dynamics(&self) -> Dynamics {
        Dynamics { r: self.value(R), m: self.value(M), p_lim: self.spec.p_lim }
    }

    fn level(&self, series: &Series) -> f64 {
        let sum: f64 = series.level.iter().map(|&(at, weight)| weight * self.log[at]).sum();
        if series.over_bmsy { sum - log_bmsy_fraction(self.value(M)).0 } else { sum }
    }

    /// log(q K) of the first index. The data hold it plus the states nearly still.
    pub fn index_level(&mut self, position: &DVector<f64>) -> f64 {
        self.set_parameters(position);
        let seen = self.data.series.iter().find(|series| !series.observations.is_empty());
        seen.map_or(0.0, |series| self.level(series))
    }

    /// Gives new years their states, and fixes the parts of the process variance that depend on the
    /// states: the dynamic variance, and what an uncertain catch adds.
    pub fn prepare(&mut self, position: &DVector<f64>) {
        self.set_parameters(position);
        let (dynamics, per_k) = (self.dynamics(), 1.0 / self.value(K));
        let (count, log_bmsy) = (self.data.catch.len(), log_bmsy_fraction(dynamics.m).0);
        self.years.resize(count + 1, Year::default());
        self.solution.resize(count, 0.0);
        let (mut factor, mut from_catch) = (1.0, 0.0);
        for (at, year) in self.years.iter_mut().enumerate() {
            (year.scale, year.extra) = if at < self.spec.process_start {
                (0.0, from_catch + factor / QUIET_PRECISION)
            } else {
                (factor, from_catch)
            };
            let Some(&catch) = self.data.catch.get(at) else { break };
            let state = self.states[at];
            let out = step(&dynamics, state, catch * per_k);
            if self.states.len() == at + 1 && at + 1 < count {
                self.states.push(out.mean.max(state - 1.0));
            }
            from_catch = out.mean_by[0].min(3.0).powi(2) * self.data.catch_variance[at];
            if self.spec.dynamic_process {
                factor = 1.0 / dynamic_precision((state - log_bmsy).exp());
            }
        }
    }

    /// Sets every precision, and returns the part of f that does not depend on the states.
    fn gather(&mut self) -> f64 {
        let sigma2 = self.value(SIGMA2);
        let (mut squares, mut log_weights) = (0.0, LogSum::ZERO);
        for year in &mut self.years {
            (year.precision, year.shift) = (0.0, 0.0);
            year.weight = 1.0 / (year.scale * sigma2 + year.extra);
        }
        self.years[..self.states.len()].iter().for_each(|year| log_weights.add(year.weight));
        for series in &self.data.series {
            let (level, tau2) = (self.level(series), self.value(series.tau2));
            for seen in &series.observations {
                let (weight, implied) =
                    (1.0 / (seen.known_variance + tau2), seen.implied(level, &self.log));
                self.years[seen.year].precision += weight;
                self.years[seen.year].shift += weight * implied;
                squares += weight * implied * implied;
                log_weights.add(weight);
            }
        }
        0.5 * (squares - log_weights.total())
    }

    /// The rest of f at the present states. Leaves each year's step and penalty.
    fn sweep(&mut self, dynamics: &Dynamics, per_k: f64) -> f64 {
        let (mut expected, mut value) = (self.log[PSI], 0.0);
        for ((year, &state), catch) in self.years.iter_mut().zip(&self.states).zip(&self.data.catch)
        {
            year.deviation = state - expected;
            year.step = step(dynamics, state, catch * per_k);
            year.wall = wall(state, self.bounds);
            expected = year.step.mean;
            value += 0.5 * year.weight * year.deviation * year.deviation
                + state * (0.5 * year.precision * state - year.shift)
                + year.wall[0];
        }
        value
    }

    /// Fills the Hessians, and puts f's gradient in `solution`.
    fn differentiate(&mut self) {
        let (mut later_weight, mut later_pull) = (0.0, 0.0);
        let years = self.years.iter_mut().zip(&self.states).zip(&mut self.solution);
        for ((year, state), slope) in years.rev() {
            let pull = year.weight * year.deviation;
            *slope = pull - later_pull * year.step.slope + year.precision * state - year.shift
                + year.wall[1];
            year.coupling = -later_weight * year.step.slope;
            year.diagonal =
                year.weight + year.precision + year.wall[2] - year.coupling * year.step.slope;
            year.correction = -later_pull * year.step.bend;
            (later_weight, later_pull) = (year.weight, pull);
        }
    }

    /// Factors G, with `share` of the correction, and says whether that is positive definite.
    fn factor(&mut self, share: f64) -> bool {
        let (mut lost, mut positive) = (0.0, true);
        for year in &mut self.years[..self.states.len()] {
            year.per_pivot = 1.0 / (year.diagonal + share * year.correction - lost);
            positive &= year.per_pivot > 0.0;
            lost = year.coupling * year.coupling * year.per_pivot;
        }
        positive
    }

    /// Multiplies `solution` by the inverse Hessian, and returns its product with what it was.
    fn solve(&mut self) -> f64 {
        if !self.factor(1.0) {
            self.factor(0.0);
        }
        let (mut carried, mut product) = (0.0, 0.0);
        for (value, year) in self.solution.iter_mut().zip(&self.years) {
            let reduced = *value - carried;
            *value = reduced * year.per_pivot;
            product += reduced * *value;
            carried = year.coupling * *value;
        }
        let mut later = 0.0;
        for (value, year) in self.solution.iter_mut().zip(&self.years).rev() {
            *value -= year.coupling * year.per_pivot * later;
            later = *value;
        }
        product
    }

    /// Newton's method, until the squared distance to the mode in standard deviations is `tolerance`.
    fn find_mode(&mut self, tolerance: f64) -> Option<f64> {
        let (dynamics, per_k) = (self.dynamics(), 1.0 / self.value(K));
        let mut value = self.sweep(&dynamics, per_k);
        for _ in 0..MOST_NEWTON_STEPS {
            self.differentiate();
            let distance = self.solve();
            if !distance.is_finite() {
                return None;
            }
            if distance < tolerance {
                return Some(value - 0.5 * distance);
            }
            let longest = self.solution.iter().fold(1.0, |most: f64, step| most.max(step.abs()));
            let (mut length, mut taken) = (1.0 / longest, 0.0);
            value = loop {
                for (state, step) in self.states.iter_mut().zip(&self.solution) {
                    *state -= (length - taken) * step;
                }
                let trial = self.sweep(&dynamics, per_k);
                if trial <= value + 1e-12 * value.abs() {
                    break trial;
                }
                (taken, length) = (length, 0.4 * length);
                if length < 1e-7 {
                    return None;
                }
            };
        }
        None
    }

    /// Returns log det(G), and leaves in `solution` how far the states' means lie below their modes.
    fn invert(&mut self) -> f64 {
        self.factor(0.0);
        let (mut later_variance, mut inverse_determinant) = (0.0, LogSum::ZERO);
        for (year, skew) in self.years.iter_mut().zip(&mut self.solution).rev() {
            let multiplier = year.coupling * year.per_pivot;
            year.covariance = -multiplier * later_variance;
            year.variance = year.per_pivot - multiplier * year.covariance;
            later_variance = year.variance;
            inverse_determinant.add(year.per_pivot);
            *skew = 0.5 * year.variance * year.wall[3];
        }
        for (pair, skew) in self.years[..self.states.len()].windows(2).zip(&mut self.solution) {
            *skew += by_slope(&pair[0], pair[1].weight) * pair[0].step.bend;
        }
        self.solve();
        -inverse_determinant.total()
    }

    /// Fills `slopes` with the gradient of L, less the prior, in the parameters' logs.
    fn carry_back(&mut self) {
        let mut slopes = std::mem::take(&mut self.slopes);
        slopes.clear();
        slopes.resize(self.log.len(), 0.0);
        let (sigma2, skews) = (self.value(SIGMA2), &self.solution);
        for (at, year) in self.years[..skews.len()].iter().enumerate() {
            let (weight, deviation) = (year.weight, year.deviation);
            let (mut skew, mut spread) = (skews[at], year.variance);
            if at == 0 {
                slopes[PSI] += weight * (skew - deviation);
            } else {
                let (before, out) = (&self.years[at - 1], &self.years[at - 1].step);
                skew -= out.slope * skews[at - 1];
                spread += out.slope * (out.slope * before.variance - 2.0 * before.covariance);
                let d_mean = weight * (skew - deviation);
                let d_slope = by_slope(before, weight) + weight * deviation * skews[at - 1];
                for (place, parameter) in [K, R, M].into_iter().enumerate() {
                    slopes[parameter] +=
                        d_mean * out.mean_by[place] + d_slope * out.slope_by[place];
                }
                // A step meets the catch only as catch / K.
                if let Some(catch) = self.data.catch_parameter(at - 1) {
                    slopes[catch] -= d_mean * out.mean_by[0] + d_slope * out.slope_by[0];
                }
            }
            let square = deviation * (deviation - 2.0 * skew) + spread;
            slopes[SIGMA2] += 0.5 * weight * (1.0 - weight * square) * year.scale * sigma2;
        }
        for series in self.data.series.iter().filter(|series| !series.observations.is_empty()) {
            let (level, tau2) = (self.level(series), self.value(series.tau2));
            let mut d_level = 0.0;
            for seen in &series.observations {
                let (weight, skew) = (1.0 / (seen.known_variance + tau2), skews[seen.year]);
                let residual = seen.implied(level, &self.log) - self.states[seen.year];
                let square = residual * (residual + 2.0 * skew) + self.years[seen.year].variance;
                d_level -= weight * (residual + skew);
                if let Some(catch) = seen.catch_parameter {
                    slopes[catch] += weight * (residual + skew);
                }
                slopes[series.tau2] += 0.5 * weight * (1.0 - weight * square) * tau2;
            }
            for &(at, weight) in &series.level {
                slopes[at] += weight * d_level;
            }
            if series.over_bmsy {
                slopes[M] -= d_level * log_bmsy_fraction(self.value(M)).1;
            }
        }
        self.slopes = slopes;
    }

    /// L at the sampler's coordinates of the free parameters, or `None` if the states have no mode.
    pub fn evaluate(&mut self, position: &DVector<f64>, tolerance: f64) -> Option<Marginal> {
        self.set_parameters(position);
        let joint = self.gather() + self.find_mode(tolerance)?;
        let log_prior: f64 = self.priors.iter().map(|prior| prior.log_density).sum();
        let value = joint + 0.5 * self.invert() - log_prior;
        self.carry_back();
        let slopes = self.layout.free.iter().zip(&self.priors);
        let gradient = DVector::from_iterator(
            position.len(),
            slopes.map(|(&at, by)| self.slopes[at] * by.log_value_slope - by.log_density_slope),
        );

        let count = self.states.len();
        let last = &self.years[count - 1];
        let state = (last.step.mean - last.step.slope * self.solution[count - 1]).max(FLOOR.ln());
        let biomass = state + self.log[K];
        let status = state - log_bmsy_fraction(self.value(M)).0;
        (value + gradient.sum()).is_finite().then(|| Marginal {
            value,
            gradient,
            outlook: [status, biomass, state, biomass + self.log[R] - self.log[M]],
            // A stock on the floor has a steep step, but cannot be much lower.
            variance: (last.step.slope.powi(2) * last.variance).min(1.0)
                + 1.0 / self.years[count].weight,
        })
    }
}

/// The derivative of log det(G) / 2 in the slope of the step out of `year`.
fn by_slope(year: &Year, later_weight: f64) -> f64 {
    later_weight * (year.step.slope * year.variance - year.covariance)
}
