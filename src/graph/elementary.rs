//! Elementary functions of a float, in plain arithmetic.
//!
//! The system's versions differ between platforms, and no library's can be vectorised by the
//! compiler. The common ones here have no branches, so a loop over them compiles to SIMD and gives
//! the same bits as a single call. They are within 2 ulps.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LN_2, LOG2_E};

/// Adding this rounds to a whole number and leaves it in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 cut to 32 bits, so that its product with an exponent is exact, and the rest of it.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0x1f_ffff);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// π/2 in two pieces of 33 bits, and the rest of it.
const HALF_PI: [f64; 3] =
    [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// The largest angle that [`sine`] reduces exactly.
pub(super) const MODERATE_ANGLE: f64 = 1e5;

/// The Taylor coefficients `sign^k / (first + k·stride)!`.
const fn factorial_series<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut series = [0.0; N];
    let (mut k, mut order, mut factorial, mut numerator) = (0, 0, 1.0, 1.0);
    while k < N {
        while order < first + k * stride {
            order += 1;
            factorial *= order as f64;
        }
        series[k] = numerator / factorial;
        numerator *= sign;
        k += 1;
    }
    series
}

/// Horner's rule on pairs of coefficients, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let square = x * x;
    let mut sum = coefficients[N - 2] + coefficients[N - 1] * x;
    let mut k = N - 2;
    while k > 0 {
        k -= 2;
        sum = sum * square + (coefficients[k] + coefficients[k + 1] * x);
    }
    sum
}

