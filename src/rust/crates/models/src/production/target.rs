//! The model as the sampler sees it: where to start, how to retune, and what to keep.

use super::density::{Production, Scratch, Values};
use super::dynamics::log_bmsy_fraction;
use super::guide::Guide;
use super::layout::{K, Layout, M, PSI, R, SIGMA2};
use super::spec::Spec;
use crate::prior::Wall;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use sampler::{Rng, Target};

/// A chain starts at the best of this many guesses: few enough that chains start apart.
const START_GUESSES: usize = 4;
/// The first effects on productivity are the slowest, and trade off against r and K.
const CORRELATED_EFFECTS: usize = 3;

impl Production {
    pub fn new(spec: Spec) -> Self {
        let layout = Layout::new(&spec);
        let central = guess(&spec, &layout, 0.0, &mut Rng::seed_from_u64(0));
        let mut model = Self {
            guide: Guide::new(&spec, &layout, &central),
            depletion_wall: Wall::around([spec.walls.depletion[0], spec.walls.depletion[1]]),
            spec,
            layout,
        };
        // The guess ignored the indices' shape. Each pass moves the guide's path towards it.
        let position = model.position_of(&central);
        for _ in 0..3 {
            model.retune(&[&position]);
        }
        model
    }

    /// The name and width of each part of a record, in order.
    pub fn record_parts(&self) -> [(&'static str, usize); 10] {
        let years = self.layout.years;
        [
            ("parameters", self.layout.parameters.len()),
            // Fmsy, Bmsy, MSY and the last year's F / Fmsy
            ("derived", 4),
            // One more year than the data: the forecast, with its process error.
            ("b_bmsy", years + 1),
            // The log of each year's factor on r or K.
            ("productivity", if self.layout.effects == 0 { 0 } else { years }),
            ("deviation", years),
            // The standard normal behind the forecast's process error.
            ("innovation", 1),
            ("catch", if self.layout.uncertain_catches.is_empty() { 0 } else { years }),
            ("log_auxiliary", years * self.spec.auxiliary.len()),
            // Of the log observations, without the constant.
            ("log_likelihood", 1),
            ("log_penalty", 1),
        ]
    }

    fn position_of(&self, values: &Values) -> Vec<f64> {
        let coordinate = |&at: &usize| self.layout.parameters[at].coordinate_of(values.log[at]);
        let mut position: Vec<f64> = self.layout.free.iter().map(coordinate).collect();
        position.resize(self.layout.dimension(), 0.0);
        position
    }

    fn values_at(&self, position: &[f64], scratch: &mut Scratch) {
        self.decode(position, &mut vec![0.0; self.layout.uncertain_catches.len()], scratch);
    }

    fn log_penalty(&self, values: &Values) -> f64 {
        let parameters = self
            .layout
            .free
            .iter()
            .map(|&at| self.layout.parameters[at].wall().penalty(values.log[at]));
        let states = values
            .state
            .iter()
            .zip(&values.change)
            .map(|(state, change)| self.depletion_wall.penalty(state - change.of_k()));
        parameters.chain(states).map(|penalty| penalty.0).sum()
    }
}

/// Parameters near their priors, with K raised until the stock survives its catches, and each q
/// set to put its index on the resulting path.
fn guess(spec: &Spec, layout: &Layout, spread: f64, rng: &mut Rng) -> Values {
    let mut values = Values::new(layout);
    let set = |values: &mut Values, at: usize, log_value: f64| {
        let parameter = &layout.parameters[at];
        if parameter.fixed_value().is_none() {
            values.log[at] = parameter.evaluate(parameter.coordinate_of(log_value)).log_value;
            values.value[at] = values.log[at].exp();
        }
    };
    let largest_catch = spec.catch.iter().fold(0.0, |most: f64, &catch| most.max(catch));
    for (at, parameter) in layout.parameters.iter().enumerate() {
        let usual = match at {
            K => 8.0 * largest_catch,
            R => 0.3,
            PSI => 0.8,
            M => 1.5,
            _ if at == SIGMA2 || at >= layout.tau2(0) => 0.02,
            _ => 1.0,
        };
        set(&mut values, at, parameter.plausible_log_value(usual, spread, rng));
    }

    let lowest = values.log[PSI].min(-1.2) - 0.3;
    for _ in 0..40 {
        let dynamics = values.dynamics(spec);
        let mut state = values.log[PSI];
        for year in 0..layout.years {
            values.state[year] = state;
            values.removal[year] = spec.catch[year] / values.value[K];
            state = dynamics.step(state, values.removal[year]).mean.max(lowest);
        }
        if values.state.iter().all(|&state| state > lowest) {
            break;
        }
        let larger = values.log[K] + 0.15;
        set(&mut values, K, larger);
    }
    for series in spec.index.iter().filter(|series| !series.year.is_empty()) {
        let gaps: Vec<f64> =
            series.iter().map(|(year, log_value, _)| log_value - values.state[year]).collect();
        let log_q = draws::mean(&gaps) - values.log[K];
        set(&mut values, layout.q(series.q), log_q);
    }
    for auxiliary in
        spec.auxiliary.iter().filter(|auxiliary| !auxiliary.observations.year.is_empty())
    {
        let series = &auxiliary.observations;
        let gaps: Vec<f64> = series
            .iter()
            .map(|(year, log_value, _)| log_value - auxiliary.log_expected(&values, year))
            .collect();
        set(&mut values, layout.q(series.q), draws::mean(&gaps));
    }
    values
}

impl Target for Production {
    type Scratch = Scratch;

