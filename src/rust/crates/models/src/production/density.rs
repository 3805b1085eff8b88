//! The log posterior in the sampler's coordinates, and its gradient in reverse mode.

use super::dynamics::{Dynamics, QUIET_PRECISION, Step, dynamic_precision, log_bmsy_fraction};
use super::guide::{Filtered, Guide};
use super::layout::{K, Layout, M, PSI, R, SIGMA2};
use super::productivity::Change;
use super::spec::{CatchError, Spec};
use crate::prior::{Evaluation, Wall};

pub struct Production {
    pub(super) spec: Spec,
    pub(super) layout: Layout,
    pub(super) guide: Guide,
    pub(super) depletion_wall: Wall,
}

/// The unknowns in the model's own terms.
#[derive(Clone)]
pub struct Values {
    /// Parameters, in the order of the layout, and their logs.
    pub value: Vec<f64>,
    pub log: Vec<f64>,
    /// Each year's log P, and its catch / K.
    pub state: Vec<f64>,
    pub removal: Vec<f64>,
    pub change: Vec<Change>,
}

/// The gradient of the log posterior in the fields of [`Values`].
pub struct Gradient {
    pub log: Vec<f64>,
    pub state: Vec<f64>,
    pub log_removal: Vec<f64>,
    pub change: Vec<f64>,
}

pub struct Scratch {
    pub(super) values: Values,
    pub(super) gradient: Gradient,
    /// The expected state of each year, and of the year after the last.
    pub(super) steps: Vec<Step>,
    priors: Vec<Evaluation>,
    filtered: Vec<Filtered>,
    /// The precision of each index observation, series by series.
    weights: Vec<f64>,
    /// The slope of each uncertain log catch in its coordinate.
    catch_slopes: Vec<f64>,
}

impl Values {
    pub fn new(layout: &Layout) -> Self {
        let value: Vec<f64> = layout
            .parameters
            .iter()
            .map(|parameter| parameter.fixed_value().unwrap_or(1.0))
            .collect();
        Self {
            log: value.iter().map(|value| value.ln()).collect(),
            value,
            state: vec![0.0; layout.years],
            removal: vec![0.0; layout.years],
            change: vec![Change::None; layout.years],
        }
    }

    pub fn dynamics(&self, spec: &Spec) -> Dynamics {
        Dynamics { r: self.value[R], m: self.value[M], p_lim: spec.p_lim }
    }
}

impl Scratch {
    pub(super) fn new(spec: &Spec, layout: &Layout) -> Self {
        let yearly = || vec![0.0; layout.years];
        Self {
            values: Values::new(layout),
            gradient: Gradient {
                log: vec![0.0; layout.parameters.len()],
                state: yearly(),
                log_removal: yearly(),
                change: yearly(),
            },
            steps: vec![Step::default(); layout.years + 1],
            priors: vec![Evaluation::default(); layout.free.len()],
            filtered: vec![Filtered::default(); layout.years],
            weights: vec![0.0; spec.index.iter().map(|series| series.year.len()).sum()],
            catch_slopes: vec![0.0; layout.uncertain_catches.len()],
        }
    }
}

/// A sum of logs that takes the log of a running product, and only when it must.
pub struct LogSum {
    sum: f64,
    product: f64,
}

impl LogSum {
    pub const ZERO: Self = Self { sum: 0.0, product: 1.0 };

    #[inline]
    pub fn add(&mut self, factor: f64) {
        self.product *= factor;
        if !(1e-150..1e150).contains(&self.product) {
            *self = Self { sum: self.total(), product: 1.0 };
        }
    }

    pub fn total(&self) -> f64 {
        self.sum + self.product.ln()
    }
}

impl Production {
    pub(super) fn evaluate(
        &self,
        position: &[f64],
        gradient: &mut [f64],
        scratch: &mut Scratch,
    ) -> f64 {
        let (free, years) = (self.layout.free.len(), self.layout.years);
        let (effects, rest) = position[free..].split_at(self.layout.effects);
        let innovations = &rest[..years];
        let (d_parameters, rest) = gradient.split_at_mut(free);
        let (d_effects, rest) = rest.split_at_mut(effects.len());
        let (d_innovations, d_catches) = rest.split_at_mut(years);

        let mut density = self.decode(position, d_catches, scratch);
        scratch.gradient.log.fill(0.0);
        scratch.gradient.state.fill(0.0);
        scratch.gradient.log_removal.fill(0.0);
        density += self.index_density(scratch);
        density += self.auxiliary_density(&scratch.values, &mut scratch.gradient);
        density += self.process_density(innovations, d_innovations, scratch);
        self.guide.unfilter(&scratch.values, &mut scratch.filtered, &mut scratch.gradient);
        self.ungather(scratch);
        if let Some(productivity) = &self.spec.productivity {
            productivity.carry_back(effects, &scratch.values, &mut scratch.gradient, d_effects);
        }

        let d = &mut scratch.gradient;
        d.log[K] -= d.log_removal.iter().sum::<f64>();
        for ((slot, &at), prior) in
            d_parameters.iter_mut().zip(&self.layout.free).zip(&scratch.priors)
        {
            *slot = d.log[at] * prior.log_value_slope + prior.log_density_slope;
        }
        let catches = self.layout.uncertain_catches.iter().zip(&scratch.catch_slopes);
        for (slot, (&year, slope)) in d_catches.iter_mut().zip(catches) {
            *slot += d.log_removal[year] * slope;
        }
        density
    }

