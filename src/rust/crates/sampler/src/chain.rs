//! One chain: its place, its random stream and what it has drawn.

use crate::integrator::{Dynamics, State};
use crate::metric::{Metric, Window};
use crate::step_size::StepSize;
use crate::tree::Tree;
use crate::{Rng, Settings, Target};

const START_ATTEMPTS: usize = 100;

/// How one draw was reached.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transition {
    pub gradients: u32,
    pub acceptance: f64,
    pub divergent: bool,
    /// The tree reached its greatest depth without turning.
    pub saturated: bool,
}

pub struct Chain<T: Target> {
    rng: Rng,
    tree: Tree<T>,
    pub state: State,
    pub step_size: StepSize,
    pub window: Window,
    /// One record after another.
    pub records: Vec<f64>,
    pub transitions: Vec<Transition>,
}

impl<T: Target> Chain<T> {
    /// `None` if no starting place has a finite density.
    pub fn new(target: &T, metric: &Metric, mut rng: Rng) -> Option<Self> {
        let mut tree = Tree::new(target);
        let state = (0..START_ATTEMPTS).find_map(|_| {
            let position = target.start(&mut rng, &mut tree.integrator.scratch);
            evaluate(target, position, &mut tree.integrator.scratch)
        })?;
        Some(Self {
            step_size: StepSize::new(metric.safe_step(&state.gradient)),
            rng,
            tree,
            state,
            window: Window::default(),
            records: Vec::new(),
            transitions: Vec::new(),
        })
    }

    /// Moves to `position`, or reports that the target now rejects it.
    pub fn move_to(&mut self, target: &T, position: Vec<f64>) -> bool {
        let state = evaluate(target, position, &mut self.tree.integrator.scratch);
        state.map(|state| self.state = state).is_some()
    }

    pub fn warm_up(&mut self, target: &T, metric: &Metric, max_depth: u32, settings: &Settings) {
        let dynamics = Dynamics { target, metric, step_size: self.step_size.current(), max_depth };
        let outcome = self.tree.transition(&dynamics, &mut self.state, &mut self.rng);
        self.step_size.update(outcome.acceptance, settings.target_acceptance);
        self.window.positions.push(self.state.position.clone());
        self.window.gradients.push(self.state.gradient.clone());
        self.window.log_densities.push(self.state.log_density);
    }

    pub fn draw(&mut self, dynamics: &Dynamics<T>) {
        let outcome = self.tree.transition(dynamics, &mut self.state, &mut self.rng);
        self.transitions.push(outcome);
        let scratch = &mut self.tree.integrator.scratch;
        dynamics.target.record(&self.state.position, &mut self.rng, scratch, &mut self.records);
    }
}

fn evaluate<T: Target>(target: &T, position: Vec<f64>, scratch: &mut T::Scratch) -> Option<State> {
    let mut gradient = vec![0.0; position.len()];
    let log_density = target.log_density(&position, &mut gradient, scratch);
    let finite = log_density.is_finite() && gradient.iter().all(|entry| entry.is_finite());
    finite.then_some(State { position, gradient, log_density })
}
