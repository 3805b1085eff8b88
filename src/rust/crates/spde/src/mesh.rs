//! A planar triangulation.

#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub vertices: Vec<[f64; 2]>,
    /// Vertex numbers, from zero, in either direction of travel.
    pub triangles: Vec<[usize; 3]>,
}
