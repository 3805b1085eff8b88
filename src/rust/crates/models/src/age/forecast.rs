//! The years after a fit, a draw at a time, and the equilibrium of one recruit.

use laplace::term::network::curves::ln_mean_survival;
use serde::Deserialize;

/// No age is fished harder than this to meet a target. It leaves under 1% of that age alive.
pub const HEAVIEST_F: f64 = 5.0;

/// A year's values at each age.
#[derive(Clone, Debug, Deserialize)]
pub struct Schedule {
    pub weight: Vec<f64>,
    pub maturity: Vec<f64>,
    pub catch_weight: Vec<f64>,
    pub f_before_spawning: Vec<f64>,
    pub m_before_spawning: Vec<f64>,
    pub plus_group: bool,
}

/// One draw's rates at each age. Selectivity is F at a mean F of one.
#[derive(Clone, Copy)]
pub struct Rates<'a> {
    pub selectivity: &'a [f64],
    pub m: &'a [f64],
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    F(f64),
    Catch(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Year {
    pub ssb: f64,
    pub biomass: f64,
    pub recruitment: f64,
    pub f: f64,
    pub catch: f64,
    pub met: bool,
}

/// The F at which a rising function of it is zero, if the heaviest F gets that far.
fn solve(rates: Rates, function: impl Fn(f64) -> f64) -> (f64, bool) {
    let most = HEAVIEST_F / rates.selectivity.iter().copied().fold(0.0, f64::max);
    let (mut low, mut high) = ((0.0, function(0.0)), (most, function(most)));
    if low.1 >= 0.0 || high.1 < 0.0 {
        return if low.1 >= 0.0 { (0.0, true) } else { (most, false) };
    }
    // False position, with the Illinois rule for an end that does not move.
    let (scale, mut rose) = (-low.1, None);
    for _ in 0..200 {
        let f = (low.0 * high.1 - high.0 * low.1) / (high.1 - low.1);
        let gap = function(f);
        if gap.abs() <= 1e-11 * scale {
            return (f, true);
        }
        let (moved, kept) = if gap < 0.0 { (&mut low, &mut high) } else { (&mut high, &mut low) };
        *moved = (f, gap);
        if rose.replace(gap < 0.0) == Some(gap < 0.0) {
            kept.1 *= 0.5;
        }
    }
    (0.5 * (low.0 + high.0), false)
}

impl Rates<'_> {
    fn z(&self, f: f64, age: usize) -> f64 {
        f * self.selectivity[age] + self.m[age]
    }
}

impl Schedule {
    pub fn catch(&self, n: &[f64], rates: Rates, f: f64) -> f64 {
        let at_age = |age: usize| {
            let alive = ln_mean_survival(rates.z(f, age), 0.0)[0].exp();
            n[age] * alive * f * rates.selectivity[age] * self.catch_weight[age]
        };
        (0..n.len()).filter(|&age| rates.selectivity[age] > 0.0).map(at_age).sum()
    }

    pub fn ssb(&self, n: &[f64], rates: Rates, f: f64) -> f64 {
        let at_age = |age: usize| {
            let lost = f * rates.selectivity[age] * self.f_before_spawning[age]
                + rates.m[age] * self.m_before_spawning[age];
            n[age] * (-lost).exp() * self.weight[age] * self.maturity[age]
        };
        (0..n.len()).map(at_age).sum()
    }

    /// Fishes for a year, and leaves in `n` the survivors, a year older, with no recruits.
    pub fn advance(&self, n: &mut [f64], rates: Rates, target: Target) -> Year {
        let (f, met) = match target {
            Target::F(f) => (f, true),
            Target::Catch(catch) => solve(rates, |f| self.catch(n, rates, f) - catch),
        };
        let year = Year {
            ssb: self.ssb(n, rates, f),
            biomass: n.iter().zip(&self.weight).map(|(n, weight)| n * weight).sum(),
            recruitment: n[0],
            f,
            catch: self.catch(n, rates, f),
            met,
        };
        for (age, n) in n.iter_mut().enumerate() {
            *n *= (-rates.z(f, age)).exp();
        }
        n.rotate_right(1);
        let oldest = std::mem::take(&mut n[0]);
        if self.plus_group {
            n[n.len() - 1] += oldest;
        }
        year
    }

    /// Spawning biomass and yield for each recruit.
    pub fn per_recruit(&self, rates: Rates, f: f64) -> (f64, f64) {
        let (mut n, last) = (vec![1.0; rates.m.len()], rates.m.len() - 1);
        for age in 0..last {
            n[age + 1] = n[age] * (-rates.z(f, age)).exp();
        }
        if self.plus_group {
            n[last] /= -(-rates.z(f, last)).exp_m1();
        }
        (self.ssb(&n, rates, f), self.catch(&n, rates, f))
    }

    /// The F that leaves this share of the unfished spawners per recruit, and whether any does.
    pub fn f_for_spawners(&self, rates: Rates, share: f64) -> (f64, bool) {
        let unfished = self.per_recruit(rates, 0.0).0;
        solve(rates, |f| share - self.per_recruit(rates, f).0 / unfished)
    }
}
