//! Exact derivatives of a user's function: by lanes of dual numbers, a tape, or its recorded graph.

mod autodiff;
mod choice;
mod engine;
mod function;
mod hessian;
mod jacobian;
mod lanes;
mod matrix;
mod parameters;
mod recording;
mod route;
mod sweeps;
#[cfg(test)]
mod tests;
mod typed;

pub use autodiff::Autodiff;
pub use hessian::SparseHessian;
pub use jacobian::SparseJacobian;
pub use matrix::Matrix;
pub use typed::AutodiffOver;

pub(crate) use engine::Engine;
pub(crate) use function::Function;
pub(crate) use hessian::Effort;
pub(crate) use jacobian::{BlockRecording, Residuals};
pub(crate) use route::suits_kernels;

use crate::error::{Error, Result, check_length};
use crate::graph::Tape;
use crate::linalg::Symmetric;
use crate::objective::{Objective, VectorFunction};
use function::{Several, Single};
use std::fmt;

/// Exact derivatives of an [`Objective`] or a [`VectorFunction`], written into your slices.
///
/// The first call counts the function's operations and chooses how to differentiate it. Later
/// calls with the same number of variables allocate nothing, unless the function itself does, a
/// branch in it goes another way, or the work is large enough for threads.
///
/// ```
/// let f = dualmin::from_fn(|x| x[0].powi(3) * x[1]);
/// let mut d = dualmin::Derivatives::new(&f);
/// let mut gradient = [0.0; 2];
/// assert_eq!(d.gradient(&[2.0, 5.0], &mut gradient)?, 40.0);
/// assert_eq!(gradient, [60.0, 8.0]);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub struct Derivatives<F> {
    function: F,
    engine: Engine,
    /// For `hessian`, which has no matrix of the caller's to reuse.
    spare: SparseHessian,
    /// For `sparse_jacobian`.
    rows: Option<Box<jacobian::BlockRecording>>,
}

impl<F> Derivatives<F> {
    /// Prepares to differentiate `function`, which may be a reference.
    pub fn new(function: F) -> Self {
        Self { function, engine: Engine::default(), spare: SparseHessian::new(), rows: None }
    }

    /// Whether the function was seen to compare or read a value.
    pub(crate) fn branches(&self) -> bool {
        self.engine.branches()
    }
}

impl<F> fmt::Debug for Derivatives<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derivatives").finish_non_exhaustive()
    }
}

impl<F: Objective> Derivatives<F> {
    /// The value at `x`.
    pub fn value(&mut self, x: &[f64]) -> Result<f64> {
        let mut value = [f64::NAN];
        self.engine.values(&Single(&self.function), x, &mut value)?;
        Ok(value[0])
    }

    /// Fills `gradient`, and returns the value at `x`.
    #[inline]
    pub fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        check_length("the gradient", gradient.len(), x.len())?;
        self.engine.gradient(&Single(&self.function), x, gradient)
    }

    /// Fills `product` with the Hessian at `x` times `direction`.
    pub fn hessian_product(
        &mut self,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        check_length("the direction", direction.len(), x.len())?;
        check_length("the product", product.len(), x.len())?;
        self.engine.hessian_product(&Single(&self.function), x, direction, product)
    }

    /// Fills `hessian`, of length n², with the Hessian at `x`, row after row.
    pub fn hessian(&mut self, x: &[f64], hessian: &mut [f64]) -> Result<()> {
        let n = x.len();
        check_length("the Hessian", hessian.len(), n.saturating_mul(n))?;
        let mut sparse = std::mem::take(&mut self.spare);
        self.sparse_hessian(x, &mut sparse)?;
        hessian.fill(0.0);
        for (i, j, value) in sparse.0.entries() {
            (hessian[i * n + j], hessian[j * n + i]) = (value, value);
        }
        self.spare = sparse;
        Ok(())
    }

    /// Fills `hessian` with the Hessian at `x`.
    ///
    /// It is an error if the Hessian is dense and there are over 20,000 variables.
    pub fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseHessian) -> Result<()> {
        if self.hessian_matrix(x, Effort::Any, &mut hessian.0)? {
            return Ok(());
        }
        Err(Error::unsupported(format!(
            "the Hessian of these {} variables is too dense to store: use `hessian_product`",
            x.len()
        )))
    }

    /// Fills `hessian`, unless that is beyond `effort`.
    pub(crate) fn hessian_matrix(
        &mut self,
        x: &[f64],
        effort: Effort,
        hessian: &mut Symmetric,
    ) -> Result<bool> {
        self.engine.hessian(&Single(&self.function), x, effort, hessian)
    }

    /// Fills `sizes` with about the magnitudes of the Hessian's diagonal, if the graph has them.
    pub(crate) fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        let function = &Single(&self.function);
        let found =
            self.engine.recorded(function, x, |sweeps, f| sweeps.curvatures(f, x, sizes))?;
        Ok(found == Some(true))
    }

    /// The recording that holds at `x`, if the function can be recorded.
    pub(crate) fn tape_at(&mut self, x: &[f64]) -> Result<Option<&Tape>> {
        self.engine.tape_at(&Single(&self.function), x)
    }

    /// Checks the recording against a plain evaluation at `x`, and drops it if the function's data
    /// have changed. Returns whether they had.
    pub(crate) fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        self.engine.refresh(&Single(&self.function), x)
    }
}

impl<F: VectorFunction> Derivatives<F> {
    /// How many values the function has at `x`.
    pub fn value_count(&mut self, x: &[f64]) -> Result<usize> {
        self.engine.value_count(&Several(&self.function), x)
    }

    /// Fills `values` with the function's values at `x`.
    pub fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.engine.values(&Several(&self.function), x, values)
    }

    /// Fills `values`, and `jacobian` with each value's gradient, row after row.
    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64], jacobian: &mut [f64]) -> Result<()> {
        let entries = values.len().saturating_mul(x.len());
        if jacobian.len() != entries {
            // If the values' length is wrong too, that is the cause to name.
            self.values(x, values)?;
        }
        check_length("the Jacobian", jacobian.len(), entries)?;
        self.engine.jacobian(&Several(&self.function), x, values, jacobian)
    }

    /// As `tape_at`, for a vector function.
    pub(crate) fn vector_tape_at(&mut self, x: &[f64]) -> Result<Option<&Tape>> {
        self.engine.tape_at(&Several(&self.function), x)
    }

    /// As `refresh`, for a vector function.
    pub(crate) fn vector_refresh(&mut self, x: &[f64]) -> Result<bool> {
        self.engine.refresh(&Several(&self.function), x)
    }
}
