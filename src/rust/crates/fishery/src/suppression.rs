//! Chooses the cells and totals of a table to withhold.
//!
//! Every figure is a sum of inner cells. One with too few contributors is sensitive, and so is what
//! remains of a total after its published parts are taken off, if too few stand behind that. The
//! other figures are published in turn, unless that would put a sensitive one in the span of those
//! published. Gaussian elimination finds this for any number of dimensions.

use laplace::{Error, Monitor};
use std::collections::{BTreeMap, BTreeSet};

pub struct Table {
    /// For each margin, the figure to which each inner cell belongs. One margin is the cells
    /// themselves. Figures are numbered across margins, in the order of preference for publishing.
    pub margins: Vec<Vec<usize>>,
    /// For each kind of contributor, those behind each inner cell.
    pub contributors: Vec<Vec<Vec<i32>>>,
    pub minimum: usize,
}

/// Arithmetic modulo this prime has no rounding.
const PRIME: u64 = (1 << 61) - 1;

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn inverse(value: u64) -> u64 {
    if value == 1 || value == PRIME - 1 {
        return value;
    }
    (0..61).rev().fold(1, |power, bit| {
        times(times(power, power), if (PRIME - 2) >> bit & 1 == 1 { value } else { 1 })
    })
}

/// A coefficient for each inner cell that has one.
type Sum = BTreeMap<usize, u64>;

fn proportional(a: &Sum, b: &Sum, pivot: usize) -> bool {
    a.len() == b.len()
        && a.iter()
            .zip(b)
            .all(|((i, &x), (j, &y))| i == j && times(x, b[&pivot]) == times(y, a[&pivot]))
}

impl Table {
    fn too_few(&self, cells: &[usize]) -> bool {
        self.contributors.iter().any(|kind| {
            let mut seen = BTreeSet::new();
            !cells.iter().flat_map(|&cell| &kind[cell]).any(|id| {
                seen.insert(id);
                seen.len() >= self.minimum
            })
        })
    }

    /// Which `figures` must be withheld so that no `sensitive` sum can be worked out.
    fn eliminate(
        &self,
        figures: &[Vec<usize>],
        sensitive: &BTreeSet<Vec<usize>>,
        monitor: &Monitor,
    ) -> Result<Vec<bool>, Error> {
        // Numbering cells by their own figure lets the pivot be the one published last, which
        // keeps the sums short.
        let key = |cell: usize| self.margins.iter().map(|margin| margin[cell]).max().unwrap_or(0);
        let mut sums: Vec<Sum> = (figures.iter().chain(sensitive))
            .map(|cells| cells.iter().map(|&cell| (key(cell), 1)).collect())
            .collect();
        let mut holders = vec![BTreeSet::new(); figures.len()];
        for (place, sum) in sums.iter().enumerate() {
            for &cell in sum.keys() {
                holders[cell].insert(place);
            }
        }
        let mut withheld = vec![false; figures.len()];
        for figure in 0..figures.len() {
            if figure % 64 == 0 {
                monitor.step()?;
            }
            let sum = std::mem::take(&mut sums[figure]);
            for &cell in sum.keys() {
                holders[cell].remove(&figure);
            }
            // An empty sum follows from what is already published.
            let Some((&pivot, &lead)) = sum.last_key_value() else { continue };
            withheld[figure] = holders[pivot]
                .range(figures.len()..)
                .any(|&other| proportional(&sum, &sums[other], pivot));
            if withheld[figure] {
                continue;
            }
            let scale = PRIME - inverse(lead);
            for other in std::mem::take(&mut holders[pivot]) {
                let factor = times(sums[other][&pivot], scale);
                for (&cell, &value) in &sum {
                    let entry = sums[other].entry(cell).or_insert(0);
                    *entry = (*entry + times(factor, value)) % PRIME;
                    if *entry == 0 {
                        sums[other].remove(&cell);
                        holders[cell].remove(&other);
                    } else {
                        holders[cell].insert(other);
                    }
                }
            }
        }
        Ok(withheld)
    }

    /// Whether each figure is withheld. The inner cells must be the last figures.
    pub fn withhold(&self, monitor: &Monitor) -> Result<Vec<bool>, Error> {
        let count = self.margins.iter().flatten().max().map_or(0, |last| last + 1);
        let mut figures = vec![Vec::new(); count];
        for margin in &self.margins {
            for (cell, &figure) in margin.iter().enumerate() {
                figures[figure].push(cell);
            }
        }
        let mut withheld: Vec<bool> = figures.iter().map(|cells| self.too_few(cells)).collect();
        let mut sensitive = BTreeSet::new();
        loop {
            let known = sensitive.len();
            for cells in &figures {
                for margin in &self.margins {
                    let rest: Vec<_> =
                        cells.iter().copied().filter(|&cell| withheld[margin[cell]]).collect();
                    if !rest.is_empty() && self.too_few(&rest) {
                        sensitive.insert(rest);
                    }
                }
            }
            if sensitive.len() == known {
                return Ok(withheld);
            }
            withheld = self.eliminate(&figures, &sensitive, monitor)?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn one_way(vessels: Vec<Vec<i32>>) -> Vec<bool> {
        let margins = vec![vec![0; vessels.len()], (1..=vessels.len()).collect()];
        let table = Table { margins, contributors: vec![vessels], minimum: 3 };
        table.withhold(&Monitor::default()).unwrap()
    }

    #[test]
    fn what_remains_of_a_total_has_enough_contributors() {
        let many = || vec![1, 2, 3];
        assert_eq!(one_way(vec![many(), many(), vec![1]]), [false, false, true, true]);
        assert_eq!(one_way(vec![many(), vec![1, 2], vec![3]]), [false, false, true, true]);
        assert_eq!(one_way(vec![many(), vec![1, 2], vec![2]]), [false, true, true, true]);
    }

    #[test]
    fn an_inverse_undoes_a_product() {
        assert_eq!(times(inverse(12_345), 12_345), 1);
    }
}
