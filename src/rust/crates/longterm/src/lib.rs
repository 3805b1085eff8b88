//! Long-term simulations of a delay-difference stock at constant exploitation rates.
//!
//! A run's random numbers depend only on the seed and the run's number. Every exploitation rate
//! therefore meets the same future, and neither the threads nor the other scenarios change it.

mod driver;
mod quantile;
mod stock;
mod summary;

pub use driver::{Driver, Drivers};
pub use stock::{Curve, Design, Scenario};
pub use summary::{Distribution, Outcome};

use stock::{Run, Tally};
use threads::share_out;

/// Runs that a thread takes at a time.
const BLOCK: usize = 32;

/// What one scenario came to.
#[derive(Debug, PartialEq)]
pub struct Simulation {
    /// One for each exploitation rate.
    pub outcomes: Vec<Outcome>,
    /// Values moved into their range: of m, growth, recruit growth, mature fraction and biomass.
    pub truncated: [u64; 5],
}

/// Simulates each scenario in turn. `step` is called before every run, and its error stops all.
pub fn simulate<E: Send>(
    design: &Design,
    scenarios: &[Scenario],
    threads: usize,
    step: impl Fn() -> Result<(), E> + Sync,
) -> Result<Vec<Simulation>, E> {
    // Medians need every kept year, but of only one scenario at a time.
    let mut kept = vec![0.0; design.runs * design.record_length()];
    let simulate_one = |scenario| {
        let blocks = kept.chunks_mut(BLOCK * design.record_length()).enumerate();
        let tallies = share_out(threads, blocks, |(block, records)| {
            let (mut run, mut tally) = (Run::new(design, scenario), Tally::default());
            for (place, record) in records.chunks_mut(design.record_length()).enumerate() {
                step()?;
                run.simulate(block * BLOCK + place, record, &mut tally);
            }
            Ok(tally)
        });
        let mut truncated = Tally::default();
        for tally in tallies {
            truncated.iter_mut().zip(tally?).for_each(|(sum, count)| *sum += count);
        }
        Ok(Simulation { outcomes: summary::summarise(design, &kept, threads), truncated })
    };
    scenarios.iter().map(simulate_one).collect()
}
