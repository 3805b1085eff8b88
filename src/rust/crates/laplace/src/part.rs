//! Terms that share latent values: their mode, their share of the objective, and its gradient.

use crate::parameter::Parameters;
use crate::sparse::{Cliques, Entry, Factor, Pattern};
use crate::term::Outer;
use crate::{Error, HALF_LOG_TAU, Monitor, Role, Term, add_scaled, dot};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::{DMatrix, DVector};

const MAX_NEWTON_STEPS: usize = 200;

/// An old factor serves while each step with it cuts the decrement to this share.
const OLD_FACTOR_RATE: f64 = 0.03;

/// Below this decrement, rounding can hide any change in the density.
const NEAR_MODE: f64 = 1e-7;

/// What a fit cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub factorisations: usize,
    pub gradients: usize,
    pub steps: usize,
}

/// How well the factor matches the Hessian where the latent values now are.
#[derive(Clone, Copy, PartialEq)]
enum Match {
    Unusable,
    Old,
    /// The Hessian is indefinite, and the factor is of a stand-in.
    Damped,
    Exact,
}

#[derive(Clone)]
pub struct Part {
    terms: Vec<Box<dyn Term>>,
    used: Vec<usize>,
    quadratic: bool,
    /// The slots of the free parameters that the terms use.
    pub(crate) slots: Vec<usize>,
    pub(crate) latent: Vec<f64>,
    gradient: Vec<f64>,
    hessian: Vec<f64>,
    pub(crate) factor: Factor,
    state: Match,
    log_det: f64,
    decrement: f64,
    pub(crate) inverse: Vec<f64>,
    pub(crate) outer: Outer,
    pub(crate) anchor: Anchor,
    pub(crate) effort: Effort,
}

/// The last accepted mode, from which the next is predicted.
#[derive(Clone, Default)]
pub(crate) struct Anchor {
    free: Vec<f64>,
    pub latent: Vec<f64>,
    /// du/dθ, with a column for each of the part's free parameters.
    pub sensitivity: Vec<f64>,
}

impl Part {
    /// The latent values start at `start`.
    pub fn new(start: Vec<f64>, terms: Vec<Box<dyn Term>>) -> Result<Self, Error> {
        Self::reserving(start, terms, std::iter::empty())
    }

    /// Also keeps room for the covariances within each of these sets of latent values.
    pub fn reserving(
        start: Vec<f64>,
        mut terms: Vec<Box<dyn Term>>,
        sets: impl Iterator<Item = Vec<u32>>,
    ) -> Result<Self, Error> {
        let mut cliques = Cliques::default();
        for set in sets {
            cliques.insert(&set);
        }
        let (mut entries, mut used): (Vec<Entry>, _) = (cliques.entries().collect(), Vec::new());
        for term in &terms {
            term.declare(&mut entries, &mut used);
        }
        used.sort_unstable();
        used.dedup();
        let pattern = Pattern::new(start.len(), &entries)?;
        for term in &mut terms {
            term.locate(&pattern);
        }
        Ok(Self {
            quadratic: terms.iter().all(|term| term.is_quadratic()),
            terms,
            used,
            slots: Vec::new(),
            gradient: vec![0.0; start.len()],
            hessian: vec![0.0; pattern.stored()],
            factor: Factor::new(pattern),
            state: Match::Unusable,
            log_det: f64::NAN,
            decrement: f64::NAN,
            inverse: Vec::new(),
            outer: Outer::default(),
            anchor: Anchor { latent: start.clone(), ..Anchor::default() },
            latent: start,
            effort: Effort::default(),
        })
    }

    /// Learns which of its parameters are free.
    pub(crate) fn attach(&mut self, parameters: &Parameters) {
        self.slots = self.used.iter().filter_map(|&used| parameters.all[used].slot).collect();
        self.slots.sort_unstable();
        self.slots.dedup();
        let column = |slot: usize| self.slots.binary_search(&slot).ok();
        self.outer.column =
            parameters.all.iter().map(|parameter| column(parameter.slot?)).collect();
    }

    /// Makes the next search independent of whatever came before it.
    pub(crate) fn forget_factor(&mut self) {
        self.state = Match::Unusable;
    }

