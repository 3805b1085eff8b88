//! Sample quantiles by selection, as R's `quantile(type = 7)` defines them.

/// Reorders `values`. Every quantile is NaN if a value is, or if there are none.
pub fn quantiles(values: &mut [f64], probabilities: &[f64]) -> Vec<f64> {
    if values.is_empty() || values.iter().fold(false, |any, value| any | value.is_nan()) {
        return vec![f64::NAN; probabilities.len()];
    }
    let last = values.len() - 1;
    // Order statistics already in place, which fence in the search for the next.
    let mut placed: Vec<usize> = Vec::with_capacity(2 * probabilities.len());
    let mut order_statistic = |rank: usize| {
        if !placed.contains(&rank) {
            let from = placed.iter().filter(|&&at| at < rank).max();
            let from = from.map_or(0, |at| at + 1);
            let to = placed.iter().filter(|&&at| at > rank).min();
            let to = to.map_or(last + 1, |&at| at);
            values[from..to].select_nth_unstable_by(rank - from, f64::total_cmp);
            placed.push(rank);
        }
        values[rank]
    };
    probabilities
        .iter()
        .map(|probability| {
            let position = probability * last as f64;
            let weight = position.fract();
            let below = order_statistic(position as usize);
            if weight == 0.0 {
                return below;
            }
            let above = order_statistic(position as usize + 1);
            if above == below { below } else { (1.0 - weight) * below + weight * above }
        })
        .collect()
}

pub fn median(values: &[f64]) -> f64 {
    quantiles(&mut values.to_vec(), &[0.5])[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn selection_agrees_with_a_full_sort() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for length in 1..120 {
            let mut values: Vec<f64> =
                (0..length).map(|_| rng.random_range(0..40) as f64).collect();
            let probabilities = [0.5, 0.025, 1.0, rng.random(), 0.0, 0.5];
            let got = quantiles(&mut values.clone(), &probabilities);
            values.sort_by(f64::total_cmp);
            for (got, probability) in got.iter().zip(probabilities) {
                let position = probability * (length - 1) as f64;
                let below = values[position.floor() as usize];
                let above = values[position.ceil() as usize];
                assert!((got - (below + position.fract() * (above - below))).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_missing_value_is_not_skipped() {
        assert!(median(&[1.0, f64::NAN, 3.0]).is_nan());
    }
}
