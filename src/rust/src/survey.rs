use crate::{Outcome, fields::Fields, job, new_matrix};
use ::survey::{habitat, ogive, stratified};
use extendr_api::prelude::*;

fn read_each<T>(list: List, read: impl Fn(&Fields) -> Outcome<T>) -> Outcome<Vec<T>> {
    list.values().map(|item| read(&Fields::new(&item)?)).collect()
}

fn column<T>(rows: &[T], pick: impl Fn(&T) -> f64) -> Vec<f64> {
    rows.iter().map(pick).collect()
}

/// The densities come a stratum at a time, with `tows` in each.
fn stratified_sample(fields: &Fields) -> Outcome<stratified::Sample> {
    let mut densities = fields.numbers("density")?.into_iter();
    let designs = fields.numbers("area")?.into_iter().zip(fields.numbers("swept")?);
    let strata = designs.zip(fields.numbers("tows")?).map(|((area, swept), tows)| {
        let densities = densities.by_ref().take(tows as usize).collect();
        stratified::Stratum { area, swept, densities }
    });
    Ok(stratified::Sample { strata: strata.collect(), stream: fields.parse("year")? })
}

#[extendr]
fn stratified_estimates_(samples: List) -> Outcome<List> {
    let samples = read_each(samples, stratified_sample)?;
    let found: Vec<_> = samples.iter().map(stratified::Sample::estimate).collect();
    let strata: Vec<_> = samples.iter().flat_map(|sample| &sample.strata).collect();
    Ok(list!(
        total = column(&found, |one| one.total),
        variance = column(&found, |one| one.variance),
        df = column(&found, |one| one.degrees_of_freedom),
        stratum_mean = column(&strata, |one| one.mean()),
        stratum_variance = column(&strata, |one| one.variance())
    ))
}

#[extendr]
fn stratified_bootstrap_(samples: List, draws: usize, seed: u32, threads: usize) -> Outcome<Robj> {
    let samples = read_each(samples, stratified_sample)?;
    job::start(
        move |monitor| {
            Ok((stratified::bootstrap(&samples, draws, seed, threads, || monitor.step())?, draws))
        },
        |(totals, draws)| list!(totals = new_matrix(&totals, draws)),
    )
}

#[extendr]
fn habitat_test_(samples: List, permutations: usize, seed: u32, threads: usize) -> Outcome<Robj> {
    let samples = read_each(samples, |fields| {
        Ok(habitat::Sample {
            weights: fields.numbers("weight")?,
            densities: fields.numbers("density")?,
            habitat: fields.numbers("habitat")?,
        })
    })?;
    job::start(
        move |monitor| habitat::associate(&samples, permutations, seed, threads, || monitor.step()),
        |found| {
            List::from_values(found.into_iter().map(|one| {
                list!(
                    d = one.gap,
                    p = one.p,
                    value = one.values,
                    available = one.available,
                    used = one.used
                )
            }))
        },
    )
}

fn places(fields: &Fields) -> Outcome<Vec<ogive::Place>> {
    let positions = fields.numbers("x")?.into_iter().zip(fields.numbers("y")?);
    let place = |((x, y), depth): (_, f64)| ogive::Place { x, y, root_depth: depth.sqrt() };
    Ok(positions.zip(fields.numbers("depth")?).map(place).collect())
}

fn ogive_sample(fields: &Fields) -> Outcome<ogive::Sample> {
    Ok(ogive::Sample { places: places(fields)?, densities: fields.numbers("density")? })
}

fn bandwidths(table: &Robj) -> Outcome<Vec<ogive::Bandwidth>> {
    let fields = Fields::new(table)?;
    let scales = fields.numbers("horizontal")?.into_iter().zip(fields.numbers("vertical")?);
    let each = |(shape, (horizontal, vertical))| ogive::Bandwidth { shape, horizontal, vertical };
    Ok(fields.numbers("shape")?.into_iter().zip(scales).map(each).collect())
}

#[extendr]
fn ogive_scores_(samples: List, candidates: Robj, threads: usize) -> Outcome<Robj> {
    let (samples, candidates) = (read_each(samples, ogive_sample)?, bandwidths(&candidates)?);
    job::start(
        move |monitor| ogive::score(&samples, &candidates, threads, || monitor.step()),
        |found| list!(gap = column(&found, |one| one.gap), error = column(&found, |one| one.error)),
    )
}

#[extendr]
fn ogive_maps_(
    samples: List,
    grid: Robj,
    bandwidth: Robj,
    draws: usize,
    seed: u32,
    threads: usize,
) -> Outcome<Robj> {
    let (samples, grid) = (read_each(samples, ogive_sample)?, Fields::new(&grid)?);
    let cells: Vec<_> = places(&grid)?.into_iter().zip(grid.numbers("area")?).collect();
    let bandwidth = bandwidths(&bandwidth)?.pop().ok_or("There is no bandwidth.")?;
    job::start(
        move |monitor| {
            ogive::map(&samples, &cells, &bandwidth, draws, seed, threads, || monitor.step())
        },
        |found| {
            List::from_values(found.into_iter().map(|one| {
                list!(
                    total = one.total,
                    effective_area = one.effective_areas,
                    mean = one.means,
                    draws = one.draws
                )
            }))
        },
    )
}

extendr_module! {
    mod survey;
    fn stratified_estimates_;
    fn stratified_bootstrap_;
    fn habitat_test_;
    fn ogive_scores_;
    fn ogive_maps_;
}
