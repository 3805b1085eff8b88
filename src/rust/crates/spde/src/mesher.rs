//! Meshes for a cloud of points: knots, a convex outline around them, and Delaunay refinement.

use crate::Mesh;
use crate::knots::{kmeans, shuffled, thin};
use crate::plane::{Bounds, Point, distance, twice_area};
use spade::{
    AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation,
};
use std::f64::consts::TAU;

/// In degrees.
pub const SMALLEST_ANGLE: f64 = 21.0;
/// The outline has a side facing each point of the compass. Its corners are then all blunt, and
/// its sides no shorter than 0.4 margins, so it forces no small triangles.
const SIDES: usize = 16;
/// Points closer than this share of the extent are one knot, whatever the cutoff.
const RESOLUTION: f64 = 1e-6;
const SEARCH_STEPS: usize = 30;

#[derive(Clone, Copy, Debug)]
pub enum Knots {
    /// Some of the points, no two closer than this.
    Cutoff(f64),
    /// The same, but earlier points come first: the only kind that depends on their order.
    CutoffInOrder(f64),
    /// The centres of this many clusters.
    Kmeans(usize),
    /// The cutoff that brings the whole mesh nearest to this many vertices.
    Search(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub knots: Knots,
    /// The least distance from any point to the outline.
    pub margin: f64,
    pub seed: u64,
    pub most_vertices: usize,
}

#[derive(Clone, Debug)]
pub struct Meshed {
    pub mesh: Mesh,
    /// The first this many vertices are the knots.
    pub knots: usize,
    pub cutoff: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MeshError {
    #[error("The points must be finite and not all in line, and the margin must be positive.")]
    NoArea,
    #[error("The mesh would have too many vertices.")]
    TooLarge,
    #[error("The mesh could not be refined. Try another seed or margin.")]
    Unrefined,
}

fn direction(side: f64) -> Point {
    let (sin, cos) = (TAU * side / SIDES as f64).sin_cos();
    [cos, sin]
}

/// How far the points reach from `origin` towards each side.
fn reaches(points: &[Point], origin: Point) -> [f64; SIDES] {
    std::array::from_fn(|side| {
        let [x, y] = direction(side as f64);
        let along = points.iter().map(|p| x * (p[0] - origin[0]) + y * (p[1] - origin[1]));
        along.fold(f64::NEG_INFINITY, f64::max)
    })
}

/// The greatest width of the points across the outline's sides: within 2% of their diameter.
pub fn extent(points: &[Point]) -> f64 {
    let reach = reaches(points, Bounds::of(points.iter().copied()).centre());
    (0..SIDES / 2).map(|side| reach[side] + reach[side + SIDES / 2]).fold(0.0, f64::max)
}

/// Whether the points have no area to speak of.
pub fn in_line(points: &[Point]) -> bool {
    let Some(&first) = points.first() else { return true };
    let farthest = |from: Point| {
        let pick = |best, &p| if distance(from, p) > distance(from, best) { p } else { best };
        points.iter().fold(from, pick)
    };
    let start = farthest(first);
    let end = farthest(start);
    let length = distance(start, end);
    let width = (RESOLUTION * length).max(1e-12 * Bounds::of([start, end]).magnitude());
    points.iter().all(|&point| twice_area(start, end, point).abs() <= width * length)
}

struct Domain {
    /// Anticlockwise.
    outline: [Point; SIDES],
    extent: f64,
    most_vertices: usize,
}

impl Domain {
    fn new(points: &[Point], recipe: &Recipe) -> Self {
        let origin = Bounds::of(points.iter().copied()).centre();
        let reach = reaches(points, origin).map(|reach| reach + recipe.margin);
        let outline = std::array::from_fn(|side| {
            let (a, b) = (direction(side as f64), direction(side as f64 + 1.0));
            let (to_a, to_b) = (reach[side], reach[(side + 1) % SIDES]);
            let sine = a[0] * b[1] - a[1] * b[0];
            let corner = [to_a * b[1] - to_b * a[1], to_b * a[0] - to_a * b[0]];
            [0, 1].map(|axis| origin[axis] + corner[axis] / sine)
        });
        Self { outline, extent: extent(points), most_vertices: recipe.most_vertices }
    }

