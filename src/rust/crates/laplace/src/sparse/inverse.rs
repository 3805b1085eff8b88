//! The entries of an inverse that lie on the factor's pattern (Takahashi, Fagan and Chen 1973).
//!
//! Supernodes are taken from last to first. With a supernode's block of the factor split into its
//! triangle T and the rows B below it, W = B T⁻¹, and Z the inverse on those rows, which is already
//! known, the inverse beside the triangle is −Z W, and on the triangle it is T⁻ᵀT⁻¹ + WᵀZ W.

use super::pattern::Supernode;
use super::{Factor, Pattern};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

impl Factor {
    /// Writes the inverse of the matrix last factored, at each position of its pattern.
    pub fn invert(&mut self, selected: &mut Vec<f64>) {
        let pattern = &*self.pattern;
        self.inverse.resize(self.values.len(), 0.0);
        let mut owner = Vec::with_capacity(pattern.size());
        for (number, node) in pattern.supernodes().enumerate() {
            owner.resize(node.columns.end, number);
        }
        let (mut known, mut stacked, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for node in pattern.supernodes().rev() {
            let (width, depth, height) = (node.columns.len(), node.below.len(), node.height());
            known.resize(known.len().max(depth * depth), 0.0);
            gather(pattern, &self.inverse, &owner, &node, &mut rows, &mut known);
            let known = MatRef::from_column_major_slice(&known[..depth * depth], depth, depth);

            let block =
                MatRef::from_column_major_slice(&self.values[node.values.clone()], height, width);
            let (triangle, below) = block.split_at_row(width);
            stacked.clear();
            stacked.resize(height * width, 0.0);
            let (mut root, mut weights) =
                MatMut::from_column_major_slice_mut(&mut stacked, height, width)
                    .split_at_row_mut(width);
            invert_lower_triangular(root.rb_mut(), triangle, Par::Seq);
            matmul(weights.rb_mut(), Accum::Replace, below, root.rb(), 1.0, Par::Seq);

            let target =
                MatMut::from_column_major_slice_mut(&mut self.inverse[node.values], height, width);
            let (mut on, mut beside) = target.split_at_row_mut(width);
            matmul(beside.rb_mut(), Accum::Replace, known, weights.rb(), -1.0, Par::Seq);
            matmul(on.rb_mut(), Accum::Replace, root.rb().transpose(), root.rb(), 1.0, Par::Seq);
            matmul(on, Accum::Add, weights.rb().transpose(), beside.rb(), -1.0, Par::Seq);
        }
        selected.clear();
        selected.extend(pattern.in_factor.iter().map(|&position| self.inverse[position as usize]));
    }
}

/// Copies the inverse on the rows below `node` into a dense square. `owner` is each column's supernode.
fn gather(
    pattern: &Pattern,
    inverse: &[f64],
    owner: &[usize],
    node: &Supernode,
    rows: &mut Vec<usize>,
    dense: &mut [f64],
) {
    let depth = node.below.len();
    let mut first = 0;
    while first < depth {
        let source = pattern.supernode(owner[node.below[first]]);
        let inside = node.below[first..].partition_point(|&row| row < source.columns.end);
        rows.clear();
        rows.extend(
            node.below[first..first + inside].iter().map(|&row| row - source.columns.start),
        );
        let mut cursor = 0;
        for &row in &node.below[first + inside..] {
            while source.below[cursor] != row {
                cursor += 1;
            }
            rows.push(source.columns.len() + cursor);
        }
        for offset in 0..inside {
            let column = first + offset;
            let values =
                &inverse[source.values.start + rows[offset] * source.height()..][..source.height()];
            for (target, &row) in dense[column * depth + column..].iter_mut().zip(&rows[offset..]) {
                *target = values[row];
            }
        }
        first += inside;
    }
    mirror(dense, depth);
}

/// Copies the lower triangle to the upper, in tiles that stay in the cache.
fn mirror(dense: &mut [f64], size: usize) {
    const TILE: usize = 8;
    for first in (0..size).step_by(TILE) {
        for column in first + 1..size {
            let (earlier, rest) = dense.split_at_mut(column * size);
            let rows = first..column.min(first + TILE);
            for (target, source) in
                rest[rows].iter_mut().zip(earlier[first * size + column..].iter().step_by(size))
            {
                *target = *source;
            }
        }
    }
}
