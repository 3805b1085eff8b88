//! Species distribution models: generalised linear mixed models with Matérn fields, in one
//! component or in the two of a delta model. The conventions are sdmTMB's (Anderson et al.).

mod design;
mod family;
mod inference;
mod model;
mod prior;
mod tweedie;

pub use design::{Design, Effect, Predictor, Table};
pub use family::{Family, Link};
pub use inference::{Inference, Target, Total};
pub use model::{Block, Component, Data, Model, Spec};
