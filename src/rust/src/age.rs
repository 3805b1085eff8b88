use crate::fields::Fields;
use crate::likelihood::{deliver_derived, read_parameters};
use crate::{Outcome, job, new_matrix};
use extendr_api::prelude::*;
use models::age::draws::lognormal_draws;
use models::age::{
    Biology, Deviations, Errors, Fishing, Fitted, Fleet, Form, Kind, Landings, Model, Mortality,
    Quantity, Spec, Survey, YearEffects,
};

fn read_errors(owner: &Fields) -> Outcome<Errors> {
    let errors = owner.within("errors")?;
    Ok(Errors {
        sd: errors.slots("sd")?,
        link: errors.slots("link")?,
        correlation: errors.parse("correlation")?,
    })
}

fn read_fishing(fishing: &Fields) -> Outcome<Fishing> {
    let form = match fishing.parse::<String>("form")?.as_str() {
        "walk" => Form::Walk,
        "ar1" => Form::Autoregressive {
            mean: fishing.places("mean")?,
            persistence: fishing.place("persistence")?,
        },
        "separable" => Form::Separable {
            first: fishing.place("selectivity")?,
            sd: fishing.place("selectivity_sd")?,
        },
        "logistic" => Form::Logistic {
            ages: fishing.numbers("ages")?,
            slope: fishing.places("slope")?,
            midpoint: fishing.places("midpoint")?,
            decline: fishing.slots("decline")?,
            deviations: fishing.optional("deviations", |values| {
                Ok(Deviations { first: values.place("first")?, sd: values.place("sd")? })
            })?,
        },
        other => return Err(format!("There is no form of F called {other}.").into()),
    };
    Ok(Fishing {
        state: fishing.slots("state")?,
        restart: fishing.flags("restart")?,
        first: fishing.place("first")?,
        errors: read_errors(fishing)?,
        form,
    })
}

fn read_fleet(fleet: &Robj) -> Outcome<Fleet> {
    let fleet = Fields::new(fleet)?;
    let kind = match fleet.parse::<String>("kind")?.as_str() {
        "catch" => Kind::Catch,
        "logits" => Kind::Logits,
        _ => Kind::Survey(Survey {
            catchability: fleet.places("catchability")?,
            offset: fleet.numbers("offset")?,
            timing: fleet.numbers("timing")?,
            plus_age: fleet.slots("plus_age")?[0],
            effects: fleet.optional("effects", |effects| {
                Ok(YearEffects {
                    first: effects.slots("first")?,
                    group: effects.slots("group")?,
                    errors: read_errors(&effects)?,
                })
            })?,
        }),
    };
    Ok(Fleet {
        kind,
        cell: fleet.places("cell")?,
        value: fleet.numbers("value")?,
        censored: fleet.flags("censored")?,
        errors: read_errors(&fleet)?,
    })
}

pub fn read_model(model: &Robj) -> Outcome<Model> {
    let model = Fields::new(model)?;
    let spec = model.within("spec")?;
    let (mortality, biology) = (spec.within("mortality")?, spec.within("biology")?);
    let spec = Spec {
        years: spec.parse("years")?,
        ages: spec.parse("ages")?,
        plus_group: spec.parse("plus_group")?,
        process_sd: spec.places("process_sd")?,
        fishing: read_fishing(&spec.within("fishing")?)?,
        mortality: Mortality {
            base: mortality.numbers("base")?,
            effect: mortality.slots("effect")?,
            covariate: mortality.numbers("covariate")?,
        },
        fleets: spec.each("fleets", read_fleet)?,
        landings: spec.optional("landings", |landings| {
            Ok(Landings {
                year: landings.places("year")?,
                lower: landings.numbers("lower")?,
                upper: landings.numbers("upper")?,
                sd: landings.parse("sd")?,
            })
        })?,
        biology: Biology {
            weight: biology.numbers("weight")?,
            maturity: biology.numbers("maturity")?,
            catch_weight: biology.numbers("catch_weight")?,
            f_before_spawning: biology.numbers("f_before_spawning")?,
            m_before_spawning: biology.numbers("m_before_spawning")?,
        },
        mean_ages: spec.places("mean_ages")?,
    };
    Ok(Model {
        spec,
        parameters: read_parameters(&model.get("parameters"))?,
        latent: model.numbers("latent")?,
    })
}

crate::likelihood::is_likelihood!(Model);

/// `wanted` is a list of a `quantity` and its `places`, which are years or cells.
#[extendr]
fn age_derive_(model: Robj, wanted: List, joint: bool) -> Outcome<Robj> {
    let (model, mut pairs) = (read_model(&model)?, Vec::new());
    for item in wanted.values() {
        let item = Fields::new(&item)?;
        let quantity: Quantity = item.parse("quantity")?;
        pairs.extend(item.places("places")?.into_iter().map(|place| (quantity, place)));
    }
    job::start(
        move |monitor| model.derive(&pairs, joint, monitor),
        |batches| List::from_values(batches.into_iter().map(deliver_derived)),
    )
}

/// A column of draws for each median, twice as long as its share of `normals`.
#[extendr]
fn age_draws_(medians: Vec<f64>, covariance: Vec<f64>, normals: Vec<f64>) -> Outcome<Robj> {
    let rows = 2 * normals.len() / medians.len();
    job::start(
        move |monitor| Ok((lognormal_draws(&medians, &covariance, &normals, monitor)?, rows)),
        |(draws, rows)| list!(draws = new_matrix(&draws, rows)),
    )
}

#[extendr]
fn age_fitted_(model: Robj) -> Outcome<Robj> {
    let model = read_model(&model)?;
    job::start(
        move |_| model.fitted(),
        |found: Fitted| {
            let (one_step, one_step_sd): (Vec<_>, Vec<_>) = found.one_step.into_iter().unzip();
            let (rows, sources, weights): (Vec<_>, Vec<_>, Vec<_>) = found
                .errors
                .into_iter()
                .map(|(row, source, weight)| (row as i32 + 1, source as i32 + 1, weight))
                .collect();
            list!(
                expected = found.expected,
                one_step = one_step,
                one_step_sd = one_step_sd,
                errors = list!(row = rows, source = sources, weight = weights),
                process_errors = found.process_errors
            )
        },
    )
}

extendr_module! {
    mod age;
    fn age_derive_;
    fn age_draws_;
    fn age_fitted_;
}
