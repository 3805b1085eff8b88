//! Coordinates for the states that are close to independent standard normals.
//!
//! Sampling the states makes a funnel when the process error is small, and sampling the process
//! deviations makes a narrow ridge when the indices are good. The guide avoids both. A backward
//! information filter on the linearised model sums up what this year's and later observations say
//! about x[t] = log P[t], as a precision h and a shift e. With p the process precision and mu the
//! exact expected state,
//!
//! ```text
//! x[t] = (p mu[t] + e[t]) / (p + h[t]) + z[t] / sqrt(p + h[t])
//! ```
//!
//! The sampler moves z. This is a change of variables with a known Jacobian, so a poor guide costs
//! time and never accuracy.

use super::density::{Gradient, Values};
use super::dynamics::{Dynamics, QUIET_PRECISION, dynamic_precision, growth, log_bmsy_fraction};
use super::layout::{K, Layout, M, R, SIGMA2};
use super::productivity::Change;
use super::spec::{Quantity, Spec};

/// With no index, nothing in the guide would say that the stock survived, and a small change in an
/// early year could wipe it out. A tie to the reference path softens that cliff. A looser one mixes
/// in fewer iterations, but diverges whenever the priors leave room for a collapse.
const TETHER_PRECISION: f64 = 50.0;

/// The model is linearised about one path, slid up or down to keep q K P where it was.
pub struct Guide {
    years: Vec<Reference>,
    /// For each index series: its parameter q, its share of the information, and its log(q K).
    levels: Vec<(usize, f64, f64)>,
}

#[derive(Clone, Default)]
struct Reference {
    log_p: f64,
    p: f64,
    impairment: f64,
    /// The slope of next year's expected state in this year's.
    slope: f64,
    /// P[t+1] / P[t] as expected; its log is linearised too, which keeps the floor out of the guide.
    inverse_ratio: f64,
    log_ratio: f64,
    /// The process precision is `fixed_precision + precision_factor / sigma²`.
    fixed_precision: f64,
    precision_factor: f64,
    /// Information from direct observations of the state.
    anchor_precision: f64,
    anchor_shift: f64,
}

/// One year of the filter. Each `d_` field is the gradient of the log posterior in its namesake.
#[derive(Clone, Default)]
pub struct Filtered {
    pub process_precision: f64,
    pub precision: f64,
    pub shift: f64,
    /// 1 / (process_precision + precision)
    pub variance: f64,
    pub d_process_precision: f64,
    pub d_precision: f64,
    pub d_shift: f64,
    /// Next year's expected state is about `intercept + slope × state`.
    intercept: f64,
    intercept_by_r: f64,
    intercept_by_m: f64,
    intercept_by_removal: f64,
    intercept_by_slide: f64,
    intercept_by_change: f64,
}

impl Guide {
    /// Linearises about the parameters, removals and states in `at`.
    pub fn new(spec: &Spec, layout: &Layout, at: &Values) -> Self {
        let dynamics = at.dynamics(spec);
        let log_bmsy = log_bmsy_fraction(dynamics.m).0;
        let mut years: Vec<Reference> = (0..layout.years)
            .map(|year| {
                Reference::new(&dynamics, at.change[year], at.state[year], at.removal[year])
            })
            .collect();
        for (year, reference) in years.iter_mut().enumerate() {
            let factor = match year {
                1.. if spec.dynamic_process => {
                    dynamic_precision((at.state[year - 1] - log_bmsy).exp())
                }
                _ => 1.0,
            };
            if year < spec.process_start {
                reference.fixed_precision = factor * QUIET_PRECISION;
            } else {
                reference.precision_factor = factor;
            }
        }
        for auxiliary in spec.auxiliary.iter().filter(|auxiliary| auxiliary.lag == 0) {
            let series = &auxiliary.observations;
            let offset = match auxiliary.quantity {
                Quantity::Depletion => -at.log[layout.q(series.q)],
                Quantity::BBmsy => log_bmsy - at.log[layout.q(series.q)],
                _ => continue,
            };
            for (year, log_value, known_variance) in series.iter() {
                let precision = 1.0 / (known_variance + at.value[layout.tau2(series.tau2)]);
                years[year].anchor_precision += precision;
                years[year].anchor_shift += precision * (log_value + offset);
            }
        }
        if spec.index.iter().all(|series| series.year.is_empty()) {
            for reference in &mut years {
                reference.anchor_precision += TETHER_PRECISION;
                reference.anchor_shift += TETHER_PRECISION * reference.log_p;
            }
        }
        Self { years, levels: levels(spec, layout, at) }
    }

