//! num-traits' traits on a [`Field`].
//!
//! Tests such as `is_finite` compare, and so keep the recording. Only conversions read the value.

use super::Field;
use super::functions::{shared_functions, with_functions};
use crate::objective::Real;
use num_traits::{Bounded, Float, FloatConst, FromPrimitive, Num, NumCast, Signed, ToPrimitive};
use std::num::FpCategory;

/// Functions with no argument, each of which returns a float.
macro_rules! constants {
    ($($name:ident $value:expr),*) => {$(
        #[inline]
        fn $name() -> Self {
            Field::new($value.into())
        }
    )*};
}

pub(super) use constants;

impl<D: Real> Num for Field<D> {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Into::into)
    }
}

#[rustfmt::skip]
impl<D: Real> Signed for Field<D> {
    #[inline] fn abs(&self) -> Self { Field::abs(*self) }
    #[inline] fn abs_sub(&self, other: &Self) -> Self { (*self - *other).max(0.0) }
    #[inline] fn signum(&self) -> Self { Field::signum(*self) }
    #[inline] fn is_positive(&self) -> bool { Field::signum(*self) > 0.0 }
    #[inline] fn is_negative(&self) -> bool { Field::signum(*self) < 0.0 }
}

#[rustfmt::skip]
impl<D: Real> FromPrimitive for Field<D> {
    #[inline] fn from_i64(n: i64) -> Option<Self> { Self::from_f64(n as f64) }
    #[inline] fn from_u64(n: u64) -> Option<Self> { Self::from_f64(n as f64) }
    #[inline] fn from_f64(n: f64) -> Option<Self> { Some(n.into()) }
}

#[rustfmt::skip]
impl<D: Real> ToPrimitive for Field<D> {
    #[inline] fn to_i64(&self) -> Option<i64> { self.0.re().to_i64() }
    #[inline] fn to_u64(&self) -> Option<u64> { self.0.re().to_u64() }
    #[inline] fn to_f64(&self) -> Option<f64> { Some(self.0.re()) }
}

impl<D: Real> NumCast for Field<D> {
    #[inline]
    fn from<T: ToPrimitive>(number: T) -> Option<Self> {
        number.to_f64().map(Into::into)
    }
}

impl<D: Real> Bounded for Field<D> {
    constants!(min_value f64::MIN, max_value f64::MAX);
}

macro_rules! named_constants {
    ($($name:ident)*) => { constants!($($name std::f64::consts::$name),*); };
}

impl<D: Real> FloatConst for Field<D> {
    named_constants!(
        E FRAC_1_PI FRAC_1_SQRT_2 FRAC_2_PI FRAC_2_SQRT_PI FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6
        FRAC_PI_8 LN_10 LN_2 LOG10_E LOG2_E PI SQRT_2 TAU LOG10_2 LOG2_10
    );
}

#[rustfmt::skip]
impl<D: Real> Float for Field<D> {
    with_functions!(shared_functions);
    constants!(
        nan f64::NAN, infinity f64::INFINITY, neg_infinity f64::NEG_INFINITY, neg_zero -0.0,
        min_value f64::MIN, max_value f64::MAX, min_positive_value f64::MIN_POSITIVE,
        epsilon f64::EPSILON
    );

    #[inline] fn min(self, other: Self) -> Self { Field::min(self, other) }
    #[inline] fn max(self, other: Self) -> Self { Field::max(self, other) }
    #[inline] fn clamp(self, min: Self, max: Self) -> Self { Field::clamp(self, min, max) }
    #[inline] fn atan2(self, other: Self) -> Self { Field::atan2(self, other) }
    #[inline] fn copysign(self, sign: Self) -> Self { Field::copysign(self, sign) }
    #[inline] fn abs_sub(self, other: Self) -> Self { Signed::abs_sub(&self, &other) }
    #[inline] fn to_degrees(self) -> Self { self * 1_f64.to_degrees() }
    #[inline] fn to_radians(self) -> Self { self * 1_f64.to_radians() }

    #[inline] fn is_nan(self) -> bool { self.abs().partial_cmp(&f64::INFINITY).is_none() }
    #[inline] fn is_infinite(self) -> bool { self.abs() == f64::INFINITY }
    #[inline] fn is_finite(self) -> bool { self.abs() < f64::INFINITY }
    #[inline] fn is_normal(self) -> bool { self.is_finite() && self.abs() >= f64::MIN_POSITIVE }
    #[inline] fn is_sign_positive(self) -> bool { self.is_positive() }
    #[inline] fn is_sign_negative(self) -> bool { self.is_negative() }
    fn classify(self) -> FpCategory { self.0.re().classify() }
    fn integer_decode(self) -> (u64, i16, i8) { self.0.re().integer_decode() }
}
