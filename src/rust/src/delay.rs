use crate::Outcome;
use crate::fields::{Fields, to_matrix};
use crate::likelihood::read_parameters;
use crate::mesh::{read_mesh, read_points};
use extendr_api::prelude::*;
use models::delay::Model;
use spde::PointField;

fn read_field(field: &Robj) -> Outcome<PointField> {
    let field = Fields::new(field)?;
    let mesh = read_mesh(&field.get("loc").try_into()?, &field.get("tv").try_into()?)?;
    Ok(PointField::new(&mesh, &read_points(&field.get("knots").try_into()?)?)
        .ok_or("A knot is outside the mesh.")?)
}

pub fn read_model(model: &Robj) -> Outcome<Model> {
    let model = Fields::new(model)?;
    let field = model.get("field");
    Ok(Model {
        spec: model.parse("spec")?,
        parameters: read_parameters(&model.get("parameters"))?,
        latent: model.numbers("latent")?,
        field: (!field.is_null()).then(|| read_field(&field)).transpose()?,
    })
}

crate::likelihood::is_likelihood!(Model);

/// The covariance of a field between the knots.
#[extendr]
fn knot_covariance_(field: Robj, sd: f64, range: f64) -> Outcome<RMatrix<f64>> {
    Ok(to_matrix(
        &read_field(&field)?.covariance(sd.ln().into(), range.ln().into()).map(|entry| entry.re),
    ))
}

extendr_module! {
    mod delay;
    fn knot_covariance_;
}
