//! A float's functions on a [`Field`]. None is a branch.
//!
//! They are inherent, so a call needs no trait in scope and is not ambiguous with two.

use super::Field;
use crate::graph::Op;
use crate::objective::{Real, apply};

/// The functions of one argument that are num-dual's own, and those that are written here.
macro_rules! with_functions {
    ($then:ident) => {
        $then!(
            recip sqrt cbrt exp exp2 exp_m1 ln log2 log10 ln_1p sin cos tan asin acos atan sinh cosh
            tanh asinh acosh atanh abs; signum floor ceil round trunc fract
        );
    };
}

/// Implements, inside a trait, what `Float` and `ComplexField` have in common.
macro_rules! shared_functions {
    ($($($name:ident)*);*) => {
        $($(#[inline] fn $name(self) -> Self { Field::$name(self) })*)*
        #[inline] fn sin_cos(self) -> (Self, Self) { Field::sin_cos(self) }
        #[inline] fn powi(self, n: i32) -> Self { Field::powi(self, n) }
        #[inline] fn powf(self, n: Self) -> Self { Field::powf(self, n) }
        #[inline] fn hypot(self, other: Self) -> Self { Field::hypot(self, other) }
        #[inline] fn log(self, base: Self) -> Self { Field::ln(self) / Field::ln(base) }
        #[inline] fn mul_add(self, a: Self, b: Self) -> Self { self * a + b }
    };
}

pub(super) use {shared_functions, with_functions};

macro_rules! forwarded {
    ($($name:ident)*; $($own:ident)*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline]
        pub fn $name(self) -> Self {
            Self(self.0.$name())
        }
    )*};
}

impl<D: Real> Field<D> {
    with_functions!(forwarded);

    /// As [`f64::floor`].
    #[inline]
    pub fn floor(self) -> Self {
        Self(apply(Op::Floor, self.0, self.0))
    }

    /// As [`f64::ceil`].
    #[inline]
    pub fn ceil(self) -> Self {
        -(-self).floor()
    }

    /// As [`f64::round`].
    #[inline]
    pub fn round(self) -> Self {
        // Adding a whole half would round the float just below it up to 1.
        (self.abs() + 0.5_f64.next_down()).floor() * self.signum()
    }

    /// As [`f64::trunc`].
    #[inline]
    pub fn trunc(self) -> Self {
        self.abs().floor() * self.signum()
    }

    /// As [`f64::fract`].
    #[inline]
    pub fn fract(self) -> Self {
        self - self.trunc()
    }

    /// The sine and the cosine.
    #[inline]
    pub fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.0.sin_cos();
        (Self(sin), Self(cos))
    }

    /// This number to a whole power.
    #[inline]
    pub fn powi(self, n: i32) -> Self {
        Self(self.0.powi(n))
    }

    /// This number to any power.
    #[inline]
    pub fn powf(self, n: impl Into<Self>) -> Self {
        Self(apply(Op::Pow, self.0, n.into().0))
    }

    /// The angle of the point (`other`, `self`).
    #[inline]
    pub fn atan2(self, other: Self) -> Self {
        Self(self.0.atan2(other.0))
    }

    /// As [`f64::hypot`].
    #[inline]
    pub fn hypot(self, other: Self) -> Self {
        Self(apply(Op::Hypot, self.0, other.0))
    }

    /// The smaller of two numbers, or NaN if either is.
    #[inline]
    pub fn min(self, other: impl Into<Self>) -> Self {
        Self(self.0.min(other.into().0))
    }

    /// The larger of two numbers, or NaN if either is.
    #[inline]
    pub fn max(self, other: impl Into<Self>) -> Self {
        Self(self.0.max(other.into().0))
    }

    /// The nearest number from `min` to `max`.
    #[inline]
    pub fn clamp(self, min: impl Into<Self>, max: impl Into<Self>) -> Self {
        self.max(min).min(max)
    }

    /// As [`f64::copysign`].
    #[inline]
    pub fn copysign(self, sign: Self) -> Self {
        self.abs() * sign.signum()
    }

    /// As [`f64::signum`].
    #[inline]
    pub fn signum(self) -> Self {
        Self(apply(Op::Signum, self.0, self.0))
    }
}
