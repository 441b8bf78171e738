//! Special functions for any [`Real`], with their derivatives.
//!
//! They are operations of the recording, so they need no branch and run in batches. The value and
//! two derivatives of each keep 12 digits far into the tails, except beside a zero.
//!
//! ```
//! use dualmin::special::ln_normal_cdf;
//!
//! // A probit regression: each row is an input, and the outcome as ±1.
//! let rows = [(-2.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (2.0, 1.0), (60.0, 1.0)];
//! let f = dualmin::from_fn(|b| rows.iter().map(|(x, y)| -ln_normal_cdf(b[0] * x * y)).sum());
//! // At this start, Φ itself underflows in the last row.
//! assert!(dualmin::minimize(&f, &[-5.0])?.converged());
//! # Ok::<(), dualmin::Error>(())
//! ```

use crate::graph::Op;
use crate::objective::{Real, apply};
use std::f64::consts::FRAC_1_SQRT_2;

/// ln |Γ(x)|.
#[inline]
pub fn ln_gamma<D: Real>(x: D) -> D {
    apply(Op::LnGamma, x, x)
}

/// Γ(x), which overflows above 171.6.
#[inline]
pub fn gamma<D: Real>(x: D) -> D {
    apply(Op::Gamma, x, x)
}

/// Γ′(x) / Γ(x).
#[inline]
pub fn digamma<D: Real>(x: D) -> D {
    apply(Op::Polygamma, x, D::zero())
}

/// ln (Γ(a) Γ(b) / Γ(a + b)), or NaN unless both are positive.
#[inline]
pub fn ln_beta<D: Real>(a: D, b: D) -> D {
    apply(Op::LnBeta, a, b)
}

/// The error function.
#[inline]
pub fn erf<D: Real>(x: D) -> D {
    apply(Op::Erf, x, x)
}

/// 1 − erf x.
#[inline]
pub fn erfc<D: Real>(x: D) -> D {
    apply(Op::Erfc, x, x)
}

/// Φ(x), the standard normal distribution function.
#[inline]
pub fn normal_cdf<D: Real>(x: D) -> D {
    let factor = D::from(FRAC_1_SQRT_2);
    erfc(-x * apply(Op::Rounded, factor, factor)) * 0.5
}

/// ln Φ(x), also where Φ underflows.
#[inline]
pub fn ln_normal_cdf<D: Real>(x: D) -> D {
    apply(Op::LnNormalCdf, x, x)
}

/// ln Σ eˣ, with no overflow. It is −∞ for no terms, and a term may be −∞.
pub fn log_sum_exp<D: Real>(terms: &[D]) -> D {
    match terms {
        [] => D::from(f64::NEG_INFINITY),
        [only] => *only,
        _ => {
            let (left, right) = terms.split_at(terms.len() / 2);
            apply(Op::LnAddExp, log_sum_exp(left), log_sum_exp(right))
        }
    }
}

/// 1 / (1 + e⁻ˣ).
#[inline]
pub fn logistic<D: Real>(x: D) -> D {
    apply(Op::Logistic, x, x)
}

/// ln (1 + eˣ).
#[inline]
pub fn softplus<D: Real>(x: D) -> D {
    apply(Op::Softplus, x, x)
}

/// √(x² + y²), with no overflow. It has no derivative at the origin.
#[inline]
pub fn hypot<D: Real>(x: D, y: D) -> D {
    apply(Op::Hypot, x, y)
}
