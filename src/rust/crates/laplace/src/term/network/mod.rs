//! Densities of quantities that are nonlinear in sums of other nonlinear quantities, such as the
//! log of a total catch.
//!
//! A model builds a [`Graph`] of curves, each of one sum, and says which sums are normal residuals
//! and which are losses. The graph is built once, and is no tape: each node keeps its gradient in
//! the few variables behind it, from which come the Hessian and the outer derivatives.

pub mod curves;
mod filter;
mod graph;
mod sum;
mod term;

pub use filter::Prediction;
pub use graph::{Graph, Values};
pub use sum::Sum;

use crate::precision::Precision;
use std::ops::{Deref, DerefMut, Range};

#[derive(Clone, Default)]
pub struct Network {
    graph: Graph,
    precisions: Vec<Box<dyn Precision>>,
    blocks: Vec<Block>,
    losses: Vec<(usize, f64)>,
    constant: f64,
    /// The blocks and intervals, in the order that they were given.
    steps: Vec<Step>,
}

/// Neighbouring nodes that are jointly normal about zero.
#[derive(Clone)]
struct Block {
    nodes: Range<usize>,
    precision: usize,
}

#[derive(Clone)]
enum Step {
    Block(usize),
    Interval { mean: usize, log_sd: usize, lower: f64, upper: f64 },
}

impl Deref for Network {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        &self.graph
    }
}

impl DerefMut for Network {
    fn deref_mut(&mut self) -> &mut Graph {
        &mut self.graph
    }
}

impl Network {
    /// Returns a number by which any blocks can share this precision.
    pub fn precision(&mut self, precision: Box<dyn Precision>) -> usize {
        self.precisions.push(precision);
        self.precisions.len() - 1
    }

    /// These residuals are jointly normal about zero. Returns their nodes.
    pub fn normal(&mut self, residuals: Vec<Sum>, precision: usize) -> Range<usize> {
        assert_eq!(residuals.len(), self.precisions[precision].size(), "a residual for each row");
        let first = self.graph.nodes.len();
        for residual in residuals {
            self.graph.node(residual);
        }
        let nodes = first..self.graph.nodes.len();
        self.steps.push(Step::Block(self.blocks.len()));
        self.blocks.push(Block { nodes: nodes.clone(), precision });
        nodes
    }

    /// Adds this to the negative log density.
    pub fn loss(&mut self, loss: Sum) {
        self.constant += loss.offset;
        for (source, weight) in loss.terms {
            let node = match source {
                sum::Source::Node(node) => node,
                sum::Source::Variable(variable) => self.graph.node(variable.into()),
            };
            self.losses.push((node, weight));
        }
    }

    /// A normal value is known only to be below `upper`. Returns the node of its mean.
    pub fn below(&mut self, mean: Sum, log_sd: Sum, upper: f64) -> usize {
        let inverse_sd = self.graph.exp(-log_sd.clone());
        let standardised = self.graph.product(&mean - upper, inverse_sd);
        let loss = self.graph.apply(curves::normal_tail, standardised);
        self.interval(loss, mean, log_sd, f64::NEG_INFINITY, upper)
    }

    /// A normal value is known only to be between two limits, of which the lower may be infinite.
    /// Returns the node of its mean.
    pub fn between(&mut self, mean: Sum, sd: f64, lower: f64, upper: f64) -> usize {
        let loss = if lower.is_finite() {
            let standardised = (&mean - 0.5 * (lower + upper)) * sd.recip();
            self.graph.apply_with(curves::normal_interval, 0.5 * (upper - lower) / sd, standardised)
        } else {
            self.graph.apply(curves::normal_tail, (&mean - upper) * sd.recip())
        };
        self.interval(loss, mean, sd.ln().into(), lower, upper)
    }

    fn interval(&mut self, loss: Sum, mean: Sum, log_sd: Sum, lower: f64, upper: f64) -> usize {
        self.loss(loss);
        let (mean, log_sd) = (self.graph.node(mean), self.graph.node(log_sd));
        self.steps.push(Step::Interval { mean, log_sd, lower, upper });
        mean
    }
}
