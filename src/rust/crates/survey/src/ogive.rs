//! Ogive mapping, or OGMAP (Evans, Parsons, Veitch and Orr 2000).
//!
//! Two places are d = km / h + |√depth − √depth′| / v apart, and the kernel is K = 1 / (1 + d^s).
//! At any place tow i weighs K / r_i, normalised over tows, where r_i = Σ_j K(d_ij) corrects for
//! clustering. Those weights are the local distribution of density. A tow's effective area is its
//! weight summed over the cells' areas, and the total is Σ area × density.

use crate::{ascending, stream};
use rand::RngExt;
use threads::share_out;

#[derive(Clone, Copy)]
pub struct Place {
    pub x: f64,
    pub y: f64,
    pub root_depth: f64,
}

#[derive(Clone, Copy)]
pub struct Bandwidth {
    pub shape: f64,
    pub horizontal: f64,
    pub vertical: f64,
}

/// One year's tows.
pub struct Sample {
    pub places: Vec<Place>,
    pub densities: Vec<f64>,
}

pub struct Map {
    pub total: f64,
    pub effective_areas: Vec<f64>,
    /// The mean of the local distribution in each cell.
    pub means: Vec<f64>,
    /// Resampled totals, reflected about the total on the scale of square roots.
    pub draws: Vec<f64>,
}

/// How well a bandwidth predicts each tow from the others of its year.
pub struct Score {
    /// The largest gap between the distribution of the tows' cumulative probabilities and the uniform.
    pub gap: f64,
    /// The mean ranked probability score, in units of each year's mean density.
    pub error: f64,
}

impl Bandwidth {
    /// Fills `row` with the kernel between `from` and each place.
    fn kernels(&self, from: Place, places: &[Place], row: &mut [f64]) {
        let (per_km, per_root) = (self.horizontal.recip(), self.vertical.recip());
        for (value, to) in row.iter_mut().zip(places) {
            let km = ((to.x - from.x).powi(2) + (to.y - from.y).powi(2)).sqrt();
            *value = km * per_km + (to.root_depth - from.root_depth).abs() * per_root;
        }
        // A general power costs ten times as much as the usual ones.
        match self.shape {
            3.0 => decay(row, |d| d.powi(3)),
            4.0 => decay(row, |d| d.powi(4)),
            6.0 => decay(row, |d| d.powi(6)),
            shape => decay(row, |d| d.powf(shape)),
        }
    }
}

fn decay(distances: &mut [f64], power: impl Fn(f64) -> f64) {
    distances.iter_mut().for_each(|d| *d = (1.0 + power(*d)).recip());
}

/// The cumulative probabilities at which uniformity is judged are 1 / LEVELS apart.
const LEVELS: usize = 40;

impl Sample {
    fn clustering(&self, bandwidth: &Bandwidth) -> Vec<f64> {
        let mut row = vec![0.0; self.places.len()];
        let sum = |&place| {
            bandwidth.kernels(place, &self.places, &mut row);
            row.iter().sum()
        };
        self.places.iter().map(sum).collect()
    }

    fn map<E>(
        &self,
        cells: &[(Place, f64)],
        bandwidth: &Bandwidth,
        draws: usize,
        mut rng: impl RngExt,
        step: impl Fn() -> Result<(), E>,
    ) -> Result<Map, E> {
        let clustering = self.clustering(bandwidth);
        let weigh = |place, weights: &mut [f64]| {
            bandwidth.kernels(place, &self.places, weights);
            weights.iter_mut().zip(&clustering).for_each(|(weight, r)| *weight /= r);
            let scale = weights.iter().sum::<f64>().recip();
            weights.iter_mut().for_each(|weight| *weight *= scale);
        };
        let weighted = |by: &[f64]| by.iter().zip(&self.densities).map(|(w, y)| w * y).sum::<f64>();
        let mut weights = vec![0.0; self.places.len()];
        let (mut effective_areas, mut means) = (weights.clone(), Vec::with_capacity(cells.len()));
        for block in cells.chunks(crate::BLOCK) {
            step()?;
            for &(place, area) in block {
                weigh(place, &mut weights);
                effective_areas.iter_mut().zip(&weights).for_each(|(sum, w)| *sum += area * w);
                means.push(weighted(&weights));
            }
        }
        let total = weighted(&effective_areas);
        let mut draws = vec![0.0; draws];
        for (&place, area) in self.places.iter().zip(&effective_areas) {
            step()?;
            weigh(place, &mut weights);
            for tow in 1..weights.len() {
                weights[tow] += weights[tow - 1];
            }
            // Leaving out the last sum keeps rounding from picking a tow beyond the end.
            let bounds = &weights[..weights.len() - 1];
            for draw in &mut draws {
                let chance: f64 = rng.random();
                *draw += area * self.densities[bounds.partition_point(|&sum| sum <= chance)];
            }
        }
        draws.iter_mut().for_each(|x| *x = (2.0 * total.sqrt() - x.sqrt()).max(0.0).powi(2));
        Ok(Map { total, effective_areas, means, draws })
    }

