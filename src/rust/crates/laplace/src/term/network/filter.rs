//! One-step predictions: each residual given all those before it, in the model made linear at the
//! mode. This is a Kalman filter whose state is the latent values that are still to be used.

use super::curves::{normal_interval, normal_tail};
use super::{Network, Step, Values};
use crate::{Error, Variable, add_scaled};
use nalgebra::DMatrix;

/// The variance of a latent value about its mode before anything is known of it.
const VAGUE: f64 = 1e4;

/// The distribution of a residual, or of the value that an interval holds.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    pub node: usize,
    /// For a residual, its expected value with the observation in place.
    pub mean: f64,
    pub sd: f64,
}

/// A linear function of the latent values' departures from their mode.
#[derive(Clone)]
struct Row {
    value: f64,
    slopes: Vec<(usize, f64)>,
}

#[derive(Default)]
struct State {
    latents: Vec<usize>,
    mean: Vec<f64>,
    covariance: Vec<Vec<f64>>,
}

impl State {
    fn place(&mut self, latent: usize) -> usize {
        self.latents.iter().position(|&other| other == latent).unwrap_or_else(|| {
            let place = self.latents.len();
            self.latents.push(latent);
            self.mean.push(0.0);
            self.covariance.push(vec![0.0; place]);
            self.covariance.iter_mut().for_each(|column| column.push(0.0));
            self.covariance[place][place] = VAGUE;
            place
        })
    }

    fn forget(&mut self, unwanted: impl Fn(usize) -> bool) {
        while let Some(place) = self.latents.iter().position(|&latent| unwanted(latent)) {
            self.latents.swap_remove(place);
            self.mean.swap_remove(place);
            self.covariance.swap_remove(place);
            for column in &mut self.covariance {
                column.swap_remove(place);
            }
        }
    }

    /// Predicts the row plus noise of this variance. Given that mean and SD, `surprise` is minus
    /// the log likelihood's first two derivatives in the mean, in units of the SD.
    fn observe(
        &mut self,
        row: &Row,
        noise: f64,
        surprise: impl Fn(f64, f64) -> [f64; 2],
    ) -> (f64, f64) {
        let slopes: Vec<_> =
            row.slopes.iter().map(|&(latent, slope)| (self.place(latent), slope)).collect();
        let mut gain = vec![0.0; self.mean.len()];
        for &(place, slope) in &slopes {
            add_scaled(&mut gain, slope, &self.covariance[place]);
        }
        let through = |values: &[f64]| {
            slopes.iter().map(|&(place, slope)| slope * values[place]).sum::<f64>()
        };
        let (mean, sd) = (row.value + through(&self.mean), (noise + through(&gain)).sqrt());
        let [first, second] = surprise(mean, sd);
        add_scaled(&mut self.mean, -first / sd, &gain);
        for (column, share) in self.covariance.iter_mut().zip(&gain) {
            add_scaled(column, -second * share / (sd * sd), &gain);
        }
        (mean, sd)
    }
}

impl Network {
    fn row(&self, node: usize, values: &Values) -> Row {
        let slopes = self.gradient(node, values).filter_map(|(variable, slope)| match variable {
            Variable::Latent(index) => Some((index, slope)),
            Variable::Parameter(_) => None,
        });
        Row { value: values.of(node), slopes: slopes.collect() }
    }

    /// The lower Cholesky factor of each precision's inverse.
    fn roots(&mut self, theta: &[f64]) -> Result<Vec<DMatrix<f64>>, Error> {
        let roots = self.precisions.iter_mut().map(|precision| {
            precision.set_parameters(theta).then_some(())?;
            let mut covariance = DMatrix::identity(precision.size(), precision.size());
            precision.solve_columns(covariance.as_mut_slice());
            Some(covariance.cholesky()?.unpack())
        });
        roots.collect::<Option<_>>().ok_or(Error::NotFinite)
    }

    /// For each residual and interval, its node and the weights that make its error out of
    /// independent standard normals, each of which is named by a node.
    pub fn errors(
        &mut self,
        latent: &[f64],
        theta: &[f64],
    ) -> Result<Vec<(usize, usize, f64)>, Error> {
        let (roots, values, mut weights) =
            (self.roots(theta)?, self.values(latent, theta), Vec::new());
        for step in &self.steps {
            match *step {
                Step::Interval { mean, log_sd, .. } => {
                    weights.push((mean, mean, values.of(log_sd).exp()))
                }
                Step::Block(number) => {
                    let (nodes, root) =
                        (&self.blocks[number].nodes, &roots[self.blocks[number].precision]);
                    for (row, node) in nodes.clone().enumerate() {
                        weights.extend(
                            (0..=row)
                                .map(|column| (node, nodes.start + column, root[(row, column)])),
                        );
                    }
                }
            }
        }
        Ok(weights)
    }

    /// Takes the residuals and intervals in the order that they were given, which must be that of
    /// time. An interval moves the state by matching moments. Losses play no part.
    pub fn one_step(&mut self, latent: &[f64], theta: &[f64]) -> Result<Vec<Prediction>, Error> {
        let (roots, values) = (self.roots(theta)?, self.values(latent, theta));
        let nodes = |step: &Step| match *step {
            Step::Block(number) => self.blocks[number].nodes.clone(),
            Step::Interval { mean, .. } => mean..mean + 1,
        };
        let mut last_use = vec![0; latent.len()];
        for (number, step) in self.steps.iter().enumerate() {
            for (index, _) in nodes(step).flat_map(|node| self.row(node, &values).slopes) {
                last_use[index] = number;
            }
        }
        let (mut state, mut predictions) = (State::default(), Vec::new());
        for (number, step) in self.steps.iter().enumerate() {
            let rows: Vec<Row> = nodes(step).map(|node| self.row(node, &values)).collect();
            match *step {
                Step::Block(block) => {
                    let root = &roots[self.blocks[block].precision];
                    for (place, node) in nodes(step).enumerate() {
                        let row = given_earlier(&rows, root, place);
                        let (mean, sd) =
                            state.observe(&row, root[(place, place)].powi(2), |mean, sd| {
                                [mean / sd, 1.0]
                            });
                        predictions.push(Prediction { node, mean, sd });
                    }
                }
                Step::Interval { mean: node, log_sd, lower, upper } => {
                    let (mean, sd) =
                        state.observe(&rows[0], (2.0 * values.of(log_sd)).exp(), |mean, sd| {
                            let found = if lower.is_finite() {
                                normal_interval(
                                    (mean - 0.5 * (lower + upper)) / sd,
                                    0.5 * (upper - lower) / sd,
                                )
                            } else {
                                normal_tail((mean - upper) / sd, 0.0)
                            };
                            [found[1], found[2]]
                        });
                    predictions.push(Prediction { node, mean, sd });
                }
            }
            state.forget(|latent| last_use[latent] == number);
        }
        Ok(predictions)
    }
}

/// A block's residual less its regression on those before it.
fn given_earlier(rows: &[Row], root: &DMatrix<f64>, place: usize) -> Row {
    let mut weights = nalgebra::DVector::zeros(rows.len());
    weights[place] = root[(place, place)];
    root.tr_solve_lower_triangular_unchecked_mut(&mut weights);
    let mut combined = Row { value: 0.0, slopes: Vec::new() };
    for (row, weight) in rows[..=place].iter().zip(&weights) {
        combined.value += weight * row.value;
        combined.slopes.extend(row.slopes.iter().map(|&(latent, slope)| (latent, weight * slope)));
    }
    combined
}
