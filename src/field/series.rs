//! Functions whose usual formulas have no derivative at 0, with a series there.

use crate::if_less;
use crate::objective::Real;

/// The square below which [`even_series`] is exact to rounding, with two derivatives.
const SMALL_SQUARE: f64 = 0.01;

/// Σ zᵏ / (2k + offset)!, for a small `z`: cosh √z with offset 0, and sinh √z / √z with offset 1.
fn even_series<D: Real>(z: D, offset: u32) -> D {
    const TERMS: u32 = 5;
    let ratio = |k: u32| f64::from((2 * k + offset - 1) * (2 * k + offset)).recip();
    (1..TERMS).rev().fold(z * ratio(TERMS) + 1.0, |sum, k| sum * z * ratio(k) + 1.0)
}

/// sinh x / x.
pub(super) fn sinhc<D: Real>(x: D) -> D {
    let square = x.powi(2);
    if_less(square, SMALL_SQUARE, even_series(square, 1), x.sinh() / x)
}

/// cos x and sin x / x, from the `square` of x.
#[inline]
pub(crate) fn cos_and_sinc<D: Real>(square: D) -> (D, D) {
    let x = square.sqrt();
    let (sin, cos) = x.sin_cos();
    let near_zero =
        |offset, elsewhere| if_less(square, SMALL_SQUARE, even_series(-square, offset), elsewhere);
    (near_zero(0, cos), near_zero(1, sin / x))
}