    /// The part's share of the objective. The mode is found to within a Newton decrement of `tolerance`.
    pub(crate) fn value(
        &mut self,
        free: &DVector<f64>,
        theta: &[f64],
        tolerance: f64,
        monitor: &Monitor,
    ) -> Result<f64, Error> {
        if !self.terms.iter_mut().all(|term| term.set_parameters(theta)) {
            return Err(Error::NotFinite);
        }
        self.state = if self.quadratic || self.state == Match::Unusable {
            Match::Unusable
        } else {
            Match::Old
        };
        let density = self.predict_mode(free);
        let density =
            self.find_mode(density, tolerance, monitor).inspect_err(|_| self.forget_factor())?;
        Ok(density + 0.5 * self.log_det - self.latent.len() as f64 * HALF_LOG_TAU)
    }

    /// The objective's rate of change in each free parameter is in `outer.free` after this.
    pub(crate) fn differentiate(&mut self, with_curvature: bool) {
        let (size, free, outer) = (self.latent.len(), self.slots.len(), &mut self.outer);
        for (values, length) in
            [(&mut outer.latent, size), (&mut outer.free, free), (&mut outer.cross, size * free)]
        {
            values.clear();
            values.resize(length, 0.0);
        }
        outer.curvature = with_curvature.then(|| DMatrix::zeros(free, free));
        self.factor.invert(&mut self.inverse);
        for term in &mut self.terms {
            term.add_outer(&self.latent, &self.inverse, outer);
        }
        // The latent gradient includes that of f itself, which corrects for an inexact mode.
        self.factor.solve(&mut outer.latent);
        for (slope, cross) in outer.free.iter_mut().zip(outer.cross.chunks(size.max(1))) {
            *slope -= dot(cross, &outer.latent);
        }
        self.effort.gradients += 1;
    }

    /// What the value lacked for the mode's being inexact. Follows [`Self::differentiate`].
    pub(crate) fn correction(&self) -> Result<f64, Error> {
        let correction = self.decrement - dot(&self.outer.latent, &self.gradient);
        // On its way to infinity, a value gains nothing from a step but still moves the determinant.
        let runaway = correction.abs() > 0.25 && correction * correction > 1e4 * self.decrement;
        if runaway { Err(Error::NoMode) } else { Ok(correction) }
    }

    /// Takes the present mode as the start of later searches. Follows [`Self::differentiate`].
    pub(crate) fn drop_anchor(&mut self, free: &DVector<f64>) {
        let anchor = &mut self.anchor;
        anchor.free = self.slots.iter().map(|&slot| free[slot]).collect();
        anchor.latent.clone_from(&self.latent);
        anchor.sensitivity.clear();
        anchor.sensitivity.extend(self.outer.cross.iter().map(|value| -value));
        if !anchor.sensitivity.is_empty() {
            self.factor.solve_columns(&mut anchor.sensitivity);
        }
    }

    /// Nearly the Hessian of the objective, for the price of a product: the Schur complement for
    /// locations, and the average information (Gilmour, Thompson and Cullis 1995) for spreads.
    pub(crate) fn curvature(&self, parameters: &Parameters) -> DMatrix<f64> {
        let (size, free) = (self.latent.len(), self.slots.len());
        let mut lost = DMatrix::zeros(free, free);
        matmul(
            MatMut::from_column_major_slice_mut(lost.as_mut_slice(), free, free),
            Accum::Replace,
            MatRef::from_column_major_slice(&self.outer.cross, size, free).transpose(),
            MatRef::from_column_major_slice(&self.anchor.sensitivity, size, free),
            1.0,
            Par::Seq,
        );
        let known = self.outer.curvature.as_ref().expect("curvature was asked for");
        let role = |column: usize| parameters.free[self.slots[column]].role;
        DMatrix::from_fn(free, free, |row, column| match (role(row), role(column)) {
            (Role::Location, Role::Location) => known[(row, column)] + lost[(row, column)],
            (Role::Spread, Role::Spread) => known[(row, column)] + 0.5 * lost[(row, column)],
            _ => known[(row, column)] + lost[(row, column)],
        })
    }

    fn evaluate(&mut self) -> f64 {
        self.gradient.fill(0.0);
        let density: f64 =
            self.terms.iter_mut().map(|term| term.evaluate(&self.latent, &mut self.gradient)).sum();
        if density.is_finite() && self.gradient.iter().all(|slope| slope.is_finite()) {
            density
        } else {
            f64::INFINITY
        }
    }

