//! A network as a term of the engine.
//!
//! With Xₖ the gradient of node k's sum, the Hessian is a sum over pairs of nodes of w XᵢXⱼᵀ. A curve g
//! pairs its node with itself, and w is g″ times the density's derivative in that node. A block pairs
//! its residuals, and w is their entry of the precision. The outer derivatives come from one sweep
//! forward, for each node's tr(Σ ∇²), and one sweep back through those weights and gradients.

use super::{Block, Graph, Network, Values};
use crate::precision::Precision;
use crate::sparse::{Entry, Pattern};
use crate::term::{Outer, Term};
use crate::{HALF_LOG_TAU, Variable, dot};
use std::sync::Arc;

#[derive(Clone)]
struct Density {
    shape: Arc<Shape>,
    /// For each pair in turn, the Hessian's position for each of its products of two latent entries.
    positions: Arc<[u32]>,
    precisions: Vec<Box<dyn Precision>>,
    theta: Vec<f64>,
    values: Values,
    /// The density's derivative in each node.
    adjoints: Vec<f64>,
}

struct Shape {
    graph: Graph,
    blocks: Vec<Block>,
    losses: Vec<(usize, f64)>,
    constant: f64,
    pairs: Vec<Pair>,
}

#[derive(Clone, Copy)]
struct Pair {
    first: usize,
    second: usize,
    weight: Weight,
}

#[derive(Clone, Copy)]
enum Weight {
    Curve { loss: bool },
    Precision { number: usize, entry: usize },
}

impl Network {
    pub fn boxed(self) -> Box<dyn Term> {
        let Self { graph, precisions, blocks, losses, constant, .. } = self;
        let mut is_loss = vec![false; graph.nodes.len()];
        for &(node, _) in &losses {
            is_loss[node] = true;
        }
        let curved = (0..graph.nodes.len()).filter(|&node| graph.nodes[node].curve.is_some());
        let own = |node| Pair {
            first: node,
            second: node,
            weight: Weight::Curve { loss: is_loss[node] },
        };
        let mut pairs: Vec<Pair> = curved.map(own).collect();
        for Block { nodes, precision: number } in &blocks {
            pairs.extend(precisions[*number].entries().iter().enumerate().map(|(entry, place)| {
                Pair {
                    first: nodes.start + place.0 as usize,
                    second: nodes.start + place.1 as usize,
                    weight: Weight::Precision { number: *number, entry },
                }
            }));
        }
        Box::new(Density {
            shape: Arc::new(Shape { graph, blocks, losses, constant, pairs }),
            positions: Arc::new([]),
            precisions,
            theta: Vec::new(),
            values: Values::default(),
            adjoints: Vec::new(),
        })
    }
}

impl Shape {
    /// Visits each product of two latent entries. A node paired with itself has each only once.
    #[inline(always)]
    fn each_product(&self, pair: &Pair, mut visit: impl FnMut(usize, usize)) {
        let others = &self.graph.nodes[pair.second].latents;
        for left in self.graph.nodes[pair.first].latents.clone() {
            for right in if pair.first == pair.second { left } else { others.start }..others.end {
                visit(left, right);
            }
        }
    }

    fn each_entry(&self, mut visit: impl FnMut(Entry)) {
        let variables = &self.graph.variables;
        for pair in &self.pairs {
            self.each_product(pair, |left, right| {
                let (row, column) = (variables[left], variables[right]);
                visit((row.max(column), row.min(column)));
            });
        }
    }
}

impl Density {
    fn weight(&self, pair: &Pair) -> f64 {
        match pair.weight {
            Weight::Curve { .. } => self.adjoints[pair.first] * self.values.jets[pair.first][2],
            Weight::Precision { number, entry } => self.precisions[number].state().values[entry],
        }
    }

    fn add_pairs(&self, weight: impl Fn(&Pair) -> f64, hessian: &mut [f64]) {
        let (slopes, variables, mut place) = (&self.values.slopes, &self.shape.graph.variables, 0);
        for pair in &self.shape.pairs {
            let (weight, apart) = (weight(pair), pair.first != pair.second);
            self.shape.each_product(pair, |left, right| {
                let copies = if apart && variables[left] == variables[right] { 2.0 } else { 1.0 };
                hessian[self.positions[place] as usize] +=
                    copies * weight * slopes[left] * slopes[right];
                place += 1;
            });
        }
    }

    fn gather(&self, block: &Block, residuals: &mut Vec<f64>) {
        residuals.clear();
        residuals.extend(block.nodes.clone().map(|node| self.values.of(node)));
    }

