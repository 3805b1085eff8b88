use crate::{borrow_matrix, new_matrix};
use extendr_api::prelude::*;

/// A row for each probability.
#[extendr]
fn column_quantiles_(draws: RMatrix<f64>, probabilities: &[f64]) -> RMatrix<f64> {
    let mut column = vec![0.0; draws.nrows()];
    let quantiles = borrow_matrix(&draws).columns().flat_map(|values| {
        column.copy_from_slice(values);
        ::draws::quantiles(&mut column, probabilities)
    });
    new_matrix(&quantiles.collect::<Vec<_>>(), probabilities.len())
}

extendr_module! {
    mod draws;
    fn column_quantiles_;
}
