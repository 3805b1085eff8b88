//! A Bayesian state-space surplus production model, as JABBA defines it (Winker, Carvalho and
//! Kapur 2018, Fisheries Research 204: 275-288).
//!
//! With P = B / K and C the true catch:
//!
//! ```text
//! log P[1]   ~ N(log psi, sigma²)
//! log P[t+1] ~ N(log max(P[t] + r P[t] (1 − P[t]^(m−1)) / (m − 1) − C[t] / K, 0.001), sigma²)
//! log I[t,i] ~ N(log(q[i] K P[t]), known variance + tau²[i])
//! ```
//!
//! `density` has the log posterior and its gradient, `guide` the coordinates that make it nearly
//! Gaussian, and `target` what the sampler needs besides. `productivity` lets r or K change.

mod auxiliary;
mod density;
pub mod dynamics;
mod guide;
pub mod layout;
mod prediction;
mod productivity;
mod projection;
mod spec;
mod target;

pub use density::{LogSum, Production};
pub use prediction::{IndexDraws, IndexSummary};
pub use productivity::{Productivity, Varies};
pub use projection::{Harvest, Projected, Projection};
pub use spec::{Auxiliary, CatchError, Observations, Priors, Quantity, Spec, Walls};
