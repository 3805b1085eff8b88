//! Errors of predictions, and totals over a grid. Rows are streamed, so memory does not grow with
//! their number beyond the design itself.

use super::{Design, Model, Predictor};
use laplace::{Derived, Error, Linear, Monitor, Posterior, Problem, Real, Variable};
use nalgebra::{Const, DMatrix, DVector, U1};
use num_dual::{Dual2SVec64, DualNum};

/// Rows between checks for a request to stop.
const ROWS_PER_STEP: usize = 20_000;

/// What is predicted in each row.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// One component's linear predictor.
    Predictor(usize),
    /// The log of the expected response.
    LogMean,
}

/// The sum of a weight times a power of the expected response.
pub struct Total {
    pub weights: Vec<f64>,
    pub power: i32,
}

pub struct Inference<'a> {
    model: &'a Model,
    design: &'a Design,
    predictors: &'a [Predictor],
    tour: Vec<u32>,
    with_variance: bool,
    posterior: Posterior<'a>,
    monitor: &'a Monitor,
}

/// One row's two predictors and log φ.
#[derive(Default)]
struct Cell {
    inputs: [Linear; 3],
    values: [f64; 3],
    /// Of the two predictors, if the parameters were known.
    covariance: [[f64; 2]; 2],
}

struct Expansion {
    value: f64,
    slopes: [f64; 3],
    /// tr(C H), for C the cell's covariance and H the Hessian in its predictors.
    trace: f64,
}

impl Cell {
    fn seeded(&self) -> [Dual2SVec64<3>; 3] {
        std::array::from_fn(|input| Dual2SVec64::from_re(self.values[input]).derivative(input))
    }

    fn expand(&self, found: Dual2SVec64<3>) -> Expansion {
        let (first, second) =
            (found.v1.unwrap_generic(U1, Const), found.v2.unwrap_generic(Const, Const));
        let [[a, b], [_, c]] = self.covariance;
        let trace = a * second[(0, 0)] + 2.0 * b * second[(0, 1)] + c * second[(1, 1)];
        Expansion { value: found.re, slopes: first.into(), trace }
    }
}

impl<'a> Inference<'a> {
    /// The model's starting values should be its estimates. Errors of predictions and the bias of
    /// totals need `with_variance`, which costs a denser factor.
    pub fn new(
        model: &'a Model,
        design: &'a Design,
        predictors: &'a [Predictor],
        with_variance: bool,
        threads: usize,
        monitor: &'a Monitor,
    ) -> Result<Self, Error> {
        let tour = design.tour();
        let parts = model.parts(with_variance.then_some((design, predictors, &tour)))?;
        let posterior =
            Posterior::new(Problem::new(parts, model.parameters.clone(), threads, monitor))?;
        Ok(Self { model, design, predictors, tour, with_variance, posterior, monitor })
    }

    fn each_cell(&self, mut visit: impl FnMut(usize, &Cell)) -> Result<(), Error> {
        let mut cell = Cell::default();
        if let Some(log_phi) =
            self.model.spec.components.last().and_then(|component| component.log_phi)
        {
            cell.inputs[2] = Variable::Parameter(log_phi).into();
        }
        let (mut latents, mut weights, mut known) =
            (Vec::new(), Vec::new(), (Vec::new(), DMatrix::zeros(0, 0)));
        for (count, &row) in self.tour.iter().enumerate() {
            if count % ROWS_PER_STEP == 0 {
                self.monitor.step()?;
            }
            for (predictor, input) in self.predictors.iter().zip(&mut cell.inputs) {
                self.design.fill(predictor, row as usize, input);
            }
            cell.values = cell
                .inputs
                .each_ref()
                .map(|input| input.value(&self.posterior.latent, &self.posterior.theta));
            if self.with_variance {
                latents.clear();
                weights.clear();
                let mut ends = [0; 3];
                for (input, end) in cell.inputs.iter().zip(&mut ends[1..]) {
                    for (latent, weight) in input.latents() {
                        latents.push(latent);
                        weights.push(weight);
                    }
                    *end = latents.len();
                }
                if latents != known.0 {
                    known = (latents.clone(), self.posterior.covariance(&latents));
                }
                let between = |a: usize, b: usize| {
                    bilinear(&known.1, &weights, ends[a]..ends[a + 1], ends[b]..ends[b + 1])
                };
                let shared = if self.model.spec.poisson_link { between(0, 1) } else { 0.0 };
                cell.covariance = [[between(0, 0), shared], [shared, between(1, 1)]];
            }
            visit(row as usize, &cell);
        }
        Ok(())
    }

