//! What a term can depend on.

#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Variable {
    /// Integrated out. A term numbers these within its own part.
    Latent(usize),
    /// Estimated or fixed. These are numbered across the whole problem.
    Parameter(usize),
}

impl Variable {
    /// The variable `places` further on.
    pub fn after(self, places: usize) -> Self {
        match self {
            Self::Latent(first) => Self::Latent(first + places),
            Self::Parameter(first) => Self::Parameter(first + places),
        }
    }

    pub fn value(self, latent: &[f64], theta: &[f64]) -> f64 {
        match self {
            Self::Latent(index) => latent[index],
            Self::Parameter(index) => theta[index],
        }
    }
}

/// A constant plus a weighted sum of variables.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub offset: f64,
    pub terms: Vec<(Variable, f64)>,
}

impl Linear {
    pub fn constant(offset: f64) -> Self {
        Self { offset, terms: Vec::new() }
    }

    /// The latent values used, with their weights.
    pub fn latents(&self) -> impl Iterator<Item = (usize, f64)> {
        self.terms.iter().filter_map(|&(variable, weight)| match variable {
            Variable::Latent(index) => Some((index, weight)),
            Variable::Parameter(_) => None,
        })
    }

    pub fn value(&self, latent: &[f64], theta: &[f64]) -> f64 {
        let weighted =
            |&(variable, weight): &(Variable, f64)| weight * variable.value(latent, theta);
        self.offset + self.terms.iter().map(weighted).sum::<f64>()
    }
}

impl From<Variable> for Linear {
    fn from(variable: Variable) -> Self {
        Self { offset: 0.0, terms: vec![(variable, 1.0)] }
    }
}