    /// Fills `scratch.values` and `scratch.steps`, and returns the log prior of the parameters and
    /// catches. `d_catches` gets that prior's gradient.
    pub(super) fn decode(
        &self,
        position: &[f64],
        d_catches: &mut [f64],
        scratch: &mut Scratch,
    ) -> f64 {
        let (parameters, rest) = position.split_at(self.layout.free.len());
        let (effects, rest) = rest.split_at(self.layout.effects);
        let (innovations, catches) = rest.split_at(self.layout.years);
        let mut density = self.decode_parameters(parameters, scratch)
            + self.decode_catches(catches, d_catches, scratch);
        if let Some(productivity) = &self.spec.productivity {
            density += productivity.decode(effects, &mut scratch.values);
        }
        self.gather(scratch);
        self.guide.filter(&scratch.values, &mut scratch.filtered);

        let Scratch { values, steps, filtered, .. } = scratch;
        let dynamics = values.dynamics(&self.spec);
        let first = values.log[PSI] + values.change[0].of_k();
        let mut step = Step { mean: first, ..Step::default() };
        for (year, (now, innovation)) in filtered.iter().zip(innovations).enumerate() {
            let pull = now.shift * now.variance + innovation * now.variance.sqrt();
            let state = now.process_precision * now.variance * step.mean + pull;
            values.state[year] = state;
            steps[year] = step;
            step = values.change[year].step(&dynamics, state, values.removal[year]);
        }
        steps[self.layout.years] = step;
        density
    }

    fn decode_parameters(&self, coordinates: &[f64], scratch: &mut Scratch) -> f64 {
        let mut density = 0.0;
        for ((&at, &coordinate), prior) in
            self.layout.free.iter().zip(coordinates).zip(&mut scratch.priors)
        {
            *prior = self.layout.parameters[at].evaluate(coordinate);
            scratch.values.log[at] = prior.log_value;
            scratch.values.value[at] = prior.log_value.exp();
            density += prior.log_density;
        }
        density
    }

    fn decode_catches(
        &self,
        coordinates: &[f64],
        gradient: &mut [f64],
        scratch: &mut Scratch,
    ) -> f64 {
        let values = &mut scratch.values;
        let per_k = 1.0 / values.value[K];
        for (removal, catch) in values.removal.iter_mut().zip(&self.spec.catch) {
            *removal = catch * per_k;
        }
        let mut density = 0.0;
        for (at, (&year, &coordinate)) in
            self.layout.uncertain_catches.iter().zip(coordinates).enumerate()
        {
            let (deviate, slope, log_slope, bend) = match self.spec.catch_error {
                CatchError::Random => (coordinate, 1.0, 0.0, 0.0),
                // The softplus of the coordinate is half-normal, with no kink at zero.
                CatchError::Under => {
                    let deviate = coordinate.exp().ln_1p();
                    let slope = (coordinate - deviate).exp();
                    (deviate, slope, coordinate - deviate, 1.0 - slope)
                }
            };
            values.removal[year] *= (self.spec.catch_sd[year] * deviate).exp();
            scratch.catch_slopes[at] = self.spec.catch_sd[year] * slope;
            density += log_slope - 0.5 * deviate * deviate;
            gradient[at] = bend - deviate * slope;
        }
        density
    }

    /// Sums what the indices say about each year's state.
    fn gather(&self, scratch: &mut Scratch) {
        let Scratch { values, filtered, weights, .. } = scratch;
        for now in filtered.iter_mut() {
            (now.precision, now.shift) = (0.0, 0.0);
        }
        let mut weights = weights.iter_mut();
        for series in &self.spec.index {
            let level = values.log[self.layout.q(series.q)] + values.log[K];
            let tau2 = values.value[self.layout.tau2(series.tau2)];
            for ((year, log_value, known_variance), weight) in series.iter().zip(&mut weights) {
                *weight = 1.0 / (known_variance + tau2);
                filtered[year].precision += *weight;
                filtered[year].shift += *weight * (log_value - level);
            }
        }
    }

