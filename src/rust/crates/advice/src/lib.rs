//! Precautionary advice from a trajectory: a yearly series with joint draws.
//!
//! Nothing here knows what model, if any, made the series.

mod indicator;
mod reference;
mod rule;
mod zone;

pub use indicator::{Indicator, IndicatorError, Observation, status_indicator};
pub use reference::{Point, ReferenceError, Rule, Series};
pub use rule::{Advice, HarvestRule, proportional_harvest};
pub use zone::{Zones, zone_probabilities};

fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

/// Forgives rounding: a stock of 0.07 is at a limit of 0.1 × 0.7, which computes to just under it.
fn at_or_below(status: f64, point: f64) -> bool {
    status <= point + 1e-12 * point.abs()
}
