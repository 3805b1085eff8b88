//! What must hold of every mesh, on seeded clouds of awkward shapes.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use spde::{Fault, Knots, Locator, Mesh, MeshError, Recipe, SMALLEST_ANGLE, extent, kmeans};
use std::collections::HashSet;

type Point = [f64; 2];

fn cloud(seed: u64) -> Vec<Point> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let count = rng.random_range(8..300);
    let scale = [1e-3, 1.0, 300.0, 3e5][rng.random_range(0..4)];
    let point = |i: i32| {
        let (u, v): (f64, f64) = (rng.random(), rng.random());
        let [x, y] = match seed % 6 {
            0 => [u, v],
            1 => [f64::from(i % 5) / 5.0, f64::from(i / 5) / 20.0],
            2 => [(6.3 * u).cos(), (6.3 * u).sin()],
            3 => [u, 0.7 * u + 1e-3 * v],
            4 => [f64::from(i % 2) + 0.01 * u, f64::from(i % 3) + 0.01 * v],
            _ => [(5.0 * u).round() + 1e-13 * v, (5.0 * v).round()],
        };
        [scale * (x + 2.0), scale * (y + 20.0)]
    };
    (0..count).map(point).collect()
}

fn recipe(knots: Knots, margin: f64) -> Recipe {
    Recipe { knots, margin, seed: 42, most_vertices: 50_000 }
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn area([a, b, c]: [Point; 3]) -> f64 {
    0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))
}

/// The area within the convex hull, by Andrew's monotone chain.
fn hull_area(points: &[Point]) -> f64 {
    let mut points = spde::distinct(points);
    let origin = points[0];
    let mut total = 0.0;
    for _ in 0..2 {
        let mut chain: Vec<Point> = Vec::new();
        for &point in &points {
            while matches!(chain[..], [.., a, b] if area([a, b, point]) <= 0.0) {
                chain.pop();
            }
            chain.push(point);
        }
        total += chain.windows(2).map(|edge| area([origin, edge[0], edge[1]])).sum::<f64>();
        points.reverse();
    }
    total
}

#[test]
fn meshes_are_sound_and_cover_the_margin() {
    for seed in 0..540 {
        let points = cloud(seed);
        let width = extent(&points);
        let knots = [Knots::Cutoff(width / 20.0), Knots::Kmeans(40), Knots::Search(80)];
        let margin = width * [0.1, 1e-3, 10.0][(seed / 18 % 3) as usize];
        let built = recipe(knots[(seed / 6 % 3) as usize], margin).mesh(&points);
        let mesh = built.unwrap_or_else(|error| panic!("seed {seed}: {error}")).mesh;
        assert_eq!(mesh.fault(), None, "seed {seed}");
        let mut total = 0.0;
        for [a, b, c] in (0..mesh.triangles.len()).map(|triangle| mesh.corners(triangle)) {
            total += area([a, b, c]).abs();
            for (a, b, c) in [(a, b, c), (b, c, a), (c, a, b)] {
                let (p, q, r) = (distance(a, b), distance(a, c), distance(b, c));
                let angle = ((p * p + q * q - r * r) / (2.0 * p * q)).acos().to_degrees();
                assert!(angle > SMALLEST_ANGLE - 0.01, "seed {seed}: {angle}");
            }
        }
        assert!((total / hull_area(&mesh.vertices) - 1.0).abs() < 1e-9, "seed {seed}");
        let locator = Locator::new(&mesh);
        for (turn, point) in points.iter().enumerate() {
            let (sin, cos) = (turn as f64).sin_cos();
            for at in [*point, [point[0] + margin * cos, point[1] + margin * sin]] {
                let found = locator.locate(at).expect("the margin is covered");
                let corners = mesh.corners(found.triangle);
                let back = [0, 1].map(|k| (0..3).map(|i| found.weights[i] * corners[i][k]).sum());
                assert!(distance(at, back) < 1e-9 * width, "seed {seed}");
                assert!(found.weights.iter().all(|&weight| weight >= 0.0));
            }
        }
    }
}

