use crate::fields::{Fields, from_zero};
use crate::likelihood::read_parameters;
use crate::{Outcome, job};
use extendr_api::{deserializer::from_robj, prelude::*};
use laplace::Posterior;
use models::condition::{Model, Sample, Starvation, Summary};

fn read_samples(table: &Robj) -> Outcome<Vec<Sample>> {
    let table = Fields::new(table)?;
    let places = |name| from_zero(&table.get(name));
    let (month, group, set) = (places("time")?, places("group")?, places("set")?);
    let (count, mean) = (table.numbers("count")?, table.numbers("mean")?);
    let squares = table.numbers("squares")?;
    let sample = |row: usize| Sample {
        month: month[row] as usize,
        group: group[row] as usize,
        set: set[row] as usize,
        count: count[row],
        mean: mean[row],
        squares: squares[row],
    };
    Ok((0..count.len()).map(sample).collect())
}

pub fn read_model(model: &Robj) -> Outcome<Model> {
    let model = Fields::new(model)?;
    Ok(Model {
        spec: model.parse("spec")?,
        samples: read_samples(&model.get("samples"))?,
        parameters: read_parameters(&model.get("parameters"))?,
        latent: model.numbers("latent")?,
    })
}

crate::likelihood::is_likelihood!(Model);

/// Draws of yearly mortality and condition, and the errors of the monthly states.
#[extendr]
fn condition_summary_(model: Robj, starvation: Robj, root: RMatrix<f64>) -> Outcome<Robj> {
    let (model, starvation) = (read_model(&model)?, from_robj::<Starvation>(&starvation)?);
    let root = nalgebra::DMatrix::from_column_slice(root.nrows(), root.ncols(), root.data());
    let work = move |monitor: &_| {
        let posterior = Posterior::new(model.problem(1, monitor)?)?;
        starvation.summarise(&model.spec, &posterior, &root, monitor)
    };
    job::start(work, |found: Summary| {
        list!(
            latent = found.latent,
            mean_errors = found.mean_errors,
            log_sd_errors = found.log_sd_errors,
            mortality = found.mortality,
            condition = found.condition
        )
    })
}

extendr_module! {
    mod condition;
    fn condition_summary_;
}
