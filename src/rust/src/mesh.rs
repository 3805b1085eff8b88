use crate::Outcome;
use extendr_api::prelude::*;
use spde::{Fault, Locator, Mesh};

fn read_points(matrix: &RMatrix<f64>) -> Outcome<Vec<[f64; 2]>> {
    if matrix.ncols() != 2 || !matrix.data().iter().all(|value| value.is_finite()) {
        return Err("Coordinates must be two columns of finite numbers.".into());
    }
    let (x, y) = matrix.data().split_at(matrix.nrows());
    Ok(x.iter().zip(y).map(|(&x, &y)| [x, y]).collect())
}

/// From R's `loc` and `tv`, whose vertex numbers start at one.
pub(crate) fn read_mesh(loc: &RMatrix<f64>, tv: &RMatrix<i32>) -> Outcome<Mesh> {
    let vertices = read_points(loc)?;
    let (rows, numbers) = (tv.nrows(), tv.data());
    if tv.ncols() != 3 || numbers.iter().any(|&v| v < 1 || v as usize > vertices.len()) {
        return Err("Each triangle must name three of the mesh's vertices.".into());
    }
    let triangle = |row| [0, 1, 2].map(|corner| numbers[corner * rows + row] as usize - 1);
    Ok(Mesh { vertices, triangles: (0..rows).map(triangle).collect() })
}

/// NULL for a sound mesh.
#[extendr]
fn mesh_fault_(loc: RMatrix<f64>, tv: RMatrix<i32>) -> Outcome<Robj> {
    let (kind, places) = match read_mesh(&loc, &tv)?.fault() {
        None => return Ok(().into()),
        Some(Fault::Flat(places)) => ("flat", places),
        Some(Fault::Repeated(places)) => ("repeated", places),
        Some(Fault::Unused(places)) => ("unused", places),
        Some(Fault::Overlapping(places)) => ("overlapping", places),
    };
    let rows: Vec<_> = places.iter().map(|&place| place as i32 + 1).collect();
    Ok(list!(kind = kind, rows = rows).into())
}

#[extendr]
fn mesh_locate_(loc: RMatrix<f64>, tv: RMatrix<i32>, x: &[f64], y: &[f64]) -> Outcome<List> {
    if x.len() != y.len() {
        return Err("There must be as many x coordinates as y coordinates.".into());
    }
    let mesh = read_mesh(&loc, &tv)?;
    let locator = Locator::new(&mesh);
    let mut weights = RMatrix::<f64>::new(3, x.len());
    let mut triangles = Vec::with_capacity(x.len());
    for ((&x, &y), column) in x.iter().zip(y).zip(weights.data_mut().chunks_exact_mut(3)) {
        let found = locator.locate([x, y]);
        column.copy_from_slice(&found.map_or([0.0; 3], |found| found.weights));
        triangles.push(found.map_or(Rint::na(), |found| Rint::from(found.triangle as i32 + 1)));
    }
    Ok(list!(triangle = Integers::from_values(triangles), weights = weights))
}

extendr_module! {
    mod mesh;
    fn mesh_fault_;
    fn mesh_locate_;
}
