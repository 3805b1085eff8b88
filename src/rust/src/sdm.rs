use crate::fields::{Fields, from_zero};
use crate::likelihood::{deliver_derived, deliver_draws, deliver_estimate, draw, read_parameters};
use crate::mesh::read_mesh;
use crate::{Outcome, job, new_matrix};
use extendr_api::{deserializer::from_robj, prelude::*};
use laplace::Posterior;
use models::sdm::{Block, Data, Design, Inference, Model, Predictor, Spec, Table, Total};
use nalgebra::DMatrix;
use spde::Mesh;

fn read_optional_mesh(mesh: &Robj) -> Outcome<Mesh> {
    if mesh.is_null() {
        return Ok(Mesh::default());
    }
    let mesh = Fields::new(mesh)?;
    read_mesh(&mesh.get("loc").try_into()?, &Fields::new(&mesh.get("graph"))?.get("tv").try_into()?)
}

fn read_design(design: &Robj, mesh: &Mesh) -> Outcome<Design> {
    let design = Fields::new(design)?;
    let table = |table: &Robj| {
        let table = Fields::new(table)?;
        let (values, rows) = (RMatrix::<f64>::try_from(table.get("values"))?, table.get("rows"));
        Ok(Table::new(
            values.data(),
            values.nrows(),
            (!rows.is_null()).then(|| from_zero(&rows)).transpose()?,
        ))
    };
    Ok(Design {
        offset: design.numbers("offset")?,
        tables: design.each("tables", table)?,
        levels: design.each("levels", from_zero)?,
        triangle: from_zero(&design.get("triangle"))?,
        weights: design.numbers("weights")?,
        triangles: mesh.triangles.clone(),
        vertices: mesh.vertices.len(),
    })
}

pub fn read_model(model: &Robj) -> Outcome<Model> {
    let model = Fields::new(model)?;
    let mesh = read_optional_mesh(&model.get("mesh"))?;
    let design = read_design(&model.get("design"), &mesh)?;
    Ok(Model {
        spec: model.parse("spec")?,
        parameters: read_parameters(&model.get("parameters"))?,
        latent: model.numbers("latent")?,
        data: Data {
            design,
            response: model.numbers("response")?,
            weights: model.numbers("weights")?,
        },
        mesh,
    })
}

crate::likelihood::is_likelihood!(Model);

#[extendr]
fn sdm_fit_(model: Robj, settings: Robj, warm_up: bool, threads: usize) -> Outcome<Robj> {
    let (mut model, settings) = (read_model(&model)?, from_robj(&settings)?);
    let work = move |monitor: &_| {
        if warm_up {
            model.warm_up(monitor)?;
        }
        model.fit(settings, threads, monitor)
    };
    job::start(work, deliver_estimate)
}

/// For each predictor, its value in each row under each draw.
#[extendr]
fn sdm_predictors_(
    design: Robj,
    mesh: Robj,
    predictors: Robj,
    draws: RMatrix<f64>,
    parameters: usize,
) -> Outcome<List> {
    let design = read_design(&design, &read_optional_mesh(&mesh)?)?;
    let evaluate = |predictor: &Predictor| {
        let mut values = RMatrix::<f64>::new(design.rows(), draws.ncols());
        design.evaluate(predictor, draws.data(), parameters, values.data_mut());
        values
    };
    Ok(List::from_values(from_robj::<Vec<Predictor>>(&predictors)?.iter().map(evaluate)))
}

#[extendr]
fn sdm_errors_(model: Robj, request: Robj, threads: usize) -> Outcome<Robj> {
    let (model, request) = (read_model(&model)?, Fields::new(&request)?);
    let (design, predictors) =
        (read_design(&request.get("design"), &model.mesh)?, request.parse::<Vec<_>>("predictors")?);
    let (target, covariance, flat) =
        (request.parse("target")?, request.matrix("covariance")?, request.matrix("flat")?);
    let work = move |monitor: &_| {
        Inference::new(&model, &design, &predictors, true, threads, monitor)?.errors(
            target,
            &covariance,
            &flat,
        )
    };
    job::start(work, |found| list!(values = new_matrix(found.as_flattened(), 2)))
}

#[extendr]
fn sdm_totals_(model: Robj, request: Robj, threads: usize) -> Outcome<Robj> {
    let (model, request) = (read_model(&model)?, Fields::new(&request)?);
    let (design, predictors) =
        (read_design(&request.get("design"), &model.mesh)?, request.parse::<Vec<_>>("predictors")?);
    let totals = request.each("totals", |total| {
        let total = Fields::new(total)?;
        Ok(Total { weights: total.numbers("weights")?, power: total.parse("power")? })
    })?;
    let (groups, count, with_bias) =
        (from_zero(&request.get("groups"))?, request.parse("count")?, request.parse("bias")?);
    let work = move |monitor: &_| {
        Inference::new(&model, &design, &predictors, with_bias, threads, monitor)?
            .totals(&totals, &groups, count)
    };
    job::start(work, deliver_derived)
}

#[extendr]
fn sdm_draws_(model: Robj, request: Robj, threads: usize) -> Outcome<Robj> {
    let (model, request) = (read_model(&model)?, Fields::new(&request)?);
    let (root, count, seed) =
        (request.matrix("root")?, request.parse("count")?, request.parse("seed")?);
    let work = move |monitor: &_| {
        draw(&Posterior::new(model.problem(threads, monitor)?)?, &root, count, seed, monitor)
    };
    job::start(work, deliver_draws)
}

/// Draws of some blocks from their own distributions, without regard to the data.
#[extendr]
fn sdm_new_effects_(model: Robj, blocks: Robj, count: usize, seed: u64) -> Outcome<Robj> {
    let (model, blocks) = (read_model(&model)?, from_robj::<Vec<Block>>(&blocks)?);
    let work = move |monitor: &_| {
        draw(
            &Posterior::new(model.unobserved(&blocks, monitor)?)?,
            &DMatrix::zeros(0, 0),
            count,
            seed,
            monitor,
        )
    };
    job::start(work, deliver_draws)
}

/// `predictors` has a column for each row of the data.
#[extendr]
fn sdm_log_density_(
    spec: Robj,
    theta: &[f64],
    response: &[f64],
    weights: &[f64],
    predictors: RMatrix<f64>,
) -> Outcome<Vec<f64>> {
    let spec: Spec = from_robj(&spec)?;
    let rows = response.iter().zip(weights).zip(predictors.data().chunks(predictors.nrows()));
    Ok(rows
        .map(|((&y, &weight), predictors)| spec.log_density(theta, y, weight, predictors))
        .collect())
}

extendr_module! {
    mod sdm;
    fn sdm_fit_;
    fn sdm_predictors_;
    fn sdm_errors_;
    fn sdm_totals_;
    fn sdm_draws_;
    fn sdm_new_effects_;
    fn sdm_log_density_;
}
