//! Symmetric matrices with a fixed pattern: their factor, and their inverse on that pattern.

mod clique;
mod factor;
mod inverse;
mod pattern;

pub(crate) use clique::Cliques;
pub use factor::Factor;
pub use pattern::Pattern;

/// A row and a column. It stands for its mirror image too.
pub type Entry = (u32, u32);
