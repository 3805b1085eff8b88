use crate::Outcome;
use extendr_api::prelude::*;
use spde::{Ellipsoid, Fault, Knots, Locator, Mesh, MeshError, Recipe, Utm};

pub(crate) fn read_points(matrix: &RMatrix<f64>) -> Outcome<Vec<[f64; 2]>> {
    if matrix.ncols() != 2 || !matrix.data().iter().all(|value| value.is_finite()) {
        return Err("Coordinates must be two columns of finite numbers.".into());
    }
    let (x, y) = matrix.data().split_at(matrix.nrows());
    Ok(x.iter().zip(y).map(|(&x, &y)| [x, y]).collect())
}

fn write_points(points: &[[f64; 2]]) -> RMatrix<f64> {
    RMatrix::new_matrix(points.len(), 2, |row, axis| points[row][axis])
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

#[extendr]
fn mesh_spread_(xy: RMatrix<f64>) -> Outcome<List> {
    let places = spde::distinct(&read_points(&xy)?);
    Ok(list!(
        places = places.len() as i32,
        extent = spde::extent(&places),
        in_line = spde::in_line(&places)
    ))
}

/// `size` is the cutoff or the count. NULL if the mesh would have more than `most` vertices.
#[extendr]
fn mesh_build_(
    xy: RMatrix<f64>,
    kind: &str,
    size: f64,
    margin: f64,
    seed: i32,
    most: usize,
) -> Outcome<Robj> {
    let knots = match kind {
        "cutoff" => Knots::Cutoff(size),
        "cutoff_rows" => Knots::CutoffInOrder(size),
        "kmeans" => Knots::Kmeans(size as usize),
        "cutoff_search" => Knots::Search(size as usize),
        _ => return Err(format!("There is no mesh of type {kind}.").into()),
    };
    let recipe = Recipe { knots, margin, seed: seed as u64, most_vertices: most };
    let built = match recipe.mesh(&read_points(&xy)?) {
        Err(MeshError::TooLarge) => return Ok(().into()),
        other => other?,
    };
    let Mesh { vertices, triangles } = &built.mesh;
    let tv = RMatrix::new_matrix(triangles.len(), 3, |row, i| triangles[row][i] as i32 + 1);
    let loc = write_points(vertices);
    Ok(list!(loc = loc, tv = tv, knots = built.knots as i32, cutoff = built.cutoff).into())
}

#[extendr]
fn kmeans_knots_(xy: RMatrix<f64>, count: usize, seed: i32) -> Outcome<RMatrix<f64>> {
    Ok(write_points(&spde::kmeans(&read_points(&xy)?, count, seed as u64)))
}

/// Metres, from longitude and latitude.
#[extendr]
fn utm_project_(
    degrees: RMatrix<f64>,
    zone: u8,
    south: bool,
    nad83: bool,
) -> Outcome<RMatrix<f64>> {
    let utm = Utm::new(zone, south, if nad83 { Ellipsoid::Grs80 } else { Ellipsoid::Wgs84 });
    let metres: Vec<_> = read_points(&degrees)?.into_iter().map(|at| utm.project(at)).collect();
    Ok(write_points(&metres))
}

extendr_module! {
    mod mesh;
    fn mesh_fault_;
    fn mesh_locate_;
    fn mesh_spread_;
    fn mesh_build_;
    fn kmeans_knots_;
    fn utm_project_;
}
