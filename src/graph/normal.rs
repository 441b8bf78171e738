//! The logarithm of the normal distribution function Φ, and the factors of its derivatives.

use super::elementary::{exp, ln, ln_1p};
use super::gamma::LN_ROOT_TAU;
use std::f64::consts::FRAC_1_SQRT_2;

/// Below this, Laplace's continued fraction takes over from quotients that cancel and underflow.
const TAIL: f64 = -3.0;
/// The fraction's depth, at which it has converged at [`TAIL`].
const DEPTH: u32 = 60;

fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

pub(super) fn ln_cdf(x: f64) -> f64 {
    match x {
        ..TAIL => -0.5 * x * x - LN_ROOT_TAU - ln(mills(x)),
        0.0.. => ln_1p(-cdf(-x)),
        _ => ln(cdf(x)),
    }
}

/// The inverse Mills ratio φ / Φ.
pub(super) fn mills(x: f64) -> f64 {
    if x < TAIL { mills_gap(x) - x } else { exp(-0.5 * x * x - LN_ROOT_TAU) / cdf(x) }
}

/// x + φ / Φ.
pub(super) fn mills_gap(x: f64) -> f64 {
    match x < TAIL {
        true => (1..=DEPTH).rev().fold(0.0, |rest, k| f64::from(k) / (rest - x)),
        false => x + mills(x),
    }
}