    fn scratch(&self) -> Scratch {
        Scratch::new(&self.spec, &self.layout)
    }

    fn dimension(&self) -> usize {
        self.layout.dimension()
    }

    fn correlated(&self) -> usize {
        self.layout.free.len() + self.layout.effects.min(CORRELATED_EFFECTS)
    }

    fn start(&self, rng: &mut Rng, scratch: &mut Scratch) -> Vec<f64> {
        let mut gradient = vec![0.0; self.dimension()];
        let mut best = (f64::NEG_INFINITY, vec![0.0; self.dimension()]);
        for _ in 0..START_GUESSES {
            let mut position = self.position_of(&guess(&self.spec, &self.layout, 1.0, rng));
            position[self.layout.free.len()..]
                .fill_with(|| 0.5 * rng.sample::<f64, _>(StandardNormal));
            let density = self.evaluate(&position, &mut gradient, scratch);
            if density > best.0 {
                best = (density, position);
            }
        }
        best.1
    }

    fn log_density(&self, position: &[f64], gradient: &mut [f64], scratch: &mut Scratch) -> f64 {
        self.evaluate(position, gradient, scratch)
    }

    fn retune(&mut self, positions: &[&[f64]]) {
        let mut scratch = self.scratch();
        let mut centre = Values::new(&self.layout);
        let mut log_removal = vec![0.0; self.layout.years];
        let mut change = vec![0.0; self.layout.years];
        let share = 1.0 / positions.len() as f64;
        for position in positions {
            self.values_at(position, &mut scratch);
            let values = &scratch.values;
            for &at in &self.layout.free {
                centre.log[at] += share * values.log[at];
            }
            for (year, log_removal) in log_removal.iter_mut().enumerate() {
                centre.state[year] += share * values.state[year];
                change[year] += share * values.change[year].log();
                *log_removal += share * values.removal[year].ln();
            }
        }
        for &at in &self.layout.free {
            centre.value[at] = centre.log[at].exp();
        }
        centre.removal = log_removal.into_iter().map(f64::exp).collect();
        if let Some(productivity) = &self.spec.productivity {
            centre.change = change.into_iter().map(|log| productivity.varies.by(log)).collect();
        }
        if centre.state.iter().all(|state| state.is_finite()) {
            self.guide = Guide::new(&self.spec, &self.layout, &centre);
        }
    }

    fn record(&self, position: &[f64], rng: &mut Rng, scratch: &mut Scratch, row: &mut Vec<f64>) {
        self.values_at(position, scratch);
        let log_likelihood = self.index_density(scratch)
            + self.auxiliary_density(&scratch.values, &mut scratch.gradient);
        let (values, years) = (&scratch.values, self.layout.years);
        let log_bmsy = log_bmsy_fraction(values.value[M]).0;
        let (fmsy, bmsy) = (values.value[R] / values.value[M], values.value[K] * log_bmsy.exp());
        let last_harvest = values.removal[years - 1] / values.state[years - 1].exp();
        let innovation: f64 = rng.sample(StandardNormal);
        let precision = self.process_precision(years, values, log_bmsy).0;
        let forecast = scratch.steps[years].mean + innovation / precision.sqrt();

        row.extend(&values.value);
        row.extend([fmsy, bmsy, fmsy * bmsy, last_harvest / fmsy]);
        row.extend(values.state.iter().chain([&forecast]).map(|state| (state - log_bmsy).exp()));
        if self.layout.effects > 0 {
            row.extend(values.change.iter().map(|change| change.log()));
        }
        row.extend(values.state.iter().zip(&scratch.steps).map(|(state, step)| state - step.mean));
        row.push(innovation);
        if !self.layout.uncertain_catches.is_empty() {
            row.extend(values.removal.iter().map(|removal| removal * values.value[K]));
        }
        for auxiliary in &self.spec.auxiliary {
            row.extend((0..years).map(|year| auxiliary.log_expected(values, year)));
        }
        row.extend([log_likelihood, self.log_penalty(values)]);
    }

    fn monitored(&self) -> usize {
        self.record_parts()[..4].iter().map(|part| part.1).sum()
    }
}
