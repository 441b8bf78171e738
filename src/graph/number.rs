//! `DualNum` for our numbers: every method becomes one [`Op`].

use super::dual::{Carrier, Number};
use super::op::{Op, Scalar, Side};
use super::power::{integer_power, real_power};
use super::var::Var;
use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};
use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

/// Calls a macro with the functions of one argument.
macro_rules! with_functions {
    ($then:ident) => {
        $then! {
            sqrt Sqrt, cbrt Cbrt, exp Exp, exp2 Exp2, exp_m1 ExpM1, ln Ln, log2 Log2, log10 Log10,
            ln_1p Ln1p, sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan, sinh Sinh,
            cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh
        }
    };
}

macro_rules! trait_functions {
    ($($name:ident $op:ident),*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            Self::unary(Op::$op, *self)
        }
    )*};
}

macro_rules! operators {
    ([$($generics:tt)*] $number:ty:) => {};
    ([$($generics:tt)*] $number:ty: $op:ident $name:ident $assign:ident $assign_name:ident; $($rest:tt)*) => {
        impl<$($generics)*> $op for $number {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self::apply(Op::$op, self, other)
            }
        }
        impl<$($generics)*> $op<&$number> for $number {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: &Self) -> Self {
                self.$name(*other)
            }
        }
        impl<$($generics)*> $op<f64> for $number {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: f64) -> Self {
                Self::apply_constant(Op::$op, self, other)
            }
        }
        impl<$($generics)*> $assign for $number {
            #[inline(always)]
            fn $assign_name(&mut self, other: Self) {
                *self = (*self).$name(other);
            }
        }
        impl<$($generics)*> $assign<f64> for $number {
            #[inline(always)]
            fn $assign_name(&mut self, other: f64) {
                *self = (*self).$name(other);
            }
        }
        operators!([$($generics)*] $number: $($rest)*);
    };
}

/// Implements `DualNum` for a [`Scalar`] that has the methods `peek`, `read` and `compare`.
macro_rules! dual_number {
    ([$($generics:tt)*] $number:ty, derivatives: $order:expr) => {
        operators!([$($generics)*] $number:
            Add add AddAssign add_assign; Sub sub SubAssign sub_assign; Mul mul MulAssign mul_assign;
            Div div DivAssign div_assign; Rem rem RemAssign rem_assign;);

        impl<$($generics)*> DualNum for $number {
            type Primitive = f64;
            type InnerDual = f64;
            const NDERIV: usize = $order;

            with_functions!(trait_functions);

            #[inline]
            fn from_re(re: f64) -> Self { Self::constant(re) }
            #[inline]
            fn scale(self, factor: &f64) -> Self { self * *factor }
            #[inline]
            fn recip(&self) -> Self { Self::constant(1.0) / *self }
            #[inline]
            fn powi(&self, n: i32) -> Self { integer_power(*self, n) }
            #[inline]
            fn powf(&self, n: f64) -> Self { real_power(*self, n) }
            #[inline]
            fn powd(&self, n: Self) -> Self { Self::apply(Op::Pow, *self, n) }
            #[inline]
            fn log(&self, base: f64) -> Self {
                Self::unary(Op::Ln, *self) / Self::unary(Op::Ln, Self::constant(base))
            }
            #[inline]
            fn sin_cos(&self) -> (Self, Self) {
                (Self::unary(Op::Sin, *self), Self::unary(Op::Cos, *self))
            }
            #[inline]
            fn atan2(&self, other: Self) -> Self { Self::apply(Op::Atan2, *self, other) }
            fn sph_j0(&self) -> Self { Self::apply_constant(Op::SphericalBessel, *self, 0.0) }
            fn sph_j1(&self) -> Self { Self::apply_constant(Op::SphericalBessel, *self, 1.0) }
            fn sph_j2(&self) -> Self { Self::apply_constant(Op::SphericalBessel, *self, 2.0) }
        }

        impl<$($generics)*> Signed for $number {
            #[inline]
            fn abs(&self) -> Self { Self::unary(Op::Abs, *self) }
            fn abs_sub(&self, other: &Self) -> Self {
                Self::apply_constant(Op::Max, *self - *other, 0.0)
            }
            fn signum(&self) -> Self { Self::unary(Op::Signum, *self) }
            fn is_positive(&self) -> bool { Signed::signum(self) > 0.0 }
            fn is_negative(&self) -> bool { Signed::signum(self) < 0.0 }
        }

        impl<$($generics)*> Neg for $number {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self { Self::unary(Op::Neg, self) }
        }
        impl<$($generics)*> Inv for $number {
            type Output = Self;
            #[inline]
            fn inv(self) -> Self { DualNum::recip(&self) }
        }
        impl<$($generics)*> Zero for $number {
            #[inline]
            fn zero() -> Self { Self::constant(0.0) }
            fn is_zero(&self) -> bool { *self == 0.0 }
        }
        impl<$($generics)*> One for $number {
            #[inline]
            fn one() -> Self { Self::constant(1.0) }
        }
        impl<$($generics)*> Num for $number {
            type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;
            fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
                f64::from_str_radix(text, radix).map(Self::constant)
            }
        }
        impl<$($generics)*> From<f64> for $number {
            #[inline]
            fn from(value: f64) -> Self { Self::constant(value) }
        }
        impl<$($generics)*> FromPrimitive for $number {
            fn from_i64(n: i64) -> Option<Self> { Self::from_f64(n as f64) }
            fn from_u64(n: u64) -> Option<Self> { Self::from_f64(n as f64) }
            fn from_f64(n: f64) -> Option<Self> { Some(Self::constant(n)) }
        }
        impl<$($generics)*> Sum for $number {
            // `reduce` would leave a call to `fold`, and the numbers would pass through memory.
            #[inline(always)]
            fn sum<I: Iterator<Item = Self>>(mut terms: I) -> Self {
                let Some(mut sum) = terms.next() else { return Self::zero() };
                for term in terms {
                    sum += term;
                }
                sum
            }
        }
        impl<$($generics)*> Product for $number {
            #[inline]
            fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
                factors.reduce(Mul::mul).unwrap_or_else(Self::one)
            }
        }
        impl<$($generics)*> DualStruct for $number {
            type Real = f64;
            type Inner = f64;
            #[inline]
            fn re(&self) -> f64 { self.read() }
            fn from_inner(inner: &f64) -> Self { Self::constant(*inner) }
        }
        impl<$($generics)*> Mappable<Self> for $number {
            type Output<O> = O;
            fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O { map(self) }
        }
        impl<$($generics)*> PartialEq for $number {
            #[inline]
            fn eq(&self, other: &Self) -> bool { self.compare(*other) == Some(Ordering::Equal) }
        }
        impl<$($generics)*> PartialEq<f64> for $number {
            #[inline]
            fn eq(&self, other: &f64) -> bool { *self == Self::constant(*other) }
        }
        impl<$($generics)*> PartialOrd for $number {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> { self.compare(*other) }
        }
        impl<$($generics)*> PartialOrd<f64> for $number {
            #[inline]
            fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
                self.compare(Self::constant(*other))
            }
        }
        impl<$($generics)*> fmt::Display for $number {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result { self.peek().fmt(f) }
        }
        impl<$($generics)*> fmt::Debug for $number {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.peek(), f)
            }
        }
        #[cfg(feature = "ndarray")]
        impl<$($generics)*> ndarray::ScalarOperand for $number {}
    };
}

