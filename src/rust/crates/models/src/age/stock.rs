//! The stock's rates in each cell, and how its abundance moves from year to year.

use super::Spec;
use super::errors::Blocks;
use super::fishing::Process;
use super::observations::Observer;
use laplace::term::Network;
use laplace::term::network::{Sum, curves};

pub(super) struct Stock<'a> {
    pub spec: &'a Spec,
    pub network: Network,
    pub cells: Vec<Cell>,
    /// For each fleet and then the landings, each observation's node and what that node lacks of
    /// being the observation's expected value.
    pub observations: Vec<Vec<(usize, f64)>>,
    /// The nodes of the errors in log abundance, from the second year on.
    pub process_errors: Vec<usize>,
}

pub(super) struct Cell {
    pub log_n: Sum,
    /// Absent at an age that is not fished.
    pub log_f: Option<Sum>,
    pub f: Sum,
    pub m: Sum,
}

impl Cell {
    pub fn z(&self) -> Sum {
        &self.f + &self.m
    }

    /// Baranov's equation.
    pub fn log_catch(&self, network: &mut Network) -> Option<Sum> {
        let log_f = self.log_f.as_ref()?;
        Some(&self.log_n + log_f + network.apply(curves::ln_mean_survival, self.z()))
    }
}

/// The log of the total of quantities that are given as logs.
pub(super) fn log_total(network: &mut Network, mut logs: Vec<Sum>) -> Sum {
    if logs.len() == 1 {
        return logs.swap_remove(0);
    }
    let total = logs.into_iter().map(|log| network.exp(log)).sum();
    network.ln(total)
}

impl<'a> Stock<'a> {
    /// The rates alone, with no density.
    pub fn new(spec: &'a Spec) -> Self {
        let (mut network, mut cells, mortality) = (Network::default(), Vec::new(), &spec.mortality);
        for year in 0..spec.years {
            let log_f = spec.fishing.log_f(&mut network, year);
            let f: Vec<Sum> = log_f.iter().map(|log| network.exp(log.clone())).collect();
            for (state, effect) in spec.fishing.state.iter().zip(&mortality.effect) {
                let log_change =
                    effect.map(|effect| Sum::parameter(effect) * mortality.covariate[year]);
                cells.push(Cell {
                    log_n: Sum::latent(cells.len()),
                    log_f: state.map(|state| log_f[state].clone()),
                    f: state.map_or_else(Sum::default, |state| f[state].clone()),
                    m: network.exp(log_change.unwrap_or_default()) * mortality.base[cells.len()],
                });
            }
        }
        Self { spec, network, cells, observations: Vec::new(), process_errors: Vec::new() }
    }

    /// With the whole density, built in the order of time.
    pub fn observed(spec: &'a Spec) -> Self {
        let mut stock = Self::new(spec);
        let (mut fishing, mut observer) = (Process::new(&spec.fishing), Observer::new(spec));
        let mut errors = Blocks::independent(&spec.process_sd);
        for year in 0..spec.years {
            fishing.add_year(&mut stock.network, year);
            if year > 0 {
                let residuals =
                    (0..spec.ages).map(|age| (age, stock.process_error(year, age))).collect();
                stock.process_errors.extend(errors.add(&mut stock.network, residuals));
            }
            observer.add_year(
                &mut stock.network,
                year,
                &stock.cells[year * spec.ages..][..spec.ages],
            );
        }
        Self { observations: observer.nodes, ..stock }
    }

    fn process_error(&mut self, year: usize, age: usize) -> Sum {
        let (ages, before) = (self.spec.ages, &self.cells[(year - 1) * self.spec.ages..]);
        let survivors = |age: usize| &before[age].log_n - before[age].z();
        let expected = match age {
            0 => before[0].log_n.clone(),
            _ if age == ages - 1 && self.spec.plus_group => {
                log_total(&mut self.network, vec![survivors(age - 1), survivors(age)])
            }
            _ => survivors(age - 1),
        };
        &before[ages + age].log_n - expected
    }
}
