//! Nodes, each a curve applied to a sum of variables and earlier nodes, with their sparse gradients.

use super::curves::{self, Curve};
use super::sum::{Source, Sum};
use crate::Variable;
use std::ops::Range;

#[derive(Clone, Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) leaves: Vec<Leaf>,
    pub(super) edges: Vec<Edge>,
    /// For each edge, where its source's entries lie among its own node's.
    pub(super) maps: Vec<u32>,
    /// The number of each entry's variable. A node has an entry for each variable behind it.
    pub(super) variables: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct Node {
    /// Without a curve, the node is its sum.
    pub curve: Option<(Curve, f64)>,
    offset: f64,
    pub leaves: Range<usize>,
    pub edges: Range<usize>,
    /// Its entries: the latent values, and straight after them the parameters.
    pub latents: Range<usize>,
    pub parameters: Range<usize>,
}

#[derive(Clone)]
pub(super) struct Leaf {
    pub variable: Variable,
    pub weight: f64,
    entry: usize,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub source: usize,
    pub weight: f64,
    pub map: usize,
}

/// A graph at some values of the variables.
#[derive(Clone, Default)]
pub struct Values {
    /// Each node's value, and its curve's first three derivatives.
    pub(super) jets: Vec<[f64; 4]>,
    /// At each entry, the derivative of the node's sum in that variable.
    pub(super) slopes: Vec<f64>,
}

impl Values {
    pub fn of(&self, node: usize) -> f64 {
        self.jets[node][0]
    }
}

fn rank(variable: Variable) -> (bool, u32) {
    match variable {
        Variable::Latent(index) => (false, index as u32),
        Variable::Parameter(index) => (true, index as u32),
    }
}

impl Graph {
    pub fn apply(&mut self, curve: Curve, input: Sum) -> Sum {
        self.apply_with(curve, 0.0, input)
    }

    pub fn apply_with(&mut self, curve: Curve, constant: f64, input: Sum) -> Sum {
        if input.terms.is_empty() {
            return curve(input.offset, constant)[0].into();
        }
        Sum::of(Source::Node(self.push(Some((curve, constant)), input)))
    }

    pub fn exp(&mut self, input: Sum) -> Sum {
        self.apply(curves::exp, input)
    }

    pub fn ln(&mut self, input: Sum) -> Sum {
        self.apply(curves::ln, input)
    }

    /// By the difference of two squares, so the factors should be of like size. For positive
    /// factors, the exponential of a sum of logs is cheaper.
    pub fn product(&mut self, left: Sum, right: Sum) -> Sum {
        (self.apply(curves::square, &left + &right) - self.apply(curves::square, left - right))
            * 0.25
    }

    /// The number of a node that equals this sum.
    pub fn node(&mut self, sum: Sum) -> usize {
        self.push(None, sum)
    }

    fn ranks(&self, node: usize) -> impl Iterator<Item = (bool, u32)> {
        let node = &self.nodes[node];
        (node.latents.start..node.parameters.end)
            .map(|entry| (entry >= node.parameters.start, self.variables[entry]))
    }

    fn push(&mut self, curve: Option<(Curve, f64)>, input: Sum) -> usize {
        let mut ranks = Vec::new();
        for &(source, _) in &input.terms {
            match source {
                Source::Variable(variable) => ranks.push(rank(variable)),
                Source::Node(node) => ranks.extend(self.ranks(node)),
            }
        }
        ranks.sort_unstable();
        ranks.dedup();
        let (first, leaves, edges) = (self.variables.len(), self.leaves.len(), self.edges.len());
        let entry = |wanted: (bool, u32)| first + ranks.partition_point(|&other| other < wanted);
        let mut maps = std::mem::take(&mut self.maps);
        for (source, weight) in input.terms {
            match source {
                Source::Variable(variable) => {
                    self.leaves.push(Leaf { variable, weight, entry: entry(rank(variable)) });
                }
                Source::Node(source) => {
                    self.edges.push(Edge { source, weight, map: maps.len() });
                    maps.extend(self.ranks(source).map(|rank| entry(rank) as u32));
                }
            }
        }
        self.maps = maps;
        self.variables.extend(ranks.iter().map(|rank| rank.1));
        let divide = entry((true, 0));
        self.nodes.push(Node {
            curve,
            offset: input.offset,
            leaves: leaves..self.leaves.len(),
            edges: edges..self.edges.len(),
            latents: first..divide,
            parameters: divide..self.variables.len(),
        });
        self.nodes.len() - 1
    }

    pub fn values(&self, latent: &[f64], theta: &[f64]) -> Values {
        let mut values = Values::default();
        self.evaluate(latent, theta, &mut values);
        values
    }

    pub(super) fn evaluate(&self, latent: &[f64], theta: &[f64], values: &mut Values) {
        let Values { jets, slopes } = values;
        jets.clear();
        slopes.clear();
        slopes.resize(self.variables.len(), 0.0);
        for node in &self.nodes {
            let mut sum = node.offset;
            for leaf in &self.leaves[node.leaves.clone()] {
                sum += leaf.weight * leaf.variable.value(latent, theta);
                slopes[leaf.entry] += leaf.weight;
            }
            for edge in &self.edges[node.edges.clone()] {
                let (source, [value, slope, ..]) = (&self.nodes[edge.source], jets[edge.source]);
                sum += edge.weight * value;
                let entries = source.latents.start..source.parameters.end;
                for (from, &to) in entries.zip(&self.maps[edge.map..]) {
                    slopes[to as usize] += edge.weight * slope * slopes[from];
                }
            }
            jets.push(node.curve.map_or([sum, 1.0, 0.0, 0.0], |(curve, with)| curve(sum, with)));
        }
    }

    /// A node's derivative in each variable behind it.
    pub fn gradient(&self, node: usize, values: &Values) -> impl Iterator<Item = (Variable, f64)> {
        let (slope, first) = (values.jets[node][1], self.nodes[node].latents.start);
        self.ranks(node).zip(&values.slopes[first..]).map(move |((parameter, index), inner)| {
            let variable = if parameter { Variable::Parameter } else { Variable::Latent };
            (variable(index as usize), slope * inner)
        })
    }
}
