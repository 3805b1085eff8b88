//! What every model on the Laplace engine takes from R and gives back.

use crate::fields::{Fields, from_zero, to_matrix};
use crate::{Outcome, job, new_matrix};
use extendr_api::{deserializer::from_robj, prelude::*};
use laplace::{Derived, Estimate, Monitor, Parameter, Posterior, Problem, Role, Variable};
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

pub trait Likelihood: Send {
    fn problem<'a>(
        &self,
        threads: usize,
        monitor: &'a Monitor,
    ) -> std::result::Result<Problem<'a>, laplace::Error>;
}

/// For a model whose own `problem` has the same form.
macro_rules! is_likelihood {
    ($model:ty) => {
        impl $crate::likelihood::Likelihood for $model {
            fn problem<'a>(
                &self,
                threads: usize,
                monitor: &'a laplace::Monitor,
            ) -> std::result::Result<laplace::Problem<'a>, laplace::Error> {
                <$model>::problem(self, threads, monitor)
            }
        }
    };
}
pub(crate) use is_likelihood;

/// From a list whose `kind` names the model.
fn read_likelihood(model: &Robj) -> Outcome<Box<dyn Likelihood>> {
    match Fields::new(model)?.parse::<String>("kind")?.as_str() {
        "condition" => Ok(Box::new(crate::condition::read_model(model)?)),
        "age" => Ok(Box::new(crate::age::read_model(model)?)),
        "delay" => Ok(Box::new(crate::delay::read_model(model)?)),
        "sdm" => Ok(Box::new(crate::sdm::read_model(model)?)),
        "surba" => Ok(Box::new(crate::surba::read_model(model)?)),
        "tagging" => Ok(Box::new(crate::tagging::read_model(model)?)),
        other => Err(format!("There is no model called {other}.").into()),
    }
}

#[extendr]
fn likelihood_fit_(model: Robj, settings: Robj, threads: usize) -> Outcome<Robj> {
    let (model, settings) = (read_likelihood(&model)?, from_robj(&settings)?);
    job::start(move |monitor| model.problem(threads, monitor)?.minimise(settings), deliver_estimate)
}

/// The objective and its gradient at each column of `points`.
#[extendr]
fn likelihood_objective_(model: Robj, points: RMatrix<f64>, threads: usize) -> Outcome<Robj> {
    let (model, size, points) = (read_likelihood(&model)?, points.nrows(), points.data().to_vec());
    let work = move |monitor: &_| {
        let mut problem = model.problem(threads, monitor)?;
        points.chunks(size).map(|point| problem.evaluate(point)).collect()
    };
    job::start(work, |found: Vec<(f64, Vec<f64>)>| {
        let (values, gradients): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        list!(value = values, gradient = new_matrix(&gradients.concat(), gradients[0].len()))
    })
}

#[extendr]
fn likelihood_profile_(
    model: Robj,
    slot: usize,
    values: Vec<f64>,
    threads: usize,
) -> Outcome<Robj> {
    let model = read_likelihood(&model)?;
    job::start(
        move |monitor| model.problem(threads, monitor)?.profile(slot - 1, &values),
        |values| list!(objective = values),
    )
}

/// The joint errors of weighted sums. Each row of `terms` has the number of a `sum`, a `place`
/// among the parameters and then the latent values, and a `weight`.
#[extendr]
fn likelihood_sums_(model: Robj, terms: Robj, threads: usize) -> Outcome<Robj> {
    let (model, terms) = (read_likelihood(&model)?, Fields::new(&terms)?);
    let (sums, places, weights) =
        (from_zero(&terms.get("sum"))?, from_zero(&terms.get("place"))?, terms.numbers("weight")?);
    let work = move |monitor: &_| {
        let posterior = Posterior::new(model.problem(threads, monitor)?)?;
        let mut values = vec![0.0; sums.iter().max().map_or(0, |&last| last as usize + 1)];
        let mut gradients = posterior.gradients(values.len());
        for ((&sum, &place), &weight) in sums.iter().zip(&places).zip(&weights) {
            let place = place as usize;
            let variable = place
                .checked_sub(posterior.theta.len())
                .map_or(Variable::Parameter(place), Variable::Latent);
            gradients.add(sum as usize, variable, weight);
            values[sum as usize] += weight * variable.value(&posterior.latent, &posterior.theta);
        }
        Ok((values, posterior.derive(&gradients)))
    };
    job::start(work, deliver_derived)
}

extendr_module! {
    mod likelihood;
    fn likelihood_fit_;
    fn likelihood_objective_;
    fn likelihood_profile_;
    fn likelihood_sums_;
}
