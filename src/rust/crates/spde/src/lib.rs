//! Triangular meshes, and Matérn fields on them (Lindgren, Rue and Lindström 2011).

mod locate;
mod mesh;
mod plane;

pub use locate::{Location, Locator};
pub use mesh::{Fault, Mesh};
