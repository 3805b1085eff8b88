//! The Hessian of the objective, from differences of its exact gradient, and its inverse.

use crate::problem::{Point, add_block};
use crate::step::make_positive;
use crate::{Error, Part, Problem};
use nalgebra::{DMatrix, DVector};
use threads::share_among;

/// The length of a difference, in standard errors or in units, whichever is shorter. The predicted
/// mode is then out by its square, so no Newton step is needed.
const DIFFERENCE: f64 = 2e-4;

/// On that same scale, differences cannot tell a smaller curvature from none.
const NO_CURVATURE: f64 = 1e-5;

/// A lower triangular L, for which a step of L⁻ᵀe is about a standard error or a unit. Differences
/// along such steps stay accurate when parameters are strongly correlated.
fn whitening(curvature: &DMatrix<f64>, units: &DVector<f64>) -> DMatrix<f64> {
    let floor = units.map(|unit| unit.powi(-2));
    make_positive(curvature, &floor)
        .cholesky()
        .map_or_else(|| DMatrix::from_diagonal(&floor.map(f64::sqrt)), |factor| factor.unpack())
}

fn directions(whitening: &DMatrix<f64>) -> DMatrix<f64> {
    let mut directions = DMatrix::identity(whitening.nrows(), whitening.nrows());
    whitening.tr_solve_lower_triangular_unchecked_mut(&mut directions);
    directions
}

/// What the Hessian says of the estimates.
pub(crate) struct Uncertainty {
    /// Within the directions that the data determine.
    pub covariance: DMatrix<f64>,
    /// A column for each direction that they do not, about a unit long.
    pub flat: DMatrix<f64>,
    /// Whether the objective curves downward along any of those.
    pub saddle: bool,
}

impl Problem<'_> {
    /// The Hessian at the last accepted point. A part is differenced in its own parameters only.
    pub(crate) fn hessian(&mut self, at: &Point) -> Result<DMatrix<f64>, Error> {
        let (parameters, monitor) = (&self.parameters, self.monitor);
        let units = parameters.each_free(|parameter| parameter.unit);
        let mut hessian = DMatrix::zeros(at.free.len(), at.free.len());
        for part in self.parts.iter_mut().filter(|part| !part.slots.is_empty()) {
            let slots = part.slots.clone();
            let whitening = whitening(
                &at.curvature.select_rows(&slots).select_columns(&slots),
                &units.select_rows(&slots),
            );
            let directions = directions(&whitening);
            let gradient = DVector::from_column_slice(&part.outer.free);
            let difference = |worker: &mut Part, column: usize, length: f64| {
                let mut free = at.free.clone();
                for (&slot, change) in slots.iter().zip(&directions.column(column)) {
                    free[slot] += length * change;
                }
                worker.forget_factor();
                worker.value(&free, &parameters.expand(&free), f64::INFINITY, monitor)?;
                worker.differentiate(false);
                Ok((DVector::from_column_slice(&worker.outer.free) - &gradient) / length)
            };

            let threads =
                if Self::is_worth_a_thread(part) { self.threads.clamp(1, slots.len()) } else { 1 };
            let mut copies = vec![part.clone(); threads];
            let columns = share_among(&mut copies, 0..slots.len(), |worker, column| {
                difference(worker, column, DIFFERENCE)
                    .or_else(|_: Error| difference(worker, column, -DIFFERENCE))
            });
            let whitened = directions.transpose()
                * DMatrix::from_columns(&columns.into_iter().collect::<Result<Vec<_>, _>>()?);
            let symmetric = (&whitened + whitened.transpose()) * 0.5;
            add_block(&mut hessian, &slots, &(&whitening * symmetric * whitening.transpose()));
            part.effort.factorisations += slots.len();
            part.effort.gradients += slots.len();
        }
        if hessian.iter().all(|value| value.is_finite()) {
            Ok(hessian)
        } else {
            Err(Error::NotFinite)
        }
    }

    /// Inverts the Hessian among the parameters that are `inside` their bounds.
    pub(crate) fn uncertainty(&self, hessian: &DMatrix<f64>, inside: &[usize]) -> Uncertainty {
        let size = hessian.nrows();
        let mut found = Uncertainty {
            covariance: DMatrix::zeros(size, size),
            flat: DMatrix::zeros(size, 0),
            saddle: false,
        };
        if inside.is_empty() {
            return found;
        }
        let hessian = hessian.select_rows(inside).select_columns(inside);
        let units = self.parameters.each_free(|parameter| parameter.unit).select_rows(inside);
        let directions = directions(&whitening(&hessian, &units));
        let eigen = (directions.transpose() * hessian * &directions).symmetric_eigen();
        for (axis, &curvature) in
            (directions * &eigen.eigenvectors).column_iter().zip(&eigen.eigenvalues)
        {
            let mut direction = DVector::zeros(size);
            for (&slot, &value) in inside.iter().zip(&axis) {
                direction[slot] = value;
            }
            if curvature > NO_CURVATURE {
                found.covariance.ger(1.0 / curvature, &direction, &direction, 1.0);
            } else {
                found.saddle |= curvature < -100.0 * NO_CURVATURE;
                let count = found.flat.ncols();
                found.flat = found.flat.insert_column(count, 0.0);
                found.flat.set_column(count, &direction);
            }
        }
        found
    }
}