    /// Turns each year's own information, as `filtered` holds it, into that of all years from then on.
    pub fn filter(&self, values: &Values, filtered: &mut [Filtered]) {
        let log_level = |q: usize| values.log[q] + values.log[K];
        let slide: f64 =
            self.levels.iter().map(|&(q, share, usual)| share * (usual - log_level(q))).sum();
        let (stretch, r, m) = (slide.exp(), values.value[R], values.value[M]);
        let process_precision = 1.0 / values.value[SIGMA2];

        let yearly = values.removal.iter().zip(&values.change);
        for ((now, reference), (removal, change)) in
            filtered.iter_mut().zip(&self.years).zip(yearly)
        {
            let (log_p, p) = (reference.log_p + slide, reference.p * stretch);
            let (growth, r) = match *change {
                Change::None => (growth(log_p, p, m), r),
                Change::R(log) => (growth(log_p, p, m), r * log.exp()),
                Change::K(log) => (growth(log_p - log, p * (-log).exp(), m), r),
            };
            let rate = r * reference.impairment * reference.inverse_ratio;
            let loss = removal / p * reference.inverse_ratio;
            let relative_ratio = reference.inverse_ratio + rate * growth.value - loss;
            now.intercept =
                log_p * (1.0 - reference.slope) + reference.log_ratio + relative_ratio - 1.0;
            now.intercept_by_r = rate * growth.value;
            now.intercept_by_m = rate * growth.by_shape * m;
            now.intercept_by_removal = -loss;
            now.intercept_by_slide = 1.0 - reference.slope + rate * growth.by_state + loss;
            now.intercept_by_change =
                rate * if let Change::K(_) = change { -growth.by_state } else { growth.value };
            now.process_precision =
                reference.fixed_precision + reference.precision_factor * process_precision;
            now.precision += reference.anchor_precision;
            now.shift += reference.anchor_shift;
        }

        // What later years say about the state after this one, blurred by the process error.
        let (mut later_precision, mut later_shift) = (0.0, 0.0);
        for (now, reference) in filtered.iter_mut().zip(&self.years).rev() {
            now.precision += reference.slope * reference.slope * later_precision;
            now.shift += reference.slope * (later_shift - later_precision * now.intercept);
            now.variance = 1.0 / (now.process_precision + now.precision);
            later_precision = now.process_precision * now.precision * now.variance;
            later_shift = now.process_precision * now.shift * now.variance;
        }
    }

    /// Carries the `d_` fields back through [`Self::filter`]. Afterwards `d_precision` and `d_shift`
    /// are the gradients in each year's own information.
    pub fn unfilter(&self, values: &Values, filtered: &mut [Filtered], gradient: &mut Gradient) {
        let (mut d_slide, mut d_r, mut d_m) = (0.0, 0.0, 0.0);
        for year in 1..filtered.len() {
            let (earlier, later) = filtered.split_at_mut(year);
            let (now, next) = (&earlier[year - 1], &mut later[0]);
            let slope = self.years[year - 1].slope;
            let kept = next.process_precision * next.variance;
            let d_later_shift = now.d_shift * slope;
            let d_later_precision = now.d_precision * slope * slope - d_later_shift * now.intercept;
            let d_kept = d_later_precision * next.precision + d_later_shift * next.shift;
            next.d_precision += kept * (d_later_precision - d_kept * next.variance);
            next.d_shift += kept * d_later_shift;
            next.d_process_precision += d_kept * next.precision * next.variance * next.variance;

            let d_intercept = -d_later_shift * kept * next.precision;
            d_r += d_intercept * now.intercept_by_r;
            d_m += d_intercept * now.intercept_by_m;
            d_slide += d_intercept * now.intercept_by_slide;
            gradient.log_removal[year - 1] += d_intercept * now.intercept_by_removal;
            gradient.change[year - 1] += d_intercept * now.intercept_by_change;
        }
        let d_precision: f64 = filtered
            .iter()
            .zip(&self.years)
            .map(|(now, reference)| now.d_process_precision * reference.precision_factor)
            .sum();
        gradient.log[SIGMA2] -= d_precision / values.value[SIGMA2];
        gradient.log[R] += d_r;
        gradient.log[M] += d_m;
        for &(q, share, _) in &self.levels {
            gradient.log[q] -= share * d_slide;
            gradient.log[K] -= share * d_slide;
        }
    }
}

impl Reference {
    fn new(dynamics: &Dynamics, change: Change, log_p: f64, removal: f64) -> Self {
        let p = log_p.exp();
        // A path that the catch would wipe out is no place to linearise.
        let step = change.step(dynamics, log_p, removal.min(0.9 * p));
        let log_ratio = (step.mean - log_p).max(-2.0);
        Self {
            log_p,
            p,
            impairment: dynamics.impairment(p / change.of_k().exp()),
            slope: step.by_state.clamp(-1.0, 4.0),
            inverse_ratio: (-log_ratio).exp(),
            log_ratio,
            ..Self::default()
        }
    }
}

fn levels(spec: &Spec, layout: &Layout, at: &Values) -> Vec<(usize, f64, f64)> {
    let mut levels = Vec::new();
    for series in spec.index.iter().filter(|series| !series.year.is_empty()) {
        let (q, tau2) = (layout.q(series.q), at.value[layout.tau2(series.tau2)]);
        let information: f64 = series.known_variance.iter().map(|known| 1.0 / (known + tau2)).sum();
        levels.push((q, information, at.log[q] + at.log[K]));
    }
    let total: f64 = levels.iter().map(|level| level.1).sum();
    for level in &mut levels {
        level.1 /= total;
    }
    levels
}
