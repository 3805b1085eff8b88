//! Fishing mortality: its value in each state, and the density of its latent values.

use super::errors::Blocks;
use super::{Fishing, Form};
use laplace::term::Network;
use laplace::term::network::{Sum, curves};

pub(super) struct Process<'a> {
    fishing: &'a Fishing,
    /// The errors of a stationary start, and of a step from the year before.
    starts: Blocks,
    steps: Blocks,
    /// Of selectivity, over ages or years.
    deviations: Blocks,
}

impl Fishing {
    fn states(&self) -> usize {
        self.state.iter().flatten().max().map_or(0, |last| last + 1)
    }

    fn yearly(&self, year: usize, place: usize) -> Sum {
        Sum::latent(self.first + year * self.errors.sd.len() + place)
    }

    /// For each state.
    pub(super) fn log_f(&self, network: &mut Network, year: usize) -> Vec<Sum> {
        let log_f = |state: usize| match &self.form {
            Form::Walk | Form::Autoregressive { .. } => self.yearly(year, state),
            Form::Separable { first, .. } => self.yearly(year, 0) + log_selectivity(*first, state),
            Form::Logistic { ages, slope, midpoint, decline, deviations } => {
                let (age, log_slope) = (ages[state], Sum::parameter(slope[year]));
                let deviation =
                    deviations.map_or_else(Sum::default, |values| Sum::latent(values.first + year));
                let shortfall = network
                    .exp(&log_slope + Sum::parameter(midpoint[year]) + deviation)
                    - network.exp(log_slope) * age;
                let rising = self.yearly(year, 0) - network.apply(curves::softplus, shortfall);
                let Some(decline) = decline[year] else { return rising };
                let excess = network.exp(Sum::parameter(decline)) * (age - ages[ages.len() - 1]);
                rising - network.apply(curves::softplus, excess)
            }
        };
        (0..self.states()).map(log_f).collect()
    }
}

fn log_selectivity(first: usize, state: usize) -> Sum {
    state.checked_sub(1).map_or_else(Sum::default, |place| Sum::latent(first + place))
}

impl<'a> Process<'a> {
    pub fn new(fishing: &'a Fishing) -> Self {
        let (persistence, sd) = match &fishing.form {
            Form::Walk => (None, None),
            Form::Autoregressive { persistence, .. } => (Some(*persistence), None),
            Form::Separable { sd, .. } => (None, Some(*sd)),
            Form::Logistic { deviations, .. } => (None, deviations.map(|values| values.sd)),
        };
        Self {
            fishing,
            starts: Blocks::new(&fishing.errors, None),
            steps: Blocks::new(&fishing.errors, persistence),
            deviations: Blocks::independent(sd.as_slice()),
        }
    }

    pub fn add_year(&mut self, network: &mut Network, year: usize) {
        let (fishing, restart) = (self.fishing, self.fishing.restart[year]);
        let places = 0..fishing.errors.sd.len();
        match &fishing.form {
            Form::Autoregressive { mean, persistence } => {
                let departure = |year, state| {
                    fishing.yearly(year, state) - Sum::parameter(mean[year * places.len() + state])
                };
                let share = network.apply(curves::tanh, Sum::parameter(*persistence));
                let step = |state| {
                    let carried = (!restart)
                        .then(|| network.product(share.clone(), departure(year - 1, state)));
                    (state, departure(year, state) - carried.unwrap_or_default())
                };
                let residuals = places.clone().map(step).collect();
                if restart { &mut self.starts } else { &mut self.steps }.add(network, residuals);
                return;
            }
            Form::Separable { first, .. } if year == 0 => {
                for state in 1..fishing.states() {
                    let step = log_selectivity(*first, state) - log_selectivity(*first, state - 1);
                    self.deviations.add(network, vec![(0, step)]);
                }
            }
            Form::Logistic { deviations: Some(values), .. } => {
                self.deviations.add(network, vec![(0, Sum::latent(values.first + year))]);
            }
            _ => {}
        }
        if !restart {
            let step =
                |place| (place, fishing.yearly(year, place) - fishing.yearly(year - 1, place));
            self.steps.add(network, places.map(step).collect());
        }
    }
}
