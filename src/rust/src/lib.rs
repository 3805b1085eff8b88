//! The boundary with R: convert, call a crate, convert back.
//!
//! extendr turns an `Err` or a panic into an R error, which `call_core()` in R passes on.

mod advice;
mod age;
mod age_forecast;
mod condition;
mod delay;
mod draws;
mod fields;
mod fishery;
mod job;
mod likelihood;
mod longterm;
mod mesh;
mod production;
mod sdm;
mod surba;
mod survey;
mod tagging;
mod trial;

use extendr_api::prelude::*;

type Outcome<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn borrow_matrix(matrix: &RMatrix<f64>) -> ::draws::Matrix<'_> {
    ::draws::Matrix::new(matrix.data(), matrix.nrows())
}

/// Copies column-major values into an R matrix.
fn new_matrix(values: &[f64], rows: usize) -> RMatrix<f64> {
    let mut matrix = RMatrix::new(rows, values.len().checked_div(rows).unwrap_or(0));
    matrix.data_mut().copy_from_slice(values);
    matrix
}

#[extendr]
fn core_count_() -> i32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as i32)
}

extendr_module! {
    mod leadline;
    fn core_count_;
    use advice;
    use condition;
    use age;
    use age_forecast;
    use delay;
    use draws;
    use fishery;
    use job;
    use likelihood;
    use longterm;
    use mesh;
    use production;
    use sdm;
    use surba;
    use survey;
    use trial;
}
