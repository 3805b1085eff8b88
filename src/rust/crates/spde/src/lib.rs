//! Triangular meshes, and Matérn fields on them (Lindgren, Rue and Lindström 2011).

mod mesh;

pub use mesh::Mesh;
