//! The precisions of simple series. Each has unit scale: a Kronecker product gives it a variance.

use super::{Combination, Dual64, Precision, SparseMatrix};
use num_dual::DualNum;
use std::ops::Range;

fn diagonal(places: Range<u32>) -> SparseMatrix {
    places.map(|place| ((place, place), 1.0)).collect()
}

fn neighbours(size: u32) -> SparseMatrix {
    (1..size).map(|place| ((place, place - 1), 1.0)).collect()
}

pub fn independent(size: usize) -> Box<dyn Precision> {
    Box::new(Combination::new(size, &[diagonal(0..size as u32)], vec![], |_| {
        vec![Dual64::from(1.0)]
    }))
}

/// One value, whose standard deviation has this parameter as its log.
pub fn of_log_sd(parameter: usize) -> Box<dyn Precision> {
    Box::new(Combination::new(1, &[diagonal(0..1)], vec![parameter], |log_sd| {
        vec![(log_sd[0] * -2.0).exp()]
    }))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    /// The first value is one step from zero.
    Zero,
    /// The first value has a density of 1.
    Flat,
}

pub fn random_walk(size: usize, start: Start) -> Box<dyn Precision> {
    let end = size as u32;
    let matrices = [diagonal(0..1), diagonal(1..end), diagonal(0..end - 1), neighbours(end)];
    let weights = [f64::from(start == Start::Zero), 1.0, 1.0, -1.0];
    let mut walk =
        Combination::new(size, &matrices, vec![], move |_| weights.map(Dual64::from).to_vec());
    walk.flat_start = start == Start::Flat;
    Box::new(walk)
}

/// Stationary with unit variance. The correlation of neighbours is 2 logistic(parameter) − 1.
pub fn autoregressive(size: usize, parameter: usize) -> Box<dyn Precision> {
    let end = size as u32;
    let matrices = [diagonal(0..1), diagonal(1..end), diagonal(0..end - 1), neighbours(end)];
    Box::new(Combination::new(size, &matrices, vec![parameter], |logit| {
        // With ρ = tanh(x), 1 / (1 − ρ²) is cosh²(x), which keeps its digits as ρ nears 1.
        let (sinh, cosh) = ((logit[0] * 0.5).sinh(), (logit[0] * 0.5).cosh());
        vec![Dual64::from(1.0), cosh * cosh, sinh * sinh, -sinh * cosh]
    }))
}
