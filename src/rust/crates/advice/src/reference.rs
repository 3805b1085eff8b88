//! Reference points. A rule picks its years on the point estimates and is then evaluated on every
//! draw, which keeps the correlation between a stock and its own reference point.

use crate::geometric_mean;
use draws::Matrix;
use serde::Deserialize;

pub struct Series<'a> {
    /// Increasing, perhaps with gaps.
    pub years: &'a [i32],
    pub estimate: &'a [f64],
    /// A column for each year.
    pub draws: Matrix<'a>,
    /// Bmsy in the series' own units: its estimate, and its value in each draw.
    pub bmsy: Option<(f64, &'a [f64])>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Fixed {
        value: f64,
    },
    Bmsy {
        fraction: f64,
    },
    Mean {
        years: Vec<i32>,
        fraction: f64,
        geometric: bool,
    },
    Min {
        years: Vec<i32>,
    },
    Max {
        years: Vec<i32>,
        fraction: f64,
    },
    /// The lowest value from which, `lag` years later, the series lay above the geometric mean of
    /// `years` for `duration` years running.
    Recovery {
        years: Vec<i32>,
        lag: i32,
        duration: i32,
    },
    Average {
        rules: Vec<Rule>,
    },
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ReferenceError {
    #[error("The series has no Bmsy.")]
    NoBmsy,
    #[error("None of the years {first} to {last} is in the series.")]
    NoYears { first: i32, last: i32 },
    #[error(
        "In no reference year was the series followed, {lag} years later, by {duration} years \
         running above its geometric mean."
    )]
    NoRecovery { lag: i32, duration: i32 },
}

#[derive(Debug)]
pub struct Point {
    pub estimate: f64,
    pub draws: Vec<f64>,
    /// The years whose values make the point.
    pub years: Vec<i32>,
}

impl Series<'_> {
    fn columns(&self, years: &[i32]) -> Result<Vec<usize>, ReferenceError> {
        let columns: Vec<usize> =
            (0..self.years.len()).filter(|&at| years.contains(&self.years[at])).collect();
        if columns.is_empty() {
            let end = |year: Option<&i32>| year.copied().unwrap_or_default();
            return Err(ReferenceError::NoYears {
                first: end(years.iter().min()),
                last: end(years.iter().max()),
            });
        }
        Ok(columns)
    }

    /// The earliest of the lowest estimates once multiplied by `sign`.
    fn lowest(&self, columns: impl IntoIterator<Item = usize>, sign: f64) -> Option<usize> {
        columns
            .into_iter()
            .min_by(|&a, &b| (sign * self.estimate[a]).total_cmp(&(sign * self.estimate[b])))
    }

    fn mean_of(&self, columns: &[usize], fraction: f64, geometric: bool) -> Point {
        let mean = |value: &dyn Fn(usize) -> f64| {
            let values = columns.iter().map(|&at| value(at));
            fraction
                * if geometric {
                    geometric_mean(values)
                } else {
                    values.sum::<f64>() / columns.len() as f64
                }
        };
        Point {
            estimate: mean(&|at| self.estimate[at]),
            draws: (0..self.draws.rows())
                .map(|draw| mean(&|at| self.draws.column(at)[draw]))
                .collect(),
            years: columns.iter().map(|&at| self.years[at]).collect(),
        }
    }

    fn recovery(&self, years: &[i32], lag: i32, duration: i32) -> Result<usize, ReferenceError> {
        let columns = self.columns(years)?;
        let level = geometric_mean(columns.iter().map(|&at| self.estimate[at]));
        let above =
            |year: i32| self.years.binary_search(&year).is_ok_and(|at| self.estimate[at] > level);
        let recovered =
            |&at: &usize| (lag..lag + duration).all(|later| above(self.years[at] + later));
        let lowest = self.lowest(columns.iter().copied().filter(recovered), 1.0);
        lowest.ok_or(ReferenceError::NoRecovery { lag, duration })
    }
}

impl Rule {
    pub fn evaluate(&self, series: &Series) -> Result<Point, ReferenceError> {
        let rows = series.draws.rows();
        Ok(match self {
            Self::Fixed { value } => {
                Point { estimate: *value, draws: vec![*value; rows], years: vec![] }
            }
            Self::Bmsy { fraction } => {
                let (estimate, draws) = series.bmsy.ok_or(ReferenceError::NoBmsy)?;
                let draws = draws.iter().map(|bmsy| fraction * bmsy).collect();
                Point { estimate: fraction * estimate, draws, years: vec![] }
            }
            Self::Mean { years, fraction, geometric } => {
                series.mean_of(&series.columns(years)?, *fraction, *geometric)
            }
            Self::Min { years } => {
                series.mean_of(series.lowest(series.columns(years)?, 1.0).as_slice(), 1.0, false)
            }
            Self::Max { years, fraction } => series.mean_of(
                series.lowest(series.columns(years)?, -1.0).as_slice(),
                *fraction,
                false,
            ),
            Self::Recovery { years, lag, duration } => {
                series.mean_of(&[series.recovery(years, *lag, *duration)?], 1.0, false)
            }
            Self::Average { rules } => {
                let points = rules
                    .iter()
                    .map(|rule| rule.evaluate(series))
                    .collect::<Result<Vec<_>, _>>()?;
                let mean = |value: &dyn Fn(&Point) -> f64| {
                    points.iter().map(value).sum::<f64>() / points.len() as f64
                };
                let mut years: Vec<i32> =
                    points.iter().flat_map(|point| point.years.clone()).collect();
                years.sort_unstable();
                years.dedup();
                Point {
                    estimate: mean(&|point| point.estimate),
                    draws: (0..rows).map(|draw| mean(&|point| point.draws[draw])).collect(),
                    years,
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exact<'a>(years: &'a [i32], values: &'a [f64]) -> Series<'a> {
        Series { years, estimate: values, draws: Matrix::new(values, 1), bmsy: None }
    }

    #[test]
    fn the_year_is_picked_on_estimates_and_kept_for_every_draw() {
        let draws = [1.0, 9.0, 3.0, 2.0];
        let series = Series { draws: Matrix::new(&draws, 2), ..exact(&[2000, 2001], &[2.0, 3.0]) };
        let point = Rule::Min { years: vec![2000, 2001] }.evaluate(&series).unwrap();
        assert_eq!((point.estimate, point.draws, point.years), (2.0, vec![1.0, 9.0], vec![2000]));
    }

    #[test]
    fn recovery_needs_a_lasting_rise() {
        let years: Vec<i32> = (2000..2010).collect();
        // From the lowest value, in 2000, the third year is still low.
        let values = [1.0, 2.0, 3.0, 2.0, 9.0, 9.0, 9.0, 9.0, 2.0, 1.5];
        let rule = Rule::Recovery { years: years.clone(), lag: 3, duration: 3 };
        assert_eq!(rule.evaluate(&exact(&years, &values)).unwrap().years, [2001]);
    }

    #[test]
    fn a_missing_year_does_not_count_as_recovered() {
        let years = [2000, 2001, 2003, 2005, 2006];
        let rule = Rule::Recovery { years: years.to_vec(), lag: 3, duration: 3 };
        let outcome = rule.evaluate(&exact(&years, &[1.0, 1.0, 9.0, 9.0, 9.0]));
        assert_eq!(outcome.unwrap_err(), ReferenceError::NoRecovery { lag: 3, duration: 3 });
    }
}
