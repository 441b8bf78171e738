//! What several test modules share.

use dualmin::{Formula, Method, Objective, Real};
use proptest::test_runner::{Config, RngSeed};

/// Every method for any number of variables.
pub const METHODS: [Method; 9] = [
    Method::TrustRegion,
    Method::Newton,
    Method::PlainNewton,
    Method::Bfgs,
    Method::Dfp,
    Method::Lbfgs,
    Method::ConjugateGradient,
    Method::FletcherReeves,
    Method::Gradient,
];

/// Rosenbrock's function, chained over any number of variables. Its minimum is at all ones.
#[derive(Clone, Copy)]
pub struct Rosenbrock;

impl Objective for Rosenbrock {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.windows(2).map(|x| (x[1] - x[0].powi(2)).powi(2) * 100.0 + (x[0] - 1.0).powi(2)).sum()
    }
}

/// A formula in the first `n` of u, v and w.
pub fn formula(text: &str, n: usize) -> Formula {
    Formula::parse(text, &["u", "v", "w"][..n]).unwrap()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        near && found.len() == expected.len(),
        "{found:?} is not {expected:?} to {tolerance:e}"
    );
}
