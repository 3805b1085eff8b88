//! A function of a few parameters alone, such as a prior or a normalising constant.

use super::jet::Second;
use super::{Outer, Term};
use crate::Real;
use crate::sparse::{Entry, Pattern};

pub trait ParameterFunction<const K: usize>: Clone + Send + Sync + 'static {
    /// Only derivatives to the second are asked for.
    fn value<D: Real>(&self, parameters: [D; K]) -> D;
}

#[derive(Clone)]
pub struct OfParameters<F, const K: usize> {
    function: F,
    /// An absent parameter is zero.
    parameters: [Option<usize>; K],
    last: Option<([f64; K], Second<K>)>,
}

impl<F: ParameterFunction<K>, const K: usize> OfParameters<F, K> {
    pub fn boxed(function: F, parameters: [Option<usize>; K]) -> Box<dyn Term> {
        Box::new(Self { function, parameters, last: None })
    }

    fn found(&self) -> &Second<K> {
        &self.last.as_ref().expect("the parameters have been set").1
    }

    fn present(&self) -> impl Iterator<Item = (usize, usize)> {
        self.parameters
            .iter()
            .enumerate()
            .filter_map(|(input, parameter)| Some((input, (*parameter)?)))
    }
}

impl<F: ParameterFunction<K>, const K: usize> Term for OfParameters<F, K> {
    fn declare(&self, _: &mut Vec<Entry>, parameters: &mut Vec<usize>) {
        parameters.extend(self.parameters.iter().flatten());
    }

    fn locate(&mut self, _: &Pattern) {}

    fn is_quadratic(&self) -> bool {
        true
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        let values = self.parameters.map(|parameter| parameter.map_or(0.0, |index| theta[index]));
        if self.last.is_none_or(|(before, _)| before != values) {
            self.last = Some((values, Second::at(values, |seeded| self.function.value(seeded))));
        }
        self.found().value.is_finite()
    }

    fn evaluate(&mut self, _: &[f64], _: &mut [f64]) -> f64 {
        self.found().value
    }

    fn add_hessian(&self, _: &mut [f64]) {}

    fn add_outer(&mut self, _: &[f64], _: &[f64], outer: &mut Outer) {
        for (input, parameter) in self.present() {
            outer.add_gradient(parameter, self.found().first[input]);
            for (other_input, other) in self.present() {
                outer.add_curvature(parameter, other, self.found().second[input][other_input]);
            }
        }
    }
}
