use crate::{Outcome, job};
use ::longterm::{Design, Distribution, Scenario, Simulation};
use extendr_api::{deserializer::from_robj, prelude::*};

/// Columns with a row for each scenario and F, F changing fastest.
fn deliver(found: Vec<Simulation>) -> List {
    let outcomes = || found.iter().flat_map(|simulation| &simulation.outcomes);
    let column = |pick: fn(&::longterm::Outcome) -> f64| outcomes().map(pick).collect::<Vec<_>>();
    let distribution = |of: fn(&::longterm::Outcome) -> &Distribution| {
        let column =
            |pick: fn(&Distribution) -> f64| outcomes().map(of).map(pick).collect::<Vec<_>>();
        list!(
            mean = column(|values| values.mean),
            mean_error = column(|values| values.mean_error),
            sd = column(|values| values.sd),
            median = column(|values| values.median),
            median_error = column(|values| values.median_error),
            lower = column(|values| values.lower),
            upper = column(|values| values.upper)
        )
    };
    let truncated = found.iter().flat_map(|simulation| simulation.truncated);
    list!(
        biomass = distribution(|outcome| &outcome.biomass),
        ssb = distribution(|outcome| &outcome.spawners),
        shortfall_error = column(|outcome| outcome.shortfall_error),
        collapsed = column(|outcome| outcome.collapsed),
        drift = column(|outcome| outcome.drift),
        drift_error = column(|outcome| outcome.drift_error),
        truncated = truncated.map(|count| count as f64).collect::<Vec<_>>()
    )
}

#[extendr]
fn longterm_simulate_(design: Robj, scenarios: Robj, threads: usize) -> Outcome<Robj> {
    let (design, scenarios): (Design, Vec<Scenario>) =
        (from_robj(&design)?, from_robj(&scenarios)?);
    job::start(
        move |monitor| ::longterm::simulate(&design, &scenarios, threads, || monitor.step()),
        deliver,
    )
}

extendr_module! {
    mod longterm;
    fn longterm_simulate_;
}
