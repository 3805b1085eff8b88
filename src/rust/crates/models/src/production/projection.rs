//! Carries posterior draws forward under given catches or harvest rates.

use super::dynamics::{Dynamics, dynamic_precision, log_bmsy_fraction};
use serde::Deserialize;

/// What is taken in one year.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Harvest {
    Catch(f64),
    /// A share of the biomass at the start of the year.
    Rate(f64),
    /// A multiple of each draw's own Fmsy.
    FFmsy(f64),
}

/// Every vector but `harvest` has a value for each draw, as of the last year fitted.
#[derive(Deserialize)]
pub struct Projection {
    pub k: Vec<f64>,
    pub r: Vec<f64>,
    pub m: Vec<f64>,
    pub sigma: Vec<f64>,
    /// What multiplies r / m to give the Fmsy of [`Harvest::FFmsy`], if r has left its average.
    #[serde(default)]
    pub to_fixed_fmsy: Option<Vec<f64>>,
    pub biomass: Vec<f64>,
    pub catch: Vec<f64>,
    pub deviation: Vec<f64>,
    pub p_lim: f64,
    pub dynamic_process: bool,
    /// The autocorrelation of process deviations.
    pub rho: f64,
    /// One for each year to come.
    pub harvest: Vec<Harvest>,
}

/// Matrices with a row per draw and a column per year to come.
pub struct Projected {
    pub biomass: Vec<f64>,
    pub catch: Vec<f64>,
    pub deviation: Vec<f64>,
}

impl Projection {
    /// `innovations` are standard normals, laid out like the result.
    pub fn run(&self, innovations: &[f64]) -> Projected {
        let draws = self.k.len();
        let matrix = || vec![0.0; draws * self.harvest.len()];
        let mut projected = Projected { biomass: matrix(), catch: matrix(), deviation: matrix() };
        let fresh_share = (1.0 - self.rho * self.rho).sqrt();
        for draw in 0..draws {
            let dynamics = Dynamics { r: self.r[draw], m: self.m[draw], p_lim: self.p_lim };
            let k = self.k[draw];
            let to_fixed = self.to_fixed_fmsy.as_ref().map_or(1.0, |factors| factors[draw]);
            let bmsy = k * log_bmsy_fraction(dynamics.m).0.exp();
            let (mut biomass, mut catch, mut deviation) =
                (self.biomass[draw], self.catch[draw], self.deviation[draw]);
            for (year, harvest) in self.harvest.iter().enumerate() {
                let at = year * draws + draw;
                let mut sigma = self.sigma[draw];
                if self.dynamic_process {
                    sigma /= dynamic_precision(biomass / bmsy).sqrt();
                }
                deviation = self.rho * deviation + fresh_share * sigma * innovations[at];
                biomass = k * (dynamics.step((biomass / k).ln(), catch / k).mean + deviation).exp();
                catch = match *harvest {
                    Harvest::Catch(catch) => catch,
                    Harvest::Rate(rate) => rate * biomass,
                    Harvest::FFmsy(multiple) => {
                        multiple * to_fixed * dynamics.r / dynamics.m * biomass
                    }
                };
                projected.biomass[at] = biomass;
                projected.catch[at] = catch;
                projected.deviation[at] = deviation;
            }
        }
        projected
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schaefer(harvest: Vec<Harvest>) -> Projected {
        let years = harvest.len();
        let projection = Projection {
            k: vec![1000.0],
            r: vec![0.4],
            m: vec![2.0],
            sigma: vec![0.1],
            to_fixed_fmsy: None,
            biomass: vec![800.0],
            catch: vec![50.0],
            deviation: vec![0.0],
            p_lim: 0.0,
            dynamic_process: false,
            rho: 0.0,
            harvest,
        };
        projection.run(&vec![0.0; years])
    }

    #[test]
    fn fishing_at_fmsy_settles_at_bmsy_and_msy() {
        let projected = schaefer(vec![Harvest::FFmsy(1.0); 200]);
        assert!((projected.biomass[0] - (800.0 + 0.4 * 800.0 * 0.2 - 50.0)).abs() < 1e-9);
        assert!((projected.biomass[199] - 500.0).abs() < 1e-6);
        assert!((projected.catch[199] - 100.0).abs() < 1e-6);
    }

    #[test]
    fn more_catch_never_leaves_more_biomass() {
        let left = |catch| schaefer(vec![Harvest::Catch(f64::from(catch)); 2]).biomass[1];
        assert!((0..2000).step_by(10).all(|catch| left(catch + 10) <= left(catch)));
    }
}
