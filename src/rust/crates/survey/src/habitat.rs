//! The association of catches with a habitat variable (Perry and Smith 1994).
//!
//! Tow i has the design weight w, its stratum's share of the area over the stratum's tows. The
//! available habitat is the distribution of x weighted by w, and the used habitat is that weighted
//! by w y / ȳ. D is the largest gap between the two, and its test pairs w (y / ȳ − 1) with x at
//! random.

use crate::{BLOCK, ascending, pick, stream};
use rand::Rng;
use threads::share_out;

/// One year's tows. The weights sum to one, and some density is above zero.
pub struct Sample {
    pub weights: Vec<f64>,
    pub densities: Vec<f64>,
    pub habitat: Vec<f64>,
}

/// The two distribution functions at each distinct value of the variable, and the test.
#[derive(Debug, Default)]
pub struct Association {
    pub values: Vec<f64>,
    pub available: Vec<f64>,
    pub used: Vec<f64>,
    pub gap: f64,
    pub p: f64,
}

/// A gap that equals the observed one must count, whatever the order in which it was summed.
const ROUNDING: f64 = 1e-12;

impl Sample {
    fn test<E>(
        &self,
        permutations: usize,
        mut rng: impl Rng,
        step: impl Fn() -> Result<(), E>,
    ) -> Result<Association, E> {
        let mean: f64 = self.weights.iter().zip(&self.densities).map(|(w, y)| w * y).sum();
        let order = ascending(&self.habitat);
        let mut found = Association::default();
        // `ends` is 1 at the last of a run of equal values, which is where a gap is measured.
        let (mut excess, mut ends) = (Vec::new(), Vec::new());
        let (mut available, mut used) = (0.0, 0.0);
        for (place, &tow) in order.iter().enumerate() {
            let (weight, share) = (self.weights[tow], self.densities[tow] / mean);
            available += weight;
            used += weight * share;
            let last = order.get(place + 1).is_none_or(|&to| self.habitat[to] > self.habitat[tow]);
            excess.push(weight * (share - 1.0));
            ends.push(f64::from(last));
            if last {
                found.values.push(self.habitat[tow]);
                found.available.push(available);
                found.used.push(used);
                found.gap = found.gap.max((used - available).abs());
            }
        }
        let mut as_large = 1;
        for permutation in 0..permutations {
            if permutation % BLOCK == 0 {
                step()?;
            }
            as_large += usize::from(reaches(found.gap - ROUNDING, &mut excess, &ends, &mut rng));
        }
        found.p = as_large as f64 / (permutations + 1) as f64;
        Ok(found)
    }
}

/// Whether a random order of `excess` has a gap this large. The shuffle stops once it has, since the
/// next one is uniform from any start.
fn reaches(gap: f64, excess: &mut [f64], ends: &[f64], rng: &mut impl Rng) -> bool {
    let (tows, mut sum) = (excess.len(), 0.0);
    for (place, end) in ends[..tows].iter().enumerate() {
        let other = place + pick(rng, tows - place);
        let drawn = excess[other];
        (excess[other], excess[place]) = (excess[place], drawn);
        sum += drawn;
        if f64::abs(sum) * end >= gap {
            return true;
        }
    }
    false
}

pub fn associate<E: Send>(
    samples: &[Sample],
    permutations: usize,
    seed: u32,
    threads: usize,
    step: impl Fn() -> Result<(), E> + Sync,
) -> Result<Vec<Association>, E> {
    let test =
        |(place, sample): (usize, &Sample)| sample.test(permutations, stream(seed, place), &step);
    share_out(threads, samples.iter().enumerate(), test).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_catch_at_the_coldest_of_five_tows_has_a_chance_of_two_in_five() {
        let sample = Sample {
            weights: vec![0.2; 5],
            densities: vec![0.0, 0.0, 7.0, 0.0, 0.0],
            habitat: vec![3.0, 2.0, 1.0, 5.0, 4.0],
        };
        let found = &associate(&[sample], 100_000, 1, 1, || Ok::<(), ()>(())).unwrap()[0];
        assert!((found.gap - 0.8).abs() < 1e-12 && (found.p - 0.4).abs() < 0.005);
    }
}
