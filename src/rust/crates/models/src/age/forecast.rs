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

#[cfg(test)]
mod tests {
    use super::*;

    const RATES: Rates = Rates { selectivity: &[0.0, 0.5, 2.0], m: &[0.4, 0.3, 0.2] };
    const N: [f64; 3] = [1000.0, 400.0, 300.0];

    fn schedule(plus_group: bool) -> Schedule {
        Schedule {
            weight: vec![0.5, 1.0, 3.0],
            maturity: vec![0.0, 0.5, 1.0],
            // An age that is not fished needs no weight.
            catch_weight: vec![f64::NAN, 1.5, 4.0],
            f_before_spawning: vec![0.25; 3],
            m_before_spawning: vec![0.5; 3],
            plus_group,
        }
    }

    fn assert_close(found: f64, wanted: f64) {
        assert!((found - wanted).abs() <= 1e-9 * wanted.abs(), "{found} is not {wanted}");
    }

    #[test]
    fn a_year_follows_the_catch_equation() {
        let survival = [0.4, 0.4, 0.6].map(|z: f64| (-z).exp());
        for plus_group in [false, true] {
            let mut n = N;
            let year = schedule(plus_group).advance(&mut n, RATES, Target::F(0.2));
            assert_close(year.biomass, 1800.0);
            assert_close(year.recruitment, 1000.0);
            assert_close(year.ssb, 200.0 * (-0.175_f64).exp() + 900.0 * (-0.2_f64).exp());
            assert_close(year.catch, 150.0 * (1.0 - survival[1]) + 800.0 * (1.0 - survival[2]));
            let oldest = if plus_group { 300.0 * survival[2] } else { 0.0 };
            assert_close(n[0], 0.0);
            assert_close(n[1], 1000.0 * survival[0]);
            assert_close(n[2], 400.0 * survival[1] + oldest);
        }
    }

    #[test]
    fn a_catch_gives_back_the_f_that_took_it() {
        for f in [0.0, 1e-9, 0.01, 0.3, 2.49] {
            let catch = schedule(true).catch(&N, RATES, f);
            let year = schedule(true).advance(&mut N.clone(), RATES, Target::Catch(catch));
            assert!(year.met);
            assert_close(year.f, f);
            assert_close(year.catch, catch);
        }
    }

    #[test]
    fn a_catch_beyond_the_stock_is_not_met_and_leaves_some_alive() {
        let mut n = N;
        let year = schedule(true).advance(&mut n, RATES, Target::Catch(1e6));
        assert!(!year.met && year.catch < 1800.0 && n[2] > 0.0);
        assert_close(year.f, HEAVIEST_F / 2.0);
    }

    #[test]
    fn a_recruit_gives_what_a_steady_stock_does() {
        for plus_group in [false, true] {
            let (schedule, mut n) = (schedule(plus_group), N);
            let years = (0..200).map(|_| {
                n[0] = 1.0;
                schedule.advance(&mut n, RATES, Target::F(0.15))
            });
            let steady = years.reduce(|_, year| year).unwrap();
            let (ssb, catch) = schedule.per_recruit(RATES, 0.15);
            assert_close(ssb, steady.ssb);
            assert_close(catch, steady.catch);
        }
    }

    #[test]
    fn a_share_of_spawners_is_met_or_said_not_to_be() {
        let schedule = schedule(true);
        let unfished = schedule.per_recruit(RATES, 0.0).0;
        for share in [1.0, 0.4, 0.1] {
            let (f, met) = schedule.f_for_spawners(RATES, share);
            assert!(met);
            assert_close(schedule.per_recruit(RATES, f).0 / unfished, share);
        }
        assert!(!schedule.f_for_spawners(RATES, 0.001).1);
        let barren = Schedule { maturity: vec![0.0; 3], ..schedule };
        assert!(!barren.f_for_spawners(RATES, 0.4).1);
    }
}
