//! The likelihood of catches, landings and surveys.

use super::errors::Blocks;
use super::stock::{Cell, log_total};
use super::{Kind, Spec, Survey};
use laplace::precision::from_covariance;
use laplace::term::Network;
use laplace::term::network::Sum;
use nalgebra::DMatrix;

pub(super) struct Observer<'a> {
    spec: &'a Spec,
    /// For each fleet, its errors and those of any year effects.
    blocks: Vec<(Blocks, Option<Blocks>)>,
    exact_landings: Option<usize>,
    /// See `Stock::observations`.
    pub nodes: Vec<Vec<(usize, f64)>>,
}

impl Survey {
    fn log_index(
        &self,
        network: &mut Network,
        row: usize,
        year: usize,
        age: usize,
        cells: &[Cell],
    ) -> Sum {
        let counted = if self.plus_age == Some(age) { &cells[age..] } else { &cells[age..=age] };
        let present =
            counted.iter().map(|cell| &cell.log_n - cell.z() * self.timing[row]).collect();
        let effect = self
            .effects
            .as_ref()
            .and_then(|effects| Some(Sum::latent(effects.first[year]? + effects.group[age]?)));
        log_total(network, present)
            + Sum::parameter(self.catchability[row])
            + self.offset[row]
            + effect.unwrap_or_default()
    }
}

impl<'a> Observer<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let blocks = spec.fleets.iter().map(|fleet| {
            let effects = match &fleet.kind {
                Kind::Survey(survey) => survey.effects.as_ref(),
                _ => None,
            };
            (
                Blocks::new(&fleet.errors, None),
                effects.map(|effects| Blocks::new(&effects.errors, None)),
            )
        });
        Self {
            spec,
            blocks: blocks.collect(),
            exact_landings: None,
            nodes: vec![Vec::new(); spec.fleets.len() + 1],
        }
    }

    /// `cells` are the year's own.
    pub fn add_year(&mut self, network: &mut Network, year: usize, cells: &[Cell]) {
        let spec = self.spec;
        let log_catch: Vec<Option<Sum>> =
            cells.iter().map(|cell| cell.log_catch(network)).collect();
        let mut catch: Vec<Sum> = Vec::new();
        if spec.landings.is_some()
            || spec.fleets.iter().any(|fleet| matches!(fleet.kind, Kind::Logits))
        {
            catch.extend(
                log_catch
                    .iter()
                    .map(|log| log.clone().map_or_else(Sum::default, |log| network.exp(log))),
            );
        }
        for ((fleet, (errors, effect_errors)), nodes) in
            spec.fleets.iter().zip(&mut self.blocks).zip(&mut self.nodes)
        {
            if let (Kind::Survey(Survey { effects: Some(effects), .. }), Some(errors)) =
                (&fleet.kind, effect_errors)
                && let Some(first) = effects.first[year]
            {
                errors.add(
                    network,
                    (0..effects.errors.sd.len())
                        .map(|group| (group, Sum::latent(first + group)))
                        .collect(),
                );
            }
            let rows =
                nodes.len()..fleet.cell.partition_point(|&cell| cell < (year + 1) * spec.ages);
            let (mut exact, mut censored) = (Vec::new(), Vec::new());
            for row in rows.clone() {
                let age = fleet.cell[row] % spec.ages;
                let caught = || log_catch[age].clone().expect("an age with a catch is fished");
                let expected = match &fleet.kind {
                    Kind::Catch => caught(),
                    Kind::Logits => caught() - network.ln(catch[age + 1..].iter().sum()),
                    Kind::Survey(survey) => survey.log_index(network, row, year, age, cells),
                };
                if fleet.censored[row] { &mut censored } else { &mut exact }
                    .push((age, expected - fleet.value[row]));
            }
            let mut exact = errors.add(network, exact).into_iter();
            let mut censored = (censored.into_iter())
                .map(|(age, excess)| network.below(excess, Sum::parameter(errors.sd(age)), 0.0));
            nodes.extend(rows.filter_map(|row| {
                Some((
                    if fleet.censored[row] { censored.next() } else { exact.next() }?,
                    fleet.value[row],
                ))
            }));
        }
        self.add_landings(network, year, &catch);
    }

    fn add_landings(&mut self, network: &mut Network, year: usize, catch: &[Sum]) {
        let Some(landings) = &self.spec.landings else { return };
        let Ok(row) = landings.year.binary_search(&year) else { return };
        let weights = &self.spec.biology.catch_weight[year * self.spec.ages..];
        let fished = catch
            .iter()
            .zip(weights)
            .zip(&self.spec.fishing.state)
            .filter(|(_, state)| state.is_some());
        let (lower, upper, sd) = (landings.lower[row], landings.upper[row], landings.sd);
        let excess = network.ln(fished.map(|((catch, &weight), _)| catch * weight).sum()) - upper;
        let node = if lower < upper {
            network.between(excess, sd, lower - upper, 0.0)
        } else {
            let precision = *self.exact_landings.get_or_insert_with(|| {
                network.precision(from_covariance(1, vec![], move |_| {
                    DMatrix::repeat(1, 1, (sd * sd).into())
                }))
            });
            network.normal(vec![excess], precision).start
        };
        self.nodes[self.spec.fleets.len()].push((node, upper));
    }
}
