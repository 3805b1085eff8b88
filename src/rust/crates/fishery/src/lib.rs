//! The numerical work that turns length samples and logbooks into a model's inputs.

pub mod catch_rate;
pub mod curve;
pub mod mixture;
mod newton;
pub mod suppression;
