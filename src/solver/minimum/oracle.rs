//! What a solver may ask of a problem.

use crate::derivatives::{Derivatives, Effort};
use crate::error::Result;
use crate::graph::Rounding;
use crate::linalg::Symmetric;
use crate::objective::Objective;
use crate::solver::run::stopping::Clock;

/// A function to minimise, over slices. Every solver sees its problem through this.
pub(crate) trait Oracle {
    fn value(&mut self, x: &[f64]) -> Result<f64>;

    /// Fills `gradient`, and returns the value.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64>;

    /// Fills `hessian`, or returns false if it is too costly to have as a matrix.
    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool>;

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()>;

    /// Whether `precondition` does anything.
    fn has_preconditioner(&self) -> bool {
        false
    }

    /// Replaces `v` by about the Hessian's inverse times it.
    fn precondition(&self, _v: &mut [f64]) {}

    /// Fills `sizes` with about the magnitudes of the Hessian's diagonal, if they can be had
    /// without the matrix.
    fn curvatures(&mut self, _x: &[f64], _sizes: &mut [f64]) -> Result<bool> {
        Ok(false)
    }

    /// The value's rounding at `x`, if it can be computed. Otherwise the verdict estimates it.
    fn rounding(&mut self, _x: &[f64]) -> Result<Option<Rounding>> {
        Ok(None)
    }

    /// Whether the function compares or reads values, so that its slopes may not be its values'.
    fn branches(&self) -> bool {
        false
    }

    /// Drops what was recorded if the function's data have changed, and returns whether they had.
    fn refresh(&mut self, _x: &[f64]) -> Result<bool> {
        Ok(false)
    }
}

/// How often a run evaluated its function, its verdict included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluations {
    /// The value alone.
    pub values: u64,
    /// The value and the gradient together.
    pub gradients: u64,
    /// The Hessian.
    pub hessians: u64,
    /// The Hessian times a vector, or its diagonal alone.
    pub hessian_products: u64,
}

/// An oracle that counts the calls made to another, and refuses them once its clock has run out.
pub(crate) struct Counted<'a> {
    pub(crate) inner: &'a mut dyn Oracle,
    pub(crate) counts: Evaluations,
    pub(crate) clock: Option<Clock<'a>>,
}

impl<'a> Counted<'a> {
    pub(crate) fn new(inner: &'a mut dyn Oracle) -> Self {
        Self { inner, counts: Evaluations::default(), clock: None }
    }

    #[inline]
    fn check_clock(&self) -> Result<()> {
        self.clock.as_ref().map_or(Ok(()), Clock::check)
    }
}

impl Oracle for Counted<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.check_clock()?;
        self.counts.values += 1;
        self.inner.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.check_clock()?;
        self.counts.gradients += 1;
        self.inner.gradient(x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        let found = self.inner.hessian(x, hessian)?;
        self.counts.hessians += u64::from(found);
        Ok(found)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.check_clock()?;
        self.counts.hessian_products += 1;
        self.inner.hessian_product(x, direction, product)
    }

    fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        let found = self.inner.curvatures(x, sizes)?;
        self.counts.hessian_products += u64::from(found);
        Ok(found)
    }

    fn rounding(&mut self, x: &[f64]) -> Result<Option<Rounding>> {
        self.inner.rounding(x)
    }

    fn branches(&self) -> bool {
        self.inner.branches()
    }

    fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        self.inner.refresh(x)
    }
}

impl<F: Objective> Oracle for Derivatives<F> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        Derivatives::value(self, x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        Derivatives::gradient(self, x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        self.hessian_matrix(x, Effort::Modest, hessian)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        Derivatives::hessian_product(self, x, direction, product)
    }

    fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        Derivatives::curvatures(self, x, sizes)
    }

    fn rounding(&mut self, x: &[f64]) -> Result<Option<Rounding>> {
        Ok(self.tape_at(x)?.map(|tape| {
            let mut bound = [0.0];
            let faded = tape.rounding(x, &mut bound);
            Rounding { bound: bound[0], faded, is_estimate: false }
        }))
    }

    fn branches(&self) -> bool {
        Derivatives::branches(self)
    }

    fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        Derivatives::refresh(self, x)
    }
}
