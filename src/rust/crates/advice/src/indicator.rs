//! The combined status indicator of Savard (DFO Research Document 2012/006).
//!
//! Each series is divided by its geometric mean over the base years. The sources at hand are
//! averaged within a sex, and then the sexes are averaged.

use crate::geometric_mean;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy)]
pub struct Observation {
    pub year: i32,
    /// Counted from zero, without gaps.
    pub sex: usize,
    pub source: usize,
    pub value: f64,
}

#[derive(Debug)]
pub struct Indicator {
    /// One for each observation.
    pub standardised: Vec<f64>,
    pub years: Vec<i32>,
    /// For each sex, a value for each year; NaN where the sex has no data.
    pub by_sex: Vec<Vec<f64>>,
    /// NaN in a year that lacks a sex.
    pub combined: Vec<f64>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("A series has no value in the base years.")]
pub struct IndicatorError {
    /// The first observation of that series.
    pub observation: usize,
}

pub fn status_indicator(
    data: &[Observation],
    base_years: &[i32],
) -> Result<Indicator, IndicatorError> {
    let mut bases: BTreeMap<(usize, usize), Vec<f64>> = BTreeMap::new();
    for row in data.iter().filter(|row| base_years.contains(&row.year)) {
        bases.entry((row.sex, row.source)).or_default().push(row.value);
    }
    let mut standardised = Vec::with_capacity(data.len());
    let mut cells: BTreeMap<(usize, i32), Vec<f64>> = BTreeMap::new();
    for (observation, row) in data.iter().enumerate() {
        let base = bases.get(&(row.sex, row.source)).ok_or(IndicatorError { observation })?;
        standardised.push(row.value / geometric_mean(base.iter().copied()));
        cells.entry((row.sex, row.year)).or_default().push(standardised[observation]);
    }

    let years = Vec::from_iter(data.iter().map(|row| row.year).collect::<BTreeSet<_>>());
    let sexes = data.iter().map(|row| row.sex + 1).max().unwrap_or(0);
    let cell_mean =
        |sex, year| cells.get(&(sex, year)).map_or(f64::NAN, |values| draws::mean(values));
    let by_sex: Vec<Vec<f64>> =
        (0..sexes).map(|sex| years.iter().map(|&year| cell_mean(sex, year)).collect()).collect();
    let combined = (0..years.len())
        .map(|at| by_sex.iter().map(|sex| sex[at]).sum::<f64>() / sexes as f64)
        .collect();
    Ok(Indicator { standardised, years, by_sex, combined })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sexes_weigh_the_same_however_many_sources_they_have() {
        let rows = [
            (1, 0, 0, 10.0),
            (1, 0, 1, 5.0),
            (1, 1, 0, 2.0),
            (2, 0, 0, 10.0),
            (2, 0, 1, 15.0),
            (2, 1, 0, 8.0),
        ];
        let data = rows.map(|(year, sex, source, value)| Observation { year, sex, source, value });
        let indicator = status_indicator(&data, &[1]).unwrap();
        assert!((indicator.combined[1] - (2.0 + 4.0) / 2.0).abs() < 1e-12);
        assert_eq!(status_indicator(&data, &[3]).unwrap_err(), IndicatorError { observation: 0 });
    }
}
