//! One No-U-Turn transition, with multinomial sampling along the trajectory (Betancourt 2017,
//! "A conceptual introduction to Hamiltonian Monte Carlo", appendix A).

use crate::integrator::{Dynamics, Integrator, Point, State, Step};
use crate::{Rng, Target, Transition, dot, metric::Metric};
use rand::RngExt;
use rand_distr::StandardNormal;

/// Keeps every point of a trajectory, in the order made, and reuses them for the next.
pub struct Tree<T: Target> {
    pub integrator: Integrator<T>,
    points: Vec<Point>,
    span: Vec<f64>,
}

impl<T: Target> Tree<T> {
    pub fn new(target: &T) -> Self {
        Self {
            integrator: Integrator::new(target),
            points: vec![Point::zero(target.dimension())],
            span: vec![0.0; target.dimension()],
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
        let mut outcome = Transition::default();
        let (mut chosen, mut log_weight, mut steps) = (0, 0.0, 0.0);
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
                    let step = self.extend(dynamics, direction, from, index);
                    let gain = self.points[0].energy - self.points[index].energy;
                    steps += 1.0;
                    match step {
                        Step::Whole => outcome.acceptance += gain.min(0.0).exp(),
                        Step::Divided => {}
                        Step::OneWay | Step::Divergent => {
                            outcome.divergent = step == Step::Divergent;
                            break 'doubling false;
                        }
                    }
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
        outcome.acceptance /= steps;
        outcome.gradients = std::mem::take(&mut self.integrator.gradients);
        std::mem::swap(state, &mut self.points[chosen].state);
        outcome
    }

    fn launch(&mut self, metric: &Metric, state: &mut State, rng: &mut Rng) {
        let start = &mut self.points[0];
        std::mem::swap(&mut start.state, state);
        start.momentum.fill_with(|| rng.sample(StandardNormal));
        start.update_energy();
        self.integrator.update_force(metric, start);
    }

    fn extend(&mut self, dynamics: &Dynamics<T>, direction: f64, from: usize, to: usize) -> Step {
        if to == self.points.len() {
            self.points.push(Point::zero(self.span.len()));
        }
        let (earlier, later) = self.points.split_at_mut(to);
        let length = direction * dynamics.step_size;
        self.integrator.step(
            dynamics,
            &earlier[0].state.position,
            length,
            &earlier[from],
            &mut later[0],
        )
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
        for (span, (end, start)) in
            self.span.iter_mut().zip(end.displacement.iter().zip(&start.displacement))
        {
            *span = end - start;
        }
        [start, end].iter().any(|point| direction * dot(&self.span, &point.momentum) < 0.0)
    }
}

fn log_add(a: f64, b: f64) -> f64 {
    a.max(b) + (1.0 + (-(a - b).abs()).exp()).ln()
}
