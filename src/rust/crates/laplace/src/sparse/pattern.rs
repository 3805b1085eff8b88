//! Everything about a matrix that does not depend on its values.

use super::Entry;
use crate::Error;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use std::ops::Range;

/// A factor and its inverse may together fill this many bytes.
const MAX_BYTES: f64 = 8e9;

/// The lower triangle of a matrix, reordered to keep its factor sparse. Values are stored by
/// [`position`](Self::position).
pub struct Pattern {
    /// Where each row goes in the new order.
    pub(super) place: Vec<usize>,
    lower: Columns,
    symbolic: SymbolicCholesky<usize>,
    /// Where each stored entry lies among the factor's values.
    pub(super) in_factor: Vec<u32>,
}

/// Neighbouring columns of the factor, stored as one dense block with their rows below.
pub(super) struct Supernode<'a> {
    pub columns: Range<usize>,
    pub below: &'a [usize],
    pub values: Range<usize>,
}

impl Supernode<'_> {
    pub fn height(&self) -> usize {
        self.columns.len() + self.below.len()
    }

    pub fn local_row(&self, row: usize) -> usize {
        if row < self.columns.end {
            row - self.columns.start
        } else {
            self.columns.len() + self.below.partition_point(|&other| other < row)
        }
    }
}

struct Columns {
    start: Vec<usize>,
    rows: Vec<usize>,
}

impl Columns {
    fn lower(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut columns: Vec<Vec<u32>> = (0..size as u32).map(|diagonal| vec![diagonal]).collect();
        for (row, column) in entries {
            columns[row.min(column)].push(row.max(column) as u32);
        }
        let (mut start, mut rows) = (vec![0], Vec::new());
        for mut column in columns {
            column.sort_unstable();
            column.dedup();
            rows.extend(column.iter().map(|&row| row as usize));
            start.push(rows.len());
        }
        Self { start, rows }
    }

    fn of(&self, column: usize) -> &[usize] {
        &self.rows[self.start[column]..self.start[column + 1]]
    }

    fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.start.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.start, None, &self.rows)
    }
}

impl Pattern {
    /// The diagonal is always included, and entries may repeat.
    pub fn new(size: usize, entries: &[Entry]) -> Result<Self, Error> {
        let given = Columns::lower(
            size,
            entries.iter().map(|&(row, column)| (row as usize, column as usize)),
        );
        let settings = CholeskySymbolicParams {
            // Below zero, so that even a diagonal matrix gets supernodes.
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(
            given.view(),
            faer::Side::Lower,
            SymmetricOrdering::Amd,
            settings,
        )
        .map_err(|_| Error::TooLarge(f64::INFINITY))?;
        let bytes = 16.0 * symbolic.len_val() as f64;
        if bytes > MAX_BYTES {
            return Err(Error::TooLarge(bytes / 1e9));
        }
        let place = symbolic.perm().expect("AMD gives an ordering").arrays().1.to_vec();
        let moved =
            (0..size).flat_map(|column| given.of(column).iter().map(move |&row| (row, column)));
        let lower = Columns::lower(size, moved.map(|(row, column)| (place[row], place[column])));
        let mut pattern = Self { place, lower, symbolic, in_factor: Vec::new() };
        pattern.in_factor = pattern.locate_in_factor();
        Ok(pattern)
    }

    fn locate_in_factor(&self) -> Vec<u32> {
        let mut found = Vec::with_capacity(self.stored());
        for node in self.supernodes() {
            for (offset, column) in node.columns.clone().enumerate() {
                let first = node.values.start + offset * node.height();
                found.extend(
                    self.lower.of(column).iter().map(|&row| (first + node.local_row(row)) as u32),
                );
            }
        }
        found
    }

    pub fn size(&self) -> usize {
        self.place.len()
    }

    /// The number of stored entries.
    pub fn stored(&self) -> usize {
        self.lower.rows.len()
    }

    pub fn factor_stored(&self) -> usize {
        self.symbolic.len_val()
    }

    /// # Panics
    /// If the entry is not in the pattern.
    pub fn position(&self, row: u32, column: u32) -> u32 {
        let (first, second) = (self.place[row as usize], self.place[column as usize]);
        let column = first.min(second);
        let offset = self
            .lower
            .of(column)
            .binary_search(&first.max(second))
            .expect("the entry is in the pattern");
        (self.lower.start[column] + offset) as u32
    }

    pub fn diagonal(&self) -> impl Iterator<Item = usize> {
        self.place.iter().map(|&column| self.lower.start[column])
    }

    pub(super) fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        self.lower.view()
    }

    /// `None` only for an empty matrix.
    pub(super) fn supernodal(&self) -> Option<&SymbolicSupernodalCholesky<usize>> {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(symbolic) => Some(symbolic),
            SymbolicCholeskyRaw::Simplicial(_) => None,
        }
    }

    pub(super) fn supernode_count(&self) -> usize {
        self.supernodal().map_or(0, SymbolicSupernodalCholesky::n_supernodes)
    }

    pub(super) fn supernode(&self, number: usize) -> Supernode<'_> {
        let symbolic = self.supernodal().expect("there are supernodes");
        Supernode {
            columns: symbolic.supernode_begin()[number]..symbolic.supernode_end()[number],
            below: symbolic.supernode(number).pattern(),
            values: symbolic.col_ptr_for_val()[number]..symbolic.col_ptr_for_val()[number + 1],
        }
    }

    pub(super) fn supernodes(&self) -> impl DoubleEndedIterator<Item = Supernode<'_>> {
        (0..self.supernode_count()).map(|number| self.supernode(number))
    }
}
