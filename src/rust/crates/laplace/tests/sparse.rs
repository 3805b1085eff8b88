//! The sparse factor and its selected inverse, against dense algebra.

use laplace::sparse::{Entry, Factor, Pattern};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// A positive definite matrix with random entries, and a few full rows as a smooth term makes.
fn random_matrix(size: usize, per_row: usize, full_rows: usize, seed: u64) -> DMatrix<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut matrix = DMatrix::identity(size, size) * 0.1;
    for row in 0..size {
        let random: Vec<usize> = (0..per_row).map(|_| rng.random_range(0..size)).collect();
        for column in random.into_iter().chain(0..full_rows) {
            let mut link = DVector::zeros(size);
            link[row] = rng.random_range(-1.0..1.0);
            link[column] = rng.random_range(-1.0..1.0);
            for (a, b) in [(row, row), (column, column), (row, column), (column, row)] {
                matrix[(a, b)] += if row == column { link[a] * link[a] } else { link[a] * link[b] };
            }
        }
    }
    matrix
}

fn factored(matrix: &DMatrix<f64>) -> (Factor, Vec<Entry>, Option<f64>) {
    let size = matrix.nrows() as u32;
    let at = |&(row, column): &Entry| matrix[(row as usize, column as usize)];
    let lower = (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)));
    let entries: Vec<Entry> = lower.filter(|entry| at(entry) != 0.0).collect();
    let pattern = Pattern::new(size as usize, &entries).unwrap();
    let mut values = vec![0.0; pattern.stored()];
    for entry in &entries {
        values[pattern.position(entry.0, entry.1) as usize] = at(entry);
    }
    let mut factor = Factor::new(pattern);
    let log_det = factor.factorise(&values);
    (factor, entries, log_det)
}

#[test]
fn the_selected_inverse_and_the_solves_match_dense_ones() {
    let shapes =
        [(1, 0, 0), (9, 0, 0), (30, 1, 0), (120, 1, 3), (200, 3, 0), (260, 2, 5), (40, 40, 0)];
    for (seed, (size, per_row, full_rows)) in (0..).zip(shapes) {
        let matrix = random_matrix(size, per_row, full_rows, seed);
        let (mut factor, entries, log_det) = factored(&matrix);
        let dense = matrix.clone().cholesky().unwrap();
        assert!((log_det.unwrap() - dense.ln_determinant()).abs() < 1e-9);

        let (inverse, mut selected) = (dense.inverse(), Vec::new());
        factor.invert(&mut selected);
        for (row, column) in entries {
            let found = selected[factor.pattern().position(row, column) as usize];
            assert!(
                (found - inverse[(row as usize, column as usize)]).abs() < 1e-10,
                "size {size}"
            );
        }

        let [mut together, mut singly, mut root] = [(); 3].map(|()| DMatrix::identity(size, size));
        factor.solve_columns(together.as_mut_slice());
        singly.as_mut_slice().chunks_mut(size).for_each(|column| factor.solve(column));
        root.as_mut_slice().chunks_mut(size).for_each(|column| factor.correlate(column));
        for found in [together, singly, &root * root.transpose()] {
            assert!((found - &inverse).amax() < 1e-10, "size {size}");
        }
    }
}

#[test]
fn a_matrix_that_is_not_positive_definite_has_no_factor() {
    for value in [-1.0, f64::NAN] {
        let mut matrix = random_matrix(30, 2, 0, 1);
        matrix[(17, 17)] = value;
        assert_eq!(factored(&matrix).2, None);
    }
}
