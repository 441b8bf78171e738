//! Constant powers, each by the cheapest operation that computes it.

use super::op::{Op, Scalar};

#[inline(always)]
pub(super) fn integer_power<S: Scalar>(base: S, exponent: i32) -> S {
    match exponent {
        2 => S::unary(Op::Square, base),
        _ => S::apply_constant(Op::Powi, base, exponent.into()),
    }
}

#[inline(always)]
pub(super) fn real_power<S: Scalar>(base: S, exponent: f64) -> S {
    if exponent == f64::from(exponent as i32) {
        integer_power(base, exponent as i32)
    } else if exponent == 0.5 {
        S::unary(Op::Sqrt, base)
    } else {
        S::apply_constant(Op::Powf, base, exponent)
    }
}
