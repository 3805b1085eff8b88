//! One No-U-Turn transition, with multinomial sampling along the trajectory (Betancourt 2017,
//! "A conceptual introduction to Hamiltonian Monte Carlo", appendix A).

use crate::{Rng, Target, Transition, dot, metric::Metric};
use rand::RngExt;
use rand_distr::StandardNormal;

/// An energy error past this is a divergence, as in Stan.
const DIVERGENCE: f64 = 1000.0;

/// A place in the target's coordinates.
#[derive(Clone)]
pub struct State {
    pub position: Vec<f64>,
    pub gradient: Vec<f64>,
    pub log_density: f64,
}

/// A place on a trajectory. The displacement from its start, the momentum and the force are round.
struct Point {
    state: State,
    displacement: Vec<f64>,
    momentum: Vec<f64>,
    force: Vec<f64>,
}

impl Point {
    fn zero(dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        let state = State { position: zeros(), gradient: zeros(), log_density: 0.0 };
        Self { state, displacement: zeros(), momentum: zeros(), force: zeros() }
    }

    fn energy(&self) -> f64 {
        0.5 * dot(&self.momentum, &self.momentum) - self.state.log_density
    }
}

pub struct Dynamics<'a, T: Target> {
    pub target: &'a T,
    pub metric: &'a Metric,
    pub step_size: f64,
    pub max_depth: u32,
}

/// Keeps every point of a trajectory, in the order made, and reuses them for the next.
pub struct Tree<T: Target> {
    points: Vec<Point>,
    spare: Vec<f64>,
    pub scratch: T::Scratch,
}

impl<T: Target> Tree<T> {
    pub fn new(target: &T) -> Self {
        Self {
            points: vec![Point::zero(target.dimension())],
            spare: vec![0.0; target.dimension()],
            scratch: target.scratch(),
        }
    }

    /// Moves `state` to the next draw.
    pub fn transition(
        &mut self,
        dynamics: &Dynamics<T>,
        state: &mut State,
        rng: &mut Rng,
    ) -> Transition {
        self.launch(dynamics.metric, state, rng);
        let initial_energy = self.points[0].energy();
        let mut outcome = Transition::default();
        let (mut chosen, mut log_weight) = (0, 0.0);
        let (mut rearmost, mut foremost) = (0, 0);

        outcome.saturated = 'doubling: {
            for depth in 0..dynamics.max_depth {
                let forward: bool = rng.random();
                let direction = if forward { 1.0 } else { -1.0 };
                let (far, near) = if forward { (rearmost, foremost) } else { (foremost, rearmost) };
                let (first, last) = (1 << depth, (2 << depth) - 1);
                let (mut candidate, mut new_log_weight) = (first, f64::NEG_INFINITY);

                for index in first..=last {
                    let from = if index == first { near } else { index - 1 };
                    self.leapfrog(dynamics, direction, from, index);
                    outcome.steps += 1;
                    let gain = initial_energy - self.points[index].energy();
                    if !gain.is_finite() || gain < -DIVERGENCE {
                        outcome.divergent = true;
                        break 'doubling false;
                    }
                    outcome.acceptance += gain.min(0.0).exp();
                    new_log_weight = log_add(new_log_weight, gain);
                    if rng.random::<f64>() < (gain - new_log_weight).exp() {
                        candidate = index;
                    }
                    if self.subtree_turns(first, index, direction) {
                        break 'doubling false;
                    }
                }

                // Favouring the new half carries draws further from the start.
                if rng.random::<f64>() < (new_log_weight - log_weight).exp() {
                    chosen = candidate;
                }
                log_weight = log_add(log_weight, new_log_weight);
                *(if forward { &mut foremost } else { &mut rearmost }) = last;
                if self.join_turns([far, near, first, last], direction) {
                    break 'doubling false;
                }
            }
            true
        };
        outcome.acceptance /= f64::from(outcome.steps);
        std::mem::swap(state, &mut self.points[chosen].state);
        outcome
    }

    fn launch(&mut self, metric: &Metric, state: &State, rng: &mut Rng) {
        let start = &mut self.points[0];
        start.state.position.copy_from_slice(&state.position);
        start.state.gradient.copy_from_slice(&state.gradient);
        start.state.log_density = state.log_density;
        start.momentum.fill_with(|| rng.sample(StandardNormal));
        self.spare.copy_from_slice(&state.gradient);
        metric.pull_back(&mut self.spare, &mut start.force);
    }

    fn leapfrog(&mut self, dynamics: &Dynamics<T>, direction: f64, from: usize, to: usize) {
        if to == self.points.len() {
            self.points.push(Point::zero(self.spare.len()));
        }
        let (earlier, later) = self.points.split_at_mut(to);
        let (origin, old, new) = (&earlier[0].state.position, &earlier[from], &mut later[0]);
        let step = direction * dynamics.step_size;

        add_scaled(&mut new.momentum, &old.momentum, 0.5 * step, &old.force);
        add_scaled(&mut new.displacement, &old.displacement, step, &new.momentum);
        let State { position, gradient, log_density } = &mut new.state;
        dynamics.metric.place(origin, &new.displacement, position);
        *log_density = dynamics.target.log_density(position, gradient, &mut self.scratch);
        self.spare.copy_from_slice(gradient);
        dynamics.metric.pull_back(&mut self.spare, &mut new.force);
        for (momentum, force) in new.momentum.iter_mut().zip(&new.force) {
            *momentum += 0.5 * step * force;
        }
    }

    /// Whether any subtree that `last` completes has turned back on itself.
    fn subtree_turns(&mut self, first: usize, last: usize, direction: f64) -> bool {
        (1..=(last + 1 - first).trailing_zeros()).any(|level| {
            let middle = last + 1 - (1 << (level - 1));
            self.join_turns([last + 1 - (1 << level), middle - 1, middle, last], direction)
        })
    }

    /// Takes the ends of two adjoining halves. Checking across the seam as well catches a
    /// trajectory that has gone right round.
    fn join_turns(&mut self, [start, before, after, end]: [usize; 4], direction: f64) -> bool {
        self.turns(start, end, direction)
            || (start != before
                && (self.turns(start, after, direction) || self.turns(before, end, direction)))
    }

    fn turns(&mut self, start: usize, end: usize, direction: f64) -> bool {
        let (start, end) = (&self.points[start], &self.points[end]);
        add_scaled(&mut self.spare, &end.displacement, -1.0, &start.displacement);
        [start, end].iter().any(|point| direction * dot(&self.spare, &point.momentum) < 0.0)
    }
}

fn add_scaled(sum: &mut [f64], base: &[f64], factor: f64, addend: &[f64]) {
    for ((sum, base), addend) in sum.iter_mut().zip(base).zip(addend) {
        *sum = base + factor * addend;
    }
}

fn log_add(a: f64, b: f64) -> f64 {
    a.max(b) + (1.0 + (-(a - b).abs()).exp()).ln()
}
