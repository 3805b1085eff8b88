//! Parts whose latent values are independent of one another's, and the parameters that they share.

use crate::parameter::Parameters;
use crate::{Effort, Error, Monitor, Parameter, Part};
use nalgebra::{DMatrix, DVector};
use threads::share_out;

/// A part with a smaller factor than this is done before another thread could start.
const WORTH_A_THREAD: usize = 5_000;

/// The decrement at which a mode is as exact as it needs to be for any use.
pub(crate) const EXACT_MODE: f64 = 1e-15;

pub struct Problem<'a> {
    pub(crate) parts: Vec<Part>,
    pub(crate) parameters: Parameters,
    pub(crate) threads: usize,
    pub(crate) monitor: &'a Monitor,
}

/// The objective and its derivatives at some values of the free parameters.
#[derive(Clone)]
pub(crate) struct Point {
    pub free: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
    /// See [`Part::curvature`].
    pub curvature: DMatrix<f64>,
}

impl<'a> Problem<'a> {
    /// The number of threads never changes a result.
    pub fn new(
        mut parts: Vec<Part>,
        parameters: Vec<Parameter>,
        threads: usize,
        monitor: &'a Monitor,
    ) -> Self {
        let parameters = Parameters::new(parameters);
        for part in &mut parts {
            part.attach(&parameters);
        }
        Self { parts, parameters, threads, monitor }
    }

    /// The objective and its gradient at these values of the free parameters.
    pub fn evaluate(&mut self, free: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let point = self.point(DVector::from_column_slice(free), EXACT_MODE)?;
        Ok((point.value, point.gradient.data.into()))
    }

    /// Factors each part's Hessian as it stands: the floor against which a gradient is timed.
    pub fn refactorise(&mut self) {
        self.parts.iter_mut().for_each(Part::refactorise);
    }

    /// Every part's latent values in turn, as of the last gradient.
    pub fn latent(&self) -> Vec<f64> {
        self.parts.iter().flat_map(|part| &part.anchor.latent).copied().collect()
    }

    pub fn effort(&self) -> Effort {
        let total = |count: fn(&Effort) -> usize| {
            self.parts
                .iter()
                .filter(|part| !part.latent.is_empty())
                .map(|part| count(&part.effort))
                .sum()
        };
        Effort {
            factorisations: total(|effort| effort.factorisations),
            gradients: total(|effort| effort.gradients),
            steps: total(|effort| effort.steps),
        }
    }

    pub(crate) fn is_worth_a_thread(part: &Part) -> bool {
        part.factor.pattern().factor_stored() >= WORTH_A_THREAD
    }

    fn each_part<R: Send>(&mut self, work: impl Fn(&mut Part, &Parameters) -> R + Sync) -> Vec<R> {
        let large = self.parts.iter().filter(|part| Self::is_worth_a_thread(part)).count();
        share_out(large.min(self.threads), self.parts.iter_mut(), |part| {
            work(part, &self.parameters)
        })
    }

    pub(crate) fn value(&mut self, free: &DVector<f64>, tolerance: f64) -> Result<f64, Error> {
        let (theta, monitor) = (self.parameters.expand(free), self.monitor);
        self.each_part(|part, _| part.value(free, &theta, tolerance, monitor)).into_iter().sum()
    }

    /// Adds the derivatives to the value last found, and anchors later searches there.
    pub(crate) fn accept(&mut self, free: DVector<f64>, value: f64) -> Result<Point, Error> {
        let curvatures = self.each_part(|part, parameters| {
            part.differentiate(true);
            let finite = part.outer.free.iter().all(|slope| slope.is_finite());
            finite.then(|| {
                part.drop_anchor(&free);
                part.curvature(parameters)
            })
        });
        let size = free.len();
        let mut point = Point {
            free,
            value,
            gradient: DVector::zeros(size),
            curvature: DMatrix::zeros(size, size),
        };
        for (part, curvature) in self.parts.iter().zip(curvatures) {
            add_block(&mut point.curvature, &part.slots, &curvature.ok_or(Error::NotFinite)?);
            point.value += part.correction()?;
            for (&slot, slope) in part.slots.iter().zip(&part.outer.free) {
                point.gradient[slot] += slope;
            }
        }
        Ok(point)
    }

    pub(crate) fn point(&mut self, free: DVector<f64>, tolerance: f64) -> Result<Point, Error> {
        let value = self.value(&free, tolerance)?;
        self.accept(free, value)
    }
}

pub(crate) fn add_block(matrix: &mut DMatrix<f64>, slots: &[usize], block: &DMatrix<f64>) {
    for (column, &across) in slots.iter().enumerate() {
        for (row, &down) in slots.iter().enumerate() {
            matrix[(down, across)] += block[(row, column)];
        }
    }
}
