//! Operations on a dual number that has no method for them, from their derivative rules alone.
//!
//! A dual number is a float plus an offset δ whose high powers vanish. So in
//! f(a + δ) = f(a) + ∫₀¹ f′(a + tδ) δ dt the integrand is a polynomial in t, which Gauss's rule
//! integrates exactly, and f′ is needed to one order less than f.

use super::op::{Op, Scalar, Side};
use num_dual::DualNum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The nodes and weights on [0, 1] that are exact for derivatives up to order 2, and up to order 6.
const MIDPOINT: [(f64, f64); 1] = [(0.5, 1.0)];
const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_31, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

pub(crate) fn lift<D: DualNum<Primitive = f64> + Copy>(op: Op, a: D, b: D) -> D {
    Lifted::apply(op, Lifted(a, D::NDERIV), Lifted(b, D::NDERIV)).0
}

/// A number, and the order up to which its derivatives are wanted.
#[derive(Clone, Copy)]
struct Lifted<D>(D, usize);

impl<D: DualNum<Primitive = f64> + Copy> Scalar for Lifted<D> {
    fn constant(value: f64) -> Self {
        Self(value.into(), D::NDERIV)
    }

    fn apply(op: Op, a: Self, b: Self) -> Self {
        let b = if op.is_binary() { b } else { a };
        let (order, [x, y]) = (a.1.min(b.1), [a.0.re(), b.0.re()]);
        let mut sum = D::from(f64::apply(op, x, y));
        if order == 0 || x.is_infinite() || y.is_infinite() {
            return Self(sum, order);
        }
        let (da, db) = (a.0 - x, b.0 - y);
        for &(t, weight) in if order <= 2 { &MIDPOINT[..] } else { &GAUSS } {
            let (a, b) = (Self(da * t + x, order - 1), Self(db * t + y, order - 1));
            let value = Self::apply(op, a, b);
            for (side, offset) in [(Side::First, da), (Side::Second, db)] {
                if op.varies_with(side) {
                    sum +=
                        op.chain(side, a, b, value, Self(D::one(), order - 1)).0 * offset * weight;
                }
            }
        }
        Self(sum, order)
    }
}

macro_rules! operators {
    ($($op:ident $name:ident),*) => {$(
        impl<D: $op<Output = D>> $op for Lifted<D> {
            type Output = Self;
            fn $name(self, other: Self) -> Self {
                Self(self.0.$name(other.0), self.1.min(other.1))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<D: Neg<Output = D>> Neg for Lifted<D> {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0, self.1)
    }
}
