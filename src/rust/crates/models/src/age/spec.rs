//! A model's structure and data. Years and ages count from zero, and a `usize` that is named for a
//! quantity is the number of its parameter, which is a log unless it says otherwise.

/// The number of a parameter, a latent value or a state, where there is one.
pub type Slot = Option<usize>;

pub struct Spec {
    pub years: usize,
    pub ages: usize,
    pub plus_group: bool,
    /// The SD of log abundance at each age.
    pub process_sd: Vec<usize>,
    pub fishing: Fishing,
    pub mortality: Mortality,
    pub fleets: Vec<Fleet>,
    pub landings: Option<Landings>,
    pub biology: Biology,
    /// The ages over which rates are averaged.
    pub mean_ages: Vec<usize>,
}

/// A value for each cell.
pub struct Biology {
    pub weight: Vec<f64>,
    pub maturity: Vec<f64>,
    pub catch_weight: Vec<f64>,
    pub f_before_spawning: Vec<f64>,
    pub m_before_spawning: Vec<f64>,
}

pub struct Mortality {
    /// For each cell.
    pub base: Vec<f64>,
    /// For each age, the effect on log M of each year's covariate.
    pub effect: Vec<Slot>,
    pub covariate: Vec<f64>,
}

pub struct Fishing {
    /// Each age's state. An age without one is not fished.
    pub state: Vec<Slot>,
    /// For each year, whether F owes nothing to the year before.
    pub restart: Vec<bool>,
    /// The first of the yearly latent values, which come a year at a time, one for each of `errors`.
    pub first: usize,
    pub errors: Errors,
    pub form: Form,
}

pub enum Form {
    /// The yearly values are each state's log F.
    Walk,
    /// Likewise, about a `mean` for each state in each year. `persistence` is an inverse tanh.
    Autoregressive { mean: Vec<usize>, persistence: usize },
    /// The yearly value is a level. The log selectivities of the states after the first are latent
    /// values from `first`, and a random walk over ages.
    Separable { first: usize, sd: usize },
    /// The yearly value is a level, and the curves are given for each year.
    Logistic {
        ages: Vec<f64>,
        slope: Vec<usize>,
        midpoint: Vec<usize>,
        decline: Vec<Slot>,
        deviations: Option<Deviations>,
    },
}

/// A latent value for each year, from `first`.
#[derive(Clone, Copy)]
pub struct Deviations {
    pub first: usize,
    pub sd: usize,
}

/// Normal errors along a row of places, such as ages.
#[derive(Clone)]
pub struct Errors {
    pub sd: Vec<Slot>,
    /// The parameter that joins each place to the next. Without one they are independent.
    pub link: Vec<Slot>,
    pub correlation: Correlation,
}

#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Correlation {
    /// The product of the tanh of each link between two places.
    Ar1,
    /// One half to the power of the sum of the exponentials of those links.
    Distance,
    /// The tanh of the first of them.
    Equal,
}

pub struct Fleet {
    pub kind: Kind,
    /// In increasing order.
    pub cell: Vec<usize>,
    /// A log or a logit. Where it is `censored`, the limit that the observation is below.
    pub value: Vec<f64>,
    pub censored: Vec<bool>,
    /// With a place for each age.
    pub errors: Errors,
}

pub enum Kind {
    Catch,
    /// Continuation-ratio logits of the catch.
    Logits,
    Survey(Survey),
}

pub struct Survey {
    /// These three are given for each observation.
    pub catchability: Vec<usize>,
    pub offset: Vec<f64>,
    pub timing: Vec<f64>,
    /// The age that also counts all older fish.
    pub plus_age: Slot,
    pub effects: Option<YearEffects>,
}

pub struct YearEffects {
    /// For each year, the first of its latent values, one for each of `errors`.
    pub first: Vec<Slot>,
    /// For each age, its place among them.
    pub group: Vec<Slot>,
    pub errors: Errors,
}

/// The logs of the bounds in each year that has them. Equal bounds are an ordinary observation.
pub struct Landings {
    pub year: Vec<usize>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub sd: f64,
}
