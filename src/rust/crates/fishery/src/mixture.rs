//! Normal or lognormal mixtures, fitted to counts in length classes by maximum likelihood.

use crate::newton::{Vector, hessian, minimise};
use laplace::{Error, Monitor};
use nalgebra::DMatrix;
use statrs::function::erf::erfc;
use std::f64::consts::{SQRT_2, TAU};

#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    Fixed,
    Shared,
    Cv,
    Free,
}

pub struct Mixture {
    /// One more than there are classes.
    pub edges: Vec<f64>,
    /// Each class's share of the animals.
    pub shares: Vec<f64>,
    /// Starting or fixed values, on the scale of lengths in both families.
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    pub spread: Spread,
    pub fixed_means: bool,
    pub lognormal: bool,
}

/// Everything is for a sample of one animal.
pub struct Modes {
    /// The proportions, then the means, then the SDs.
    pub estimates: Vector,
    pub covariance: DMatrix<f64>,
    /// How an animal of each class (column) moves the estimates.
    pub influence: DMatrix<f64>,
    /// The chance of each class (row) and mode.
    pub chances: DMatrix<f64>,
    pub log_likelihood: f64,
    pub parameters: usize,
    pub converged: bool,
    /// Whether some direction is not determined, other than that of an empty mode.
    pub flat: bool,
}

/// A mode with a smaller share is taken as empty.
const EMPTY: f64 = 1e-6;

impl Mixture {
    fn modes(&self) -> usize {
        self.means.len()
    }

    fn first_spread(&self) -> usize {
        self.modes() - 1 + if self.fixed_means { 0 } else { self.modes() }
    }

    fn parameters(&self) -> usize {
        self.first_spread()
            + match self.spread {
                Spread::Fixed => 0,
                Spread::Shared | Spread::Cv => 1,
                Spread::Free => self.modes(),
            }
    }

    /// The estimates and their derivatives. The parameters are log ratios of the proportions,
    /// changes of the means in starting SDs, and log changes of the spreads.
    fn unpack(&self, at: &Vector) -> (Vector, DMatrix<f64>) {
        let count = self.modes();
        let mut values = Vector::zeros(3 * count);
        let mut slopes = DMatrix::zeros(3 * count, at.len());
        let odds = |mode: usize| if mode + 1 < count { at[mode].exp() } else { 1.0 };
        let total: f64 = (0..count).map(odds).sum();
        for mode in 0..count {
            let (mean, sd) = (count + mode, 2 * count + mode);
            values[mode] = odds(mode) / total;
            for other in 0..count - 1 {
                slopes[(mode, other)] =
                    values[mode] * (f64::from(mode == other) - odds(other) / total);
            }
            (values[mean], values[sd]) = (self.means[mode], self.sds[mode]);
            if !self.fixed_means {
                values[mean] += at[mean - 1] * self.sds[mode];
                slopes[(mean, mean - 1)] = self.sds[mode];
            }
            if self.spread == Spread::Fixed {
                continue;
            }
            let place = self.first_spread() + if self.spread == Spread::Free { mode } else { 0 };
            values[sd] *= at[place].exp();
            if self.spread == Spread::Cv && !self.fixed_means {
                slopes[(sd, mean - 1)] = values[sd] * self.sds[mode] / self.means[mode];
                values[sd] *= values[mean] / self.means[mode];
            }
            slopes[(sd, place)] = values[sd];
        }
        (values, slopes)
    }

    /// The chance of a class within a mode, and its derivatives in the mode's mean and SD.
    fn class_chance(&self, class: usize, mean: f64, sd: f64) -> [f64; 3] {
        let square = (sd / mean).powi(2);
        let (centre, scale) = if self.lognormal {
            (mean.ln() - square.ln_1p() / 2.0, square.ln_1p().sqrt())
        } else {
            (mean, sd)
        };
        let [low, high] = [self.edges[class], self.edges[class + 1]].map(|edge| {
            (if self.lognormal { edge.max(1e-300).ln() } else { edge } - centre) / scale
        });
        // The difference is taken in the nearer tail, where it keeps its digits.
        let side = if low > 0.0 { SQRT_2 } else { -SQRT_2 };
        let chance = (erfc(low / side) - erfc(high / side)).abs() / 2.0;
        let density = |z: f64| (-z * z / 2.0).exp() / TAU.sqrt() / scale;
        let by_centre = density(low) - density(high);
        let by_scale = low * density(low) - high * density(high);
        if !self.lognormal {
            return [chance, by_centre, by_scale];
        }
        let by_log_cv = (by_scale / scale - by_centre) * square / (1.0 + square);
        [chance, (by_centre - by_log_cv) / mean, by_log_cv / sd]
    }

