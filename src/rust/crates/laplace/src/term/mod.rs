//! The terms that a joint density is the sum of.
//!
//! * [`Gaussian`]: latent values with a sparse precision, alone or in a Kronecker product.
//! * [`Local`]: a function of a few linear predictors, summed over rows.
//! * [`Residuals`]: short vectors of such functions, with a precision that may be dense.
//! * [`Network`]: residuals and losses that are nonlinear in sums of other nonlinear quantities.
//!
//! [`OfParameters`] is a local term that has no latent value, and so is evaluated only when its
//! parameters move.

mod gaussian;
mod inputs;
mod jet;
mod local;
pub mod network;
mod of_parameters;
mod residuals;

pub use gaussian::Gaussian;
pub use inputs::Inputs;
pub use local::Local;
pub use network::Network;
pub use of_parameters::{OfParameters, ParameterFunction};
pub use residuals::Residuals;

use crate::sparse::{Entry, Pattern};
use crate::{Real, add_scaled};
use nalgebra::DMatrix;

/// A function of K inputs, for each row of some data.
pub trait LocalFunction<const K: usize>: Clone + Send + Sync + 'static {
    fn value<D: Real>(&self, row: usize, inputs: [D; K]) -> D;

    /// The degree of the polynomial that this is in its latent inputs, if it is one. A density that
    /// is quadratic in all its latent values needs one factorisation, not several.
    fn degree(&self) -> Option<u32> {
        None
    }
}

pub trait Term: Duplicate + Send + Sync {
    /// Lists the pairs of latent values with a second derivative, and the parameters used.
    fn declare(&self, entries: &mut Vec<Entry>, parameters: &mut Vec<usize>);

    fn locate(&mut self, pattern: &Pattern);

    /// Whether the second derivatives in the latent values do not depend on those values.
    fn is_quadratic(&self) -> bool;

    /// Returns false if the term does not exist there.
    fn set_parameters(&mut self, theta: &[f64]) -> bool;

    /// Returns the term's value, and adds its gradient in the latent values.
    fn evaluate(&mut self, latent: &[f64], gradient: &mut [f64]) -> f64;

    /// Adds its second derivatives in the latent values, as of the last evaluation.
    fn add_hessian(&self, hessian: &mut [f64]);

    /// The same without whatever can make it indefinite, as far as the term can tell.
    fn add_convex_hessian(&self, hessian: &mut [f64]) {
        self.add_hessian(hessian);
    }

    /// Adds its share of the outer derivatives. `inverse` is Σ = F⁻¹, stored like the Hessian.
    fn add_outer(&mut self, latent: &[f64], inverse: &[f64], outer: &mut Outer);
}

pub trait Duplicate {
    fn duplicate(&self) -> Box<dyn Term>;
}

impl<T: Term + Clone + 'static> Duplicate for T {
    fn duplicate(&self) -> Box<dyn Term> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Term> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

/// The derivatives from which the objective's gradient is made.
#[derive(Clone, Default)]
pub struct Outer {
    /// The gradient of f + tr(ΣF) / 2 in the latent values, with Σ held.
    pub(crate) latent: Vec<f64>,
    /// The same in the part's free parameters.
    pub(crate) free: Vec<f64>,
    /// ∂²f/∂u∂θ, with a column for each free parameter.
    pub(crate) cross: Vec<f64>,
    /// What the curvature in the parameters would be if the latent values were known.
    pub(crate) curvature: Option<DMatrix<f64>>,
    /// Each parameter's place among the part's free ones.
    pub(crate) column: Vec<Option<usize>>,
}

impl Outer {
    fn is_free(&self, parameter: usize) -> bool {
        self.column[parameter].is_some()
    }

    pub fn latent_gradient(&mut self) -> &mut [f64] {
        &mut self.latent
    }

    pub fn add_gradient(&mut self, parameter: usize, value: f64) {
        if let Some(column) = self.column[parameter] {
            self.free[column] += value;
        }
    }

    pub fn cross_column(&mut self, parameter: usize) -> Option<&mut [f64]> {
        let size = self.latent.len();
        self.column[parameter].map(|column| &mut self.cross[column * size..][..size])
    }

    fn add_cross(&mut self, parameter: usize, first_latent: usize, values: &[f64]) {
        if let Some(column) = self.cross_column(parameter) {
            add_scaled(&mut column[first_latent..], 1.0, values);
        }
    }

    pub fn add_curvature(&mut self, first: usize, second: usize, value: f64) {
        if let (Some(curvature), Some(row), Some(column)) =
            (&mut self.curvature, self.column[first], self.column[second])
        {
            curvature[(row, column)] += value;
        }
    }
}
