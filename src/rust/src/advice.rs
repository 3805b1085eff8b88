use crate::{Outcome, borrow_matrix, new_matrix};
use ::advice::{HarvestRule, Observation, Rule, Series};
use extendr_api::{deserializer::from_robj, prelude::*};

/// `bmsy` is its estimate and then its draws, or empty.
#[extendr]
fn reference_point_(
    rule: Robj,
    years: &[i32],
    estimate: &[f64],
    draws: RMatrix<f64>,
    bmsy: &[f64],
) -> Outcome<List> {
    let bmsy = bmsy.split_first().map(|(&estimate, draws)| (estimate, draws));
    let series = Series { years, estimate, draws: borrow_matrix(&draws), bmsy };
    let point = from_robj::<Rule>(&rule)?.evaluate(&series)?;
    Ok(list!(estimate = point.estimate, draws = point.draws, years = point.years))
}

/// A row for each zone, from critical to healthy.
#[extendr]
fn zone_probabilities_(draws: RMatrix<f64>, limit: &[f64], upper: &[f64]) -> RMatrix<f64> {
    let probabilities = borrow_matrix(&draws).columns().flat_map(|status| {
        let zones = ::advice::zone_probabilities(status, limit, upper);
        [zones.critical, zones.cautious, zones.healthy]
    });
    new_matrix(&probabilities.collect::<Vec<_>>(), 3)
}

#[extendr]
fn rule_removal_(rule: Robj, status: &[f64]) -> Outcome<Vec<f64>> {
    let rule: HarvestRule = from_robj(&rule)?;
    Ok(status.iter().map(|&status| rule.removal_at(status)).collect())
}

#[extendr]
fn rule_advice_(rule: Robj, status: f64, full_catch: &[f64], quantile: f64) -> Outcome<List> {
    let found = from_robj::<HarvestRule>(&rule)?.advise(status, full_catch, quantile);
    Ok(list!(
        status = found.status,
        removal = found.removal,
        median = found.median,
        advice = found.advice
    ))
}

#[extendr]
fn proportional_harvest_(status: &[f64], harvest: &[f64]) -> List {
    let (slope, se) = ::advice::proportional_harvest(status, harvest);
    list!(slope = slope, se = se)
}

/// `sex` and `source` are factor codes.
#[extendr]
fn status_indicator_(
    year: &[i32],
    sex: &[i32],
    source: &[i32],
    value: &[f64],
    base_years: &[i32],
) -> Outcome<List> {
    let data: Vec<Observation> = (0..year.len())
        .map(|row| Observation {
            year: year[row],
            sex: sex[row] as usize - 1,
            source: source[row] as usize - 1,
            value: value[row],
        })
        .collect();
    let found = ::advice::status_indicator(&data, base_years)?;
    Ok(list!(
        by_sex = new_matrix(&found.by_sex.concat(), found.years.len()),
        year = found.years,
        combined = found.combined,
        standardised = found.standardised
    ))
}

extendr_module! {
    mod advice;
    fn reference_point_;
    fn zone_probabilities_;
    fn rule_removal_;
    fn rule_advice_;
    fn proportional_harvest_;
    fn status_indicator_;
}