    /// Returns XᵢᵀΣXⱼ for each pair, and the derivative of tr(ΣF) / 2 in each entry of the gradients.
    fn covariances(&self, inverse: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (slopes, mut place) = (&self.values.slopes, 0);
        let mut pulls = vec![0.0; slopes.len()];
        let covariance = |pair: &Pair| {
            let (weight, mut total) = (self.weight(pair), 0.0);
            self.shape.each_product(pair, |left, right| {
                let value =
                    inverse[self.positions[place] as usize] * if left == right { 0.5 } else { 1.0 };
                total += slopes[left] * value * slopes[right];
                pulls[left] += weight * value * slopes[right];
                pulls[right] += weight * value * slopes[left];
                place += 1;
            });
            if pair.first == pair.second { 2.0 * total } else { total }
        };
        (self.shape.pairs.iter().map(covariance).collect(), pulls)
    }

    /// Adds `factor` times the gradient of a node's sum to the derivatives in one parameter.
    fn add_movement(&self, node: usize, parameter: usize, factor: f64, outer: &mut Outer) {
        let (graph, slopes) = (&self.shape.graph, &self.values.slopes);
        let Some(column) = outer.cross_column(parameter) else { return };
        for entry in graph.nodes[node].latents.clone() {
            column[graph.variables[entry] as usize] += factor * slopes[entry];
        }
        for entry in graph.nodes[node].parameters.clone() {
            outer.add_curvature(graph.variables[entry] as usize, parameter, factor * slopes[entry]);
        }
    }

    fn add_pair_movements(&self, outer: &mut Outer) {
        let graph = &self.shape.graph;
        for pair in &self.shape.pairs {
            let sides = [(pair.first, pair.second), (pair.second, pair.first)];
            for &(node, moved) in &sides[..1 + usize::from(pair.first != pair.second)] {
                for entry in graph.nodes[moved].parameters.clone() {
                    let factor = self.weight(pair) * self.values.slopes[entry];
                    self.add_movement(node, graph.variables[entry] as usize, factor, outer);
                }
            }
        }
    }

    /// Adds what comes of the parameters' moving a block's precision. `traces` are its residuals'.
    fn add_precision_movements(
        &self,
        block: &Block,
        residuals: &[f64],
        traces: &[f64],
        moves: &mut Vec<f64>,
        outer: &mut Outer,
    ) {
        let (graph, precision, size) =
            (&self.shape.graph, &self.precisions[block.precision], residuals.len());
        let slopes = &precision.state().slopes;
        moves.clear();
        moves.resize(size * (slopes.len() + 1), 0.0);
        let (solved, moves) = moves.split_at_mut(size);
        for (slope, moved) in slopes.iter().zip(moves.chunks_mut(size)) {
            precision.add_product(&slope.values, residuals, moved);
            let change = dot(moved, residuals) + dot(moved, traces) - slope.log_det;
            outer.add_gradient(slope.parameter, 0.5 * change);
            for (node, &factor) in block.nodes.clone().zip(&*moved) {
                self.add_movement(node, slope.parameter, factor, outer);
                for entry in graph.nodes[node].parameters.clone() {
                    let value = factor * self.values.slopes[entry];
                    outer.add_curvature(slope.parameter, graph.variables[entry] as usize, value);
                }
            }
        }
        if outer.curvature.is_none() {
            return;
        }
        for (slope, moved) in slopes.iter().zip(moves.chunks(size)) {
            if size == 1 {
                solved[0] = moved[0] / precision.state().values[0];
            } else {
                solved.copy_from_slice(moved);
                precision.solve_columns(solved);
            }
            for (other, moved) in slopes.iter().zip(moves.chunks(size)) {
                outer.add_curvature(slope.parameter, other.parameter, 0.5 * dot(solved, moved));
            }
        }
    }
}

impl Term for Density {
    fn declare(&self, entries: &mut Vec<Entry>, parameters: &mut Vec<usize>) {
        self.shape.each_entry(|entry| entries.push(entry));
        parameters.extend(self.shape.graph.leaves.iter().filter_map(|leaf| match leaf.variable {
            Variable::Parameter(index) => Some(index),
            Variable::Latent(_) => None,
        }));
        parameters.extend(self.precisions.iter().flat_map(|precision| precision.parameters()));
    }

    fn locate(&mut self, pattern: &Pattern) {
        let mut positions = Vec::new();
        self.shape.each_entry(|(row, column)| positions.push(pattern.position(row, column)));
        self.positions = positions.into();
    }

    fn is_quadratic(&self) -> bool {
        self.shape.graph.nodes.iter().all(|node| node.curve.is_none() || node.latents.is_empty())
    }

    fn set_parameters(&mut self, theta: &[f64]) -> bool {
        self.theta = theta.to_vec();
        self.precisions.iter_mut().all(|precision| precision.set_parameters(theta))
    }

