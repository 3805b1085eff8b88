//! A whole run: warm-up windows, then sampling and checking in turn until the draws converge.

use crate::chain::{Chain, Transition};
use crate::integrator::Dynamics;
use crate::metric::{Metric, Window};
use crate::step_size::StepSize;
use crate::{Rng, Target};
use draws::{Convergence, Diagnoser, mean};
use rand::SeedableRng;
use serde::Deserialize;
use std::time::{Duration, Instant};

/// Shares of the warm-up. The metric changes after each window but the last, which only tunes the
/// step size.
const WINDOWS: [f64; 7] = [0.04, 0.04, 0.07, 0.1, 0.2, 0.35, 0.2];
/// The first windows only look for the bulk of the posterior, and deep trees there are wasted.
const SEARCH_WINDOWS: usize = 3;
const SEARCH_DEPTH: u32 = 6;
const INITIAL_SCALE: f64 = 0.1;

#[derive(Clone, Debug, Deserialize)]
pub struct Settings {
    pub chains: usize,
    /// Iterations in each chain.
    pub warmup: usize,
    /// The fewest and the most draws to keep, over all chains.
    pub draws: usize,
    pub max_draws: usize,
    pub ess: f64,
    pub rhat: f64,
    pub target_acceptance: f64,
    pub max_depth: u32,
    pub seed: u64,
}

#[derive(Debug, thiserror::Error)]
#[error("The sampler found no starting values at which the model has a finite density.")]
pub struct NoStart;

enum Phase {
    WarmUp { window: usize },
    Sampling,
    Checking(Diagnoser),
    Done,
}

pub struct Run<T: Target> {
    target: T,
    settings: Settings,
    metric: Metric,
    chains: Vec<Chain<T>>,
    phase: Phase,
    step_size: f64,
    /// Draws in each chain before the next check.
    goal: usize,
    diagnoses: Vec<Option<Convergence>>,
}

impl<T: Target> Run<T> {
    pub fn new(target: T, settings: Settings) -> Result<Self, NoStart> {
        let metric = Metric::uniform(target.dimension(), target.correlated(), INITIAL_SCALE);
        let mut seeds = Rng::seed_from_u64(settings.seed);
        let chains = (0..settings.chains)
            .map(|_| Chain::new(&target, &metric, Rng::from_rng(&mut seeds)))
            .collect::<Option<_>>()
            .ok_or(NoStart)?;
        Ok(Self {
            goal: settings.draws.div_ceil(settings.chains),
            phase: Phase::WarmUp { window: 0 },
            step_size: f64::NAN,
            diagnoses: Vec::new(),
            target,
            settings,
            metric,
            chains,
        })
    }

    /// Works for about `slice`, and returns whether the run is over.
    pub fn advance(&mut self, slice: Duration, threads: usize) -> Result<bool, NoStart> {
        let deadline = Instant::now() + slice;
        loop {
            match self.phase {
                Phase::WarmUp { window } => self.warm_up(window, deadline, threads)?,
                Phase::Sampling => self.sample(deadline, threads),
                Phase::Checking(_) => self.check_next(),
                Phase::Done => return Ok(true),
            }
            if Instant::now() >= deadline {
                return Ok(false);
            }
        }
    }

    fn warm_up(&mut self, window: usize, deadline: Instant, threads: usize) -> Result<(), NoStart> {
        let length = (WINDOWS[window] * self.settings.warmup as f64).ceil() as usize;
        let mut depth = self.settings.max_depth;
        if window < SEARCH_WINDOWS {
            depth = depth.min(SEARCH_DEPTH);
        }
        let finished = work(
            &mut self.chains,
            threads,
            deadline,
            |chain| chain.window.positions.len() >= length,
            |chain| chain.warm_up(&self.target, &self.metric, depth, &self.settings),
        );
        if !finished {
            return Ok(());
        }
        let step_sizes: Vec<f64> =
            self.chains.iter().map(|chain| chain.step_size.average()).collect();
        self.step_size = draws::median(&step_sizes);
        if window + 1 == WINDOWS.len() {
            self.phase = Phase::Sampling;
            return Ok(());
        }
        self.phase = Phase::WarmUp { window: window + 1 };
        self.adapt(window)
    }

