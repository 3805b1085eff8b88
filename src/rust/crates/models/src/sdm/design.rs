//! Rows of data or of a prediction grid, and the linear predictors that they make.

use laplace::{Linear, Variable};
use serde::Deserialize;

#[derive(Clone, Default)]
pub struct Design {
    pub offset: Vec<f64>,
    pub tables: Vec<Table>,
    /// A level for each row, from zero. A row with a negative level has no such effect.
    pub levels: Vec<Vec<i32>>,
    /// Each row's triangle, or a negative number outside the mesh.
    pub triangle: Vec<i32>,
    /// Three for each row.
    pub weights: Vec<f64>,
    pub triangles: Vec<[usize; 3]>,
    pub vertices: usize,
}

/// Columns of covariates, without their zeros. Rows that repeat are stored once.
#[derive(Clone)]
pub struct Table {
    width: usize,
    starts: Vec<usize>,
    values: Vec<(usize, f64)>,
    row_of: Option<Vec<i32>>,
}

impl Table {
    /// `values` is column-major. `row_of` gives the table's row for each row of the design.
    pub fn new(values: &[f64], height: usize, row_of: Option<Vec<i32>>) -> Self {
        let mut table = Self {
            width: values.len() / height.max(1),
            starts: vec![0],
            values: Vec::new(),
            row_of,
        };
        for row in 0..height {
            let columns = values.iter().skip(row).step_by(height).copied().enumerate();
            table.values.extend(columns.filter(|&(_, value)| value != 0.0));
            table.starts.push(table.values.len());
        }
        table
    }

    fn row(&self, row: usize) -> &[(usize, f64)] {
        let row = self.row_of.as_ref().map_or(row, |rows| rows[row] as usize);
        &self.values[self.starts[row]..self.starts[row + 1]]
    }
}

/// A run of coefficients: one for each level, for each column within that, and for each vertex
/// within that.
#[derive(Clone, Debug, Deserialize)]
pub struct Effect {
    pub first: Variable,
    /// Without a table there is one column of ones.
    pub table: Option<usize>,
    pub level: Option<usize>,
    pub field: bool,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Predictor {
    pub effects: Vec<Effect>,
    pub offset: bool,
}

impl Design {
    pub fn rows(&self) -> usize {
        self.offset.len()
    }

    pub(super) fn fill(&self, predictor: &Predictor, row: usize, linear: &mut Linear) {
        linear.offset = if predictor.offset { self.offset[row] } else { 0.0 };
        linear.terms.clear();
        for effect in &predictor.effects {
            let Ok(level) =
                effect.level.map_or(Ok(0), |level| usize::try_from(self.levels[level][row]))
            else {
                continue;
            };
            let table = effect.table.map(|table| &self.tables[table]);
            let (width, columns) =
                table.map_or((1, &[(0, 1.0)][..]), |table| (table.width, table.row(row)));
            for &(column, value) in columns {
                let place = level * width + column;
                if !effect.field {
                    linear.terms.push((effect.first.after(place), value));
                } else if let Ok(triangle) = usize::try_from(self.triangle[row]) {
                    for (vertex, weight) in
                        self.triangles[triangle].iter().zip(&self.weights[3 * row..])
                    {
                        linear.terms.push((
                            effect.first.after(place * self.vertices + vertex),
                            value * weight,
                        ));
                    }
                }
            }
        }
    }

    /// The rows, ordered so that neighbours use the same latent values.
    pub(super) fn tour(&self) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.rows() as u32).collect();
        for key in std::iter::once(&self.triangle).chain(&self.levels).filter(|key| !key.is_empty())
        {
            order = sorted_by_count(&order, key);
        }
        order
    }

    /// The sets of latent values that rows use along a tour, numbered from `base`.
    pub(super) fn latent_sets(
        &self,
        predictors: &[Predictor],
        tour: &[u32],
        base: usize,
    ) -> impl Iterator<Item = Vec<u32>> {
        let (mut linear, mut set, mut before) = (Linear::default(), Vec::new(), Vec::new());
        tour.iter().filter_map(move |&row| {
            std::mem::swap(&mut set, &mut before);
            set.clear();
            for predictor in predictors {
                self.fill(predictor, row as usize, &mut linear);
                set.extend(linear.latents().map(|(latent, _)| (latent - base) as u32));
            }
            (set != before).then(|| set.clone())
        })
    }

    /// Writes a predictor's value in each row under each draw, into a column-major matrix. A draw
    /// is a column of `draws`: `parameters` values, and then the latent ones.
    pub fn evaluate(
        &self,
        predictor: &Predictor,
        draws: &[f64],
        parameters: usize,
        result: &mut [f64],
    ) {
        const BATCH: usize = 256;
        let (rows, count) = (self.rows(), result.len() / self.rows().max(1));
        let mut linears = vec![Linear::default(); BATCH];
        for first in (0..rows).step_by(BATCH) {
            let linears = &mut linears[..BATCH.min(rows - first)];
            for (row, linear) in (first..).zip(linears.iter_mut()) {
                self.fill(predictor, row, linear);
            }
            for (column, draw) in result.chunks_mut(rows).zip(draws.chunks(draws.len() / count)) {
                let (theta, latent) = draw.split_at(parameters);
                for (value, linear) in column[first..].iter_mut().zip(linears.iter()) {
                    *value = linear.value(latent, theta);
                }
            }
        }
    }
}

/// A stable sort by small keys, negative ones first.
fn sorted_by_count(order: &[u32], keys: &[i32]) -> Vec<u32> {
    let bin = |row: u32| (keys[row as usize].max(-1) + 1) as usize;
    let mut next = vec![0; order.iter().map(|&row| bin(row)).max().unwrap_or(0) + 2];
    for &row in order {
        next[bin(row) + 1] += 1;
    }
    for place in 1..next.len() {
        next[place] += next[place - 1];
    }
    let mut sorted = vec![0; order.len()];
    for &row in order {
        sorted[next[bin(row)]] = row;
        next[bin(row)] += 1;
    }
    sorted
}
