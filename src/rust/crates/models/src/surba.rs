//! SURBA: cohorts seen only by surveys, whose total mortality is an age effect times a year effect.
//!
//! The latent values are log abundance in the first year, log recruitment in each later one, the
//! log age effects but that of the reference age, the log year effects, and any survey effects.
//! A cell is an age within a year.

use laplace::precision::from_covariance;
use laplace::term::Network;
use laplace::term::network::Sum;
use laplace::{Derived, Error, Monitor, Parameter, Part, Posterior, Problem};
use nalgebra::DMatrix;
use num_dual::DualNum;

/// A period's first year effect is lognormal about this, with a wide SD.
const TYPICAL_Z: f64 = 0.5;
const START_SD: f64 = 2.0;

pub struct Spec {
    pub ages: usize,
    pub plus_group: bool,
    pub reference_age: usize,
    /// For each year, whether the walk of log f starts afresh.
    pub restart: Vec<bool>,
    /// The last log f is the mean of this many before it. With none, it is a step of the walk.
    pub last_f: usize,
    pub sd_f: usize,
    pub sd_selectivity: usize,
    /// The latent value of a cohort that no survey saw, and the one that it is taken to resemble.
    pub unseen: Vec<(usize, usize)>,
    pub observations: Vec<Observation>,
    /// By cell.
    pub weight: Vec<f64>,
    pub maturity: Vec<f64>,
    pub mean_ages: Vec<usize>,
}

pub struct Observation {
    pub cell: usize,
    /// The log index, or the log of the limit that it is below.
    pub value: f64,
    pub censored: bool,
    pub timing: f64,
    /// What is known of log catchability, and the parameter for any rest.
    pub offset: f64,
    pub catchability: Option<usize>,
    pub sd: usize,
    /// The latent value of the survey's effect in that year, and the parameter of its SD.
    pub effect: Option<(usize, usize)>,
}

/// The first four are yearly, and the rest by cell.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Ssb,
    Biomass,
    Recruitment,
    Z,
    NAtAge,
    ZAtAge,
    Selectivity,
}

pub struct Model {
    pub spec: Spec,
    pub parameters: Vec<Parameter>,
    pub latent: Vec<f64>,
}

struct Cohorts<'a> {
    spec: &'a Spec,
    network: Network,
    log_s: Vec<Sum>,
    log_f: Vec<Sum>,
    log_n: Vec<Sum>,
    z: Vec<Sum>,
}

impl<'a> Cohorts<'a> {
    fn new(spec: &'a Spec) -> Self {
        let (ages, years) = (spec.ages, spec.restart.len());
        let mut latents = (ages + years - 1..).map(Sum::latent);
        let log_s: Vec<Sum> = (0..ages)
            .map(|age| (age != spec.reference_age).then(|| latents.next()))
            .map(|latent| latent.flatten().unwrap_or_default())
            .collect();
        let mut log_f: Vec<Sum> = latents.take(years - spec.last_f.min(1)).collect();
        if spec.last_f > 0 {
            log_f.push(
                log_f.iter().rev().take(spec.last_f).sum::<Sum>() * (1.0 / spec.last_f as f64),
            );
        }
        let mut network = Network::default();
        let z: Vec<Sum> = (0..years * ages)
            .map(|at| network.exp(&log_s[at % ages] + &log_f[at / ages]))
            .collect();
        let mut log_n: Vec<Sum> = (0..ages).map(Sum::latent).collect();
        for at in ages..years * ages {
            let survivors = |from: usize| &log_n[from] - &z[from];
            log_n.push(match at % ages {
                0 => Sum::latent(ages - 1 + at / ages),
                age if age == ages - 1 && spec.plus_group => {
                    let total =
                        network.exp(survivors(at - ages - 1)) + network.exp(survivors(at - ages));
                    network.ln(total)
                }
                _ => survivors(at - ages - 1),
            });
        }
        Self { spec, network, log_s, log_f, log_n, z }
    }

