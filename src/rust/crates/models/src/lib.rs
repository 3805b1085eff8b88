//! Population models. Each states its equations and leaves fitting to a general engine.

pub mod age;
pub mod condition;
pub mod delay;
pub mod prior;
pub mod production;
pub mod sdm;
pub mod surba;
pub mod tagging;
