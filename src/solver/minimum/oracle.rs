//! What a solver may ask of a problem.

use crate::derivatives::{Derivatives, Effort};
use crate::error::Result;
use crate::linalg::Symmetric;
use crate::objective::Objective;

/// A function to minimise, over slices. Every solver sees its problem through this.
pub(crate) trait Oracle {
    fn value(&mut self, x: &[f64]) -> Result<f64>;

    /// Fills `gradient`, and returns the value.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64>;

    /// Fills `hessian`, or returns false if it is too costly to have as a matrix.
    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool>;

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()>;

    /// Fills `sizes` with about the magnitudes of the Hessian's diagonal, if they can be had
    /// without the matrix.
    fn curvatures(&mut self, _x: &[f64], _sizes: &mut [f64]) -> Result<bool> {
        Ok(false)
    }

    /// Whether some step of the function at `x` is too small for a float, and so hides a slope.
    fn underflows(&mut self, _x: &[f64]) -> Result<bool> {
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

/// An oracle that counts the calls made to another.
pub(crate) struct Counted<'a> {
    pub(crate) inner: &'a mut dyn Oracle,
    pub(crate) counts: Evaluations,
}

impl Oracle for Counted<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.counts.values += 1;
        self.inner.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.counts.gradients += 1;
        self.inner.gradient(x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        let found = self.inner.hessian(x, hessian)?;
        self.counts.hessians += u64::from(found);
        Ok(found)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.counts.hessian_products += 1;
        self.inner.hessian_product(x, direction, product)
    }

    fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        let found = self.inner.curvatures(x, sizes)?;
        self.counts.hessian_products += u64::from(found);
        Ok(found)
    }

    fn underflows(&mut self, x: &[f64]) -> Result<bool> {
        self.inner.underflows(x)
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

    fn underflows(&mut self, x: &[f64]) -> Result<bool> {
        Derivatives::underflows(self, x)
    }
}