    /// Moves from the anchor along du/dθ, unless a long move proves worse than none.
    fn predict_mode(&mut self, free: &DVector<f64>) -> f64 {
        self.latent.clone_from(&self.anchor.latent);
        let columns = self.anchor.sensitivity.chunks(self.latent.len().max(1));
        for ((&slot, before), column) in self.slots.iter().zip(&self.anchor.free).zip(columns) {
            add_scaled(&mut self.latent, free[slot] - before, column);
        }
        let moved = self.evaluate();
        let short = self
            .latent
            .iter()
            .zip(&self.anchor.latent)
            .all(|(now, before)| (now - before).abs() < 1.0);
        if self.anchor.free.is_empty() || (moved.is_finite() && (short || self.quadratic)) {
            return moved;
        }
        let predicted = std::mem::replace(&mut self.latent, self.anchor.latent.clone());
        let unmoved = self.evaluate();
        if unmoved <= moved {
            return unmoved;
        }
        self.latent = predicted;
        self.evaluate()
    }

    pub(crate) fn refactorise(&mut self) {
        self.factor.factorise(&self.hessian);
    }

    /// Factors the Hessian; failing that its convex part; and failing that, with a heavier diagonal.
    fn factorise(&mut self) -> Result<(), Error> {
        for attempt in 0..if self.quadratic { 1 } else { 13 } {
            if attempt < 2 {
                self.hessian.fill(0.0);
                for term in &self.terms {
                    let add =
                        if attempt == 0 { Term::add_hessian } else { Term::add_convex_hessian };
                    add(&**term, &mut self.hessian);
                }
            } else {
                for position in self.factor.pattern().diagonal() {
                    self.hessian[position] +=
                        10f64.powi(attempt - 6) * (self.hessian[position].abs() + 1e-3);
                }
            }
            self.effort.factorisations += 1;
            if let Some(log_det) = self.factor.factorise(&self.hessian) {
                (self.log_det, self.state) =
                    (log_det, if attempt == 0 { Match::Exact } else { Match::Damped });
                return Ok(());
            }
        }
        Err(Error::NoMode)
    }

    /// Newton's method, which reuses an old factor for as long as that converges quickly.
    fn find_mode(
        &mut self,
        mut density: f64,
        tolerance: f64,
        monitor: &Monitor,
    ) -> Result<f64, Error> {
        if !density.is_finite() {
            return Err(Error::NotFinite);
        }
        let (mut step, mut last, mut last_exact) = (Vec::new(), f64::INFINITY, f64::INFINITY);
        for _ in 0..MAX_NEWTON_STEPS {
            monitor.step()?;
            if self.state == Match::Unusable {
                self.factorise()?;
            }
            step.clone_from(&self.gradient);
            self.factor.solve(&mut step);
            let decrement = dot(&step, &self.gradient);
            match self.state {
                // Rounding may keep the decrement from ever reaching the tolerance.
                Match::Exact
                    if decrement <= tolerance
                        || (decrement < NEAR_MODE && decrement > 0.25 * last_exact) =>
                {
                    self.decrement = decrement;
                    return Ok(density - 0.5 * decrement);
                }
                Match::Exact => last_exact = decrement,
                Match::Damped if decrement < 1e-14 => return Err(Error::NoMode),
                Match::Old
                    if decrement <= 0.1 * tolerance
                        || decrement > OLD_FACTOR_RATE * last
                        || decrement.is_nan() =>
                {
                    self.state = Match::Unusable;
                    continue;
                }
                _ => {}
            }
            last = decrement;
            let (found, full) = self.descend(density, &step, decrement)?;
            density = found;
            self.state = match self.state {
                Match::Exact if self.quadratic => Match::Exact,
                Match::Exact | Match::Old if full => Match::Old,
                _ => Match::Unusable,
            };
        }
        Err(Error::NoMode)
    }

    /// Goes back along `step` until the density falls. Returns it, and whether the whole step was taken.
    fn descend(
        &mut self,
        density: f64,
        step: &[f64],
        decrement: f64,
    ) -> Result<(f64, bool), Error> {
        let from = self.latent.clone();
        let mut length = 1.0;
        while length > 1e-12 {
            add_scaled(&mut self.latent, -length, step);
            let found = self.evaluate();
            self.effort.steps += 1;
            let slack = if decrement < NEAR_MODE { NEAR_MODE } else { 0.0 } + 1e-13 * density.abs();
            if found <= density - 1e-4 * length * decrement + slack {
                return Ok((found, length == 1.0));
            }
            self.latent.copy_from_slice(&from);
            if self.state == Match::Old {
                return Ok((self.evaluate(), false));
            }
            length *= 0.3;
        }
        Err(Error::NoMode)
    }
}
