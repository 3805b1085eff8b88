//! The zones of the precautionary approach. A stock is critical at or below its limit, and healthy
//! above its upper reference.

use crate::at_or_below;

#[derive(Debug, PartialEq)]
pub struct Zones {
    pub critical: f64,
    pub cautious: f64,
    pub healthy: f64,
}

/// Compares each draw of the status with the same draw of the points. A slice of one value serves
/// every draw. Where the points cross, the limit prevails.
pub fn zone_probabilities(status: &[f64], limit: &[f64], upper: &[f64]) -> Zones {
    let draws = status.len().max(limit.len()).max(upper.len());
    let mut counts = [0_u32; 3];
    for draw in 0..draws {
        let [status, limit, upper] =
            [status, limit, upper].map(|values| values[draw % values.len()]);
        counts[if at_or_below(status, limit) {
            0
        } else if at_or_below(status, upper) {
            1
        } else {
            2
        }] += 1;
    }
    let [critical, cautious, healthy] = counts.map(|count| f64::from(count) / draws as f64);
    Zones { critical, cautious, healthy }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stock_on_a_boundary_is_in_the_lower_zone() {
        let zones = zone_probabilities(&[0.4, 0.8, 0.81, 0.9], &[0.4], &[0.8]);
        assert_eq!(zones, Zones { critical: 0.25, cautious: 0.25, healthy: 0.5 });
    }
}
