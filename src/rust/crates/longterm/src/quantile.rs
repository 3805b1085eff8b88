//! Exact quantiles of many positive values. A histogram finds the few values that are near each,
//! which is several times quicker than selecting among them all.

/// Floats that differ only in their last 43 bits share a bin, making 512 bins to a doubling.
const SHIFT: u32 = 43;
const BINS: usize = 1 << 14;

/// As R's `quantile(type = 7)`. `typical` only centres the bins, and does not change the result.
pub(crate) fn quantiles<const N: usize>(
    values: &[f64],
    typical: f64,
    probabilities: [f64; N],
) -> [f64; N] {
    // Most bins lie below, where collapsing stocks spread out.
    let first = (typical.to_bits() as i64 >> SHIFT) - 7 * BINS as i64 / 8;
    let bin =
        |value: f64| ((value.to_bits() as i64 >> SHIFT) - first).clamp(0, BINS as i64 - 1) as usize;
    let mut ends = vec![0_usize; BINS];
    values.iter().for_each(|&value| ends[bin(value)] += 1);
    (1..BINS).for_each(|bin| ends[bin] += ends[bin - 1]);

    let positions = probabilities.map(|probability| probability * (values.len() - 1) as f64);
    let bin_of_rank = |rank: f64| ends.partition_point(|&end| end <= rank as usize);
    let mut wanted = vec![false; BINS];
    for position in positions {
        wanted[bin_of_rank(position.floor())] = true;
        wanted[bin_of_rank(position.ceil())] = true;
    }
    let mut near: Vec<f64> = values.iter().copied().filter(|&value| wanted[bin(value)]).collect();
    let start = |bin: usize| if bin == 0 { 0 } else { ends[bin - 1] };
    let mut order_statistic = |rank: f64| {
        let left_out = (0..bin_of_rank(rank)).filter(|&bin| !wanted[bin]);
        let left_out: usize = left_out.map(|bin| ends[bin] - start(bin)).sum();
        *near.select_nth_unstable_by(rank as usize - left_out, f64::total_cmp).1
    };
    positions.map(|position| {
        let below = order_statistic(position.floor());
        below + position.fract() * (order_statistic(position.ceil()) - below)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn the_histogram_agrees_with_plain_selection_wherever_it_is_centred() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for length in [1, 2, 7, 100, 5000] {
            for spread in [0.0, 0.001, 1.0, 100.0] {
                let draw = |_| match rng.random_range(0..10) {
                    0 => 0.0,
                    _ => (spread * rng.random_range(-1.0..1.0_f64)).exp(),
                };
                let values: Vec<f64> = (0..length).map(draw).collect();
                let probabilities = [0.5, 0.0, 0.025, 0.48, 0.975, 1.0];
                let expected = draws::quantiles(&mut values.clone(), &probabilities);
                for typical in [0.0, 1.0, 1e30] {
                    let found = quantiles(&values, typical, probabilities);
                    for (found, expected) in found.iter().zip(&expected) {
                        assert!((found - expected).abs() <= 1e-12 * expected);
                    }
                }
            }
        }
    }
}