    fn by_density(&self) -> Self {
        let order = ascending(&self.densities);
        Self {
            places: order.iter().map(|&tow| self.places[tow]).collect(),
            densities: order.iter().map(|&tow| self.densities[tow]).collect(),
        }
    }

    /// Adds each tow to `levels`, and returns the sum of their errors. Densities must be ascending.
    /// A tow that ties with others, as empty ones do, is spread evenly over the probabilities that
    /// they span (Czado, Gneiting and Held 2009).
    fn leave_one_out(&self, bandwidth: &Bandwidth, levels: &mut [f64; LEVELS]) -> f64 {
        let (clustering, y) = (self.clustering(bandwidth), &self.densities);
        let (mut cumulative, mut error) = (vec![0.0; y.len()], 0.0);
        for (out, &place) in self.places.iter().enumerate() {
            bandwidth.kernels(place, &self.places, &mut cumulative);
            cumulative[out] = 0.0;
            let mut sum = 0.0;
            for (value, r) in cumulative.iter_mut().zip(&clustering) {
                sum += *value / (r - *value);
                *value = sum;
            }
            cumulative.iter_mut().for_each(|value| *value /= sum);
            for (tow, pair) in y.windows(2).enumerate() {
                error += (cumulative[tow] - f64::from(tow >= out)).powi(2) * (pair[1] - pair[0]);
            }
            let mass = |tows: usize| tows.checked_sub(1).map_or(0.0, |last| cumulative[last]);
            let below = mass(y.partition_point(|&other| other < y[out]));
            let tied = mass(y.partition_point(|&other| other <= y[out])) - below;
            for (place, level) in levels.iter_mut().enumerate() {
                let beyond = (place + 1) as f64 / LEVELS as f64 - below;
                *level += if beyond >= tied { 1.0 } else { (beyond / tied).max(0.0) };
            }
        }
        error * y.len() as f64 / y.iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }
}

/// Each cell is a place and its area.
pub fn map<E: Send>(
    samples: &[Sample],
    cells: &[(Place, f64)],
    bandwidth: &Bandwidth,
    draws: usize,
    seed: u32,
    threads: usize,
    step: impl Fn() -> Result<(), E> + Sync,
) -> Result<Vec<Map>, E> {
    let map_one = |(place, sample): (usize, &Sample)| {
        sample.map(cells, bandwidth, draws, stream(seed, place), &step)
    };
    share_out(threads, samples.iter().enumerate(), map_one).into_iter().collect()
}

/// Scores each bandwidth over all the samples, each of which has two tows or more.
pub fn score<E: Send>(
    samples: &[Sample],
    bandwidths: &[Bandwidth],
    threads: usize,
    step: impl Fn() -> Result<(), E> + Sync,
) -> Result<Vec<Score>, E> {
    let sorted: Vec<Sample> = samples.iter().map(Sample::by_density).collect();
    let tows = samples.iter().map(|sample| sample.densities.len()).sum::<usize>() as f64;
    let score_one = |bandwidth| {
        let (mut levels, mut error) = ([0.0; LEVELS], 0.0);
        for sample in &sorted {
            step()?;
            error += sample.leave_one_out(bandwidth, &mut levels);
        }
        let gaps = (1..).zip(levels).map(|(at, sum)| sum / tows - f64::from(at) / LEVELS as f64);
        Ok(Score { gap: gaps.map(f64::abs).fold(0.0, f64::max), error: error / tows })
    };
    share_out(threads, bandwidths.iter(), score_one).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn areas_sum_to_the_domain_and_a_constant_density_is_exact() {
        let mut rng = stream(1, 0);
        let mut place = || Place {
            x: rng.random_range(0.0..200.0),
            y: rng.random_range(0.0..90.0),
            root_depth: rng.random_range(10.0..20.0),
        };
        let cells: Vec<_> = (0..300).map(|_| (place(), 5.0)).collect();
        let samples =
            [Sample { places: (0..40).map(|_| place()).collect(), densities: vec![3.0; 40] }];
        for shape in [2.5, 3.0, 4.0, 6.0] {
            let bandwidth = Bandwidth { shape, horizontal: 42.0, vertical: 2.0 };
            let found =
                &map(&samples, &cells, &bandwidth, 9, 1, 1, || Ok::<(), ()>(())).unwrap()[0];
            assert!((found.effective_areas.iter().sum::<f64>() - 1500.0).abs() < 1e-9);
            assert!(found.draws.iter().chain([&found.total]).all(|x| (x - 4500.0).abs() < 1e-8));
        }
    }
}
