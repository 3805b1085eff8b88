//! Harvest control rules and the catch that they advise (DFO Science Response 2023/044).

use crate::at_or_below;
use draws::{median, quantiles};
use serde::Deserialize;

/// Straight lines between points, and flat beyond the ends. Two points at one status make a step,
/// and a stock exactly on the step takes the first.
#[derive(Clone, Debug, Deserialize)]
pub struct HarvestRule {
    pub status: Vec<f64>,
    pub removal: Vec<f64>,
}

#[derive(Debug, PartialEq)]
pub struct Advice {
    pub status: f64,
    pub removal: f64,
    pub median: f64,
    pub advice: f64,
}

impl HarvestRule {
    pub fn removal_at(&self, status: f64) -> f64 {
        match self.status.partition_point(|&point| !at_or_below(status, point)) {
            _ if status.is_nan() => status,
            0 => self.removal[0],
            next if next == self.status.len() => self.removal[next - 1],
            next => {
                let along =
                    (status - self.status[next - 1]) / (self.status[next] - self.status[next - 1]);
                let along = along.min(1.0);
                (1.0 - along) * self.removal[next - 1] + along * self.removal[next]
            }
        }
    }

    /// Reads the rule once, at `status`, and scales the draws of the catch at a removal of one.
    pub fn advise(&self, status: f64, full_catch: &[f64], quantile: f64) -> Advice {
        let removal = self.removal_at(status);
        Advice {
            status,
            removal,
            median: removal * median(full_catch),
            advice: removal * quantiles(&mut full_catch.to_vec(), &[quantile])[0],
        }
    }
}

/// The least-squares slope through the origin of harvest on status, and its standard error.
pub fn proportional_harvest(status: &[f64], harvest: &[f64]) -> (f64, f64) {
    let pairs = || status.iter().zip(harvest);
    let squares: f64 = status.iter().map(|status| status * status).sum();
    let slope = pairs().map(|(status, harvest)| status * harvest).sum::<f64>() / squares;
    let residuals: f64 = pairs().map(|(status, harvest)| (harvest - slope * status).powi(2)).sum();
    (slope, (residuals / (status.len() as f64 - 1.0) / squares).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn a_rising_rule_passes_through_its_points_and_never_falls() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for points in 1..8 {
            let mut rising = || {
                let mut values: Vec<f64> = (0..points).map(|_| rng.random()).collect();
                values.sort_by(f64::total_cmp);
                values
            };
            let rule = HarvestRule { status: rising(), removal: rising() };
            for (&status, &removal) in rule.status.iter().zip(&rule.removal) {
                assert_eq!(rule.removal_at(status), removal);
            }
            let at = |step: i32| rule.removal_at(f64::from(step) / 100.0);
            assert!((-10..110).all(|step| at(step) <= at(step + 1)));
        }
    }

    #[test]
    fn a_stock_on_a_step_takes_the_lower_side() {
        let rule = HarvestRule { status: vec![0.4, 0.4, 0.8], removal: vec![0.0, 0.5, 1.0] };
        assert_eq!(rule.removal_at(0.4), 0.0);
        assert!(rule.removal_at(0.400_001) > 0.5);
    }
}
