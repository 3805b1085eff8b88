//! What follows from a model at its estimates.

use super::Model;
use super::stock::{Stock, log_total};
use laplace::term::network::Sum;
use laplace::{Derived, Error, Monitor, Posterior};
use std::collections::HashMap;

/// The first seven are yearly, the rates being means over the chosen ages. The rest are by cell.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Ssb,
    Biomass,
    Recruitment,
    F,
    M,
    Z,
    Catch,
    NAtAge,
    FAtAge,
    MAtAge,
    Selectivity,
}

/// Observations run through each fleet in turn, and then the landings.
pub struct Fitted {
    /// On the scale of their logs or logits.
    pub expected: Vec<f64>,
    /// The same given only the observations before, with the SD of the prediction.
    pub one_step: Vec<(f64, f64)>,
    /// An observation, another, and the weight of the other's standard normal in the first's error.
    pub errors: Vec<(usize, usize, f64)>,
    pub process_errors: Vec<f64>,
}

/// Errors are found for this many quantities at once, unless their covariances are wanted.
const BATCH: usize = 64;

impl Stock<'_> {
    /// The log of a quantity, in a year or a cell.
    fn log(&mut self, quantity: Quantity, place: usize) -> Sum {
        let Self { spec, network, cells, .. } = self;
        let (biology, year) = (&spec.biology, place * spec.ages..(place + 1) * spec.ages);
        let mean = |rate: &dyn Fn(usize) -> Sum| {
            spec.mean_ages.iter().map(|age| rate(year.start + age)).sum::<Sum>()
                * (spec.mean_ages.len() as f64).recip()
        };
        let weighted = |log: Sum, weight: f64| (weight != 0.0).then(|| log + weight.ln());
        let logs: Vec<Sum> = match quantity {
            Quantity::Ssb => (year.clone().filter_map(|at| {
                let lost = &cells[at].f * biology.f_before_spawning[at]
                    + &cells[at].m * biology.m_before_spawning[at];
                weighted(&cells[at].log_n - lost, biology.weight[at] * biology.maturity[at])
            }))
            .collect(),
            Quantity::Biomass => year
                .clone()
                .filter_map(|at| weighted(cells[at].log_n.clone(), biology.weight[at]))
                .collect(),
            Quantity::Catch => year
                .clone()
                .filter_map(|at| weighted(cells[at].log_catch(network)?, biology.catch_weight[at]))
                .collect(),
            Quantity::Recruitment => return cells[year.start].log_n.clone(),
            Quantity::F => return network.ln(mean(&|at| cells[at].f.clone())),
            Quantity::M => return network.ln(mean(&|at| cells[at].m.clone())),
            Quantity::Z => return network.ln(mean(&|at| cells[at].z())),
            Quantity::NAtAge => return cells[place].log_n.clone(),
            Quantity::FAtAge => cells[place].log_f.iter().cloned().collect(),
            Quantity::MAtAge => return network.ln(cells[place].m.clone()),
            Quantity::Selectivity => {
                let Some(log_f) = &cells[place].log_f else { return f64::NEG_INFINITY.into() };
                let same_year = &cells[place - place % spec.ages..][..spec.ages];
                return log_f - network.ln(same_year.iter().map(|cell| &cell.f).sum());
            }
        };
        log_total(network, logs)
    }
}

impl Model {
    fn theta(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.start).collect()
    }

    /// The logs of these quantities with their errors, in batches, or in one if they are `joint`.
    pub fn derive(
        &self,
        wanted: &[(Quantity, usize)],
        joint: bool,
        monitor: &Monitor,
    ) -> Result<Vec<(Vec<f64>, Derived)>, Error> {
        let (posterior, mut stock) =
            (Posterior::new(self.problem(1, monitor)?)?, Stock::new(&self.spec));
        let nodes: Vec<usize> = (wanted.iter())
            .map(|&(quantity, place)| {
                let log = stock.log(quantity, place);
                stock.network.node(log)
            })
            .collect();
        let values = stock.network.values(&posterior.latent, &posterior.theta);
        let derive = |nodes: &[usize]| {
            monitor.step()?;
            let mut gradients = posterior.gradients(nodes.len());
            for (quantity, &node) in nodes.iter().enumerate() {
                for (variable, slope) in stock.network.gradient(node, &values) {
                    gradients.add(quantity, variable, slope);
                }
            }
            Ok((nodes.iter().map(|&node| values.of(node)).collect(), posterior.derive(&gradients)))
        };
        nodes.chunks(if joint { nodes.len().max(1) } else { BATCH }).map(derive).collect()
    }

    pub fn fitted(&self) -> Result<Fitted, Error> {
        let (mut stock, theta) = (Stock::observed(&self.spec), self.theta());
        let (values, observations) =
            (stock.network.values(&self.latent, &theta), stock.observations.concat());
        let rows: HashMap<usize, usize> =
            observations.iter().zip(0..).map(|(&(node, _), row)| (node, row)).collect();
        let mut one_step = vec![(f64::NAN, f64::NAN); observations.len()];
        for found in stock.network.one_step(&self.latent, &theta)? {
            if let Some(&row) = rows.get(&found.node) {
                one_step[row] = (found.mean + observations[row].1, found.sd);
            }
        }
        let errors = stock.network.errors(&self.latent, &theta)?.into_iter();
        Ok(Fitted {
            expected: observations.iter().map(|&(node, rest)| values.of(node) + rest).collect(),
            one_step,
            errors: errors
                .filter_map(|(node, other, weight)| Some((*rows.get(&node)?, rows[&other], weight)))
                .collect(),
            process_errors: stock.process_errors.iter().map(|&node| values.of(node)).collect(),
        })
    }
}
