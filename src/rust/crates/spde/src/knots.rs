//! Knots that stand for a cloud of points. No result depends on the order of the points.

use crate::plane::{Point, by_position, squared_distance};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use std::collections::HashMap;

const MOST_ROUNDS: usize = 100;
/// Rounds of k-means stop when one gains less than this share of the sum of squares.
const SETTLED: f64 = 1e-4;
const BLOCK: usize = 256;

fn sorted(points: &[Point]) -> Vec<Point> {
    let mut points = points.to_vec();
    points.sort_unstable_by(by_position);
    points
}

/// Each place once, from west to east.
pub fn distinct(points: &[Point]) -> Vec<Point> {
    let mut places = sorted(points);
    places.dedup();
    places
}

/// Each place once, in random order: thinning along a sweep would line the knots up with it.
pub(crate) fn shuffled(points: &[Point], seed: u64) -> Vec<Point> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut places = distinct(points);
    for last in (1..places.len()).rev() {
        places.swap(last, rng.random_range(0..=last as u64) as usize);
    }
    places
}

/// Keeps each point that is at least `cutoff` from all kept before it. `None` if over `most` are.
pub(crate) fn thin(points: &[Point], cutoff: f64, most: usize) -> Option<Vec<Point>> {
    let mut cells: HashMap<[i64; 2], Vec<Point>> = HashMap::new();
    let mut kept = Vec::new();
    for &point in points {
        let [column, row] = point.map(|v| (v / cutoff).floor() as i64);
        let around = [0, -1, 1].into_iter().flat_map(|i| [0, -1, 1].map(|j| [column + i, row + j]));
        let mut neighbours = around.filter_map(|cell| cells.get(&cell)).flatten();
        if neighbours.all(|&other| squared_distance(point, other) >= cutoff * cutoff) {
            if kept.len() == most {
                return None;
            }
            cells.entry([column, row]).or_default().push(point);
            kept.push(point);
        }
    }
    Some(kept)
}

/// The centres of `count` clusters of finite points, from west to east; fewer if there are fewer
/// places. Lloyd's algorithm from a k-means++ start. A repeated point counts each time.
pub fn kmeans(points: &[Point], count: usize, seed: u64) -> Vec<Point> {
    if points.is_empty() || count == 0 {
        return Vec::new();
    }
    let points = sorted(points);
    let mut centres = sorted(&spread_starts(&points, count, seed));
    let mut previous = f64::INFINITY;
    for _ in 0..MOST_ROUNDS {
        let mut shifts = vec![([0.0; 2], 0.0_f64); centres.len()];
        let mut squares = 0.0;
        for &point in &points {
            let (place, square) = nearest(&centres, point);
            let (shift, members) = &mut shifts[place];
            *shift = [0, 1].map(|axis| shift[axis] + (point[axis] - centres[place][axis]));
            *members += 1.0;
            squares += square;
        }
        for (centre, (shift, members)) in centres.iter_mut().zip(shifts) {
            *centre = [0, 1].map(|axis| centre[axis] + shift[axis] / members.max(1.0));
        }
        centres.sort_unstable_by(by_position);
        if squares >= previous * (1.0 - SETTLED) {
            break;
        }
        previous = squares;
    }
    centres
}

/// The centres are sorted, so each way ends where the gap in x alone passes the best distance.
fn nearest(centres: &[Point], point: Point) -> (usize, f64) {
    let start = centres.partition_point(|centre| centre[0] < point[0]);
    let mut best = (0, f64::INFINITY);
    let mut visit = |place: usize| {
        let square = squared_distance(centres[place], point);
        if square < best.1 {
            best = (place, square);
        }
        (centres[place][0] - point[0]).powi(2) < best.1
    };
    let (mut east, mut west) = (start..centres.len(), (0..start).rev());
    let mut open = [true; 2];
    while open != [false; 2] {
        open[0] = open[0] && east.next().is_some_and(&mut visit);
        open[1] = open[1] && west.next().is_some_and(&mut visit);
    }
    best
}

/// Draws each start in proportion to its squared distance from the nearest one so far. Blocks of
/// sorted points keep their total and largest distance, so most are passed over at each draw.
fn spread_starts(points: &[Point], count: usize, seed: u64) -> Vec<Point> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut squares = vec![f64::INFINITY; points.len()];
    let mut totals = vec![0.0; points.len().div_ceil(BLOCK)];
    let mut largest = vec![f64::INFINITY; totals.len()];
    let mut starts = vec![points[rng.random_range(0..points.len() as u64) as usize]];
    while starts.len() < count {
        let latest = starts[starts.len() - 1];
        for (block, members) in points.chunks(BLOCK).enumerate() {
            let gap = latest[0] - latest[0].clamp(members[0][0], members[members.len() - 1][0]);
            if gap * gap < largest[block] {
                (totals[block], largest[block]) = (0.0, 0.0);
                for (square, &point) in squares[block * BLOCK..].iter_mut().zip(members) {
                    *square = square.min(squared_distance(point, latest));
                    totals[block] += *square;
                    largest[block] = largest[block].max(*square);
                }
            }
        }
        let Some(first) = draw(&totals, rng.random()).map(|block| block * BLOCK) else { break };
        let within = draw(&squares[first..points.len().min(first + BLOCK)], rng.random());
        starts.push(points[first + within.expect("the block has some weight")]);
    }
    starts
}

/// A place, in proportion to its weight. `None` if all are zero.
fn draw(weights: &[f64], uniform: f64) -> Option<usize> {
    let mut left = uniform * weights.iter().sum::<f64>();
    let reached = weights.iter().position(|weight| {
        left -= weight;
        left < 0.0
    });
    reached.or_else(|| weights.iter().rposition(|&weight| weight > 0.0))
}
