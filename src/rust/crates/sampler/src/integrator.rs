//! Leapfrog steps that subdivide where the density bends too sharply for them.
//!
//! A step is halved until the energy stays within a tolerance, and is kept only if the same search
//! from its far end would settle on the same division (the idea of WALNUTS, arXiv 2506.18746).
//! So a soft wall or the neck of a funnel costs time where it is met, and neither forces short
//! steps everywhere nor goes unexplored.

use crate::{Target, dot, metric::Metric};

/// The range of energy allowed within one step.
const TOLERANCE: f64 = 2.0;
/// A step that is still too long after this many halvings is a divergence.
const MOST_HALVINGS: u32 = 10;

/// A place in the target's coordinates.
#[derive(Clone)]
pub struct State {
    pub position: Vec<f64>,
    pub gradient: Vec<f64>,
    pub log_density: f64,
}

/// A place on a trajectory. The displacement from its start, the momentum and the force are round.
#[derive(Clone)]
pub struct Point {
    pub state: State,
    pub displacement: Vec<f64>,
    pub momentum: Vec<f64>,
    pub force: Vec<f64>,
    pub energy: f64,
}

impl Point {
    pub fn zero(dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        let state = State { position: zeros(), gradient: zeros(), log_density: 0.0 };
        Self { state, displacement: zeros(), momentum: zeros(), force: zeros(), energy: 0.0 }
    }

    pub fn update_energy(&mut self) {
        self.energy = 0.5 * dot(&self.momentum, &self.momentum) - self.state.log_density;
    }
}

pub struct Dynamics<'a, T: Target> {
    pub target: &'a T,
    pub metric: &'a Metric,
    pub step_size: f64,
    pub max_depth: u32,
}

#[derive(PartialEq)]
pub enum Step {
    Whole,
    Divided,
    /// The way back would be divided differently, so the trajectory must end here.
    OneWay,
    Divergent,
}

pub struct Integrator<T: Target> {
    pub scratch: T::Scratch,
    /// Gradients evaluated since this was last reset.
    pub gradients: u32,
    spare: Vec<f64>,
}

impl<T: Target> Integrator<T> {
    pub fn new(target: &T) -> Self {
        Self { scratch: target.scratch(), gradients: 0, spare: vec![0.0; target.dimension()] }
    }

    pub fn update_force(&mut self, metric: &Metric, point: &mut Point) {
        self.spare.copy_from_slice(&point.state.gradient);
        metric.pull_back(&mut self.spare, &mut point.force);
    }

    /// Takes one step of signed `length` from `from` to `to`, on a trajectory that began at `origin`.
    pub fn step(
        &mut self,
        dynamics: &Dynamics<T>,
        origin: &[f64],
        length: f64,
        from: &Point,
        to: &mut Point,
    ) -> Step {
        match (0..=MOST_HALVINGS)
            .find(|&halvings| self.leapfrog(dynamics, origin, length, halvings, from, to))
        {
            None => Step::Divergent,
            Some(0) => Step::Whole,
            Some(needed) => {
                let mut back = to.clone();
                let coarser =
                    |halvings| self.leapfrog(dynamics, origin, -length, halvings, to, &mut back);
                if (0..needed).any(coarser) { Step::OneWay } else { Step::Divided }
            }
        }
    }

    /// Whether the energy stayed within the tolerance. Stops as soon as it has not.
    fn leapfrog(
        &mut self,
        dynamics: &Dynamics<T>,
        origin: &[f64],
        length: f64,
        halvings: u32,
        from: &Point,
        to: &mut Point,
    ) -> bool {
        let step = length / f64::from(1 << halvings);
        to.displacement.copy_from_slice(&from.displacement);
        to.momentum.copy_from_slice(&from.momentum);
        to.force.copy_from_slice(&from.force);
        let (mut lowest, mut highest) = (from.energy, from.energy);
        (0..1 << halvings).all(|_| {
            add_scaled(&mut to.momentum, 0.5 * step, &to.force);
            add_scaled(&mut to.displacement, step, &to.momentum);
            let State { position, gradient, log_density } = &mut to.state;
            dynamics.metric.place(origin, &to.displacement, position);
            *log_density = dynamics.target.log_density(position, gradient, &mut self.scratch);
            self.gradients += 1;
            self.update_force(dynamics.metric, to);
            add_scaled(&mut to.momentum, 0.5 * step, &to.force);
            to.update_energy();
            (lowest, highest) = (lowest.min(to.energy), highest.max(to.energy));
            to.energy.is_finite() && highest - lowest <= TOLERANCE
        })
    }
}

fn add_scaled(sum: &mut [f64], factor: f64, addend: &[f64]) {
    for (sum, addend) in sum.iter_mut().zip(addend) {
        *sum += factor * addend;
    }
}
