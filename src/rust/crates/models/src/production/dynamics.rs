//! One year of the Pella-Tomlinson model, with its derivatives.

/// The least that the expected B / K can be, however large the catch.
pub const FLOOR: f64 = 0.001;
/// The process precision before `process_start`: a standard deviation of 0.01.
pub const QUIET_PRECISION: f64 = 1e4;

/// (1 − P^(m−1)) / (m − 1), and its slopes in log P and in m.
pub struct Growth {
    pub value: f64,
    pub by_state: f64,
    pub by_shape: f64,
}

#[inline]
pub fn growth(log_p: f64, p: f64, m: f64) -> Growth {
    let exponent = (m - 1.0) * log_p;
    if exponent.abs() < 0.01 && m != 2.0 {
        // A series for (e^y − 1) / y, which is 0 / 0 at m = 1. The first omitted term is 2e-16.
        let y = exponent;
        let ratio = 1.0
            + y * 0.5
            + y * y * (1.0 / 6.0 + y * (1.0 / 24.0) + y * y * (1.0 / 120.0 + y * (1.0 / 720.0)));
        let ratio_slope = 0.5 + y * (1.0 / 3.0 + y * (0.125 + y * (1.0 / 30.0)));
        return Growth {
            value: -log_p * ratio,
            by_state: -(1.0 + y * ratio),
            by_shape: -log_p * log_p * ratio_slope,
        };
    }
    let power = if m == 2.0 { p } else { exponent.exp() };
    let reciprocal = 1.0 / (m - 1.0);
    let value = (1.0 - power) * reciprocal;
    Growth { value, by_state: -power, by_shape: -(power * log_p + value) * reciprocal }
}

/// log(Bmsy / K) and its slope in log m.
pub fn log_bmsy_fraction(m: f64) -> (f64, f64) {
    let x = m - 1.0;
    if x.abs() < 1e-4 {
        return (-1.0 + x * (0.5 - x / 3.0), m * (0.5 - x * 2.0 / 3.0));
    }
    let value = -x.ln_1p() / x;
    (value, -(1.0 + m * value) / x)
}

/// What multiplies the process precision when it follows B / Bmsy.
pub fn dynamic_precision(b_bmsy: f64) -> f64 {
    b_bmsy / (1.0 + b_bmsy / 100.0)
}

#[derive(Clone, Copy)]
pub struct Dynamics {
    pub r: f64,
    pub m: f64,
    pub p_lim: f64,
}

/// The log of next year's expected P, and its slopes in the logs of what it depends on.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub mean: f64,
    pub by_state: f64,
    pub by_r: f64,
    pub by_m: f64,
    pub by_removal: f64,
    /// In the log of the factor on a changing r or K.
    pub by_change: f64,
}

impl Dynamics {
    /// The share of the usual surplus that a stock at `p` produces.
    pub fn impairment(&self, p: f64) -> f64 {
        if p < self.p_lim { p / self.p_lim } else { 1.0 }
    }

    /// `removal` is catch / K.
    #[inline]
    pub fn step(&self, log_p: f64, removal: f64) -> Step {
        let p = log_p.exp();
        let growth = growth(log_p, p, self.m);
        let rate = self.r * p * self.impairment(p);
        let surplus = rate * growth.value;
        let next = (p - removal) + surplus;
        if next <= FLOOR {
            return Step { mean: FLOOR.ln(), ..Step::default() };
        }
        let order = if p < self.p_lim { 2.0 } else { 1.0 };
        let reciprocal = 1.0 / next;
        Step {
            mean: next.ln(),
            by_state: (p + order * surplus + rate * growth.by_state) * reciprocal,
            by_r: surplus * reciprocal,
            by_m: rate * growth.by_shape * self.m * reciprocal,
            by_removal: -removal * reciprocal,
            by_change: 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn taking_msy_at_bmsy_leaves_the_stock_where_it_is() {
        for m in [0.5, 1.0, 1.00005, 1.001, 1.188, 2.0, 4.0] {
            let log_bmsy = log_bmsy_fraction(m).0;
            let step = Dynamics { r: 0.4, m, p_lim: 0.0 }.step(log_bmsy, 0.4 / m * log_bmsy.exp());
            assert!((step.mean - log_bmsy).abs() < 1e-12, "m = {m}");
            assert!((step.by_state - 1.0).abs() < 1e-12, "surplus must peak at Bmsy; m = {m}");
        }
    }
}
