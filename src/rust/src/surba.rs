use crate::fields::Fields;
use crate::likelihood::{deliver_derived, read_parameters};
use crate::{Outcome, job};
use extendr_api::prelude::*;
use models::surba::{Model, Observation, Quantity, Spec};

fn read_observations(rows: &Fields) -> Outcome<Vec<Observation>> {
    let (value, timing, offset) =
        (rows.numbers("value")?, rows.numbers("timing")?, rows.numbers("offset")?);
    let (censored, catchability, sd) =
        (rows.flags("censored")?, rows.slots("catchability")?, rows.places("sd")?);
    let (effect, effect_sd) = (rows.slots("effect")?, rows.slots("effect_sd")?);
    let observation = |(row, cell): (usize, usize)| Observation {
        cell,
        value: value[row],
        censored: censored[row],
        timing: timing[row],
        offset: offset[row],
        catchability: catchability[row],
        sd: sd[row],
        effect: effect[row].zip(effect_sd[row]),
    };
    Ok(rows.places("cell")?.into_iter().enumerate().map(observation).collect())
}

pub fn read_model(model: &Robj) -> Outcome<Model> {
    let model = Fields::new(model)?;
    let spec = model.within("spec")?;
    let spec = Spec {
        ages: spec.parse("ages")?,
        plus_group: spec.parse("plus_group")?,
        reference_age: spec.place("reference_age")?,
        restart: spec.flags("restart")?,
        last_f: spec.parse("last_f")?,
        sd_f: spec.place("sd_f")?,
        sd_selectivity: spec.place("sd_selectivity")?,
        unseen: spec.places("unseen")?.into_iter().zip(spec.places("resembled")?).collect(),
        observations: read_observations(&spec.within("rows")?)?,
        weight: spec.numbers("weight")?,
        maturity: spec.numbers("maturity")?,
        mean_ages: spec.places("mean_ages")?,
    };
    let (parameters, latent) =
        (read_parameters(&model.get("parameters"))?, model.numbers("latent")?);
    Ok(Model { spec, parameters, latent })
}

crate::likelihood::is_likelihood!(Model);

/// `wanted` is a list of a `quantity` and its `places`, which are years or cells.
#[extendr]
fn surba_derive_(model: Robj, wanted: List) -> Outcome<Robj> {
    let (model, mut pairs) = (read_model(&model)?, Vec::new());
    for item in wanted.values() {
        let item = Fields::new(&item)?;
        pairs.extend(
            std::iter::repeat(item.parse::<Quantity>("quantity")?).zip(item.places("places")?),
        );
    }
    job::start(move |monitor| model.derive(&pairs, monitor), deliver_derived)
}

#[extendr]
fn surba_fitted_(model: Robj) -> Outcome<Robj> {
    let model = read_model(&model)?;
    job::start(
        move |_| model.fitted(),
        |rows: Vec<(f64, f64, f64)>| {
            let (expected, one_step, sd): (Vec<_>, Vec<_>, Vec<_>) = rows.into_iter().collect();
            list!(expected = expected, one_step = one_step, one_step_sd = sd)
        },
    )
}

extendr_module! {
    mod surba;
    fn surba_derive_;
    fn surba_fitted_;
}