    /// Learns the metric and the target's coordinates from all chains together.
    fn adapt(&mut self, window: usize) -> Result<(), NoStart> {
        let windows: Vec<Window> =
            self.chains.iter_mut().map(|chain| std::mem::take(&mut chain.window)).collect();
        let levels: Vec<f64> = windows.iter().map(|window| mean(&window.log_densities)).collect();
        let best = (0..levels.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b])).unwrap_or(0);
        // A chain this far below the best is in a pit that holds no probability worth finding.
        // A rival mode is nearer, and is left for R-hat to report.
        let lowest = levels[best] - 30.0 - 3.0 * (self.target.dimension() as f64).sqrt();
        let sound: Vec<&Window> = windows
            .iter()
            .zip(&levels)
            .filter(|(_, level)| **level >= lowest)
            .map(|(window, _)| window)
            .collect();

        if let Some(metric) = Metric::estimate(&sound, self.target.correlated()) {
            self.metric = metric;
        }
        let positions: Vec<&[f64]> =
            sound.iter().flat_map(|window| &window.positions).map(Vec::as_slice).collect();
        self.target.retune(&positions);

        for (chain, level) in self.chains.iter_mut().zip(levels) {
            let stays = level >= lowest || window + 1 < SEARCH_WINDOWS;
            let own = stays.then(|| chain.state.position.clone());
            let refuges = windows[best].positions.iter().rev().cloned();
            if !own.into_iter().chain(refuges).any(|position| chain.move_to(&self.target, position))
            {
                return Err(NoStart);
            }
            chain.step_size = StepSize::new(self.step_size);
        }
        Ok(())
    }

    fn sample(&mut self, deadline: Instant, threads: usize) {
        let dynamics = Dynamics {
            target: &self.target,
            metric: &self.metric,
            step_size: self.step_size,
            max_depth: self.settings.max_depth,
        };
        let done = |chain: &Chain<T>| chain.transitions.len() >= self.goal;
        if work(&mut self.chains, threads, deadline, done, |chain| chain.draw(&dynamics)) {
            self.diagnoses.clear();
            self.phase = Phase::Checking(Diagnoser::new(self.chains.len(), self.goal));
        }
    }

    /// Checks one more variable. The first that falls short sends the chains back to work.
    fn check_next(&mut self) {
        let Phase::Checking(diagnoser) = &self.phase else { return };
        if self.diagnoses.len() == self.target.monitored() {
            self.phase = Phase::Done;
            return;
        }
        let mut values = vec![0.0; self.draws()];
        self.copy_columns(self.diagnoses.len(), &mut values);
        let diagnosis = diagnoser.diagnose(&values);
        self.diagnoses.push(diagnosis);

        let Settings { ess, rhat, max_draws, chains, .. } = self.settings;
        let cap = max_draws.div_ceil(chains);
        if let Some(found) = diagnosis
            && !(found.ess_bulk >= ess && found.rhat <= rhat)
            && self.goal < cap
        {
            let growth = (1.2 * ess / found.ess_bulk).clamp(1.5, 4.0);
            self.goal = ((self.goal as f64 * growth) as usize).clamp(self.goal + 1, cap);
            self.phase = Phase::Sampling;
        }
    }

    pub fn target(&self) -> &T {
        &self.target
    }

    /// Draws kept so far, over all chains.
    pub fn draws(&self) -> usize {
        self.chains.iter().map(|chain| chain.transitions.len()).sum()
    }

    /// The number of draws at which convergence will next be checked.
    pub fn planned_draws(&self) -> usize {
        self.goal * self.chains.len()
    }

    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    /// One for each monitored value once the run is over; `None` for a constant.
    pub fn diagnoses(&self) -> &[Option<Convergence>] {
        &self.diagnoses
    }

    pub fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.chains.iter().flat_map(|chain| &chain.transitions)
    }

    /// Fills a column-major matrix with recorded values from `first` on, one chain after another.
    pub fn copy_columns(&self, first: usize, matrix: &mut [f64]) {
        let rows = self.draws();
        let records = self.chains.iter().flat_map(|chain| {
            chain.records.chunks_exact(chain.records.len() / chain.transitions.len())
        });
        let columns = matrix.len() / rows;
        for (row, record) in records.enumerate() {
            for (column, value) in record[first..][..columns].iter().enumerate() {
                matrix[column * rows + row] = *value;
            }
        }
    }
}

/// Steps every chain until it is done or time is up, and returns whether all are done.
///
/// The threads end with the call. A standing pool would be lost, and hang, in a forked R process.
fn work<C: Send>(
    chains: &mut [C],
    threads: usize,
    deadline: Instant,
    done: impl Fn(&C) -> bool + Sync,
    step: impl Fn(&mut C) + Sync,
) -> bool {
    let work_through = |share: &mut [&mut C]| {
        for chain in share {
            while !done(chain) {
                step(chain);
                if Instant::now() >= deadline {
                    return;
                }
            }
        }
    };
    let mut unfinished: Vec<&mut C> = chains.iter_mut().filter(|chain| !done(chain)).collect();
    let share_size = unfinished.len().div_ceil(threads.max(1)).max(1);
    std::thread::scope(|scope| {
        let mut shares = unfinished.chunks_mut(share_size);
        let own = shares.next().unwrap_or_default();
        for share in shares {
            scope.spawn(|| work_through(share));
        }
        work_through(own);
    });
    chains.iter().all(done)
}
