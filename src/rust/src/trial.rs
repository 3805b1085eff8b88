use crate::{Outcome, job};
use ::trial::{Design, Error, Path, Scenario, Stock};
use extendr_api::{deserializer::from_robj, prelude::*};

/// Each part's values by year, within rule, within replicate.
fn deliver(found: std::result::Result<Vec<Path>, String>) -> List {
    let paths = match found {
        Ok(paths) => paths,
        Err(problem) => return list!(problem = problem),
    };
    let part =
        |pick: fn(&Path) -> &Vec<f64>| paths.iter().flat_map(pick).copied().collect::<Vec<_>>();
    list!(
        biomass = part(|path| &path.biomass),
        catch = part(|path| &path.catch),
        reported = part(|path| &path.reported),
        advice = part(|path| &path.advice),
        status = part(|path| &path.status),
        full_catch = part(|path| &path.full_catch),
        index = part(|path| &path.index)
    )
}

#[extendr]
fn trial_run_(design: Robj, scenario: Robj, stocks: Robj, threads: usize) -> Outcome<Robj> {
    let (design, scenario, stocks): (Design, Scenario, Vec<Stock>) =
        (from_robj(&design)?, from_robj(&scenario)?, from_robj(&stocks)?);
    job::start(
        move |monitor| match ::trial::run(&design, &scenario, &stocks, threads, || monitor.step()) {
            Err(Error::Stopped(reason)) => Err(reason),
            found => Ok(found.map_err(|problem| problem.to_string())),
        },
        deliver,
    )
}

extendr_module! {
    mod trial;
    fn trial_run_;
}