    /// The density, built in the order of time, and each observation's node of its expected value
    /// less its own.
    fn observed(self, parameter_count: usize) -> (Network, Vec<usize>) {
        let Self { spec, mut network, log_s, log_f, log_n, z } = self;
        let mut fixed = |sd: f64| {
            network.precision(from_covariance(1, vec![], move |_| {
                DMatrix::repeat(1, 1, (sd * sd).into())
            }))
        };
        let (wide, unit) = (fixed(START_SD), fixed(1.0));
        let mut known = vec![None; parameter_count];
        let mut normal = |network: &mut Network, residual: Sum, sd: usize| {
            let precision = *known[sd].get_or_insert_with(|| {
                network.precision(from_covariance(1, vec![sd], |log_sd| {
                    DMatrix::repeat(1, 1, (log_sd[0] * 2.0).exp())
                }))
            });
            network.normal(vec![residual], precision).start
        };
        for pair in log_s.windows(2) {
            normal(&mut network, &pair[1] - &pair[0], spec.sd_selectivity);
        }
        for &(cohort, like) in &spec.unseen {
            network.normal(vec![Sum::latent(cohort) - Sum::latent(like)], unit);
        }
        let mut nodes = vec![0; spec.observations.len()];
        for (year, &restart) in spec.restart.iter().enumerate() {
            if restart {
                network.normal(vec![&log_f[year] - TYPICAL_Z.ln()], wide);
            } else if year + 1 < log_f.len() || spec.last_f == 0 {
                normal(&mut network, &log_f[year] - &log_f[year - 1], spec.sd_f);
            }
            let mut effect = None;
            let rows = spec.observations.iter().zip(&mut nodes);
            for (row, node) in rows.filter(|(row, _)| row.cell / spec.ages == year) {
                if let Some((latent, sd)) = row.effect
                    && effect.replace(latent) != Some(latent)
                {
                    normal(&mut network, Sum::latent(latent), sd);
                }
                let excess = &log_n[row.cell] - &z[row.cell] * row.timing
                    + row.catchability.map(Sum::parameter).unwrap_or_default()
                    + row.effect.map(|(latent, _)| Sum::latent(latent)).unwrap_or_default()
                    + (row.offset - row.value);
                *node = if row.censored {
                    network.below(excess, Sum::parameter(row.sd), 0.0)
                } else {
                    normal(&mut network, excess, row.sd)
                };
            }
        }
        (network, nodes)
    }

    /// The node of a quantity's log, in a year or a cell.
    fn log(&mut self, quantity: Quantity, place: usize) -> usize {
        let Self { spec, network, log_s, log_f, log_n, z } = self;
        let first = place * spec.ages;
        let mut weighed = |weight: &dyn Fn(usize) -> f64| {
            let cells = (first..first + spec.ages).filter(|&at| weight(at) > 0.0);
            let total = cells.map(|at| network.exp(log_n[at].clone()) * weight(at)).sum();
            network.ln(total)
        };
        let log = match quantity {
            Quantity::Ssb => weighed(&|at| spec.weight[at] * spec.maturity[at]),
            Quantity::Biomass => weighed(&|at| spec.weight[at]),
            Quantity::Recruitment => log_n[first].clone(),
            Quantity::Z => {
                let total: Sum = spec.mean_ages.iter().map(|age| &z[first + age]).sum();
                network.ln(total) - (spec.mean_ages.len() as f64).ln()
            }
            Quantity::NAtAge => log_n[place].clone(),
            Quantity::ZAtAge => &log_s[place % spec.ages] + &log_f[place / spec.ages],
            Quantity::Selectivity => log_s[place % spec.ages].clone(),
        };
        network.node(log)
    }
}

impl Model {
    fn density(&self) -> (Network, Vec<usize>) {
        Cohorts::new(&self.spec).observed(self.parameters.len())
    }

    pub fn problem<'a>(&self, threads: usize, monitor: &'a Monitor) -> Result<Problem<'a>, Error> {
        let part = Part::new(self.latent.clone(), vec![self.density().0.boxed()])?;
        Ok(Problem::new(vec![part], self.parameters.clone(), threads, monitor))
    }

    /// The logs of these quantities, with their joint errors.
    pub fn derive(
        &self,
        wanted: &[(Quantity, usize)],
        monitor: &Monitor,
    ) -> Result<(Vec<f64>, Derived), Error> {
        let (posterior, mut cohorts) =
            (Posterior::new(self.problem(1, monitor)?)?, Cohorts::new(&self.spec));
        let nodes: Vec<_> =
            wanted.iter().map(|&(quantity, place)| cohorts.log(quantity, place)).collect();
        let (graph, mut gradients) = (&cohorts.network, posterior.gradients(nodes.len()));
        let values = graph.values(&posterior.latent, &posterior.theta);
        let logs = nodes.iter().zip(0..).map(|(&node, column)| {
            graph
                .gradient(node, &values)
                .for_each(|(variable, slope)| gradients.add(column, variable, slope));
            values.of(node)
        });
        Ok((logs.collect(), posterior.derive(&gradients)))
    }

    /// For each observation, its expected log, the same given only those before, and the SD of that
    /// prediction.
    pub fn fitted(&self) -> Result<Vec<(f64, f64, f64)>, Error> {
        let (mut network, nodes) = self.density();
        let theta: Vec<f64> = self.parameters.iter().map(|parameter| parameter.start).collect();
        let (values, steps) =
            (network.values(&self.latent, &theta), network.one_step(&self.latent, &theta)?);
        let steps: std::collections::HashMap<_, _> =
            steps.iter().map(|step| (step.node, step)).collect();
        let rows = self.spec.observations.iter().zip(nodes);
        Ok(rows
            .map(|(row, node)| {
                (values.of(node) + row.value, steps[&node].mean + row.value, steps[&node].sd)
            })
            .collect())
    }
}