    fn evaluate(&mut self, latent: &[f64], gradient: &mut [f64]) -> f64 {
        let Shape { graph, blocks, losses, constant, .. } = &*self.shape;
        graph.evaluate(latent, &self.theta, &mut self.values);
        let mut adjoints = std::mem::take(&mut self.adjoints);
        adjoints.clear();
        adjoints.resize(graph.nodes.len(), 0.0);
        let (mut total, mut residuals) = (*constant, Vec::new());
        for &(node, weight) in losses {
            total += weight * self.values.of(node);
            adjoints[node] += weight;
        }
        for block in blocks {
            let (precision, weighted) =
                (&self.precisions[block.precision], &mut adjoints[block.nodes.clone()]);
            let state = precision.state();
            self.gather(block, &mut residuals);
            precision.add_product(&state.values, &residuals, weighted);
            total += 0.5 * (dot(&residuals, weighted) - state.log_det)
                + precision.rank() as f64 * HALF_LOG_TAU;
        }
        for (number, node) in graph.nodes.iter().enumerate().rev() {
            let slope = adjoints[number] * self.values.jets[number][1];
            for edge in &graph.edges[node.edges.clone()] {
                adjoints[edge.source] += edge.weight * slope;
            }
            for leaf in &graph.leaves[node.leaves.clone()] {
                if let Variable::Latent(index) = leaf.variable {
                    gradient[index] += leaf.weight * slope;
                }
            }
        }
        self.adjoints = adjoints;
        total
    }

    fn add_hessian(&self, hessian: &mut [f64]) {
        self.add_pairs(|pair| self.weight(pair), hessian);
    }

    fn add_convex_hessian(&self, hessian: &mut [f64]) {
        let weight = |pair: &Pair| match pair.weight {
            Weight::Curve { loss: false } => 0.0,
            Weight::Curve { loss: true } => self.weight(pair).max(0.0),
            Weight::Precision { .. } => self.weight(pair),
        };
        self.add_pairs(weight, hessian);
    }

    fn add_outer(&mut self, _: &[f64], inverse: &[f64], outer: &mut Outer) {
        self.precisions.iter_mut().for_each(|precision| precision.differentiate());
        let (Shape { graph, blocks, losses, pairs, .. }, Values { jets, slopes }) =
            (&*self.shape, &self.values);
        let (covariances, mut pulls) = self.covariances(inverse);
        let mut variances = vec![0.0; graph.nodes.len()];
        for (pair, covariance) in pairs.iter().zip(covariances) {
            let Weight::Precision { number, entry } = pair.weight else {
                variances[pair.first] = covariance;
                continue;
            };
            let share = if pair.first == pair.second { 0.5 } else { 1.0 };
            for slope in &self.precisions[number].state().slopes {
                outer.add_gradient(slope.parameter, share * covariance * slope.values[entry]);
            }
        }

        // tr(Σ ∇²) of each node's sum.
        let mut traces: Vec<f64> = Vec::with_capacity(graph.nodes.len());
        for node in &graph.nodes {
            let through = |source: usize| {
                jets[source][1] * traces[source] + jets[source][2] * variances[source]
            };
            let trace = graph.edges[node.edges.clone()]
                .iter()
                .map(|edge| edge.weight * through(edge.source))
                .sum();
            traces.push(trace);
        }

        // The derivatives of f + tr(ΣF) / 2 in each node's value, and in its curve's slope.
        let (mut by_value, mut by_slope) = (vec![0.0; traces.len()], vec![0.0; traces.len()]);
        for &(node, weight) in losses {
            by_value[node] += weight;
        }
        let (mut residuals, mut moves) = (Vec::new(), Vec::new());
        for block in blocks {
            let (precision, traces) =
                (&self.precisions[block.precision], &traces[block.nodes.clone()]);
            self.gather(block, &mut residuals);
            self.add_precision_movements(block, &residuals, traces, &mut moves, outer);
            crate::add_scaled(&mut residuals, 0.5, traces);
            precision.add_product(
                &precision.state().values,
                &residuals,
                &mut by_value[block.nodes.clone()],
            );
        }
        for (number, node) in graph.nodes.iter().enumerate().rev() {
            let [_, first, second, third] = jets[number];
            let by_sum = by_value[number] * first
                + by_slope[number] * second
                + 0.5
                    * self.adjoints[number]
                    * (second * traces[number] + third * variances[number]);
            for edge in &graph.edges[node.edges.clone()] {
                by_value[edge.source] += edge.weight * by_sum;
                for (from, &to) in
                    graph.nodes[edge.source].latents.clone().zip(&graph.maps[edge.map..])
                {
                    let pull = edge.weight * pulls[to as usize];
                    by_slope[edge.source] += pull * slopes[from];
                    pulls[from] += pull * jets[edge.source][1];
                }
            }
            for leaf in &graph.leaves[node.leaves.clone()] {
                match leaf.variable {
                    Variable::Latent(index) => outer.latent[index] += leaf.weight * by_sum,
                    Variable::Parameter(index) => outer.add_gradient(index, leaf.weight * by_sum),
                }
            }
        }
        self.add_pair_movements(outer);
    }
}
