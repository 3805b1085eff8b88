//! A planar triangulation.

use crate::Locator;
use crate::plane::{Bounds, Point, by_position, distance, twice_area};
use std::collections::HashSet;

#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub vertices: Vec<[f64; 2]>,
    /// Vertex numbers, from zero, in either direction of travel.
    pub triangles: Vec<[usize; 3]>,
}

/// What makes a mesh unfit for finite elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Triangles with no area.
    Flat(Vec<usize>),
    /// Vertices in the same place as an earlier one.
    Repeated(Vec<usize>),
    /// Vertices in no triangle.
    Unused(Vec<usize>),
    /// Triangles that lie over another.
    Overlapping(Vec<usize>),
}

impl Mesh {
    pub fn corners(&self, triangle: usize) -> [Point; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex])
    }

    /// In degrees.
    pub fn smallest_angle(&self) -> f64 {
        // The smallest angle lies between the two longest edges, and is never obtuse.
        let sines = (0..self.triangles.len()).map(|triangle| {
            let [a, b, c] = self.corners(triangle);
            let [p, q, r] = [distance(a, b), distance(b, c), distance(c, a)];
            twice_area(a, b, c).abs() / (p * q).max(q * r).max(r * p)
        });
        sines.fold(1.0, f64::min).asin().to_degrees()
    }

    /// The first kind of fault found. Coordinates must be finite and vertex numbers in range.
    pub fn fault(&self) -> Option<Fault> {
        let found = |mut places: Vec<usize>| {
            places.sort_unstable();
            places.dedup();
            (!places.is_empty()).then_some(places)
        };
        (found(self.repeated_vertices()).map(Fault::Repeated))
            .or_else(|| found(self.flat_triangles()).map(Fault::Flat))
            .or_else(|| found(self.unused_vertices()).map(Fault::Unused))
            .or_else(|| found(self.overlapping_triangles()).map(Fault::Overlapping))
    }

    fn repeated_vertices(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.vertices.len()).collect();
        order.sort_by(|&a, &b| by_position(&self.vertices[a], &self.vertices[b]));
        let same = |pair: &&[usize]| self.vertices[pair[0]] == self.vertices[pair[1]];
        order.windows(2).filter(same).map(|pair| pair[1]).collect()
    }

    fn flat_triangles(&self) -> Vec<usize> {
        let is_flat = |&triangle: &usize| {
            let [a, b, c] = self.corners(triangle);
            let longest = distance(a, b).max(distance(b, c)).max(distance(c, a));
            let rounding = 1e-14 * Bounds::of([a, b, c]).magnitude();
            twice_area(a, b, c).abs() <= longest * rounding.max(1e-10 * longest)
        };
        (0..self.triangles.len()).filter(is_flat).collect()
    }

    fn unused_vertices(&self) -> Vec<usize> {
        let mut used = vec![false; self.vertices.len()];
        self.triangles.iter().flatten().for_each(|&vertex| used[vertex] = true);
        (0..used.len()).filter(|&vertex| !used[vertex]).collect()
    }

    /// Finds two triangles on the same side of an edge, and one whose centre is inside another.
    fn overlapping_triangles(&self) -> Vec<usize> {
        let locator = Locator::new(self);
        let mut edges = HashSet::new();
        let overlaps = |&triangle: &usize| {
            let [a, b, c] = self.corners(triangle);
            let [i, j, k] = self.triangles[triangle];
            let (j, k) = if twice_area(a, b, c) > 0.0 { (j, k) } else { (k, j) };
            let fresh = [(i, j), (j, k), (k, i)].map(|edge| edges.insert(edge));
            let centre = [0, 1].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0);
            let covers = |other| locator.weights(other, centre).iter().all(|&weight| weight >= 0.0);
            fresh.contains(&false)
                || locator.candidates(centre).any(|other| other != triangle && covers(other))
        };
        (0..self.triangles.len()).filter(overlaps).collect()
    }
}
