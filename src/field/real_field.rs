//! simba's and approx's traits on a [`Field`]: what nalgebra asks of a real number.

// `SimdValue` declares two of its methods `unsafe`. Their bodies here are safe code.
#![allow(unsafe_code)]

use super::Field;
use super::float::constants;
use super::functions::{shared_functions, with_functions};
use super::series::sinhc;
use crate::graph::Op;
use crate::if_less;
use crate::objective::{Real, apply};
use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_traits::Float;
use std::f64::consts;

impl<D: Real> AbsDiffEq for Field<D> {
    type Epsilon = Self;
    constants!(default_epsilon f64::EPSILON);

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        (*self - other).abs() <= epsilon
    }
}

impl<D: Real> RelativeEq for Field<D> {
    constants!(default_max_relative f64::EPSILON);

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        let allowed = epsilon.max(self.abs().max(other.abs()) * max_relative);
        self == other || (allowed.is_finite() && self.abs_diff_eq(other, allowed))
    }
}

impl<D: Real> UlpsEq for Field<D> {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    // Counting floats would read the values, so an ulp is taken at its largest.
    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        self.relative_eq(other, epsilon, (f64::from(max_ulps) * f64::EPSILON).into())
    }
}

/// A float is a constant `Field`.
macro_rules! float_subsets {
    ($simba:ident: $($float:ty),*) => {$(
        impl<D: Real> $simba::scalar::SubsetOf<Field<D>> for $float {
            #[inline] fn to_superset(&self) -> Field<D> { f64::from(*self).into() }
            #[inline] fn from_superset_unchecked(number: &Field<D>) -> Self { number.0.re() as Self }
            #[inline] fn is_in_subset(_: &Field<D>) -> bool { true }
        }
    )*};
}

macro_rules! real_field {
    ($simba:ident) => {
        float_subsets!($simba: f32, f64);

        impl<D: Real> $simba::scalar::SubsetOf<Self> for Field<D> {
            #[inline] fn to_superset(&self) -> Self { *self }
            #[inline] fn from_superset_unchecked(number: &Self) -> Self { *number }
            #[inline] fn is_in_subset(_: &Self) -> bool { true }
        }

        impl<D: Real> $simba::simd::SimdValue for Field<D> {
            const LANES: usize = 1;
            type Element = Self;
            type SimdBool = bool;

            #[inline] fn splat(value: Self) -> Self { value }
            #[inline] fn extract(&self, _: usize) -> Self { *self }
            #[inline] unsafe fn extract_unchecked(&self, _: usize) -> Self { *self }
            #[inline] fn replace(&mut self, _: usize, value: Self) { *self = value }
            #[inline] unsafe fn replace_unchecked(&mut self, _: usize, value: Self) { *self = value }
            #[inline] fn select(self, own: bool, other: Self) -> Self { if own { self } else { other } }
        }

        impl<D: Real> $simba::scalar::Field for Field<D> {}

        impl<D: Real> $simba::scalar::ComplexField for Field<D> {
            type RealField = Self;
            with_functions!(shared_functions);

            #[inline] fn from_real(real: Self) -> Self { real }
            #[inline] fn real(self) -> Self { self }
            #[inline] fn imaginary(self) -> Self { 0.0.into() }
            #[inline] fn conjugate(self) -> Self { self }
            #[inline] fn modulus(self) -> Self { Field::abs(self) }
            #[inline] fn norm1(self) -> Self { Field::abs(self) }
            #[inline] fn modulus_squared(self) -> Self { Field::powi(self, 2) }
            #[inline] fn argument(self) -> Self { Self(if_less(self.0, 0.0, consts::PI, 0.0)) }
            #[inline] fn to_exp(self) -> (Self, Self) { (Field::abs(self), Field::signum(self)) }
            #[inline] fn scale(self, factor: Self) -> Self { self * factor }
            #[inline] fn unscale(self, factor: Self) -> Self { self / factor }
            #[inline] fn powc(self, n: Self) -> Self { Field::powf(self, n) }
            #[inline] fn is_finite(&self) -> bool { Float::is_finite(*self) }
            #[inline] fn try_sqrt(self) -> Option<Self> { (self >= 0.0).then(|| Field::sqrt(self)) }

            // simba's own versions branch at 0, and lose the curvature there.
            #[inline] fn sinc(self) -> Self { Self(apply(Op::SphericalBessel, self.0, D::zero())) }
            #[inline] fn sinhc(self) -> Self { Self(sinhc(self.0)) }
        }

        impl<D: Real> $simba::scalar::RealField for Field<D> {
            constants!(
                pi consts::PI, two_pi consts::TAU, frac_pi_2 consts::FRAC_PI_2,
                frac_pi_3 consts::FRAC_PI_3, frac_pi_4 consts::FRAC_PI_4,
                frac_pi_6 consts::FRAC_PI_6, frac_pi_8 consts::FRAC_PI_8,
                frac_1_pi consts::FRAC_1_PI, frac_2_pi consts::FRAC_2_PI,
                frac_2_sqrt_pi consts::FRAC_2_SQRT_PI, e consts::E, log2_e consts::LOG2_E,
                log10_e consts::LOG10_E, ln_2 consts::LN_2, ln_10 consts::LN_10
            );

            #[inline] fn min_value() -> Option<Self> { Some(f64::MIN.into()) }
            #[inline] fn max_value() -> Option<Self> { Some(f64::MAX.into()) }
            #[inline] fn is_sign_positive(&self) -> bool { Float::is_sign_positive(*self) }
            #[inline] fn is_sign_negative(&self) -> bool { Float::is_sign_negative(*self) }
            #[inline] fn copysign(self, sign: Self) -> Self { Field::copysign(self, sign) }
            #[inline] fn min(self, other: Self) -> Self { Field::min(self, other) }
            #[inline] fn max(self, other: Self) -> Self { Field::max(self, other) }
            #[inline] fn clamp(self, min: Self, max: Self) -> Self { Field::clamp(self, min, max) }
            #[inline] fn atan2(self, other: Self) -> Self { Field::atan2(self, other) }
        }
    };
}

real_field!(simba);
#[cfg(feature = "nalgebra_v0_35")]
real_field!(simba_v0_10);
