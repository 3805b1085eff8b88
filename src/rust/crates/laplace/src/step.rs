//! The small dense algebra of one outer step.

use nalgebra::{DMatrix, DVector};

/// A positive definite matrix close to this one: its eigenvalues lose their signs, and `floor` is
/// added to its diagonal.
pub(crate) fn make_positive(matrix: &DMatrix<f64>, floor: &DVector<f64>) -> DMatrix<f64> {
    let size = matrix.nrows();
    let finite = matrix.map(|value| if value.is_finite() { value } else { 0.0 });
    let symmetric = (&finite + finite.transpose()) * 0.5;
    let diagonal = symmetric.diagonal().abs();
    let ridge = DMatrix::from_diagonal(&(floor + &diagonal * 1e-12));
    if (&symmetric + &ridge * 0.5).cholesky().is_some() {
        return symmetric + ridge;
    }
    // Scaled first, or the large entries would swamp the small.
    let scales = (diagonal + floor).map(f64::sqrt);
    let scales = &scales * scales.transpose();
    let mut eigen = symmetric.component_div(&scales).symmetric_eigen();
    eigen.eigenvalues =
        eigen.eigenvalues.abs() + DVector::repeat(size, 1e-12 * eigen.eigenvalues.amax());
    eigen.recompose().component_mul(&scales) + ridge
}

/// The BFGS update, damped as Powell (1978) proposed so that the matrix stays positive definite.
pub(crate) fn learn(matrix: &mut DMatrix<f64>, step: &DVector<f64>, change: &DVector<f64>) {
    let expected = &*matrix * step;
    let (predicted, observed) = (expected.dot(step), change.dot(step));
    if predicted.is_nan() || predicted <= 0.0 {
        return;
    }
    let share =
        if observed < 0.2 * predicted { 0.8 * predicted / (predicted - observed) } else { 1.0 };
    let change = change * share + &expected * (1.0 - share);
    matrix.ger(-1.0 / predicted, &expected, &expected, 1.0);
    matrix.ger(1.0 / change.dot(step), &change, &change, 1.0);
}

/// Minimises g'x + x'Hx / 2 within a box that holds zero, by the active-set method.
pub(crate) fn boxed_newton(
    hessian: &DMatrix<f64>,
    gradient: &DVector<f64>,
    lower: &DVector<f64>,
    upper: &DVector<f64>,
) -> DVector<f64> {
    let size = gradient.len();
    let mut x = DVector::zeros(size);
    let mut held: Vec<bool> = (0..size).map(|place| lower[place] == upper[place]).collect();
    for _ in 0..5 * size {
        let moving: Vec<usize> = (0..size).filter(|&place| !held[place]).collect();
        let Some(factor) = hessian.select_rows(&moving).select_columns(&moving).cholesky() else {
            break;
        };
        let direction = -factor.solve(&(hessian * &x + gradient).select_rows(&moving));
        let wall =
            |place: usize, change: f64| if change > 0.0 { upper[place] } else { lower[place] };
        let blocked = (moving.iter().zip(&direction))
            .filter(|&(_, &change)| change != 0.0)
            .map(|(&place, &change)| ((wall(place, change) - x[place]) / change, place, change))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|&(room, ..)| room < 1.0);
        for (&place, change) in moving.iter().zip(&direction) {
            x[place] += blocked.map_or(1.0, |(room, ..)| room) * change;
        }
        if let Some((_, place, change)) = blocked {
            (x[place], held[place]) = (wall(place, change), true);
            continue;
        }
        let slope = hessian * &x + gradient;
        let pulls_inward = |&place: &usize| {
            held[place] && wall(place, -slope[place]) != x[place] && slope[place] != 0.0
        };
        match (0..size).find(pulls_inward) {
            Some(place) => held[place] = false,
            None => break,
        }
    }
    x
}
