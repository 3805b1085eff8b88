//! Matérn fields of smoothness 1, by linear finite elements.

use crate::Mesh;
use crate::plane::twice_area;
use laplace::precision::{Combination, Dual64, Precision, SparseMatrix, squared};
use num_dual::DualNum;

/// The parameters of one field. Its range is √8 / κ and its standard deviation 1 / (√(4π) τ κ).
#[derive(Clone, Copy, Debug, serde::Deserialize)]
pub struct Matern {
    pub log_tau: usize,
    pub log_kappa: usize,
    /// The first of two parameters h: H has exp(h₁) and h₂ in its first row, and determinant 1.
    pub anisotropy: Option<usize>,
}

pub struct Elements {
    /// A third of the area of the triangles at each vertex.
    mass: Vec<f64>,
    /// The stiffness is H₁₁, H₁₂ and H₂₂ times these.
    stiffness: [SparseMatrix; 3],
}

impl Elements {
    pub fn new(mesh: &Mesh) -> Self {
        let mut elements =
            Self { mass: vec![0.0; mesh.vertices.len()], stiffness: Default::default() };
        for (number, vertices) in mesh.triangles.iter().enumerate() {
            let corners = mesh.corners(number);
            let area = 0.5 * twice_area(corners[0], corners[1], corners[2]).abs();
            let opposite = |corner: usize| {
                [0, 1].map(|axis| corners[(corner + 2) % 3][axis] - corners[(corner + 1) % 3][axis])
            };
            for (first, &row) in vertices.iter().enumerate() {
                elements.mass[row] += area / 3.0;
                for (second, &column) in
                    vertices.iter().enumerate().filter(|&(_, &column)| column <= row)
                {
                    let ([ax, ay], [bx, by]) = (opposite(first), opposite(second));
                    for (matrix, product) in
                        elements.stiffness.iter_mut().zip([ay * by, -ax * by - ay * bx, ax * bx])
                    {
                        matrix.push(((row as u32, column as u32), product / (4.0 * area)));
                    }
                }
            }
        }
        elements
    }

    /// τ² K C⁻¹ K, with K = κ² C + G.
    pub fn precision(&self, field: Matern) -> Box<dyn Precision> {
        let mass = (0..).zip(&self.mass).map(|(vertex, &area)| ((vertex, vertex), area)).collect();
        let [along_x, across, along_y] = self.stiffness.clone();
        let mut parameters = vec![field.log_tau, field.log_kappa];
        let matrices = match field.anisotropy {
            None => vec![mass, [along_x, along_y].concat()],
            Some(first) => {
                parameters.extend([first, first + 1]);
                vec![mass, along_x, across, along_y]
            }
        };
        let coefficients = |values: &[Dual64]| {
            let tau = values[0].exp();
            let stiffness = match values[2..] {
                [log_along, across] => {
                    vec![log_along.exp(), across, (across * across + 1.0) * (-log_along).exp()]
                }
                _ => vec![Dual64::from(1.0)],
            };
            std::iter::once((values[1] * 2.0).exp())
                .chain(stiffness)
                .map(|weight| weight * tau)
                .collect()
        };
        squared(Combination::new(self.mass.len(), &matrices, parameters, coefficients), &self.mass)
    }
}
