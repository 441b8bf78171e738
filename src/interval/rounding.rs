//! Directed rounding without touching the processor's rounding mode.
//!
//! Each function rounds to nearest and then steps outward, unless the result is seen to be exact.
//! Exact results matter: `sqrt(1 - x^2)` is proved to be defined at 1 only if `1 - 1^2` is 0.

/// The least positive float.
const TINY: f64 = f64::from_bits(1);

/// One or two floats below `x`, unless that is zero or subnormal. It bounds a rounded sum, which
/// is exact there, and any other rounded result that is not so small.
#[inline]
pub(super) fn step_down(x: f64) -> f64 {
    // A comparison, since `min` would turn the NaN of an empty interval into a number.
    let x = if x > f64::MAX { f64::MAX } else { x };
    x - x.abs() * f64::EPSILON
}

#[inline]
pub(super) fn step_up(x: f64) -> f64 {
    let x = if x < f64::MIN { f64::MIN } else { x };
    x + x.abs() * f64::EPSILON
}

/// A lower bound on every real that rounds to `x`.
#[inline]
fn below(x: f64) -> f64 {
    if x.abs() < f64::MIN_POSITIVE { x - TINY } else { step_down(x) }
}

/// Whether both significands fit in 26 bits, so that their product fits in 53.
#[inline]
fn are_short(a: f64, b: f64) -> bool {
    (a.to_bits() | b.to_bits()) & ((1 << 27) - 1) == 0
}

#[inline]
pub(super) fn is_exact_product(a: f64, b: f64) -> bool {
    are_short(a, b) && (a * b).abs() > f64::MIN_POSITIVE && (a * b).is_finite()
}

/// Knuth's two-sum gives the rounding error exactly, or NaN on overflow.
#[inline]
pub(super) fn is_exact_sum(a: f64, b: f64) -> bool {
    let sum = a + b;
    let b_part = sum - a;
    (a - (sum - b_part)) + (b - b_part) == 0.0
}

/// Zero times an infinite end is zero, since that end is no member.
#[inline]
pub(super) fn mul_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        0.0
    } else if is_exact_product(a, b) {
        a * b
    } else {
        below(a * b)
    }
}

#[inline]
pub(super) fn mul_up(a: f64, b: f64) -> f64 {
    -mul_down(-a, b)
}

#[inline]
pub(super) fn div_down(a: f64, b: f64) -> f64 {
    let quotient = a / b;
    if a == 0.0 || b.is_infinite() {
        0.0
    } else if is_exact_product(quotient, b) && quotient * b == a {
        quotient
    } else {
        below(quotient)
    }
}

#[inline]
pub(super) fn div_up(a: f64, b: f64) -> f64 {
    -div_down(-a, b)
}
