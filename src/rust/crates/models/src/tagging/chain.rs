//! The density of one group's returns and its derivatives, in the inputs of each year at liberty.
//!
//! A year's inputs x are log F, log M and the logit of reporting. A count in year j has log mean
//! η = offset + c(xⱼ) − Σᵢ₌₀ʲ⁻¹ Z(xᵢ), so its gradient is u = ∇c in its own year and −p = −∇Z in each
//! earlier one. The Hessian between years i < j is therefore an outer product pᵢqⱼᵀ, and every sum
//! over counts is one sweep back through the years. A [`laplace::term::Network`] would do that work
//! again for each count.

use laplace::term::network::curves::{ln_mean_survival, softplus};
use nalgebra::{Matrix3, Vector3};

pub const F: usize = 0;
pub const M: usize = 1;
pub const REPORTING: usize = 2;

pub type Triple = Vector3<f64>;

#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub returned: f64,
    /// The log of the number of tags, less those shed, times any known reporting rate.
    pub offset: f64,
    /// Whether the uncertain reporting rate applies.
    pub reported: bool,
}

pub struct Step {
    pub offsets: [f64; 3],
    pub counts: Vec<Count>,
}

/// A latent value that is added to one input in one year.
#[derive(Clone, Copy)]
pub struct Link {
    pub step: usize,
    pub input: usize,
    pub latent: usize,
}

#[derive(Default)]
pub struct Chain {
    pub steps: Vec<Step>,
    /// In order of year.
    pub links: Vec<Link>,
    /// An input, and a parameter that is added to it in every year.
    pub parameters: Vec<(usize, usize)>,
}

/// A count's density: its derivatives in η to the third, and in log dispersion with η to the second.
#[derive(Clone, Copy, Default)]
struct Loss {
    reported: bool,
    by_mean: [f64; 4],
    by_dispersion: [f64; 3],
    dispersion_curvature: f64,
}

impl Loss {
    fn new(count: &Count, log_mean: f64, log_dispersion: Option<(f64, f64)>) -> Self {
        let Count { returned, reported, .. } = *count;
        let Some((log_dispersion, size)) = log_dispersion else {
            let mean = log_mean.exp();
            let by_mean = [mean - returned * log_mean, mean - returned, mean, mean];
            return Self { reported, by_mean, ..Self::default() };
        };
        let soft = softplus(log_mean + log_dispersion, 0.0);
        let whole = soft.map(|derivative| (returned + size) * derivative);
        Self {
            reported,
            by_mean: [whole[0] - returned * log_mean, whole[1] - returned, whole[2], whole[3]],
            by_dispersion: std::array::from_fn(|order| whole[order + 1] - size * soft[order]),
            dispersion_curvature: whole[2] + size * (soft[0] - 2.0 * soft[1]),
        }
    }
}

/// One year of a chain, at some values of its inputs.
#[derive(Clone, Default)]
pub struct Year {
    /// F, M and zero: the gradient of Z.
    pub p: Triple,
    /// The log of the mean share alive, and of the reporting rate, each with three derivatives.
    alive: [f64; 4],
    reporting: [f64; 4],
    /// A year has a count for each reward.
    losses: [Loss; 2],
    counts: usize,
}

/// A year's share of the Hessian.
#[derive(Clone, Default)]
pub struct Block {
    pub own: Matrix3<f64>,
    pub q: Triple,
}

/// What the outer gradient needs of the covariance C of the inputs.
#[derive(Clone, Default)]
pub struct Spread {
    pub own: Matrix3<f64>,
    /// The sum over earlier years of C p.
    pub earlier: Triple,
    /// The sum over later years of C q.
    pub later: Triple,
}

impl Year {
    fn losses(&self) -> &[Loss] {
        &self.losses[..self.counts]
    }

    fn reporting(&self, loss: &Loss) -> [f64; 4] {
        if loss.reported { self.reporting } else { [0.0; 4] }
    }

    /// u, the gradient of a count's η in its own year.
    fn slope(&self, loss: &Loss) -> Triple {
        self.p * self.alive[1] + Triple::new(1.0, 0.0, self.reporting(loss)[1])
    }

    fn bend(&self, loss: &Loss) -> Matrix3<f64> {
        let mut diagonal = self.p * self.alive[1];
        diagonal[REPORTING] = self.reporting(loss)[2];
        self.p * self.p.transpose() * self.alive[2] + Matrix3::from_diagonal(&diagonal)
    }

    /// The gradient of tr(C bend), with C held.
    fn twist(&self, loss: &Loss, covariance: &Matrix3<f64>) -> Triple {
        let [_, first, second, third] = self.alive;
        let (pulled, variances) = (covariance * self.p, covariance.diagonal());
        let shared = third * self.p.dot(&pulled) + second * self.p.dot(&variances);
        let mut twist =
            (pulled * (2.0 * second) + variances * first).add_scalar(shared).component_mul(&self.p);
        twist[REPORTING] = self.reporting(loss)[3] * variances[REPORTING];
        twist
    }
}

impl Chain {
    pub fn add_latent(&mut self, step: usize, input: usize, latent: usize) {
        self.links.push(Link { step, input, latent });
    }

