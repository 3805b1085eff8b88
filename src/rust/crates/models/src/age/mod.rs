//! The age-structured state-space model: SAM (Nielsen and Berg 2014), with what DFO's HYBRID
//! framework for 3Ps cod adds to it.
//!
//! A cell is an age within a year. The first latent values are log abundance in each cell.

pub mod draws;
mod errors;
mod fishing;
pub mod forecast;
mod observations;
mod results;
mod spec;
mod stock;

pub use results::{Fitted, Quantity};
pub use spec::*;

use laplace::{Error, Monitor, Parameter, Part, Problem};
use stock::Stock;

pub struct Model {
    pub spec: Spec,
    pub parameters: Vec<Parameter>,
    pub latent: Vec<f64>,
}

impl Model {
    pub fn problem<'a>(&self, threads: usize, monitor: &'a Monitor) -> Result<Problem<'a>, Error> {
        let part =
            Part::new(self.latent.clone(), vec![Stock::observed(&self.spec).network.boxed()])?;
        Ok(Problem::new(vec![part], self.parameters.clone(), threads, monitor))
    }

    /// The same model, to start from these values.
    pub fn at(mut self, theta: &[f64], latent: &[f64]) -> Self {
        for (parameter, &value) in self.parameters.iter_mut().zip(theta) {
            parameter.start = value;
        }
        Self { latent: latent.to_vec(), ..self }
    }
}
