//! Derivatives of a local function. The first M of its K inputs may depend on latent values.

use super::LocalFunction;
use nalgebra::{Const, U1};
use num_dual::{Dual2SVec, Dual2SVec64, DualSVec64};
use std::array::from_fn;

/// To second order in the first M inputs.
#[derive(Clone, Copy)]
pub(super) struct Second<const M: usize> {
    pub value: f64,
    pub first: [f64; M],
    pub second: [[f64; M]; M],
}

impl<const M: usize> Second<M> {
    pub fn of<const K: usize>(
        function: &impl LocalFunction<K>,
        row: usize,
        inputs: [f64; K],
    ) -> Self {
        Self::at(inputs, |seeded| function.value(row, seeded))
    }

    pub fn at<const K: usize>(
        inputs: [f64; K],
        function: impl FnOnce([Dual2SVec64<M>; K]) -> Dual2SVec64<M>,
    ) -> Self {
        let found = function(from_fn(|k| {
            let input = Dual2SVec64::from_re(inputs[k]);
            if k < M { input.derivative(k) } else { input }
        }));
        let (first, second) =
            (found.v1.unwrap_generic(U1, Const), found.v2.unwrap_generic(Const, Const));
        Self { value: found.re, first: from_fn(|a| first[a]), second: second.data.0 }
    }
}

/// The gradient of all that, in all K inputs.
pub(super) struct Third<const M: usize, const K: usize> {
    pub first: [f64; K],
    pub second: [[f64; K]; M],
    pub third: [[[f64; K]; M]; M],
}

impl<const M: usize, const K: usize> Third<M, K> {
    pub fn of(function: &impl LocalFunction<K>, row: usize, inputs: [f64; K]) -> Self {
        let seeded: [Dual2SVec<DualSVec64<K>, M>; K] = from_fn(|k| {
            let input = Dual2SVec::from_re(DualSVec64::from_re(inputs[k]).derivative(k));
            if k < M { input.derivative(k) } else { input }
        });
        let found = function.value(row, seeded);
        let gradient = |number: DualSVec64<K>| number.eps.unwrap_generic(Const, U1).data.0[0];
        let (second, third) =
            (found.v1.unwrap_generic(U1, Const), found.v2.unwrap_generic(Const, Const));
        Self {
            first: gradient(found.re),
            second: from_fn(|a| gradient(second[a])),
            third: third.data.0.map(|column| column.map(gradient)),
        }
    }

    /// The gradient of tr(C H) / 2, for H the Hessian in the first M inputs and C held.
    pub fn half_trace_gradient(&self, covariance: &[[f64; M]; M]) -> [f64; K] {
        from_fn(|k| {
            let pairs = covariance.as_flattened().iter().zip(self.third.as_flattened());
            0.5 * pairs.map(|(weight, third)| weight * third[k]).sum::<f64>()
        })
    }
}