/// 2^k, from `k + ROUNDER`.
#[inline(always)]
fn power_of_two(shifted: f64) -> f64 {
    f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// Splits eˣ as (1 + fraction) · 2ᵏ. The power comes as two factors, since it may be out of range.
#[inline(always)]
fn split_exp(x: f64) -> (f64, [f64; 2]) {
    let x = x.clamp(-750.0, 710.0);
    let k = (x * LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    let fraction = r + r * r * polynomial(r, const { factorial_series::<12>(2, 1, 1.0) });
    let half = k * 0.5 + ROUNDER;
    (fraction, [power_of_two(half), power_of_two((k - (half - ROUNDER)) + ROUNDER)])
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let (fraction, [first, second]) = split_exp(x);
    (1.0 + fraction) * first * second
}

#[inline(always)]
pub(super) fn tanh(x: f64) -> f64 {
    let (fraction, [first, second]) = split_exp(-2.0 * x.abs());
    let power = first * second;
    let exp_m1 = fraction * power + (power - 1.0);
    (exp_m1 / (exp_m1 + 2.0)).copysign(x)
}

#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    const TWO_TO_54: f64 = (1u64 << 54) as f64;
    const ATANH: [f64; 10] = {
        let (mut series, mut k) = ([0.0; 10], 0);
        while k < series.len() {
            series[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        series
    };
    let subnormal = x < f64::MIN_POSITIVE;
    let (normal, bias) = if subnormal { (x * TWO_TO_54, 1077.0) } else { (x, 1023.0) };
    // x = 2ᵏ (1 + f), with 1 + f between √½ and √2.
    let bits = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = (f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - ROUNDER) - bias;
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
    // ln(1 + f) = 2 atanh s, arranged so that the exact f leads.
    let s = f / (2.0 + f);
    let half_square = 0.5 * f * f;
    let tail = s * (half_square + s * s * polynomial(s * s, ATANH)) + k * LN_2_LOW;
    let regular = k * LN_2_HIGH + (f - (half_square - tail));
    let outside = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let positive = if x < f64::INFINITY { regular } else { x };
    if x > 0.0 { positive } else { outside }
}

#[inline(always)]
pub(super) fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let rounding = (x - (sum - 1.0)) / sum;
    ln(sum) + if rounding.abs() < 1.0 { rounding } else { 0.0 }
}

/// 1 / (1 + e⁻ˣ).
#[inline(always)]
pub(super) fn logistic(x: f64) -> f64 {
    let small = exp(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

/// ln(1 + eˣ).
#[inline(always)]
pub(super) fn softplus(x: f64) -> f64 {
    (if x > 0.0 { x } else { 0.0 }) + ln_1p(exp(-x.abs()))
}

/// a − b, but 0 for equal infinities.
#[inline(always)]
pub(super) fn excess(a: f64, b: f64) -> f64 {
    if a == b { 0.0 } else { a - b }
}

/// ln(eᵃ + eᵇ).
#[inline(always)]
pub(super) fn ln_add_exp(a: f64, b: f64) -> f64 {
    (if a > b { a } else { b }) + ln_1p(exp(-excess(a, b).abs()))
}

/// a / √(a² + b²).
#[inline(always)]
pub(super) fn cosine(a: f64, b: f64) -> f64 {
    // 2⁶⁰⁰ and its inverse scale exactly, and bring any square within range.
    const STRETCH: f64 = f64::from_bits((1023 + 600) << 52);
    let size = a.abs() + b.abs();
    let shrink = if size > 1e150 { 1.0 / STRETCH } else { 1.0 };
    let scale = if size < 1e-150 { STRETCH } else { shrink };
    let (a, b) = (a * scale, b * scale);
    a / (a * a + b * b).sqrt()
}

/// 1 / cosh² x.
#[inline(always)]
pub(super) fn sech2(x: f64) -> f64 {
    let small = exp(-2.0 * x.abs());
    4.0 * small / ((1.0 + small) * (1.0 + small))
}

/// sin(x + quarter_turns · π/2), for |x| up to [`MODERATE_ANGLE`].
#[inline(always)]
pub(super) fn sine(x: f64, quarter_turns: u64) -> f64 {
    let shifted = x * FRAC_2_PI + ROUNDER;
    let k = shifted - ROUNDER;
    let (near, next) = (x - k * HALF_PI[0], k * HALF_PI[1]);
    let rough = near - next;
    let rest = ((near - rough) - next) - k * HALF_PI[2];
    let r = rough + rest;
    let low = (rough - r) + rest;
    let z = r * r;
    let sin = r + (low - r * z * polynomial(z, const { factorial_series::<8>(3, 2, -1.0) }));
    let even = z * z * polynomial(z, const { factorial_series::<8>(4, 2, -1.0) });
    let cos = 1.0 - (0.5 * z - (even - r * low));
    let quadrant = shifted.to_bits().wrapping_add(quarter_turns);
    let magnitude = if quadrant & 1 == 0 { sin } else { cos };
    f64::from_bits(magnitude.to_bits() ^ ((quadrant & 2) << 62))
}

pub(super) fn sin(x: f64) -> f64 {
    if x.abs() <= MODERATE_ANGLE { sine(x, 0) } else { libm::sin(x) }
}

pub(super) fn cos(x: f64) -> f64 {
    if x.abs() <= MODERATE_ANGLE { sine(x, 1) } else { libm::cos(x) }
}

/// The spherical Bessel function of a small whole order.
pub(super) fn spherical_bessel(x: f64, order: f64) -> f64 {
    let order = order.abs() as u32;
    let odd = |k: u32| f64::from(2 * k + 1);
    // The recurrence cancels badly below the order, where the series does not.
    if x.abs() < f64::from(order) + 1.0 {
        let mut term: f64 = (1..=order).map(|k| x / odd(k)).product();
        let mut sum = term;
        for k in 1..24 {
            term *= -0.5 * x * x / (f64::from(k) * odd(order + k));
            sum += term;
        }
        return sum;
    }
    let (mut below, mut here) = (cos(x) / x, sin(x) / x);
    for k in 0..order {
        (below, here) = (here, odd(k) / x * here - below);
    }
    here
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ulps(found: f64, exact: f64) -> f64 {
        if found == exact || (found.is_nan() && exact.is_nan()) {
            return 0.0;
        }
        (found - exact).abs() / (exact.abs().next_up() - exact.abs())
    }

    #[test]
    fn functions_are_within_two_ulps_of_correct_rounding() {
        type Pair = (&'static str, fn(f64) -> f64, fn(f64) -> f64);
        let pairs: [Pair; 6] = [
            ("exp", exp, pxfm::f_exp),
            ("ln", ln, pxfm::f_log),
            ("ln_1p", ln_1p, pxfm::f_log1p),
            ("sin", sin, pxfm::f_sin),
            ("cos", cos, pxfm::f_cos),
            ("tanh", tanh, pxfm::f_tanh),
        ];
        let edges = [0.0, 1.0, 5e-324, 1e-310, 709.7, 709.8, 745.0, 746.0, f64::INFINITY, f64::NAN];
        let wide = (-3000..3000).map(|k| libm::exp10(f64::from(k) * 0.1013));
        let dense = (0..20_000).map(|k| f64::from(k) * 1.003e-3);
        let turns = (0..2000).map(|k| f64::from(k * 31) * std::f64::consts::FRAC_PI_2);
        for x in edges.into_iter().chain(wide).chain(dense).chain(turns).flat_map(|x| [x, -x]) {
            for (name, ours, exact) in pairs {
                assert!(ulps(ours(x), exact(x)) <= 2.0, "{name}({x:e}) = {:e}", ours(x));
            }
        }
    }
}