    fn mesh(&self, candidates: &[Point], cutoff: Option<f64>) -> Result<Meshed, MeshError> {
        let apart = cutoff.unwrap_or(0.0).max(RESOLUTION * self.extent);
        let knots = thin(candidates, apart, self.most_vertices).ok_or(MeshError::TooLarge)?;
        Ok(Meshed { mesh: self.triangulate(&knots)?, knots: knots.len(), cutoff })
    }

    fn triangulate(&self, knots: &[Point]) -> Result<Mesh, MeshError> {
        let points = knots.iter().chain(&self.outline).map(|&[x, y]| Point2::new(x, y)).collect();
        let sides = (0..SIDES).map(|i| [knots.len() + i, knots.len() + (i + 1) % SIDES]).collect();
        let mut delaunay = ConstrainedDelaunayTriangulation::<_>::bulk_load_cdt(points, sides)
            .map_err(|_| MeshError::Unrefined)?;
        // One pass leaves thin triangles whose short edge joins two split sides.
        for _ in 0..10 {
            let room = (self.most_vertices + 1).saturating_sub(delaunay.num_vertices());
            let parameters = RefinementParameters::new()
                .with_angle_limit(AngleLimit::from_deg(SMALLEST_ANGLE))
                .with_max_additional_vertices(room);
            if !delaunay.refine(parameters).refinement_complete {
                return Err(MeshError::TooLarge);
            }
            let faces = delaunay.inner_faces();
            let mesh = Mesh {
                vertices: delaunay.vertices().map(|vertex| vertex.position().into()).collect(),
                triangles: faces.map(|face| face.vertices().map(|v| v.fix().index())).collect(),
            };
            if mesh.smallest_angle() >= SMALLEST_ANGLE - 1e-3 {
                return Ok(mesh);
            }
        }
        Err(MeshError::Unrefined)
    }

    /// Bisects on the log of the cutoff. The count does not fall steadily, so the best is kept.
    fn search(&self, candidates: &[Point], wanted: usize) -> Result<Meshed, MeshError> {
        let miss = |found: &Meshed| found.mesh.vertices.len().abs_diff(wanted);
        let (mut fine, mut coarse) = (RESOLUTION * self.extent, self.extent);
        let mut best: Option<Meshed> = None;
        for _ in 0..SEARCH_STEPS {
            let cutoff = (fine * coarse).sqrt();
            let found = match self.mesh(candidates, Some(cutoff)) {
                Err(MeshError::TooLarge) => None,
                other => Some(other?),
            };
            let too_many = found.as_ref().is_none_or(|found| found.mesh.vertices.len() > wanted);
            *(if too_many { &mut fine } else { &mut coarse }) = cutoff;
            best = best.into_iter().chain(found).min_by_key(miss);
            if best.as_ref().is_some_and(|best| miss(best) <= wanted / 200) {
                break;
            }
        }
        best.ok_or(MeshError::TooLarge)
    }
}

impl Recipe {
    pub fn mesh(&self, points: &[Point]) -> Result<Meshed, MeshError> {
        let finite = points.iter().flatten().chain([&self.margin]).all(|v| v.is_finite());
        if !finite || self.margin <= 0.0 || in_line(points) {
            return Err(MeshError::NoArea);
        }
        let domain = Domain::new(points, self);
        match self.knots {
            Knots::Cutoff(cutoff) => domain.mesh(&shuffled(points, self.seed), Some(cutoff)),
            Knots::CutoffInOrder(cutoff) => domain.mesh(points, Some(cutoff)),
            Knots::Kmeans(count) => domain.mesh(&kmeans(points, count, self.seed), None),
            Knots::Search(count) => domain.search(&shuffled(points, self.seed), count),
        }
    }
}
