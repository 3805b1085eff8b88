//! Each matrix here has a row for each age and a column for each draw.

use crate::{Outcome, new_matrix};
use extendr_api::{deserializer::from_robj, prelude::*};
use models::age::forecast::{Rates, Schedule, Target};

fn each_draw<'a>(
    selectivity: &'a RMatrix<f64>,
    m: &'a RMatrix<f64>,
) -> impl Iterator<Item = Rates<'a>> {
    (selectivity.data().chunks(m.nrows()).zip(m.data().chunks(m.nrows())))
        .map(|(selectivity, m)| Rates { selectivity, m })
}

/// One year of fishing, to a `target` for each draw that is a catch or a mean F.
#[extendr]
fn age_advance_(
    schedule: Robj,
    n: RMatrix<f64>,
    selectivity: RMatrix<f64>,
    m: RMatrix<f64>,
    target: Vec<f64>,
    is_catch: bool,
) -> Outcome<List> {
    let (schedule, mut survivors): (Schedule, _) = (from_robj(&schedule)?, n.data().to_vec());
    let draws = survivors.chunks_mut(n.nrows()).zip(each_draw(&selectivity, &m)).zip(target);
    let aim = if is_catch { Target::Catch } else { Target::F };
    let years: Vec<_> =
        draws.map(|((n, rates), target)| schedule.advance(n, rates, aim(target))).collect();
    Ok(list!(
        ssb = years.iter().map(|year| year.ssb).collect_robj(),
        biomass = years.iter().map(|year| year.biomass).collect_robj(),
        recruitment = years.iter().map(|year| year.recruitment).collect_robj(),
        f = years.iter().map(|year| year.f).collect_robj(),
        catch = years.iter().map(|year| year.catch).collect_robj(),
        met = years.iter().map(|year| year.met).collect_robj(),
        survivors = new_matrix(&survivors, n.nrows())
    ))
}

/// For each draw, the F that leaves this `share` of the unfished spawners per recruit.
#[extendr]
fn age_f_for_spawners_(
    schedule: Robj,
    selectivity: RMatrix<f64>,
    m: RMatrix<f64>,
    share: f64,
) -> Outcome<List> {
    let schedule: Schedule = from_robj(&schedule)?;
    let (f, met): (Vec<_>, Vec<_>) =
        each_draw(&selectivity, &m).map(|rates| schedule.f_for_spawners(rates, share)).unzip();
    Ok(list!(f = f, met = met))
}

#[extendr]
fn age_per_recruit_(schedule: Robj, selectivity: &[f64], m: &[f64], f: &[f64]) -> Outcome<List> {
    let schedule: Schedule = from_robj(&schedule)?;
    let (ssb, catch): (Vec<_>, Vec<_>) =
        f.iter().map(|&f| schedule.per_recruit(Rates { selectivity, m }, f)).unzip();
    Ok(list!(ssb = ssb, catch = catch))
}

extendr_module! {
    mod age_forecast;
    fn age_advance_;
    fn age_f_for_spawners_;
    fn age_per_recruit_;
}