    /// Each row's estimate and standard error. The error is NaN for a row that moves along one of
    /// the `flat` directions, which `covariance` leaves out.
    pub fn errors(
        &self,
        target: Target,
        covariance: &DMatrix<f64>,
        flat: &DMatrix<f64>,
    ) -> Result<Vec<[f64; 2]>, Error> {
        let mut found = vec![[f64::NAN; 2]; self.design.rows()];
        let mut sensitivity = DVector::zeros(self.posterior.free_count());
        let mut product = sensitivity.clone();
        self.each_cell(|row, cell| {
            let Expansion { value, slopes, .. } = cell.expand(self.predict(target, cell.seeded()));
            sensitivity.fill(0.0);
            for (input, slope) in cell.inputs.iter().zip(slopes).filter(|&(_, slope)| slope != 0.0)
            {
                self.posterior.add_sensitivity(input, slope, sensitivity.as_mut_slice());
            }
            product.gemv(1.0, covariance, &sensitivity, 0.0);
            let [[a, b], [_, c]] = cell.covariance;
            let conditional =
                a * slopes[0].powi(2) + 2.0 * b * slopes[0] * slopes[1] + c * slopes[1].powi(2);
            let error = (conditional + product.dot(&sensitivity)).sqrt();
            let unknown = flat
                .column_iter()
                .any(|direction| direction.dot(&sensitivity).abs() > 0.01 * error);
            found[row] = [value, if unknown { f64::NAN } else { error }];
        })?;
        Ok(found)
    }

    fn predict<D: Real>(&self, target: Target, inputs: [D; 3]) -> D {
        match target {
            Target::Predictor(component) => inputs[component],
            Target::LogMean => self.model.spec.mean(inputs).ln(),
        }
    }

    /// Each total within each of `count` groups of rows: all the groups of the first, then the next.
    pub fn totals(
        &self,
        totals: &[Total],
        groups: &[i32],
        count: usize,
    ) -> Result<(Vec<f64>, Derived), Error> {
        let (mut values, mut gradients) =
            (vec![0.0; totals.len() * count], self.posterior.gradients(totals.len() * count));
        self.each_cell(|row, cell| {
            let mean = self.model.spec.mean(cell.seeded());
            for (number, total) in totals.iter().enumerate() {
                let (quantity, weight) =
                    (number * count + groups[row] as usize, total.weights[row]);
                let found = cell.expand(mean.powi(total.power));
                values[quantity] += weight * found.value;
                gradients.traces[quantity] += weight * found.trace;
                for (input, slope) in cell.inputs.iter().zip(found.slopes) {
                    for &(variable, loading) in &input.terms {
                        gradients.add(quantity, variable, weight * slope * loading);
                    }
                }
            }
        })?;
        Ok((values, self.posterior.derive(&gradients)))
    }
}

/// The covariance of two weighted sums, over these rows and these columns.
fn bilinear(
    covariance: &DMatrix<f64>,
    weights: &[f64],
    rows: std::ops::Range<usize>,
    columns: std::ops::Range<usize>,
) -> f64 {
    let height = covariance.nrows();
    let down = |column: usize| -> f64 {
        let values = &covariance.as_slice()[column * height..][rows.clone()];
        values.iter().zip(&weights[rows.clone()]).map(|(value, weight)| value * weight).sum()
    };
    columns.map(|column| weights[column] * down(column)).sum()
}
