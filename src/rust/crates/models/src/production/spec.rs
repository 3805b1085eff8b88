//! What the caller supplies. Years are counted from zero.

use super::productivity::Productivity;
use crate::prior::Prior;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
pub struct Spec {
    pub catch: Vec<f64>,
    pub catch_error: CatchError,
    /// The log-scale error of each year's catch; zero where it is exact.
    pub catch_sd: Vec<f64>,
    pub index: Vec<Observations>,
    pub auxiliary: Vec<Auxiliary>,
    pub priors: Priors,
    pub walls: Walls,
    /// Surplus falls in proportion to P below this.
    pub p_lim: f64,
    /// Years before this one have almost no process error.
    pub process_start: usize,
    /// Process precision rises with B / Bmsy.
    pub dynamic_process: bool,
    #[serde(default)]
    pub productivity: Option<Productivity>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum CatchError {
    Random,
    /// The true catch is never below the reported one.
    Under,
}

/// One series, without its missing years.
#[derive(Clone, Debug, Deserialize)]
pub struct Observations {
    pub year: Vec<usize>,
    pub log_value: Vec<f64>,
    pub known_variance: Vec<f64>,
    /// Places in [`Priors::q`] and [`Priors::tau2`].
    pub q: usize,
    pub tau2: usize,
}

/// A series that measures something other than biomass.
#[derive(Clone, Debug, Deserialize)]
pub struct Auxiliary {
    pub observations: Observations,
    pub quantity: Quantity,
    /// The quantity is averaged over this many years before the observation.
    pub lag: usize,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Depletion,
    BBmsy,
    FFmsy,
    HarvestRate,
    /// −log(1 − H)
    InstantaneousF,
    /// 1 − (1 − Hmsy)(1 − H)
    TotalMortality,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Priors {
    pub k: Prior,
    pub r: Prior,
    pub psi: Prior,
    pub m: Prior,
    pub sigma2: Prior,
    pub q: Vec<Prior>,
    pub tau2: Vec<Prior>,
}

/// Where soft penalties begin.
#[derive(Clone, Debug, Deserialize)]
pub struct Walls {
    pub depletion: Vec<f64>,
    pub k: Vec<f64>,
    pub sigma: f64,
    /// One for each of [`Priors::tau2`].
    pub tau: Vec<f64>,
}

impl Observations {
    /// Each observation's year, log value and known variance.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let values = self.log_value.iter().zip(&self.known_variance);
        self.year.iter().zip(values).map(|(&year, (&log_value, &known))| (year, log_value, known))
    }
}
