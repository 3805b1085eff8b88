use crate::Outcome;
use crate::fields::{Fields, from_zero};
use crate::likelihood::read_parameters;
use extendr_api::prelude::*;
use models::tagging::{Count, Group, Model};

fn read_groups(table: &Robj, years: usize) -> Outcome<Vec<Group>> {
    let table = Fields::new(table)?;
    let places = |name| from_zero(&table.get(name));
    let (experiment, year) = (places("experiment")?, places("year")?);
    let (age, area) = (places("age")?, places("area")?);
    let (fishing, time) = (table.numbers("fishing")?, table.numbers("time")?);
    let group = |row: usize| Group {
        experiment: experiment[row] as usize,
        year: year[row] as usize,
        age: age[row] as usize,
        area: area[row] as usize,
        fishing: fishing[row],
        time: time[row],
        counts: vec![Vec::new(); years - year[row] as usize],
    };
    Ok((0..time.len()).map(group).collect())
}

fn add_counts(table: &Robj, groups: &mut [Group]) -> Outcome<()> {
    let table = Fields::new(table)?;
    let (group, since) = (from_zero(&table.get("group"))?, from_zero(&table.get("since"))?);
    let (returned, offset) = (table.numbers("returned")?, table.numbers("offset")?);
    for (row, reported) in table.numbers("reported")?.into_iter().enumerate() {
        let count =
            Count { returned: returned[row], offset: offset[row], reported: reported > 0.0 };
        let counts = &mut groups[group[row] as usize].counts[since[row] as usize];
        if counts.len() == 2 {
            return Err("A group has more than two counts in a year.".into());
        }
        counts.push(count);
    }
    Ok(())
}

pub fn read_model(model: &Robj) -> Outcome<Model> {
    let fields = Fields::new(model)?;
    let mut model = Model {
        spec: fields.parse("spec")?,
        groups: Vec::new(),
        parameters: read_parameters(&fields.get("parameters"))?,
        latent: fields.numbers("latent")?,
    };
    model.groups = read_groups(&fields.get("groups"), model.spec.years)?;
    add_counts(&fields.get("counts"), &mut model.groups)?;
    Ok(model)
}

crate::likelihood::is_likelihood!(Model);
