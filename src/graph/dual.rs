//! Numbers that carry derivatives forward, under our own rules for division and functions.
//!
//! num-dual's rules give NaN or a silent 0 at some ordinary arguments: `powf` at 0, `tanh` at 400,
//! `atan2` on an axis. Its sums and products are used as they are.

use super::local::{self, specialised};
use super::op::{Op, Scalar, Side};
use num_dual::{Dual64, HyperDual64};
use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};

/// A float, or a dual number of any order and width, whose functions follow [`Op`].
#[derive(Clone, Copy)]
pub(crate) struct Number<T>(pub(crate) T);

/// A value with what is carried along with it.
pub(crate) trait Carrier: Copy + Send + Sync + 'static {
    /// The order of the highest derivative.
    const ORDER: usize;

    fn of(constant: f64) -> Self;

    fn value(self) -> f64;

    /// Applies `op`. Where `constant` is true, `b`'s derivatives are not used.
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self;

    /// Hears that the function read the value.
    #[inline(always)]
    fn was_read(self) {}

    /// Hears that the function compared the value.
    #[inline(always)]
    fn was_compared(self) {}
}

/// The tangent of `op`'s `value`, from those of its operands.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn tangent<S: Scalar>(
    op: Op,
    [a, da]: [S; 2],
    [b, db]: [S; 2],
    value: S,
    constant: bool,
) -> S {
    let first = op.chain(Side::First, a, b, value, da);
    if constant || !op.varies_with(Side::Second) {
        return first;
    }
    first + op.chain(Side::Second, a, b, value, db)
}

/// A sum or a product, by the type's own operators.
#[inline(always)]
fn ring<T, U>(op: Op, a: T, b: U) -> Option<T>
where
    T: Add<U, Output = T> + Sub<U, Output = T> + Mul<U, Output = T>,
{
    match op {
        Op::Add => Some(a + b),
        Op::Sub => Some(a - b),
        Op::Mul => Some(a * b),
        _ => None,
    }
}

impl Carrier for f64 {
    const ORDER: usize = 0;

    #[inline(always)]
    fn of(constant: f64) -> Self {
        constant
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn carry(op: Op, a: Self, b: Self, _: bool) -> Self {
        local::value(op, a, b)
    }
}

impl Carrier for Dual64 {
    const ORDER: usize = 1;

    #[inline(always)]
    fn of(constant: f64) -> Self {
        constant.into()
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.re
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self {
        if let Some(result) = if constant { ring(op, a, b.re) } else { ring(op, a, b) } {
            return result;
        }
        let value = f64::apply(op, a.re, b.re);
        Self::new(value, tangent(op, [a.re, a.eps], [b.re, b.eps], value, constant))
    }
}

impl Carrier for HyperDual64 {
    const ORDER: usize = 2;

    #[inline(always)]
    fn of(constant: f64) -> Self {
        constant.into()
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.re
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self {
        if let Some(result) = if constant { ring(op, a, b.re) } else { ring(op, a, b) } {
            return result;
        }
        match op {
            Op::Neg => -a,
            Op::Square => {
                let tangent = Dual64::new(a.eps2, a.eps1eps2) * (Dual64::new(a.re, a.eps1) * 2.0);
                Self::new(a.re * a.re, a.eps1 * (a.re * 2.0), tangent.re, tangent.eps)
            }
            _ => {
                specialised!(nested(op, a: HyperDual64, b: HyperDual64, constant: bool) -> HyperDual64,
                inlined:, apart: Div Sqrt Powi Exp Ln)
            }
        }
    }
}

/// A hyper-dual number is a dual number of dual numbers.
#[cfg_attr(not(debug_assertions), inline(always))]
fn nested(op: Op, a: HyperDual64, b: HyperDual64, constant: bool) -> HyperDual64 {
    let halves = |x: HyperDual64| {
        [Number(Dual64::new(x.re, x.eps1)), Number(Dual64::new(x.eps2, x.eps1eps2))]
    };
    let (a, b) = (halves(a), halves(b));
    let value = Number::apply(op, a[0], b[0]);
    let Number(tangent) = tangent(op, a, b, value, constant);
    HyperDual64::new(value.0.re, value.0.eps, tangent.re, tangent.eps)
}

impl<T: Carrier> Scalar for Number<T> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self(T::of(value))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(op: Op, Self(a): Self, Self(b): Self) -> Self {
        Self(T::carry(op, a, b, false))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_constant(op: Op, Self(a): Self, b: f64) -> Self {
        Self(T::carry(op, a, T::of(b), true))
    }
}

impl<T: Carrier> Number<T> {
    pub(super) fn peek(self) -> f64 {
        self.0.value()
    }

    #[inline(always)]
    pub(super) fn read(self) -> f64 {
        self.0.was_read();
        self.0.value()
    }

    #[inline(always)]
    pub(super) fn compare(self, other: Self) -> Option<Ordering> {
        self.0.was_compared();
        other.0.was_compared();
        self.0.value().partial_cmp(&other.0.value())
    }
}
