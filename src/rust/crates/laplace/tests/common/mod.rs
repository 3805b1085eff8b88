//! Small models for the engine's tests.

use laplace::special::normal_deviance;
use laplace::term::{Inputs, Local, LocalFunction};
use laplace::{Linear, Parameter, Real, Role, Term, Variable};

/// Repeatable numbers between -1 and 1.
pub fn wobble(place: usize) -> f64 {
    (((place as f64 + 1.0) * 12.9898).sin() * 43_758.545).fract()
}

pub fn parameters(roles: &[Role]) -> Vec<Parameter> {
    roles.iter().enumerate().map(|(slot, &role)| Parameter::free(0.0, role, slot)).collect()
}

#[derive(Clone)]
struct Normal(Vec<f64>);

impl LocalFunction<2> for Normal {
    fn value<D: Real>(&self, row: usize, [mean, log_sd]: [D; 2]) -> D {
        normal_deviance(mean - self.0[row], log_sd)
    }

    fn degree(&self) -> Option<u32> {
        Some(2)
    }
}

pub fn normal(
    y: &[f64],
    log_sd: usize,
    mean: impl Fn(usize) -> Vec<(Variable, f64)>,
) -> Box<dyn Term> {
    let mut inputs = Inputs::<1, 2>::default();
    for row in 0..y.len() {
        inputs
            .push([&Linear { offset: 0.0, terms: mean(row) }, &Variable::Parameter(log_sd).into()]);
    }
    Local::boxed(Normal(y.to_vec()), inputs)
}
