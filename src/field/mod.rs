//! A wrapper that gives any [`Real`] the traits that nalgebra and num-traits ask of a float.
//!
//! `Real` cannot have them itself: their methods share names with num-dual's, with other signatures.

mod float;
mod functions;
mod operators;
mod real_field;
mod series;

pub(crate) use series::cos_and_sinc;

use crate::objective::Real;
use std::fmt;

/// A [`Real`] as nalgebra's `RealField` and as `num_traits::Float`.
///
/// Norms, quaternions, isometries and decompositions work on it, as does any code written against
/// those traits, and it costs nothing over the number that it wraps. It serves nalgebra 0.33 and
/// 0.34, and 0.35 with the feature `nalgebra_v0_35`.
///
/// ```
/// use dualmin::{Field, from_fn};
/// use nalgebra::Vector2;
///
/// // The point with the least sum of distances to three others.
/// let towns = [Vector2::new(-1.0, 0.0), Vector2::new(1.0, 0.0), Vector2::new(0.0, 3.0)];
/// let f = from_fn(|x| {
///     let here = Vector2::from_vec(Field::wrap(x));
///     towns.iter().map(|town| (here - town.cast()).norm().get()).sum()
/// });
/// let run = dualmin::minimize(&f, &[0.5, 2.0])?;
/// assert!(run.converged() && (run.x()[1] - 3_f64.sqrt().recip()).abs() < 1e-9);
/// # Ok::<(), dualmin::Error>(())
/// ```
///
/// Unlike `f64`'s, its `min` and `max` give NaN if either number is, −0 has the sign of 0, and
/// `mul_add` rounds twice. A conversion to a float or an integer reads the value as `.re()` does.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
#[repr(transparent)]
pub struct Field<D>(D);

impl<D: Real> Field<D> {
    /// Wraps one number. `Field::from(2.0)` is a constant.
    #[inline]
    pub fn new(number: D) -> Self {
        Self(number)
    }

    /// Wraps each of the numbers.
    #[inline]
    pub fn wrap(numbers: &[D]) -> Vec<Self> {
        numbers.iter().copied().map(Self).collect()
    }

    /// The number inside, with its derivatives.
    #[inline]
    pub fn get(self) -> D {
        self.0
    }
}

impl<D: Real> From<f64> for Field<D> {
    #[inline]
    fn from(value: f64) -> Self {
        Self(value.into())
    }
}

impl<D: Real> Default for Field<D> {
    fn default() -> Self {
        Self(D::zero())
    }
}

impl<D: fmt::Display> fmt::Display for Field<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<D: fmt::Debug> fmt::Debug for Field<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
