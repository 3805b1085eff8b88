//! The outer optimiser: Newton steps on the parts' curvature, corrected by recent gradients, and
//! then on the differenced Hessian.

use crate::problem::{EXACT_MODE, Point};
use crate::step::{boxed_newton, learn, make_positive};
use crate::{Effort, Error, Problem, Role};
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;

/// The first phase ends when a step promises less than this.
const SETTLED: f64 = 1e-7;

/// A Hessian is taken again if the objective has fallen by more than this since.
const SAME_PLACE: f64 = 1e-5;

const SMALL_GRADIENT: f64 = 1e-6;

/// The most that a spread moves in one step, in units.
const MAX_REACH: f64 = 2.0;

/// How many recent steps correct the curvature.
const MEMORY: usize = 6;

/// After this many steps the cheap curvature has had its chance.
const PATIENCE: usize = 40;

#[derive(Clone, Copy, Debug, serde::Deserialize)]
pub struct Settings {
    pub max_iterations: usize,
    /// Without a Hessian there is no covariance, and the estimates are good to about 0.001 of a
    /// standard error.
    pub hessian: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_iterations: 500, hessian: true }
    }
}

pub struct Estimate {
    /// Every parameter, free or not.
    pub theta: Vec<f64>,
    pub latent: Vec<f64>,
    pub objective: f64,
    /// At `theta`, in the free parameters.
    pub gradient: Vec<f64>,
    /// The free parameters that a bound holds. They are taken as known.
    pub at_bound: Vec<bool>,
    /// Of the free parameters, within the directions that the data determine.
    pub covariance: Option<DMatrix<f64>>,
    /// A column for each direction in which the Hessian is singular, about a unit long.
    pub flat: DMatrix<f64>,
    /// Whether the Hessian has a negative eigenvalue.
    pub saddle: bool,
    /// How much further the objective is expected to fall.
    pub shortfall: f64,
    pub iterations: usize,
    pub effort: Effort,
}

struct Search {
    at: Point,
    reach: f64,
    iterations: usize,
    /// Steps, and the changes in the gradient over them.
    recent: VecDeque<(DVector<f64>, DVector<f64>)>,
    /// What the last proposal promised.
    gain: f64,
}

impl From<Point> for Search {
    fn from(at: Point) -> Self {
        Self { at, reach: 1.0, iterations: 0, recent: VecDeque::new(), gain: f64::INFINITY }
    }
}

