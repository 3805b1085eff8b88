//! Matérn fields of smoothness 1, by linear finite elements.

use crate::plane::twice_area;
use crate::{Locator, Mesh};
use laplace::precision::{Combination, Dual64, Precision, SparseMatrix, from_covariance, squared};
use nalgebra::{DMatrix, DVector};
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
        let mass = diagonal(&self.mass);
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

/// An isotropic field that is seen only at a few points, with the rest of the mesh integrated out.
#[derive(Clone)]
pub struct PointField {
    /// K, as a function of log κ.
    operator: Combination,
    mass: DVector<f64>,
    /// A column of weights on the vertices for each point.
    points: DMatrix<f64>,
}

impl PointField {
    /// Returns `None` if a point is outside the mesh.
    pub fn new(mesh: &Mesh, points: &[[f64; 2]]) -> Option<Self> {
        let (locator, Elements { mass, stiffness: [along_x, _, along_y] }) =
            (Locator::new(mesh), Elements::new(mesh));
        let mut weights = DMatrix::zeros(mass.len(), points.len());
        for (column, &point) in points.iter().enumerate() {
            let found = locator.locate(point)?;
            for (vertex, weight) in mesh.triangles[found.triangle].into_iter().zip(found.weights) {
                weights[(vertex, column)] = weight;
            }
        }
        let matrices = [diagonal(&mass), [along_x, along_y].concat()];
        let coefficients =
            |log_kappa: &[Dual64]| vec![(log_kappa[0] * 2.0).exp(), Dual64::from(1.0)];
        let operator = Combination::new(mass.len(), &matrices, vec![0], coefficients);
        Some(Self { operator, mass: DVector::from_vec(mass), points: weights })
    }

    /// XᵀC X / τ², with X = K⁻¹Aᵀ.
    pub fn covariance(&self, log_sd: Dual64, log_range: Dual64) -> DMatrix<Dual64> {
        let (mut operator, log_kappa) = (self.operator.clone(), -log_range + 0.5 * 8f64.ln());
        let weighted = |matrix: &DMatrix<f64>| {
            DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| {
                matrix[(row, column)] * self.mass[row]
            })
        };
        let scale = ((log_sd + log_kappa) * 2.0).exp() * 4.0 * std::f64::consts::PI;
        let scale =
            if operator.set_parameters(&[log_kappa.re]) { scale } else { Dual64::from(f64::NAN) };
        let mut solved = self.points.clone();
        operator.solve_columns(solved.as_mut_slice());
        let spread = weighted(&solved);
        let value = solved.tr_mul(&spread);
        if log_kappa.eps == 0.0 {
            return value.map(|entry| scale * entry);
        }
        let mut twice = spread.clone();
        operator.solve_columns(twice.as_mut_slice());
        let slope = twice.tr_mul(&spread) * (-4.0 * (2.0 * log_kappa.re).exp() * log_kappa.eps);
        value.zip_map(&slope, |value, slope| scale * Dual64::new(value, slope))
    }

    /// These parameters are the logs of the standard deviation and of the range.
    pub fn precision(&self, log_sd: usize, log_range: usize) -> Box<dyn Precision> {
        let field = self.clone();
        from_covariance(self.points.ncols(), vec![log_sd, log_range], move |values| {
            field.covariance(values[0], values[1])
        })
    }
}

fn diagonal(values: &[f64]) -> SparseMatrix {
    (0..).zip(values).map(|(place, &value)| ((place, place), value)).collect()
}
