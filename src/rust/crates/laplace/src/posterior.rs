//! What follows from a fit: errors by the delta method, bias, and joint draws.
//!
//! Latent values are numbered here across all parts, in order.

use crate::problem::EXACT_MODE;
use crate::{Error, Linear, Part, Problem, Variable, add_scaled, dot};
use nalgebra::{DMatrix, DVector};

pub struct Posterior<'a> {
    problem: Problem<'a>,
    /// Where each part's latent values start, and then where the last end.
    starts: Vec<usize>,
    pub theta: Vec<f64>,
    pub latent: Vec<f64>,
}

/// The derivatives of some derived quantities, a column for each.
pub struct Gradients {
    latent: DMatrix<f64>,
    parameter: DMatrix<f64>,
    /// tr(Σ φ'') for each quantity φ, its second derivatives being in the latent values.
    pub traces: Vec<f64>,
}

impl Gradients {
    pub fn add(&mut self, quantity: usize, variable: Variable, slope: f64) {
        match variable {
            Variable::Latent(index) => self.latent[(index, quantity)] += slope,
            Variable::Parameter(index) => self.parameter[(index, quantity)] += slope,
        }
    }
}

/// With V the covariance of the free parameters, the quantities have covariance
/// `conditional` + `sensitivity`ᵀ V `sensitivity`.
pub struct Derived {
    /// Their covariance if the parameters were known.
    pub conditional: DMatrix<f64>,
    /// Their total derivatives, the mode's movement included, with a row for each free parameter.
    pub sensitivity: DMatrix<f64>,
    /// Their expected values less their values at the mode (Thorson and Kristensen 2016).
    pub bias: Vec<f64>,
}

impl<'a> Posterior<'a> {
    /// At the problem's starting values, which should be the estimates.
    pub fn new(mut problem: Problem<'a>) -> Result<Self, Error> {
        let free = problem.parameters.start();
        let theta = problem.parameters.expand(&free);
        problem.point(free, EXACT_MODE)?;
        let mut starts = vec![0];
        for part in &problem.parts {
            starts.push(starts[starts.len() - 1] + part.latent.len());
        }
        Ok(Self { latent: problem.latent(), problem, starts, theta })
    }

    pub fn free_count(&self) -> usize {
        self.problem.parameters.free.len()
    }

    /// The latent values with their bias corrected: nearer their means than the mode is.
    pub fn expected_latent(&self) -> Vec<f64> {
        let biases = self.problem.parts.iter().flat_map(|part| &part.outer.latent);
        self.latent.iter().zip(biases).map(|(mode, bias)| mode - bias).collect()
    }

    fn parts(&self) -> impl Iterator<Item = (&Part, std::ops::Range<usize>)> {
        self.problem.parts.iter().zip(self.starts.windows(2).map(|ends| ends[0]..ends[1]))
    }

    /// A latent value's part, and its number there.
    fn owner(&self, latent: usize) -> (usize, usize) {
        let part = self.starts.partition_point(|&start| start <= latent) - 1;
        (part, latent - self.starts[part])
    }

    /// The covariance of some latent values, if the parameters were known.
    ///
    /// # Panics
    /// If two are in one part, and neither a term nor [`Part::reserving`] joins them.
    pub fn covariance(&self, latents: &[usize]) -> DMatrix<f64> {
        let owners: Vec<_> = latents.iter().map(|&latent| self.owner(latent)).collect();
        let mut covariance = DMatrix::zeros(latents.len(), latents.len());
        for (column, &(number, across)) in owners.iter().enumerate() {
            let part = &self.problem.parts[number];
            for (row, &(_, down)) in
                owners.iter().enumerate().skip(column).filter(|(_, owner)| owner.0 == number)
            {
                let value = part.inverse
                    [part.factor.pattern().position(down as u32, across as u32) as usize];
                (covariance[(row, column)], covariance[(column, row)]) = (value, value);
            }
        }
        covariance
    }

    /// Adds `factor` times a predictor's total derivative in the free parameters.
    pub fn add_sensitivity(&self, predictor: &Linear, factor: f64, target: &mut [f64]) {
        for &(variable, weight) in &predictor.terms {
            match variable {
                Variable::Parameter(index) => {
                    if let Some(slot) = self.problem.parameters.all[index].slot {
                        target[slot] += factor * weight;
                    }
                }
                Variable::Latent(index) => {
                    let (number, place) = self.owner(index);
                    let part = &self.problem.parts[number];
                    let row = part.anchor.sensitivity.iter().skip(place).step_by(part.latent.len());
                    for (&slot, slope) in part.slots.iter().zip(row) {
                        target[slot] += factor * weight * slope;
                    }
                }
            }
        }
    }

    pub fn gradients(&self, quantities: usize) -> Gradients {
        Gradients {
            latent: DMatrix::zeros(self.latent.len(), quantities),
            parameter: DMatrix::zeros(self.theta.len(), quantities),
            traces: vec![0.0; quantities],
        }
    }

    pub fn derive(&self, gradients: &Gradients) -> Derived {
        let count = gradients.traces.len();
        let mut derived = Derived {
            conditional: DMatrix::zeros(count, count),
            sensitivity: DMatrix::zeros(self.free_count(), count),
            bias: gradients.traces.iter().map(|trace| 0.5 * trace).collect(),
        };
        for (parameter, slopes) in
            self.problem.parameters.all.iter().zip(gradients.parameter.row_iter())
        {
            if let Some(slot) = parameter.slot {
                let mut row = derived.sensitivity.row_mut(slot);
                row += slopes;
            }
        }
        for (part, range) in self.parts().filter(|(_, range)| !range.is_empty()) {
            let slopes = gradients.latent.rows_range(range.clone()).into_owned();
            let mut solved = slopes.clone();
            part.factor.solve_columns(solved.as_mut_slice());
            let solved = solved.transpose();
            for (quantity, slopes) in slopes.as_slice().chunks(range.len()).enumerate() {
                // Most quantities depend on few of the latent values.
                for (&slope, row) in
                    slopes.iter().zip(solved.column_iter()).filter(|(slope, _)| **slope != 0.0)
                {
                    derived.conditional.column_mut(quantity).axpy(slope, &row, 1.0);
                }
                derived.bias[quantity] -= dot(slopes, &part.outer.latent);
                for (&slot, column) in
                    part.slots.iter().zip(part.anchor.sensitivity.chunks(range.len()))
                {
                    derived.sensitivity[(slot, quantity)] += dot(slopes, column);
                }
            }
        }
        derived
    }

    /// One joint draw of the parameters and the latent values. `change` is the draw of the free
    /// parameters less their estimates, and `noise` has a standard normal for each latent value.
    pub fn draw(&self, change: &[f64], mut noise: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        for (part, range) in self.parts().filter(|(_, range)| !range.is_empty()) {
            let values = &mut noise[range];
            part.factor.correlate(values);
            for (&slot, column) in
                part.slots.iter().zip(part.anchor.sensitivity.chunks(values.len()))
            {
                add_scaled(values, change[slot], column);
            }
        }
        add_scaled(&mut noise, 1.0, &self.latent);
        let parameters = &self.problem.parameters;
        (parameters.expand(&(parameters.start() + DVector::from_column_slice(change))), noise)
    }
}