    /// The log chance of a class, and its derivatives in the estimates.
    fn score(&self, class: usize, values: &Vector) -> (f64, Vector) {
        let count = self.modes();
        // The floor keeps a wild length from making the likelihood zero.
        let (mut total, mut score) = (1e-300, Vector::zeros(3 * count));
        for mode in 0..count {
            let [chance, by_mean, by_sd] =
                self.class_chance(class, values[count + mode], values[2 * count + mode]);
            total += values[mode] * chance;
            score[mode] = chance;
            score[count + mode] = values[mode] * by_mean;
            score[2 * count + mode] = values[mode] * by_sd;
        }
        (total.ln(), score / total)
    }

    fn objective(&self, at: &Vector) -> (f64, Vector) {
        let (values, slopes) = self.unpack(at);
        let (mut value, mut gradient) = (0.0, Vector::zeros(values.len()));
        for (class, &share) in self.shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            let (log_chance, score) = self.score(class, &values);
            value -= share * log_chance;
            gradient.axpy(-share, &score, 1.0);
        }
        (value, slopes.tr_mul(&gradient))
    }

    /// Proportions that suit the starting modes, by a few steps of EM, so that no mode has to
    /// travel to make up for a wrong proportion.
    fn start(&self) -> Vector {
        let (count, mut at) = (self.modes(), Vector::zeros(self.parameters()));
        for _ in 0..10 {
            let values = self.unpack(&at).0;
            let mut next = Vector::from_element(count, 1e-3);
            for (class, share) in self.shares.iter().enumerate() {
                let score = self.score(class, &values).1;
                next += score.rows(0, count).component_mul(&values.rows(0, count)) * *share;
            }
            for mode in 0..count - 1 {
                at[mode] = (next[mode] / next[count - 1]).ln();
            }
        }
        at
    }

    pub fn fit(&self, monitor: &Monitor) -> Result<Modes, Error> {
        let objective = |at: &Vector| self.objective(at);
        let found = minimise(&objective, self.start(), 1e-11, monitor)?;
        let (estimates, slopes) = self.unpack(&found.at);
        let (count, classes) = (self.modes(), self.shares.len());
        let mut inverse = hessian(&objective, &found.at);
        let mut flat = !inverse.sum().is_finite();
        if !flat && !inverse.is_empty() {
            let mut axes = inverse.symmetric_eigen();
            let lost = axes.eigenvalues.iter().filter(|bend| **bend < 1e-8).count();
            let empty = estimates.iter().take(count).filter(|share| **share < EMPTY).count();
            let each =
                1 + usize::from(!self.fixed_means) + usize::from(self.spread == Spread::Free);
            flat = lost > empty * each;
            axes.eigenvalues.apply(|bend| *bend = if *bend < 1e-8 { 0.0 } else { bend.recip() });
            inverse = axes.recompose();
        }
        let covariance = &slopes * inverse * slopes.transpose();
        let scores: Vec<_> = (0..classes).map(|class| self.score(class, &estimates).1).collect();
        let scores = DMatrix::from_columns(&scores);
        Ok(Modes {
            influence: &covariance * scores,
            chances: DMatrix::from_fn(classes, count, |class, mode| {
                let (mean, sd) = (estimates[count + mode], estimates[2 * count + mode]);
                estimates[mode] * self.class_chance(class, mean, sd)[0]
            }),
            estimates,
            covariance,
            log_likelihood: -found.value,
            parameters: self.parameters(),
            converged: found.converged,
            flat,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::newton::assert_exact_gradient;

    #[test]
    fn the_gradient_is_exact_for_every_option() {
        for spread in [Spread::Fixed, Spread::Shared, Spread::Cv, Spread::Free] {
            for (lognormal, fixed_means) in [(false, false), (true, false), (true, true)] {
                let mixture = Mixture {
                    edges: (5..26).map(f64::from).collect(),
                    shares: (0..20).map(|class| f64::from(class % 7) / 57.0).collect(),
                    means: vec![9.0, 15.0, 21.0],
                    sds: vec![1.2, 1.5, 2.0],
                    spread,
                    fixed_means,
                    lognormal,
                };
                let at = Vector::from_fn(mixture.parameters(), |row, _| (row as f64).cos() / 3.0);
                assert_exact_gradient(&|at| mixture.objective(at), &at);
            }
        }
    }
}
