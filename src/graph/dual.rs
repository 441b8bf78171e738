//! num-dual's numbers under our own rules for division and functions.
//!
//! num-dual's rules give NaN or a silent 0 at some ordinary arguments: `powf` at 0, `tanh` at 400,
//! `atan2` on an axis. Its sums and products are used as they are.

use super::op::{Op, Scalar, Side};
use num_dual::{Dual64, DualNum, HyperDual64};
use std::cmp::Ordering;

/// A float, dual or hyper-dual number whose functions follow [`Op`].
#[derive(Clone, Copy)]
pub(crate) struct Number<T>(pub(crate) T);

/// A num-dual type that can carry an operation's derivatives.
pub(crate) trait Carrier: DualNum<Primitive = f64> + Copy + Send + Sync {
    /// Applies `op`. Where `constant` is true, `b`'s derivatives are not used.
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self;
}

/// The value and tangent of `op`, from those of its operands.
#[cfg_attr(not(debug_assertions), inline(always))]
fn differentiate<S: Scalar>(op: Op, [a, da]: [S; 2], [b, db]: [S; 2], constant: bool) -> [S; 2] {
    let value = S::apply(op, a, b);
    let mut tangent = op.chain(Side::First, a, b, value, da);
    if !constant && op.varies_with(Side::Second) {
        tangent = tangent + op.chain(Side::Second, a, b, value, db);
    }
    [value, tangent]
}

impl Carrier for f64 {
    #[inline(always)]
    fn carry(op: Op, a: Self, b: Self, _: bool) -> Self {
        f64::apply(op, a, b)
    }
}

impl Carrier for Dual64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self {
        let [re, eps] = differentiate(op, [a.re, a.eps], [b.re, b.eps], constant);
        Self::new(re, eps)
    }
}

impl Carrier for HyperDual64 {
    // A hyper-dual number is a dual number of dual numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self {
        let halves =
            |x: Self| [Number(Dual64::new(x.re, x.eps1)), Number(Dual64::new(x.eps2, x.eps1eps2))];
        let [Number(value), Number(tangent)] = differentiate(op, halves(a), halves(b), constant);
        Self::new(value.re, value.eps, tangent.re, tangent.eps)
    }
}

impl<T: Carrier> Scalar for Number<T> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self(value.into())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(op: Op, Self(a): Self, Self(b): Self) -> Self {
        Self(match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            _ => T::carry(op, a, b, false),
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_constant(op: Op, Self(a): Self, b: f64) -> Self {
        Self(match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            _ => T::carry(op, a, b.into(), true),
        })
    }
}

impl<T: Carrier> Number<T> {
    pub(super) fn peek(self) -> f64 {
        self.read()
    }

    #[inline(always)]
    pub(super) fn read(self) -> f64 {
        self.0.re()
    }

    #[inline(always)]
    pub(super) fn compare(self, other: Self) -> Option<Ordering> {
        self.read().partial_cmp(&other.read())
    }
}
