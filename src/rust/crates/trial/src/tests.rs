//! The marginal's gradient against central differences, over random mixes of every option.

use crate::chain::Chain;
use crate::data::{Data, refit_layout};
use models::prior::Prior;
use models::production::{Auxiliary, CatchError, Observations, Priors, Quantity, Spec, Walls};
use nalgebra::DVector;
use rand::{RngExt, SeedableRng};
use sampler::Rng;

const YEARS: usize = 16;

fn random_model(case: usize, rng: &mut Rng) -> Spec {
    let about = |median| Prior::Lognormal { median, sd_log: 0.4, lower: 0.0, upper: f64::INFINITY };
    let mut observe = |year: Vec<usize>, q, tau2| Observations {
        log_value: year.iter().map(|&at| rng.random_range(-0.4..0.0) - 0.07 * at as f64).collect(),
        known_variance: vec![0.02; year.len()],
        year,
        q,
        tau2,
    };
    let index = vec![observe((0..YEARS).collect(), 0, 0), observe(vec![2, 3, 9, 12], 1, 1)];
    let quantity = [Quantity::Depletion, Quantity::BBmsy, Quantity::FFmsy][case % 3];
    Spec {
        index,
        auxiliary: vec![Auxiliary { observations: observe(vec![5], 2, 1), quantity, lag: 0 }],
        catch: (0..YEARS).map(|_| rng.random_range(20.0..140.0)).collect(),
        catch_error: CatchError::Under,
        catch_sd: vec![0.1 * (case % 2) as f64; YEARS],
        priors: Priors {
            k: about(1000.0),
            r: about(0.3),
            psi: about(0.8),
            m: about([1.0, 2.0][case / 2 % 2]),
            sigma2: Prior::InverseGamma { shape: 4.0, scale: 0.05 },
            q: vec![about(0.001), about(0.001), Prior::Fixed { value: 1.0 }],
            tau2: vec![about(0.02), Prior::Fixed { value: 0.0 }],
        },
        walls: Walls {
            depletion: vec![0.3, 0.8],
            k: vec![0.0, f64::INFINITY],
            sigma: 0.2,
            tau: vec![1.0; 2],
        },
        p_lim: if rng.random() { 0.5 } else { 0.0 },
        process_start: rng.random_range(0..3),
        dynamic_process: rng.random(),
        productivity: None,
    }
}

#[test]
fn the_marginals_gradient_matches_differences() {
    let mut rng = Rng::seed_from_u64(5);
    for case in 0..120 {
        let spec = random_model(case, &mut rng);
        let layout = refit_layout(&spec);
        let near = |&at: &usize| {
            let parameter = &layout.parameters[at];
            parameter.coordinate_of(parameter.plausible_log_value(1.0, 0.3, &mut rng))
        };
        let position = DVector::from_vec(layout.free.iter().map(near).collect());
        let data = Data::new(&spec, &layout).unwrap();
        let mut chain = Chain::new(&spec, &layout, data, vec![-0.6; YEARS]);
        chain.prepare(&position);
        let gradient = chain.evaluate(&position, 1e-20).unwrap().gradient;
        for (at, exact) in gradient.iter().enumerate() {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = position.clone();
                moved[at] += step;
                chain.evaluate(&moved, 1e-20).unwrap().value
            });
            let difference = (above - below) / 2e-5;
            assert!(
                (exact - difference).abs() < 1e-4 * (1.0 + exact.abs()),
                "case {case}, coordinate {at}: {exact} against {difference}"
            );
        }
    }
}
