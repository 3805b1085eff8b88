//! Maximum likelihood for models with many random effects, by the Laplace approximation.
//!
//! A model is a joint negative log density f(u, θ) of latent values u and parameters θ, given as
//! [`Term`]s. With u* its minimiser and F = ∂²f/∂u² there, the objective is
//!
//! L(θ) = f(u*, θ) + log|F| / 2 − n log(2π) / 2.
//!
//! Terms that share latent values form a [`Part`], which finds u* and the exact gradient of L. A
//! [`Problem`] holds the parts and minimises their sum. A [`Posterior`] gives the errors, the bias
//! and draws of whatever is derived from the result.

mod curvature;
mod monitor;
mod optimise;
mod parameter;
mod part;
mod posterior;
pub mod precision;
mod problem;
pub mod sparse;
pub mod special;
mod step;
pub mod term;
mod variable;

pub use monitor::Monitor;
pub use optimise::{Estimate, Settings};
pub use parameter::{Parameter, Role};
pub use part::{Effort, Part};
pub use posterior::{Derived, Gradients, Posterior};
pub use problem::Problem;
pub use term::Term;
pub use variable::{Linear, Variable};

/// The number type of a function that the engine differentiates.
pub trait Real: num_dual::DualNum<Primitive = f64> + Copy {}
impl<T: num_dual::DualNum<Primitive = f64> + Copy> Real for T {}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("The likelihood is not finite at these parameter values.")]
    NotFinite,
    #[error("The random effects have no single most likely value at these parameter values.")]
    NoMode,
    #[error("The model is too large: its factor would need {0:.0} GB, over the limit of 8.")]
    TooLarge(f64),
    #[error("Stopped.")]
    Cancelled,
}

pub(crate) const HALF_LOG_TAU: f64 = 0.918_938_533_204_672_8;

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Separate sums let the compiler use vector instructions without reordering.
    let (left_chunks, left_rest) = left.as_chunks::<4>();
    let (right_chunks, right_rest) = right[..left.len()].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in left_chunks.iter().zip(right_chunks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn add_scaled(target: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in target.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
