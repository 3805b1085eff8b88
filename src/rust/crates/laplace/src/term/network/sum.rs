//! Weighted sums of variables and nodes.

use crate::Variable;
use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Variable(Variable),
    Node(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Sum {
    pub(super) offset: f64,
    pub(super) terms: Vec<(Source, f64)>,
}

impl Sum {
    pub fn latent(index: usize) -> Self {
        Variable::Latent(index).into()
    }

    pub fn parameter(index: usize) -> Self {
        Variable::Parameter(index).into()
    }

    pub(super) fn of(source: Source) -> Self {
        Self { offset: 0.0, terms: vec![(source, 1.0)] }
    }
}

impl From<Variable> for Sum {
    fn from(variable: Variable) -> Self {
        Self::of(Source::Variable(variable))
    }
}

impl From<f64> for Sum {
    fn from(offset: f64) -> Self {
        Self { offset, terms: Vec::new() }
    }
}

impl From<&Sum> for Sum {
    fn from(sum: &Sum) -> Self {
        sum.clone()
    }
}

impl<T: Into<Sum>> Add<T> for Sum {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.offset += other.offset;
        self.terms.extend(other.terms);
        self
    }
}

impl Mul<f64> for Sum {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.offset *= factor;
        self.terms.retain_mut(|(_, weight)| {
            *weight *= factor;
            *weight != 0.0
        });
        self
    }
}

impl Neg for Sum {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<T: Into<Sum>> Sub<T> for Sum {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<Sum>> Add<T> for &Sum {
    type Output = Sum;

    fn add(self, other: T) -> Sum {
        self.clone() + other
    }
}

impl<T: Into<Sum>> Sub<T> for &Sum {
    type Output = Sum;

    fn sub(self, other: T) -> Sum {
        self.clone() - other
    }
}

impl Mul<f64> for &Sum {
    type Output = Sum;

    fn mul(self, factor: f64) -> Sum {
        self.clone() * factor
    }
}

impl<T: Into<Sum>> std::iter::Sum<T> for Sum {
    fn sum<I: Iterator<Item = T>>(sums: I) -> Self {
        sums.fold(Self::default(), Add::add)
    }
}