impl Problem<'_> {
    pub fn minimise(&mut self, settings: Settings) -> Result<Estimate, Error> {
        self.minimise_from(self.parameters.start(), settings)
    }

    /// Every parameter's value after at most this many steps, as a start for a larger model.
    pub fn rough_minimum(&mut self, iterations: usize) -> Result<Vec<f64>, Error> {
        let mut search = Search::from(self.point(self.parameters.start(), 1e-6)?);
        self.approach(&mut search, iterations, 0.1)?;
        Ok(self.parameters.expand(&search.at.free))
    }

    /// The least objective with one free parameter held at each of `values`, which are best given
    /// moving away from its estimate. Where there is no fit, the result is NaN.
    pub fn profile(&mut self, slot: usize, values: &[f64]) -> Result<Vec<f64>, Error> {
        let (unheld, mut free) = (self.parameters.free[slot].clone(), self.parameters.start());
        let profile = (values.iter())
            .map(|&value| {
                (self.parameters.free[slot].lower, self.parameters.free[slot].upper, free[slot]) =
                    (value, value, value);
                match self
                    .minimise_from(free.clone(), Settings { hessian: false, ..Settings::default() })
                {
                    Ok(found) if found.shortfall < 1e-3 => {
                        for (parameter, &value) in self.parameters.all.iter().zip(&found.theta) {
                            parameter.slot.inspect(|&slot| free[slot] = value);
                        }
                        Ok(found.objective)
                    }
                    Err(Error::Cancelled) => Err(Error::Cancelled),
                    _ => Ok(f64::NAN),
                }
            })
            .collect();
        self.parameters.free[slot] = unheld;
        profile
    }

    fn minimise_from(
        &mut self,
        start: DVector<f64>,
        settings: Settings,
    ) -> Result<Estimate, Error> {
        let mut search = Search::from(self.point(start, 1e-6)?);
        let settled = self.approach(&mut search, settings.max_iterations.min(PATIENCE), SETTLED)?;
        search.at = self.point(search.at.free, EXACT_MODE)?;
        let (mut hessian, mut wanted) = (None, settings.hessian || !settled);
        while wanted {
            let found = self.hessian(&search.at)?;
            let before = search.at.value;
            self.finish(&mut search, &found, settings.max_iterations)?;
            hessian = Some(found);
            wanted = before - search.at.value >= SAME_PLACE;
        }
        Ok(self.conclude(search, hessian.filter(|_| settings.hessian)))
    }

    fn floor(&self) -> DVector<f64> {
        self.parameters.each_free(|parameter| 1e-10 / (parameter.unit * parameter.unit))
    }

    /// Returns whether the search got to where a step promises less than `enough`.
    fn approach(&mut self, search: &mut Search, limit: usize, enough: f64) -> Result<bool, Error> {
        loop {
            let mut curvature = make_positive(&search.at.curvature, &self.floor());
            for (step, change) in &search.recent {
                learn(&mut curvature, step, change);
            }
            let step = self.propose(search, &curvature);
            if search.gain < enough {
                return Ok(true);
            }
            let tolerance = (1e-4 * search.gain * search.gain).clamp(EXACT_MODE, 1e-5);
            if search.iterations >= limit || !self.advance(search, &step, tolerance)? {
                return Ok(false);
            }
        }
    }

    /// Steps from an exact Hessian until the gradient is small, or has stopped shrinking.
    fn finish(
        &mut self,
        search: &mut Search,
        hessian: &DMatrix<f64>,
        limit: usize,
    ) -> Result<(), Error> {
        let mut curvature = make_positive(hessian, &self.floor());
        let (mut least, mut stalled) = (f64::INFINITY, 0);
        loop {
            let step = self.propose(search, &curvature);
            let held = self.held_by_bounds(&search.at);
            let steepest =
                (search.at.gradient.iter().zip(held)).fold(0.0, |most: f64, (slope, held)| {
                    if held { most } else { most.max(slope.abs()) }
                });
            stalled = if search.gain < SETTLED && steepest > 0.7 * least { stalled + 1 } else { 0 };
            least = least.min(steepest);
            let done = search.gain < 10.0 * SETTLED && steepest < SMALL_GRADIENT;
            if done
                || stalled > 1
                || search.iterations >= limit
                || !self.advance(search, &step, EXACT_MODE)?
            {
                return Ok(());
            }
            let (step, change) = search.recent.back().expect("a step was taken");
            if search.gain > 1e-12 {
                learn(&mut curvature, step, change);
            }
        }
    }

    fn propose(&self, search: &mut Search, curvature: &DMatrix<f64>) -> DVector<f64> {
        let Point { free, gradient, .. } = &search.at;
        let reach = self.parameters.each_free(|parameter| match parameter.role {
            Role::Location => f64::INFINITY,
            Role::Spread => search.reach * parameter.unit,
        });
        let lower = (self.parameters.each_free(|parameter| parameter.lower) - free).sup(&-&reach);
        let upper = (self.parameters.each_free(|parameter| parameter.upper) - free).inf(&reach);
        let step = boxed_newton(curvature, gradient, &lower, &upper);
        search.gain = -gradient.dot(&step) - 0.5 * step.dot(&(curvature * &step));
        step
    }

    /// Moves along `step` as far as the objective falls. Returns false if it does not.
    fn advance(
        &mut self,
        search: &mut Search,
        step: &DVector<f64>,
        tolerance: f64,
    ) -> Result<bool, Error> {
        let lower = self.parameters.each_free(|parameter| parameter.lower);
        let upper = self.parameters.each_free(|parameter| parameter.upper);
        let slope = search.at.gradient.dot(step);
        // A gain this small is lost in the rounding of the objective, though not of its gradient.
        let slack = if search.gain < 10.0 * SETTLED { SETTLED } else { 0.0 }
            + 1e-13 * search.at.value.abs();
        let mut length = 1.0;
        for _ in 0..20 {
            let free = (&search.at.free + step * length).sup(&lower).inf(&upper);
            let value = allow_failure(self.value(&free, tolerance))?.unwrap_or(f64::INFINITY);
            let rise = value - search.at.value;
            if rise <= 1e-4 * length * slope + slack
                && let Some(next) = allow_failure(self.accept(free, value))?
            {
                let good = length == 1.0 && -rise > 0.25 * search.gain - slack;
                search.reach = (search.reach * if good { 2.0 } else { length.clamp(0.25, 0.7) })
                    .clamp(0.05, MAX_REACH);
                search.recent.push_back((
                    &next.free - &search.at.free,
                    &next.gradient - &search.at.gradient,
                ));
                if search.recent.len() > MEMORY {
                    search.recent.pop_front();
                }
                search.iterations += 1;
                search.at = next;
                return Ok(true);
            }
            let parabola = -0.5 * slope * length / (rise - slope * length);
            length *= if parabola.is_finite() { parabola.clamp(0.1, 0.5) } else { 0.1 };
            if -slope * length < 1e-3 * SETTLED {
                break;
            }
        }
        // Leaves the parts at the accepted point, where the Hessian expects them.
        search.at = self.point(search.at.free.clone(), EXACT_MODE)?;
        Ok(false)
    }

    fn held_by_bounds(&self, at: &Point) -> Vec<bool> {
        let each = self.parameters.free.iter().zip(&at.free).zip(&at.gradient);
        each.map(|((parameter, &value), &slope)| {
            let room = if slope > 0.0 { value - parameter.lower } else { parameter.upper - value };
            room <= 1e-10 * parameter.unit
        })
        .collect()
    }

    fn conclude(&self, search: Search, hessian: Option<DMatrix<f64>>) -> Estimate {
        let at_bound = self.held_by_bounds(&search.at);
        let inside: Vec<usize> = (0..at_bound.len()).filter(|&slot| !at_bound[slot]).collect();
        let uncertainty = hessian.map(|hessian| self.uncertainty(&hessian, &inside));
        Estimate {
            theta: self.parameters.expand(&search.at.free),
            latent: self.latent(),
            objective: search.at.value,
            gradient: search.at.gradient.data.into(),
            flat: uncertainty
                .as_ref()
                .map_or(DMatrix::zeros(at_bound.len(), 0), |found| found.flat.clone()),
            saddle: uncertainty.as_ref().is_some_and(|found| found.saddle),
            covariance: uncertainty.map(|found| found.covariance),
            at_bound,
            shortfall: search.gain,
            iterations: search.iterations,
            effort: self.effort(),
        }
    }
}

/// An impossible step is only a step too far.
fn allow_failure<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(Error::Cancelled) => Err(Error::Cancelled),
        other => Ok(other.ok()),
    }
}
