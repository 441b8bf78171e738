//! Arithmetic on a [`Field`], which mixes with `f64` on either side.

use super::Field;
use crate::objective::Real;
use num_traits::{One, Zero};
use std::cmp::Ordering;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

macro_rules! operators {
    ($($op:ident $name:ident $assign:ident $assign_name:ident),*) => {$(
        operators!(@ $op $name $assign $assign_name, Self, |other| other.0);
        operators!(@ $op $name $assign $assign_name, &Self, |other| other.0);
        operators!(@ $op $name $assign $assign_name, f64, |other| other);

        impl<D: Real> $op<Field<D>> for f64 {
            type Output = Field<D>;
            #[inline]
            fn $name(self, other: Field<D>) -> Field<D> {
                Field::from(self).$name(other)
            }
        }
    )*};
    (@ $op:ident $name:ident $assign:ident $assign_name:ident, $right:ty, |$other:ident| $inner:expr) => {
        impl<D: Real> $op<$right> for Field<D> {
            type Output = Self;
            #[inline]
            fn $name(self, $other: $right) -> Self {
                Self(self.0.$name($inner))
            }
        }
        impl<D: Real> $assign<$right> for Field<D> {
            #[inline]
            fn $assign_name(&mut self, other: $right) {
                *self = self.$name(other);
            }
        }
    };
}

operators!(
    Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign,
    Div div DivAssign div_assign, Rem rem RemAssign rem_assign
);

impl<D: Real> Neg for Field<D> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<D: Real> Zero for Field<D> {
    #[inline]
    fn zero() -> Self {
        Self(D::zero())
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

impl<D: Real> One for Field<D> {
    #[inline]
    fn one() -> Self {
        Self(D::one())
    }
}

impl<D: Real> Sum for Field<D> {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        Self(terms.map(Self::get).sum())
    }
}

impl<'a, D: Real> Sum<&'a Self> for Field<D> {
    #[inline]
    fn sum<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
        terms.copied().sum()
    }
}

impl<D: Real> Product for Field<D> {
    #[inline]
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        Self(factors.map(Self::get).product())
    }
}

impl<D: Real> PartialEq<f64> for Field<D> {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.0 == *other
    }
}

impl<D: Real> PartialOrd<f64> for Field<D> {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.0.partial_cmp(other)
    }
}
