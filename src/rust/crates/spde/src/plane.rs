//! Geometry in the plane.

pub type Point = [f64; 2];

pub fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}

pub fn distance(a: Point, b: Point) -> f64 {
    squared_distance(a, b).sqrt()
}

/// Positive when the three run anticlockwise.
pub fn twice_area(a: Point, b: Point, c: Point) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// West to east, then south to north. Zero and minus zero are the same place.
pub fn by_position(a: &Point, b: &Point) -> std::cmp::Ordering {
    let along = |axis: usize| (a[axis] + 0.0).total_cmp(&(b[axis] + 0.0));
    along(0).then_with(|| along(1))
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };
        points.into_iter().fold(empty, |Self { low, high }, [x, y]| Self {
            low: [low[0].min(x), low[1].min(y)],
            high: [high[0].max(x), high[1].max(y)],
        })
    }

    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low.map(|v| v - by), high: self.high.map(|v| v + by) }
    }

    pub fn holds(&self, [x, y]: Point) -> bool {
        (x >= self.low[0]) & (x <= self.high[0]) & (y >= self.low[1]) & (y <= self.high[1])
    }

    pub fn centre(&self) -> Point {
        [0, 1].map(|axis| 0.5 * (self.low[axis] + self.high[axis]))
    }

    pub fn sides(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.high[axis] - self.low[axis])
    }

    /// The largest coordinate, which sets the size of rounding errors.
    pub fn magnitude(&self) -> f64 {
        self.low.iter().chain(&self.high).fold(0.0, |most, v| v.abs().max(most))
    }
}