    /// Fills `years`, and returns the negative log density.
    pub fn evaluate(
        &self,
        latent: &[f64],
        theta: &[f64],
        dispersion: Option<usize>,
        years: &mut [Year],
    ) -> f64 {
        let dispersion = dispersion.map(|parameter| (theta[parameter], (-theta[parameter]).exp()));
        let mut shared = Triple::zeros();
        for &(input, parameter) in &self.parameters {
            shared[input] += theta[parameter];
        }
        let (mut links, mut total, mut hazard) = (self.links.iter().peekable(), 0.0, 0.0);
        for (number, (step, year)) in self.steps.iter().zip(years).enumerate() {
            let mut x = shared + Triple::from(step.offsets);
            while let Some(link) = links.next_if(|link| link.step == number) {
                x[link.input] += latent[link.latent];
            }
            year.p = Triple::new(x[F].exp(), x[M].exp(), 0.0);
            year.alive = ln_mean_survival(year.p.sum(), 0.0);
            if step.counts.iter().any(|count| count.reported) {
                let [value, first, second, third] = softplus(-x[REPORTING], 0.0);
                year.reporting = [-value, first, -second, third];
            }
            year.counts = step.counts.len();
            for (count, loss) in step.counts.iter().zip(&mut year.losses) {
                let reporting = if count.reported { year.reporting[0] } else { 0.0 };
                *loss = Loss::new(
                    count,
                    count.offset + x[F] + year.alive[0] + reporting - hazard,
                    dispersion,
                );
                total += loss.by_mean[0];
            }
            hazard += year.p.sum();
        }
        total
    }
}

/// Each year's part of the sum over counts of `weight` times ∇η.
fn sum_of_gradients(years: &[Year], weight: impl Fn(usize, usize, &Loss) -> f64) -> Vec<Triple> {
    let (mut sums, mut later) = (vec![Triple::zeros(); years.len()], 0.0);
    for (number, (year, sum)) in years.iter().zip(&mut sums).enumerate().rev() {
        *sum = year.p * -later;
        for (place, loss) in year.losses().iter().enumerate() {
            let weight = weight(number, place, loss);
            *sum += year.slope(loss) * weight;
            later += weight;
        }
    }
    sums
}

pub fn gradient(years: &[Year]) -> Vec<Triple> {
    sum_of_gradients(years, |_, _, loss| loss.by_mean[1])
}

/// The derivative of the gradient in log dispersion, and the density's second derivative in that.
pub fn dispersion_movement(years: &[Year]) -> (Vec<Triple>, f64) {
    let curvature = years.iter().flat_map(Year::losses).map(|loss| loss.dispersion_curvature).sum();
    (sum_of_gradients(years, |_, _, loss| loss.by_dispersion[1]), curvature)
}

/// With `bending` of zero, η is taken as linear, and the Hessian cannot be indefinite.
pub fn hessian(years: &[Year], bending: f64) -> Vec<Block> {
    let (mut blocks, mut first, mut second) = (vec![Block::default(); years.len()], 0.0, 0.0);
    for (year, block) in years.iter().zip(&mut blocks).rev() {
        block.q = year.p * second;
        block.own = block.q * year.p.transpose() - Matrix3::from_diagonal(&(year.p * first));
        for loss in year.losses() {
            let (slope, pull) = (year.slope(loss), bending * loss.by_mean[1]);
            let weighted = slope * loss.by_mean[2];
            block.own += weighted * slope.transpose() + year.bend(loss) * pull;
            block.q -= weighted;
            first += pull;
            second += loss.by_mean[2];
        }
    }
    blocks
}

/// The derivative of the gradient in a value that is added to one input in every year.
pub fn movement(years: &[Year], blocks: &[Block], input: usize) -> Vec<Triple> {
    let (mut earlier, mut later) = (0.0, blocks.iter().map(|block| block.q[input]).sum::<f64>());
    let moved = |(year, block): (&Year, &Block)| {
        later -= block.q[input];
        let moved = block.own.column(input) + year.p * later + block.q * earlier;
        earlier += year.p[input];
        moved
    };
    years.iter().zip(blocks).map(moved).collect()
}

/// The gradient of the density plus tr(C Hessian) / 2, with C held: in the inputs, and in log dispersion.
pub fn outer_gradient(years: &[Year], spreads: &[Spread]) -> (Vec<Triple>, f64) {
    // The variance of the hazard so far, and the trace of C with its Hessian.
    let (mut hazard_variance, mut hazard_trace, mut by_dispersion) = (0.0, 0.0, 0.0);
    let mut weights = vec![[0.0; 2]; years.len()];
    for ((year, spread), weights) in years.iter().zip(spreads).zip(&mut weights) {
        for (loss, weight) in year.losses().iter().zip(weights) {
            let slope = year.slope(loss);
            let variance =
                slope.dot(&(spread.own * slope - spread.earlier * 2.0)) + hazard_variance;
            let trace = spread.own.dot(&year.bend(loss)) - hazard_trace;
            let adjusted = |[value, first, second]: [f64; 3]| {
                value + 0.5 * (first * trace + second * variance)
            };
            *weight = adjusted([loss.by_mean[1], loss.by_mean[2], loss.by_mean[3]]);
            by_dispersion += adjusted(loss.by_dispersion);
        }
        hazard_variance += year.p.dot(&(spread.own * year.p + spread.earlier * 2.0));
        hazard_trace += year.p.dot(&spread.own.diagonal());
    }

    // To what comes through each η, add what comes through p, u and the bend.
    let mut slopes = sum_of_gradients(years, |number, place, _| weights[number][place]);
    let (mut first, mut second) = (0.0, 0.0);
    for ((year, spread), slope) in years.iter().zip(spreads).zip(&mut slopes).rev() {
        let by_p = spread.later + (spread.earlier + spread.own * year.p) * second
            - spread.own.diagonal() * (0.5 * first);
        *slope += by_p.component_mul(&year.p);
        for loss in year.losses() {
            let by_slope = (spread.own * year.slope(loss) - spread.earlier) * loss.by_mean[2];
            *slope += year.bend(loss) * by_slope
                + year.twist(loss, &spread.own) * (0.5 * loss.by_mean[1]);
            first += loss.by_mean[1];
            second += loss.by_mean[2];
        }
    }
    (slopes, by_dispersion)
}