#[test]
fn knots_keep_the_cutoff_and_leave_no_point_far_away() {
    for points in (0..30).map(cloud) {
        let cutoff = extent(&points) / 15.0;
        let built = recipe(Knots::Cutoff(cutoff), cutoff).mesh(&points).unwrap();
        let knots = &built.mesh.vertices[..built.knots];
        let near = |at| knots.iter().filter(|&&knot| distance(knot, at) < cutoff).count();
        assert!(knots.iter().all(|knot| points.contains(knot) && near(*knot) == 1));
        assert!(points.iter().all(|&point| near(point) >= 1));
    }
}

#[test]
fn the_order_of_points_changes_nothing() {
    for points in (0..12).map(cloud) {
        let width = extent(&points);
        let reversed: Vec<_> = points.iter().rev().copied().collect();
        for knots in [Knots::Cutoff(width / 10.0), Knots::Kmeans(7), Knots::Search(60)] {
            let [a, b] = [&points, &reversed].map(|p| recipe(knots, width).mesh(p).unwrap().mesh);
            assert_eq!((a.vertices, a.triangles), (b.vertices, b.triangles));
        }
    }
}

#[test]
fn kmeans_finds_the_means_of_separate_clusters() {
    let offsets = || (0..400).map(|i| [f64::from(i % 20) - 9.5, f64::from(i / 20) - 9.5]);
    let means = [[-4e3, 0.0], [0.0, 9e3], [10.0, -5e3], [7e3, 20.0]];
    let around = |[x, y]: Point| offsets().map(move |[dx, dy]| [x + dx, y + dy]);
    let points: Vec<_> = means.into_iter().flat_map(around).collect();
    let centres = kmeans(&points, 4, 1);
    assert!((0..4).all(|i| distance(centres[i], means[i]) < 1e-9), "{centres:?}");
    assert_eq!(kmeans(&[[0.0, 0.0], [0.0, 0.0], [3.0, 6.0]], 1, 1), [[1.0, 2.0]]);
    assert_eq!(kmeans(&[[1.0, 1.0], [0.0, 0.0], [1.0, 1.0]], 5, 1), [[0.0, 0.0], [1.0, 1.0]]);
}

#[test]
fn impossible_meshes_are_refused() {
    let mut small = recipe(Knots::Cutoff(0.1), 1.0);
    let line = [[0.0, 0.0], [1.0, 2.0], [2.0, 4.0]];
    assert_eq!(small.mesh(&line).unwrap_err(), MeshError::NoArea);
    small.most_vertices = 10;
    assert_eq!(small.mesh(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]).unwrap_err(), MeshError::TooLarge);
}

#[test]
fn points_in_holes_are_outside_and_points_on_their_edges_inside() {
    let points = cloud(0);
    let width = extent(&points);
    let whole = recipe(Knots::Cutoff(width / 15.0), width / 10.0).mesh(&points).unwrap().mesh;
    let holes: HashSet<_> = whole.triangles.iter().step_by(3).collect();
    let triangles = whole.triangles.iter().filter(|t| !holes.contains(t)).copied().collect();
    let holed = Mesh { vertices: whole.vertices.clone(), triangles };
    let locator = Locator::new(&holed);
    for (place, triangle) in whole.triangles.iter().enumerate() {
        let [a, b, c] = whole.corners(place);
        let centre = [0, 1].map(|k| (a[k] + b[k] + c[k]) / 3.0);
        assert_eq!(locator.locate(centre).is_none(), holes.contains(triangle));
        let on_edge = [0, 1].map(|k| 0.3 * a[k] + 0.7 * b[k]);
        assert!(holes.contains(triangle) || locator.locate(on_edge).is_some());
    }
    assert_eq!(locator.locate([f64::NAN, 0.0]), None);
}

#[test]
fn a_triangle_inside_another_is_a_fault() {
    let vertices = vec![[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [1.0, 1.0], [2.0, 1.0], [1.0, 2.0]];
    let mesh = Mesh { vertices, triangles: vec![[0, 1, 2], [3, 4, 5]] };
    assert_eq!(mesh.fault(), Some(Fault::Overlapping(vec![1])));
}
