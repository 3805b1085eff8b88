//! Finds the triangle that holds a point. A tree of bounding boxes asks nothing of the mesh: it may
//! have holes, bays, and triangles of very different sizes.

use crate::Mesh;
use crate::plane::{Bounds, Point, distance, twice_area};

/// A point this far outside, as a share of the largest coordinate, was put there by rounding.
const ROUNDING: f64 = 1e-12;
const LEAF_SIZE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Location {
    pub triangle: usize,
    /// In the order of the triangle's vertices. None is negative, and they sum to one.
    pub weights: [f64; 3],
}

/// Nodes are stored depth first, so a search needs no stack.
struct Node {
    bounds: Bounds,
    /// The first node that is not below this one.
    skip: usize,
    /// The places in `order` of a leaf's triangles; empty for a branch.
    triangles: std::ops::Range<usize>,
}

pub struct Locator<'a> {
    mesh: &'a Mesh,
    nodes: Vec<Node>,
    order: Vec<usize>,
    tolerance: f64,
}

impl<'a> Locator<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let tolerance = ROUNDING * Bounds::of(mesh.vertices.iter().copied()).magnitude();
        let count = mesh.triangles.len();
        let boxes: Vec<_> =
            (0..count).map(|t| Bounds::of(mesh.corners(t)).widened(tolerance)).collect();
        let mut locator = Self { mesh, nodes: Vec::new(), order: (0..count).collect(), tolerance };
        locator.split(&boxes, 0..count);
        locator
    }

    fn split(&mut self, boxes: &[Bounds], range: std::ops::Range<usize>) {
        let members = &mut self.order[range.clone()];
        let bounds = Bounds::of(members.iter().flat_map(|&t| [boxes[t].low, boxes[t].high]));
        let place = self.nodes.len();
        self.nodes.push(Node { bounds, skip: 0, triangles: 0..0 });
        if members.len() <= LEAF_SIZE {
            self.nodes[place].triangles = range;
        } else {
            let [width, height] = Bounds::of(members.iter().map(|&t| boxes[t].centre())).sides();
            let key = |t: usize| boxes[t].centre()[usize::from(height > width)];
            let half = members.len() / 2;
            members.select_nth_unstable_by(half, |&a, &b| key(a).total_cmp(&key(b)));
            self.split(boxes, range.start..range.start + half);
            self.split(boxes, range.start + half..range.end);
        }
        self.nodes[place].skip = self.nodes.len();
    }

    /// `None` for a point outside the mesh, or not finite.
    pub fn locate(&self, point: Point) -> Option<Location> {
        let mut nearly = None;
        for triangle in self.candidates(point) {
            let weights = self.weights(triangle, point);
            if weights.iter().all(|&weight| weight >= 0.0) {
                return Some(Location { triangle, weights });
            }
            nearly = nearly.or_else(|| self.within_rounding(triangle, weights));
        }
        nearly
    }

    /// The triangles whose boxes may hold the point.
    pub(crate) fn candidates(&self, point: Point) -> impl Iterator<Item = usize> {
        let mut place = 0;
        let leaves = std::iter::from_fn(move || {
            loop {
                let node = self.nodes.get(place)?;
                let inside = node.bounds.holds(point);
                place = if inside { place + 1 } else { node.skip };
                if inside && !node.triangles.is_empty() {
                    return Some(&self.order[node.triangles.clone()]);
                }
            }
        });
        leaves.flatten().copied()
    }

    pub(crate) fn weights(&self, triangle: usize, point: Point) -> [f64; 3] {
        let [a, b, c] = self.mesh.corners(triangle);
        let parts = [twice_area(point, b, c), twice_area(point, c, a), twice_area(point, a, b)];
        let scale = 1.0 / (parts[0] + parts[1] + parts[2]);
        parts.map(|part| part * scale)
    }

    fn within_rounding(&self, triangle: usize, weights: [f64; 3]) -> Option<Location> {
        if weights.iter().any(|&weight| weight < -1e-3) {
            return None;
        }
        let [a, b, c] = self.mesh.corners(triangle);
        let area = twice_area(a, b, c).abs();
        let edges = [distance(b, c), distance(c, a), distance(a, b)];
        let close = (0..3).all(|i| weights[i] * area >= -self.tolerance * edges[i]);
        let kept = weights.map(|weight| weight.max(0.0));
        let total: f64 = kept.iter().sum();
        close.then(|| Location { triangle, weights: kept.map(|weight| weight / total) })
    }
}
