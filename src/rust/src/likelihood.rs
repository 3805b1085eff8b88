//! What every model on the Laplace engine takes from R and gives back.

use crate::Outcome;
use crate::fields::{Fields, from_zero, to_matrix};
use extendr_api::prelude::*;
use laplace::{Derived, Estimate, Monitor, Parameter, Posterior, Role};
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

/// From a table with a row for each parameter.
pub fn read_parameters(table: &Robj) -> Outcome<Vec<Parameter>> {
    let table = Fields::new(table)?;
    let (start, unit) = (table.numbers("start")?, table.numbers("unit")?);
    let (lower, upper) = (table.numbers("lower")?, table.numbers("upper")?);
    let (slots, roles) = (from_zero(&table.get("slot"))?, table.get("role"));
    let roles = roles.as_str_vector().ok_or("Roles must be text.")?;
    let parameter = |row: usize| Parameter {
        start: start[row],
        role: if roles[row] == "location" { Role::Location } else { Role::Spread },
        unit: unit[row],
        lower: lower[row],
        upper: upper[row],
        slot: usize::try_from(slots[row]).ok(),
    };
    Ok((0..start.len()).map(parameter).collect())
}

pub fn deliver_estimate(found: Estimate) -> List {
    let effort = found.effort;
    list!(
        theta = found.theta,
        latent = found.latent,
        objective = found.objective,
        gradient = found.gradient,
        at_bound = found.at_bound,
        covariance = found.covariance.as_ref().map(to_matrix).map_or_else(|| ().into(), Robj::from),
        flat = to_matrix(&found.flat),
        saddle = found.saddle,
        shortfall = found.shortfall,
        iterations = found.iterations,
        effort = list!(
            factorisations = effort.factorisations,
            gradients = effort.gradients,
            steps = effort.steps
        )
    )
}

pub fn deliver_derived((values, derived): (Vec<f64>, Derived)) -> List {
    list!(
        estimate = values,
        bias = derived.bias,
        conditional = to_matrix(&derived.conditional),
        sensitivity = to_matrix(&derived.sensitivity)
    )
}

/// Joint draws, each a column of the parameters and then the latent values. `root` times its
/// transpose is the covariance of the free parameters.
pub fn draw(
    posterior: &Posterior,
    root: &DMatrix<f64>,
    count: usize,
    seed: u64,
    monitor: &Monitor,
) -> std::result::Result<DMatrix<f64>, laplace::Error> {
    let mut rng = sampler::Rng::seed_from_u64(seed);
    let mut normals =
        |size: usize| -> Vec<f64> { StandardNormal.sample_iter(&mut rng).take(size).collect() };
    let mut draws = Vec::new();
    for _ in 0..count {
        monitor.step()?;
        let change = root * DVector::from_vec(normals(root.ncols()));
        let (theta, latent) = posterior.draw(change.as_slice(), normals(posterior.latent.len()));
        draws.extend(theta.into_iter().chain(latent));
    }
    Ok(DMatrix::from_vec(posterior.theta.len() + posterior.latent.len(), count, draws))
}

pub fn deliver_draws(draws: DMatrix<f64>) -> List {
    list!(draws = to_matrix(&draws))
}
