//! The returns of every group as one term, which carries each chain's derivatives to the variables.

use super::chain::{self, Block, Chain, Link, Spread, Triple, Year};
use laplace::Term;
use laplace::sparse::{Entry, Pattern};
use laplace::term::Outer;
use std::sync::Arc;

#[derive(Clone)]
pub struct Returns {
    chains: Arc<[Chain]>,
    dispersion: Option<usize>,
    /// For each chain, the Hessian's position for each pair of its links.
    positions: Arc<[Vec<u32>]>,
    theta: Vec<f64>,
    years: Vec<Vec<Year>>,
}

/// Visits each pair of links once, the earlier first, with the pair's number.
#[inline(always)]
fn each_pair(links: &[Link], mut visit: impl FnMut(usize, &Link, &Link)) {
    let mut number = 0;
    for (place, later) in links.iter().enumerate() {
        for earlier in &links[..=place] {
            visit(number, earlier, later);
            number += 1;
        }
    }
}

fn entries(chain: &Chain) -> Vec<Entry> {
    let mut entries = Vec::new();
    each_pair(&chain.links, |_, first, second| {
        entries
            .push((first.latent.max(second.latent) as u32, first.latent.min(second.latent) as u32));
    });
    entries
}

fn add_to_latents(chain: &Chain, slopes: &[Triple], target: &mut [f64]) {
    for link in &chain.links {
        target[link.latent] += slopes[link.step][link.input];
    }
}

/// Each of a chain's parameters, with its sum of these slopes.
fn by_parameter(chain: &Chain, slopes: &[Triple]) -> impl Iterator<Item = (usize, f64)> {
    let total: Triple = slopes.iter().sum();
    chain.parameters.iter().map(move |&(input, parameter)| (parameter, total[input]))
}

fn add_movement(chain: &Chain, parameter: usize, moved: &[Triple], outer: &mut Outer) {
    if let Some(column) = outer.cross_column(parameter) {
        add_to_latents(chain, moved, column);
    }
    for (other, value) in by_parameter(chain, moved) {
        outer.add_curvature(other, parameter, value);
    }
}

impl Returns {
    pub fn boxed(chains: Arc<[Chain]>, dispersion: Option<usize>) -> Box<dyn Term> {
        let years = chains.iter().map(|chain| vec![Year::default(); chain.steps.len()]).collect();
        Box::new(Self { chains, dispersion, positions: Arc::new([]), theta: Vec::new(), years })
    }

    fn add_second(&self, bending: f64, hessian: &mut [f64]) {
        for ((chain, years), positions) in self.chains.iter().zip(&self.years).zip(&*self.positions)
        {
            let blocks = chain::hessian(years, bending);
            each_pair(&chain.links, |number, earlier, later| {
                let block = &blocks[later.step];
                hessian[positions[number] as usize] += if earlier.step == later.step {
                    block.own[(earlier.input, later.input)]
                } else {
                    years[earlier.step].p[earlier.input] * block.q[later.input]
                };
            });
        }
    }

    fn spreads(&self, group: usize, blocks: &[Block], inverse: &[f64]) -> Vec<Spread> {
        let (years, positions) = (&self.years[group], &self.positions[group]);
        let mut spreads = vec![Spread::default(); years.len()];
        each_pair(&self.chains[group].links, |number, earlier, later| {
            let covariance = inverse[positions[number] as usize];
            if earlier.step == later.step {
                let own = &mut spreads[later.step].own;
                own[(earlier.input, later.input)] += covariance;
                if earlier.latent != later.latent {
                    own[(later.input, earlier.input)] += covariance;
                }
            } else {
                spreads[later.step].earlier[later.input] +=
                    covariance * years[earlier.step].p[earlier.input];
                spreads[earlier.step].later[earlier.input] +=
                    covariance * blocks[later.step].q[later.input];
            }
        });
        spreads
    }
}

impl Term for Returns {
    fn declare(&self, declared: &mut Vec<Entry>, parameters: &mut Vec<usize>) {
        for chain in self.chains.iter() {
            declared.extend(entries(chain));
            parameters.extend(chain.parameters.iter().map(|&(_, parameter)| parameter));
        }
        parameters.extend(self.dispersion);
    }

    fn locate(&mut self, pattern: &Pattern) {
        let position = |(row, column)| pattern.position(row, column);
        self.positions = self
            .chains
            .iter()
            .map(|chain| entries(chain).into_iter().map(position).collect())
            .collect();
    }

    fn is_quadratic(&self) -> bool {
        false
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        self.theta = theta.to_vec();
        true
    }

    fn evaluate(&mut self, latent: &[f64], gradient: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for (chain, years) in self.chains.iter().zip(&mut self.years) {
            total += chain.evaluate(latent, &self.theta, self.dispersion, years);
            add_to_latents(chain, &chain::gradient(years), gradient);
        }
        total
    }

    fn add_hessian(&self, hessian: &mut [f64]) {
        self.add_second(1.0, hessian);
    }

    fn add_convex_hessian(&self, hessian: &mut [f64]) {
        self.add_second(0.0, hessian);
    }

    fn add_outer(&mut self, _: &[f64], inverse: &[f64], outer: &mut Outer) {
        for (group, (chain, years)) in self.chains.iter().zip(&self.years).enumerate() {
            let blocks = chain::hessian(years, 1.0);
            let (slopes, by_dispersion) =
                chain::outer_gradient(years, &self.spreads(group, &blocks, inverse));
            add_to_latents(chain, &slopes, outer.latent_gradient());
            for (parameter, slope) in by_parameter(chain, &slopes) {
                outer.add_gradient(parameter, slope);
            }
            for &(input, parameter) in &chain.parameters {
                add_movement(chain, parameter, &chain::movement(years, &blocks, input), outer);
            }
            if let Some(dispersion) = self.dispersion {
                let (moved, curvature) = chain::dispersion_movement(years);
                outer.add_gradient(dispersion, by_dispersion);
                add_movement(chain, dispersion, &moved, outer);
                for (other, value) in by_parameter(chain, &moved).chain([(dispersion, curvature)]) {
                    outer.add_curvature(dispersion, other, value);
                }
            }
        }
    }
}
