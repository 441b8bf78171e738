//! A point with its value and gradient, and the problem that gives them.

use super::oracle::Oracle;
use crate::error::Result;
use crate::linalg::vector::{assign, is_finite, update};
use crate::solver::bounds::Bounds;
use crate::solver::run::store::Store;

/// A value below this is taken to be on its way to −∞.
pub(crate) const BOTTOMLESS: f64 = -1e200;

#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    /// The projected gradient: 0 for a variable that is held.
    pub(crate) gradient: Vec<f64>,
    /// Whether a bound stops each variable from going downhill. Empty without bounds.
    pub(crate) held: Vec<bool>,
}

impl Point {
    pub(crate) fn is_finite(&self) -> bool {
        self.value.is_finite() && is_finite(&self.gradient)
    }

    #[inline]
    pub(crate) fn holds(&self, i: usize) -> bool {
        self.held.get(i) == Some(&true)
    }

    /// A change in the value that rounding alone could cause, in all but the worst sums.
    pub(crate) fn rounding(&self) -> f64 {
        64.0 * f64::EPSILON * self.value.abs()
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        assign(&mut self.x, &other.x);
        assign(&mut self.gradient, &other.gradient);
        self.held.clone_from(&other.held);
        self.value = other.value;
    }

    /// Saves or restores all but which variables are held.
    pub(crate) fn exchange(&mut self, name: &str, store: &mut Store) {
        store.vector(&format!("{name}.x"), &mut self.x);
        store.number(&format!("{name}.value"), &mut self.value);
        store.vector(&format!("{name}.gradient"), &mut self.gradient);
    }
}

/// The function and its bounds, with what the run has seen of the variables' sizes.
pub(crate) struct Problem<'a> {
    pub(crate) oracle: &'a mut dyn Oracle,
    pub(crate) bounds: &'a Bounds,
    /// The largest magnitude that each variable has had.
    pub(crate) reach: &'a [f64],
}

impl Problem<'_> {
    /// A length that suits variable `i`.
    #[inline]
    pub(crate) fn size(&self, i: usize) -> f64 {
        if self.reach[i] > 0.0 { self.reach[i] } else { 1.0 }
    }

    /// Puts `point` at `x + length · direction`, or the nearest place within the bounds.
    #[inline]
    pub(crate) fn place(&self, point: &mut Point, x: &[f64], length: f64, direction: &[f64]) {
        point.x.resize(x.len(), 0.0);
        update(&mut point.x, x, direction, move |_, x, d| x + length * d);
        self.bounds.project(&mut point.x);
    }

    /// Fills in the rest of a point that has its `x`.
    #[inline]
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> Result<()> {
        point.gradient.resize(point.x.len(), 0.0);
        point.held.clear();
        // A NaN would pass through the bounds, and an infinity is no point at all.
        if !is_finite(&point.x) {
            point.value = f64::NAN;
            return Ok(());
        }
        point.value = self.oracle.gradient(&point.x, &mut point.gradient)?;
        if !self.bounds.is_empty() {
            for (i, slope) in point.gradient.iter_mut().enumerate() {
                point.held.push(self.bounds.blocks(i, point.x[i], -*slope));
                if point.held[i] {
                    *slope = 0.0;
                }
            }
        }
        Ok(())
    }

    /// The value at `x`, or +∞ where it is NaN.
    pub(crate) fn value(&mut self, x: &[f64]) -> Result<f64> {
        let value = if is_finite(x) { self.oracle.value(x)? } else { f64::NAN };
        Ok(if value.is_nan() { f64::INFINITY } else { value })
    }

    /// Places and evaluates `point`. Returns whether all of it is finite.
    #[inline]
    pub(crate) fn visit(
        &mut self,
        point: &mut Point,
        x: &[f64],
        length: f64,
        direction: &[f64],
    ) -> Result<bool> {
        self.place(point, x, length, direction);
        self.evaluate(point)?;
        Ok(point.is_finite())
    }
}
