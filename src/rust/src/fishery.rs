use crate::fields::{Fields, from_zero, to_matrix};
use crate::{Outcome, job};
use ::fishery::catch_rate::{self, CatchRates, Factor};
use ::fishery::curve::{self, Curve, Points};
use ::fishery::mixture::{Mixture, Modes, Spread};
use ::fishery::suppression::Table;
use extendr_api::prelude::*;

fn read_mixture(list: &Robj) -> Outcome<Mixture> {
    let fields = Fields::new(list)?;
    Ok(Mixture {
        edges: fields.numbers("edges")?,
        shares: fields.numbers("shares")?,
        means: fields.numbers("means")?,
        sds: fields.numbers("sds")?,
        spread: match fields.get("spread").as_str() {
            Some("fixed") => Spread::Fixed,
            Some("shared") => Spread::Shared,
            Some("cv") => Spread::Cv,
            Some("free") => Spread::Free,
            _ => return Err("Unknown `spread`.".into()),
        },
        fixed_means: fields.parse("fixed_means")?,
        lognormal: fields.parse("lognormal")?,
    })
}

fn deliver_modes(found: Vec<Modes>) -> List {
    List::from_values(found.iter().map(|modes| {
        list!(
            estimates = modes.estimates.as_slice(),
            covariance = to_matrix(&modes.covariance),
            influence = to_matrix(&modes.influence),
            chances = to_matrix(&modes.chances),
            log_likelihood = modes.log_likelihood,
            parameters = modes.parameters as i32,
            converged = modes.converged,
            flat = modes.flat
        )
    }))
}

#[extendr]
fn length_mixtures_(samples: List) -> Outcome<Robj> {
    let samples = samples.values().map(|list| read_mixture(&list)).collect::<Outcome<Vec<_>>>()?;
    job::start(
        move |monitor| samples.iter().map(|sample| sample.fit(monitor)).collect(),
        deliver_modes,
    )
}

#[extendr]
fn biology_curve_(x: &[f64], y: &[f64], weight: &[f64], logistic: bool) -> Outcome<Robj> {
    let points = Points { x: x.to_vec(), y: y.to_vec(), weight: weight.to_vec() };
    let fit = if logistic { curve::logistic_curve } else { curve::von_bertalanffy };
    job::start(
        move |monitor| fit(&points, monitor),
        |found: Curve| list!(parameters = found.parameters, converged = found.converged),
    )
}

fn deliver_rates(found: Option<CatchRates>) -> List {
    let Some(found) = found else { return list!(confounded = true) };
    list!(
        effects = List::from_values(found.effects),
        sds = found.sds,
        sigma = found.sigma,
        index = found.index.as_slice(),
        covariance = to_matrix(&found.covariance),
        log_likelihood = found.log_likelihood,
        converged = found.converged
    )
}

#[extendr]
fn catch_rate_fit_(model: Robj) -> Outcome<Robj> {
    let fields = Fields::new(&model)?;
    let (response, reml) = (fields.numbers("response")?, fields.parse("reml")?);
    let factors = fields.each("factors", |factor| {
        let fields = Fields::new(factor)?;
        Ok(Factor {
            codes: from_zero(&fields.get("codes"))?,
            reference: fields.numbers("reference")?,
            random: fields.parse("random")?,
        })
    })?;
    job::start(move |monitor| catch_rate::fit(&response, &factors, reml, monitor), deliver_rates)
}

#[extendr]
fn withhold_cells_(table: Robj, minimum: usize) -> Outcome<Robj> {
    let fields = Fields::new(&table)?;
    let table = Table {
        margins: fields.each("margins", |margin| {
            Ok(from_zero(margin)?.into_iter().map(|figure| figure as usize).collect())
        })?,
        contributors: fields.each("contributors", |kind| {
            List::try_from(kind)?.values().map(|ids| from_zero(&ids)).collect()
        })?,
        minimum,
    };
    job::start(move |monitor| table.withhold(monitor), |withheld| list!(withheld = withheld))
}

extendr_module! {
    mod fishery;
    fn length_mixtures_;
    fn biology_curve_;
    fn catch_rate_fit_;
    fn withhold_cells_;
}