    /// The gradient in q and tau², both directly and through [`Self::gather`].
    fn ungather(&self, scratch: &mut Scratch) {
        let Scratch { values, gradient, filtered, weights, .. } = scratch;
        let mut weights = weights.iter();
        for series in &self.spec.index {
            let (q, tau2) = (self.layout.q(series.q), self.layout.tau2(series.tau2));
            let level = values.log[q] + values.log[K];
            let (mut d_level, mut d_variance) = (0.0, 0.0);
            for ((year, log_value, _), weight) in series.iter().zip(&mut weights) {
                let (now, implied) = (&filtered[year], log_value - level);
                let residual = implied - values.state[year];
                let d_weight = now.d_precision + now.d_shift * implied - 0.5 * residual * residual;
                d_level += weight * (residual - now.d_shift);
                d_variance -= weight * (weight * d_weight + 0.5);
            }
            gradient.log[q] += d_level;
            gradient.log[K] += d_level;
            gradient.log[tau2] += d_variance * values.value[tau2];
        }
    }

    /// The log density of the log indices, without its constant, and its gradient in the states.
    pub(super) fn index_density(&self, scratch: &mut Scratch) -> f64 {
        let Scratch { values, gradient, weights, .. } = scratch;
        let (mut squares, mut log_weights) = (0.0, LogSum::ZERO);
        let mut weights = weights.iter();
        for series in &self.spec.index {
            let level = values.log[self.layout.q(series.q)] + values.log[K];
            for ((year, log_value, _), &weight) in series.iter().zip(&mut weights) {
                let residual = log_value - level - values.state[year];
                squares += weight * residual * residual;
                log_weights.add(weight);
                gradient.state[year] += weight * residual;
            }
        }
        0.5 * (log_weights.total() - squares)
    }

    /// The precision of the process in `year`, and the slope of its log in last year's log B / Bmsy.
    #[inline]
    pub(super) fn process_precision(
        &self,
        year: usize,
        values: &Values,
        log_bmsy: f64,
    ) -> (f64, f64) {
        let quiet = year < self.spec.process_start;
        let usual = if quiet { QUIET_PRECISION } else { 1.0 / values.value[SIGMA2] };
        if !self.spec.dynamic_process || year == 0 {
            return (usual, 0.0);
        }
        let b_bmsy = (values.state[year - 1] - log_bmsy).exp();
        let factor = dynamic_precision(b_bmsy);
        (usual * factor, factor / b_bmsy)
    }

    /// The log density of the states with the guide's Jacobian. Runs from the last year to the first,
    /// carrying the gradient in each state back to whatever made it.
    fn process_density(
        &self,
        innovations: &[f64],
        d_innovations: &mut [f64],
        scratch: &mut Scratch,
    ) -> f64 {
        let Scratch { values, gradient, steps, filtered, .. } = scratch;
        let (log_bmsy, bmsy_by_m) = log_bmsy_fraction(values.value[M]);
        let (mut density, mut log_scales) = (0.0, LogSum::ZERO);
        let (mut d_r, mut d_m, mut d_sigma2, mut d_mean, mut from_next) = (0.0, 0.0, 0.0, 0.0, 0.0);

        for year in (0..self.layout.years).rev() {
            let (now, step, state) = (&mut filtered[year], &steps[year], values.state[year]);
            let (precision, by_status) = self.process_precision(year, values, log_bmsy);
            let change = values.change[year];
            let (penalty, penalty_slope) = self.depletion_wall.penalty(state - change.of_k());
            let deviation = state - step.mean;
            let square = precision * deviation * deviation;
            density += penalty - 0.5 * square;
            log_scales.add(precision * now.variance);

            let d_state =
                from_next + (gradient.state[year] + penalty_slope - precision * deviation);
            // `d_mean` is still next year's.
            gradient.change[year] =
                d_mean * steps[year + 1].by_change - change.moves_k() * penalty_slope;
            let sd = now.variance.sqrt();
            d_innovations[year] = d_state * sd;
            now.d_shift = d_state * now.variance;
            now.d_precision =
                -now.d_shift * (state - 0.5 * innovations[year] * sd) - 0.5 * now.variance;
            now.d_process_precision = now.d_precision + now.d_shift * step.mean;
            d_mean = precision * deviation + d_state * (now.process_precision * now.variance);

            let d_log_precision = 0.5 * (1.0 - square);
            if year >= self.spec.process_start {
                d_sigma2 -= d_log_precision;
            }
            d_r += d_mean * step.by_r;
            d_m += d_mean * step.by_m - d_log_precision * by_status * bmsy_by_m;
            from_next = d_mean * step.by_state + d_log_precision * by_status;
            if year > 0 {
                gradient.log_removal[year - 1] += d_mean * step.by_removal;
            }
        }
        gradient.log[PSI] += d_mean;
        gradient.change[0] += values.change[0].moves_k() * d_mean;
        gradient.log[R] += d_r;
        gradient.log[M] += d_m;
        gradient.log[SIGMA2] += d_sigma2;
        density + 0.5 * log_scales.total()
    }
}
