//! The model's parameters, and the free ones that the optimiser moves.

use nalgebra::DVector;

/// How a parameter acts, which tells the optimiser what curvature to expect.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// Moves a mean, as a regression coefficient does.
    Location,
    /// Sets a variance, a range or a correlation, on a log or a logit scale.
    Spread,
}

#[derive(Clone, Debug, serde::Deserialize)]
pub struct Parameter {
    pub start: f64,
    pub role: Role,
    /// A change that is large but not absurd.
    pub unit: f64,
    pub lower: f64,
    pub upper: f64,
    /// Its number among the free parameters, or `None` if it is fixed. Parameters with one number
    /// share a value, which starts where the first of them does.
    pub slot: Option<usize>,
}

impl Parameter {
    pub fn free(start: f64, role: Role, slot: usize) -> Self {
        let (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
        Self { start, role, unit: 1.0, lower, upper, slot: Some(slot) }
    }
}

#[derive(Clone)]
pub(crate) struct Parameters {
    pub all: Vec<Parameter>,
    /// One for each slot, with the tightest bounds of those that share it.
    pub free: Vec<Parameter>,
}

impl Parameters {
    pub fn new(all: Vec<Parameter>) -> Self {
        let slots =
            all.iter().filter_map(|parameter| parameter.slot).max().map_or(0, |last| last + 1);
        let merged = |slot| {
            let sharing = all.iter().filter(|parameter| parameter.slot == Some(slot)).cloned();
            let tightest = |first: Parameter, next: Parameter| Parameter {
                lower: first.lower.max(next.lower),
                upper: first.upper.min(next.upper),
                ..first
            };
            sharing.reduce(tightest).expect("slots are numbered without gaps")
        };
        Self { free: (0..slots).map(merged).collect(), all }
    }

    pub fn start(&self) -> DVector<f64> {
        self.each_free(|parameter| parameter.start.clamp(parameter.lower, parameter.upper))
    }

    pub fn each_free(&self, read: impl Fn(&Parameter) -> f64) -> DVector<f64> {
        DVector::from_iterator(self.free.len(), self.free.iter().map(read))
    }

    /// Every parameter's value, given the free ones.
    pub fn expand(&self, free: &DVector<f64>) -> Vec<f64> {
        self.all
            .iter()
            .map(|parameter| parameter.slot.map_or(parameter.start, |slot| free[slot]))
            .collect()
    }
}
