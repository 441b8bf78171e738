//! The derivatives of ln Γ and the logarithm of the beta function, on floats.
//!
//! Each moves its argument up by a recurrence and then sums Stirling's series. Where two nearby
//! values would cancel, the difference is taken term by term.

use super::elementary::{ln, ln_1p};

/// Bernoulli's numbers B₂, B₄ and so on.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];
/// From here on, the first term that the series leave out is below a float's rounding.
const ASYMPTOTIC: f64 = 12.0;
/// ln √(2π).
pub(super) const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;

/// The derivative of ln |Γ| of this `order` plus one: 0 gives the digamma function.
pub(super) fn polygamma(x: f64, order: u32) -> f64 {
    let positive = |x: f64| -polygamma_rise(x, f64::INFINITY, order);
    if x > 0.0 {
        return positive(x);
    }
    // The reflection formula's cotangent has period 1, so it is known from between 0 and 1.
    let sign = if order.is_multiple_of(2) { 1.0 } else { -1.0 };
    (positive(x - x.floor()) - sign * positive(x.ceil() - x)) + sign * positive(1.0 - x)
}

/// `polygamma(x + gap) − polygamma(x)`, for positive numbers. An infinite `gap` leaves the first out.
pub(super) fn polygamma_rise(mut x: f64, gap: f64, order: u32) -> f64 {
    if !(x > 0.0 && gap > 0.0) {
        return f64::NAN;
    }
    let n = f64::from(order);
    let mut sum = 0.0;
    while x < ASYMPTOTIC + 2.0 * n {
        sum += PowerGaps::new(x, gap).advance(order + 1);
        x += 1.0;
    }
    let mut gaps = PowerGaps::new(x, gap);
    sum += match order {
        0 if gap == f64::INFINITY => -ln(x),
        0 => ln_1p(gap / x),
        _ => gaps.advance(order) / n,
    };
    sum += 0.5 * gaps.advance(1);
    // The weight of B₂ₖ is (2k + n − 1)! / ((2k)! n!).
    let mut weight = 0.5 * (n + 1.0);
    for (k, bernoulli) in (1..).map(f64::from).zip(BERNOULLI) {
        sum += bernoulli * weight * gaps.advance(if k == 1.0 { 1 } else { 2 });
        weight *= (2.0 * k + n) * (2.0 * k + n + 1.0) / ((2.0 * k + 1.0) * (2.0 * k + 2.0));
    }
    (1..=order).fold(sum, |product, k| -product * f64::from(k))
}

/// `x⁻ᵏ − y⁻ᵏ` for k = 0, 1, 2, … and `y = x + gap`, as sums of positive terms.
struct PowerGaps {
    reciprocals: [f64; 2],
    /// `y⁻ᵏ (1/x − 1/y)`.
    increment: f64,
    difference: f64,
}

impl PowerGaps {
    #[inline]
    fn new(x: f64, gap: f64) -> Self {
        let (near, far) = (1.0 / x, if gap == f64::INFINITY { 0.0 } else { 1.0 / (x + gap) });
        let increment = if gap == f64::INFINITY { near } else { gap * far * near };
        Self { reciprocals: [near, far], increment, difference: 0.0 }
    }

    #[inline]
    fn advance(&mut self, powers: u32) -> f64 {
        for _ in 0..powers {
            self.difference = self.difference * self.reciprocals[0] + self.increment;
            self.increment *= self.reciprocals[1];
        }
        self.difference
    }
}

/// What Stirling's formula leaves of ln Γ, from [`ASYMPTOTIC`] on.
fn stirling_remainder(x: f64) -> f64 {
    let term = |k: usize| BERNOULLI[k] / ((2 * k + 1) * (2 * k + 2)) as f64;
    let inverse_square = 1.0 / (x * x);
    (0..BERNOULLI.len()).rev().fold(0.0, |sum, k| sum * inverse_square + term(k)) / x
}

/// ln (Γ(a) Γ(b) / Γ(a + b)), for positive numbers.
pub(super) fn ln_beta(a: f64, b: f64) -> f64 {
    if !(a > 0.0 && b > 0.0) {
        return f64::NAN;
    }
    let (small, large) = (a.min(b), a.max(b));
    if large < ASYMPTOTIC {
        return libm::lgamma(small) + (libm::lgamma(large) - libm::lgamma(small + large));
    }
    let remainders = stirling_remainder(large) - stirling_remainder(small + large);
    let shared = remainders - (large - 0.5) * ln_1p(small / large);
    if small < ASYMPTOTIC {
        return libm::lgamma(small) + (shared + small) - small * ln(small + large);
    }
    let own = LN_ROOT_TAU + stirling_remainder(small) - 0.5 * ln(small);
    own + shared - small * ln_1p(large / small)
}
