//! Triangular meshes, and Matérn fields on them (Lindgren, Rue and Lindström 2011).

mod knots;
mod locate;
mod matern;
mod mesh;
mod mesher;
mod plane;
mod utm;

pub use knots::{distinct, kmeans};
pub use locate::{Location, Locator};
pub use matern::{Elements, Matern, PointField};
pub use mesh::{Fault, Mesh};
pub use mesher::{Knots, MeshError, Meshed, Recipe, SMALLEST_ANGLE, extent, in_line};
pub use utm::{Ellipsoid, Utm};