dual_number!([] Var, derivatives: 2);
dual_number!([T: Carrier] Number<T>, derivatives: T::ORDER);

macro_rules! inherent_functions {
    ($($name:ident $op:ident),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline]
        pub fn $name(self) -> Self {
            Self::unary(Op::$op, self)
        }
    )*};
}

// A closure has no trait bound to bring `DualNum` into scope, so `Var` repeats its methods.
impl Var {
    with_functions!(inherent_functions);
    inherent_functions!(abs Abs);

    /// 1 divided by this number.
    #[inline]
    pub fn recip(self) -> Self {
        DualNum::recip(&self)
    }

    /// This number to a whole power.
    #[inline]
    pub fn powi(self, n: i32) -> Self {
        integer_power(self, n)
    }

    /// This number to a constant power.
    #[inline]
    pub fn powf(self, n: f64) -> Self {
        real_power(self, n)
    }

    /// This number to a variable power.
    pub fn powd(self, n: Self) -> Self {
        DualNum::powd(&self, n)
    }

    /// The logarithm to a constant base.
    pub fn log(self, base: f64) -> Self {
        DualNum::log(&self, base)
    }

    /// The sine and the cosine.
    #[inline]
    pub fn sin_cos(self) -> (Self, Self) {
        DualNum::sin_cos(&self)
    }

    /// The angle of the point (`other`, `self`).
    pub fn atan2(self, other: Self) -> Self {
        DualNum::atan2(&self, other)
    }

    /// The smaller of two numbers, or NaN if either is.
    #[inline]
    pub fn min(self, other: impl Into<Self>) -> Self {
        Self::apply(Op::Min, self, other.into())
    }

    /// The larger of two numbers, or NaN if either is.
    #[inline]
    pub fn max(self, other: impl Into<Self>) -> Self {
        Self::apply(Op::Max, self, other.into())
    }

    /// The value as a float, which has no derivatives.
    #[inline]
    pub fn re(self) -> f64 {
        self.read()
    }
}

/// The operand pairs that closures meet beyond `DualNum`'s: a float on the left, and references.
macro_rules! mixed_operators {
    ($($op:ident $name:ident),*) => {$(
        mixed_operators!(@ $op $name, |a, b| Var::apply_to_one(Op::$op, Side::Second, a.into(), b);
            f64, Var; &f64, Var; f64, &Var; &f64, &Var;);
        mixed_operators!(@ $op $name, |a, b| <Var as $op<f64>>::$name(a, b);
            Var, &f64; &Var, f64; &Var, &f64;);
        mixed_operators!(@ $op $name, |a, b| <Var as $op>::$name(a, b); &Var, Var; &Var, &Var;);
    )*};
    (@ $op:ident $name:ident, |$a:ident, $b:ident| $result:expr; $($left:ty, $right:ty;)*) => {$(
        impl $op<$right> for $left {
            type Output = Var;
            #[inline(always)]
            fn $name(self, other: $right) -> Var {
                let ($a, $b) = (self.by_value(), other.by_value());
                $result
            }
        }
    )*};
}

trait ByValue: Copy {
    #[inline(always)]
    fn by_value(self) -> Self {
        self
    }
}

impl ByValue for f64 {}
impl ByValue for Var {}

mixed_operators!(Add add, Sub sub, Mul mul, Div div, Rem rem);

impl Neg for &Var {
    type Output = Var;
    fn neg(self) -> Var {
        -*self
    }
}

impl<'a> Sum<&'a Var> for Var {
    fn sum<I: Iterator<Item = &'a Var>>(terms: I) -> Var {
        terms.copied().sum()
    }
}

impl<'a> Product<&'a Var> for Var {
    fn product<I: Iterator<Item = &'a Var>>(factors: I) -> Var {
        factors.copied().product()
    }
}
