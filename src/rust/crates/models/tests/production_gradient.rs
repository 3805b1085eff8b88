//! The hand-written gradient against central differences, over random mixes of every option.

use models::prior::Prior;
use models::production::{
    Auxiliary, CatchError, Observations, Priors, Production, Productivity, Quantity, Spec, Varies,
    Walls,
};
use rand::{RngExt, SeedableRng};
use sampler::{Rng, Target};

const YEARS: usize = 14;
const QUANTITIES: [Quantity; 6] = [
    Quantity::Depletion,
    Quantity::BBmsy,
    Quantity::FFmsy,
    Quantity::HarvestRate,
    Quantity::InstantaneousF,
    Quantity::TotalMortality,
];

fn lognormal(median: f64) -> Prior {
    Prior::Lognormal { median, sd_log: 0.3, lower: 0.0, upper: f64::INFINITY }
}

fn series(rng: &mut Rng, q: usize, tau2: usize) -> Observations {
    let year: Vec<usize> = (0..YEARS).filter(|_| rng.random_bool(0.7)).collect();
    Observations {
        log_value: year
            .iter()
            .map(|&year| rng.random_range(-0.3..0.3) - 0.08 * year as f64)
            .collect(),
        known_variance: year.iter().map(|_| rng.random_range(0.01..0.05)).collect(),
        year,
        q,
        tau2,
    }
}

fn random_spec(case: usize, rng: &mut Rng) -> Spec {
    let vague = Prior::InverseGamma { shape: 0.001, scale: 0.001 };
    let shapes = [
        Prior::Fixed { value: 2.0 },
        Prior::Fixed { value: 1.001 },
        lognormal(1.0),
        lognormal(2.0),
    ];
    let auxiliary = Auxiliary {
        observations: series(rng, 2, 1),
        quantity: QUANTITIES[case % 6],
        lag: rng.random_range(0..4),
    };
    Spec {
        catch: (0..YEARS).map(|_| rng.random_range(20.0..90.0)).collect(),
        catch_error: if rng.random() { CatchError::Random } else { CatchError::Under },
        catch_sd: (0..YEARS).map(|_| if rng.random() { 0.15 } else { 0.0 }).collect(),
        index: vec![series(rng, 0, 0), series(rng, 1, 0), series(rng, 1, 1)],
        auxiliary: if rng.random() { vec![auxiliary] } else { vec![] },
        priors: Priors {
            k: lognormal(1000.0),
            r: lognormal(0.3),
            psi: if rng.random() {
                lognormal(0.8)
            } else {
                Prior::Beta { shape1: 0.7, shape2: 0.08 }
            },
            m: shapes[rng.random_range(0..4)],
            sigma2: if rng.random() { vague } else { Prior::Fixed { value: 0.01 } },
            q: vec![
                Prior::Uniform { lower: 0.0, upper: 1000.0 },
                Prior::Uniform { lower: 5e-4, upper: 2e-3 },
                lognormal(1.0),
            ],
            tau2: vec![vague, if rng.random() { vague } else { Prior::Fixed { value: 0.0 } }],
        },
        walls: Walls {
            depletion: vec![0.35, 0.9],
            k: vec![900.0, 1200.0],
            sigma: 0.12,
            tau: vec![0.15, f64::INFINITY],
        },
        p_lim: if rng.random() { 0.6 } else { 0.0 },
        process_start: rng.random_range(0..4),
        dynamic_process: rng.random(),
        productivity: rng.random_bool(0.5).then(|| Productivity {
            varies: if rng.random() { Varies::R } else { Varies::K },
            basis: (0..4 * YEARS).map(|_| rng.random_range(-0.5..0.5)).collect(),
            sd: lognormal(0.3),
        }),
    }
}

#[test]
fn gradient_matches_differences() {
    let mut rng = Rng::seed_from_u64(11);
    for case in 0..240 {
        let model = Production::new(random_spec(case, &mut rng));
        let mut scratch = model.scratch();
        let mut position = model.start(&mut rng, &mut scratch);
        for coordinate in &mut position {
            *coordinate += rng.random_range(-0.1..0.1);
        }
        let (mut gradient, mut unused) = (position.clone(), position.clone());
        let density = model.log_density(&position, &mut gradient, &mut scratch);
        assert!(density.is_finite(), "case {case}");
        for (at, exact) in gradient.iter().enumerate() {
            let [below, above] = [-1e-6, 1e-6].map(|step| {
                let mut moved = position.clone();
                moved[at] += step;
                model.log_density(&moved, &mut unused, &mut scratch)
            });
            let difference = (above - below) / 2e-6;
            let tolerance = 1e-5 * (1.0 + exact.abs()) + 1e-8 * density.abs();
            assert!(
                (exact - difference).abs() < tolerance,
                "case {case}, coordinate {at}: {exact} against {difference}"
            );
        }
    }
}

#[test]
fn a_record_is_as_wide_as_its_parts() {
    let mut rng = Rng::seed_from_u64(12);
    for case in 0..12 {
        let model = Production::new(random_spec(case, &mut rng));
        let (mut scratch, mut row) = (model.scratch(), Vec::new());
        let position = model.start(&mut rng, &mut scratch);
        model.record(&position, &mut rng, &mut scratch, &mut row);
        assert_eq!(row.len(), model.record_parts().iter().map(|part| part.1).sum::<usize>());
    }
}
