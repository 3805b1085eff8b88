//! Times one gradient against one factorisation, on simulated presence data with a spatial field
//! and a field for each year. Run it with `cargo bench -p spde`.

use laplace::Variable::{Latent, Parameter};
use laplace::precision::independent;
use laplace::special::softplus;
use laplace::term::{Gaussian, Inputs, Local, LocalFunction};
use laplace::{Linear, Monitor, Part, Problem, Real, Role};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use spde::{Elements, Locator, Matern, Mesh};
use std::time::Instant;

#[derive(Clone)]
struct Presence(Vec<f64>);

impl LocalFunction<1> for Presence {
    fn value<D: Real>(&self, row: usize, [logit]: [D; 1]) -> D {
        softplus(logit) - logit * self.0[row]
    }
}

fn square_mesh(side: usize) -> Mesh {
    let corners = (0..side * (side - 1)).filter(|corner| corner % side != side - 1);
    Mesh {
        vertices: (0..side * side)
            .map(|vertex| [(vertex % side) as f64, (vertex / side) as f64])
            .collect(),
        triangles: corners
            .flat_map(|a| [[a, a + 1, a + side], [a + 1, a + side + 1, a + side]])
            .collect(),
    }
}

/// Parameters 0 to 5 are the fields', and the rest are the years' intercepts.
fn survey(side: usize, years: usize, tows: usize) -> Part {
    let (mesh, mut rng) = (square_mesh(side), Xoshiro256PlusPlus::seed_from_u64(1));
    let (locator, elements, vertices) = (Locator::new(&mesh), Elements::new(&mesh), side * side);
    let (mut inputs, mut present) = (Inputs::<1, 1>::default(), Vec::new());
    for tow in 0..tows {
        let (year, place) =
            (tow % years, [(); 2].map(|()| rng.random_range(0.0..(side - 1) as f64)));
        let found = locator.locate(place).expect("the tow is on the mesh");
        let mut terms = vec![(Parameter(6 + year), 1.0)];
        for (vertex, weight) in mesh.triangles[found.triangle].into_iter().zip(found.weights) {
            terms.extend([
                (Latent(vertex), weight),
                (Latent((year + 1) * vertices + vertex), weight),
            ]);
        }
        inputs.push([&Linear { offset: 0.0, terms }]);
        present.push(f64::from(rng.random_bool(0.5 + 0.4 * place[0].sin())));
    }
    let field = |first| {
        elements.precision(Matern { log_tau: first, log_kappa: first + 1, anisotropy: Some(4) })
    };
    let terms = vec![
        Gaussian::alone(0, field(0)),
        Gaussian::kronecker(vertices, independent(years), field(2)),
        Local::boxed(Presence(present), inputs),
    ];
    Part::new(vec![0.0; (years + 1) * vertices], terms).expect("the model is small enough")
}

/// The least of several times, in milliseconds, since other work can only add to them.
fn milliseconds(mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        1e3 * start.elapsed().as_secs_f64()
    };
    (0..15).map(once).fold(f64::INFINITY, f64::min)
}

fn main() {
    println!("vertices years  tows  factorisation (ms)  gradient (ms)  ratio");
    for (side, years, tows) in [(14, 9, 2_000), (24, 18, 6_000)] {
        let role = |slot| if slot < 6 { Role::Spread } else { Role::Location };
        let parameters =
            (0..6 + years).map(|slot| laplace::Parameter::free(0.0, role(slot), slot)).collect();
        let (monitor, mut point) = (Monitor::default(), vec![-0.5; 6 + years]);
        let mut problem = Problem::new(vec![survey(side, years, tows)], parameters, 1, &monitor);
        // Each gradient is at a new point, so it includes the search for the mode and the curvature.
        let gradient = milliseconds(|| {
            point.iter_mut().for_each(|value| *value += 0.002);
            problem.evaluate(&point).expect("the objective exists");
        });
        let floor = milliseconds(|| problem.refactorise());
        println!(
            "{:8} {years:5} {tows:5} {floor:19.1} {gradient:14.1} {:6.1}",
            side * side,
            gradient / floor
        );
    }
}
