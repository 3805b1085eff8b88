//! Adds residuals with these errors to a network.

use super::{Correlation, Errors, Slot};
use laplace::precision::{Dual64, Precision, from_covariance};
use laplace::term::Network;
use laplace::term::network::Sum;
use nalgebra::DMatrix;
use num_dual::DualNum;
use std::collections::HashMap;

/// Years that have the same places share a precision.
pub(super) struct Blocks {
    errors: Errors,
    /// The variances are scaled by 1 − tanh² of this, as the steps of an AR(1) are.
    persistence: Slot,
    known: HashMap<Vec<usize>, usize>,
}

impl Blocks {
    pub fn new(errors: &Errors, persistence: Slot) -> Self {
        Self { errors: errors.clone(), persistence, known: HashMap::new() }
    }

    pub fn independent(sd: &[usize]) -> Self {
        let (link, sd) = (vec![None; sd.len()], sd.iter().copied().map(Some).collect());
        Self::new(&Errors { sd, link, correlation: Correlation::Ar1 }, None)
    }

    /// `residuals` come with their places, in order. Returns their nodes.
    pub fn add(&mut self, network: &mut Network, mut residuals: Vec<(usize, Sum)>) -> Vec<usize> {
        let mut nodes = Vec::with_capacity(residuals.len());
        while !residuals.is_empty() {
            let joined = |pair: &[(usize, Sum)]| {
                self.errors.link[pair[0].0..pair[1].0].iter().all(Option::is_some)
            };
            let size = 1 + residuals.windows(2).take_while(|pair| joined(pair)).count();
            let (places, block): (Vec<_>, Vec<_>) = residuals.drain(..size).unzip();
            // Lone places differ only in their SD.
            let key = if size == 1 { vec![self.sd(places[0])] } else { places.clone() };
            let precision = match self.known.get(&key) {
                Some(&number) => number,
                None => {
                    let number = network.precision(self.precision(places));
                    *self.known.entry(key).or_insert(number)
                }
            };
            nodes.extend(network.normal(block, precision));
        }
        nodes
    }

    pub fn sd(&self, place: usize) -> usize {
        self.errors.sd[place].expect("a place with a residual has an SD")
    }

    fn precision(&self, places: Vec<usize>) -> Box<dyn Precision> {
        let (first, size, correlation) = (places[0], places.len(), self.errors.correlation);
        let sds: Vec<usize> = places.iter().map(|&place| self.sd(place)).collect();
        let links: Vec<usize> =
            self.errors.link[first..places[size - 1]].iter().flatten().copied().collect();
        let mut parameters: Vec<usize> =
            sds.iter().chain(&links).chain(&self.persistence).copied().collect();
        parameters.sort_unstable();
        parameters.dedup();
        let (order, persistence) = (parameters.clone(), self.persistence);
        from_covariance(size, parameters, move |values| {
            let value =
                |parameter: usize| values[order.partition_point(|&other| other < parameter)];
            let scale =
                persistence.map_or(Dual64::from(1.0), |parameter| value(parameter).cosh().recip());
            let sds: Vec<Dual64> = sds.iter().map(|&sd| value(sd).exp() * scale).collect();
            let neighbours: Vec<Dual64> = (links.iter().map(|&link| value(link)))
                .map(|link| match correlation {
                    Correlation::Distance => (link.exp() * -std::f64::consts::LN_2).exp(),
                    _ => link.tanh(),
                })
                .collect();
            let mut covariance = DMatrix::from_fn(size, size, |row, column| sds[row] * sds[column]);
            for column in 0..size {
                let mut product = Dual64::from(1.0);
                for row in column + 1..size {
                    let between = &neighbours[places[row - 1] - first..places[row] - first];
                    product = between.iter().fold(product, |product, &link| product * link);
                    covariance[(row, column)] *=
                        if correlation == Correlation::Equal { neighbours[0] } else { product };
                    covariance[(column, row)] = covariance[(row, column)];
                }
            }
            covariance
        })
    }
}
