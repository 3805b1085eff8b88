use crate::{Outcome, borrow_matrix, new_matrix};
use extendr_api::{deserializer::from_robj, prelude::*};
use models::production::{IndexDraws, Production, Projection};
use sampler::{Run, Transition};
use std::time::Duration;

/// R regains control this often, to show progress and to notice an interrupt.
const SLICE: Duration = Duration::from_millis(100);

/// Empty once released.
type Handle = ExternalPtr<Option<Run<Production>>>;
const RELEASED: &str = "The sampler has been released.";

#[extendr]
fn production_start_(spec: Robj, settings: Robj) -> Outcome<Robj> {
    let run = Run::new(Production::new(from_robj(&spec)?), from_robj(&settings)?)?;
    Ok(Handle::new(Some(run)).into())
}

#[extendr]
fn production_advance_(mut handle: Handle, threads: usize) -> Outcome<List> {
    let run = Option::as_mut(&mut handle).ok_or(RELEASED)?;
    let done = run.advance(SLICE, threads)?;
    Ok(list!(done = done, draws = run.draws(), planned = run.planned_draws()))
}

#[extendr]
fn production_result_(handle: Handle) -> Outcome<List> {
    let run = Option::as_ref(&handle).ok_or(RELEASED)?;
    let mut first = 0;
    let parts = run.target().record_parts().map(|(name, width)| {
        let mut matrix = RMatrix::<f64>::new(run.draws(), width);
        run.copy_columns(first, matrix.data_mut());
        first += width;
        (name, Robj::from(matrix))
    });
    let diagnosed = |pick: fn(::draws::Convergence) -> f64| -> Vec<f64> {
        run.diagnoses().iter().map(|found| found.map_or(f64::NAN, pick)).collect()
    };
    let flagged =
        |pick: fn(&Transition) -> bool| -> Vec<bool> { run.transitions().map(pick).collect() };
    Ok(list!(
        draws = List::from_pairs(parts),
        ess_bulk = diagnosed(|found| found.ess_bulk),
        rhat = diagnosed(|found| found.rhat),
        divergent = flagged(|transition| transition.divergent),
        saturated = flagged(|transition| transition.saturated),
        gradients =
            run.transitions().map(|transition| f64::from(transition.gradients)).sum::<f64>(),
        step_size = run.step_size()
    ))
}

/// Frees the draws now, since R's garbage collector cannot see how large they are.
#[extendr]
fn production_release_(mut handle: Handle) {
    *handle = None;
}

#[extendr]
fn production_project_(projection: Robj, innovations: RMatrix<f64>) -> Outcome<List> {
    let projected = from_robj::<Projection>(&projection)?.run(innovations.data());
    let matrix = |values: &[f64]| new_matrix(values, innovations.nrows());
    Ok(list!(
        biomass = matrix(&projected.biomass),
        catch = matrix(&projected.catch),
        deviation = matrix(&projected.deviation)
    ))
}

#[extendr]
fn production_predict_(
    log_state: RMatrix<f64>,
    log_scale: &[f64],
    tau2: &[f64],
    known_variance: &[f64],
    log_observed: &[f64],
    seed: u64,
) -> List {
    let draws =
        IndexDraws { log_state: borrow_matrix(&log_state), log_scale, tau2, known_variance };
    let years = draws.summarise(seed);
    list!(
        expected = new_matrix(&years.iter().flat_map(|year| year.expected).collect::<Vec<_>>(), 4),
        predictive =
            new_matrix(&years.iter().flat_map(|year| year.predictive).collect::<Vec<_>>(), 4),
        error_sd = years.iter().map(|year| year.error_sd).collect::<Vec<_>>(),
        discrepancy = draws.discrepancy(log_observed)
    )
}

extendr_module! {
    mod production;
    fn production_start_;
    fn production_advance_;
    fn production_result_;
    fn production_release_;
    fn production_project_;
    fn production_predict_;
}
