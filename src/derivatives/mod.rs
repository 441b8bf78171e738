//! Exact derivatives of a user's function, by dual numbers or by its recorded graph.

mod autodiff;
mod hessian;
mod jacobian;
mod matrix;
mod passes;
mod recording;
mod route;
mod typed;

pub use autodiff::Autodiff;
pub use hessian::SparseHessian;
pub use jacobian::SparseJacobian;
pub use matrix::Matrix;
pub use typed::AutodiffOver;

pub(crate) use hessian::Effort;

use crate::error::{Error, Result, check_length};
use crate::graph::{Mode, Tape, Var, record_into};
use crate::linalg::Symmetric;
use crate::linalg::vector::is_finite;
use crate::objective::{Objective, VectorFunction};
use route::{Engine, Route};
use std::fmt;

/// Exact derivatives of an [`Objective`] or a [`VectorFunction`], written into your slices.
///
/// The first call records the function and chooses how to differentiate it. Later calls with the
/// same number of variables allocate nothing, unless a branch in the function goes another way or
/// the work is large enough for threads.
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
}

impl<F> fmt::Debug for Derivatives<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derivatives").finish_non_exhaustive()
    }
}

fn objective_recorder(
    f: &impl Objective,
) -> impl Fn(&mut Tape, &mut Vec<Var>, &[f64], Mode) -> Result<()> {
    |tape, inputs, x, mode| record_into(tape, inputs, x, mode, |x| [f.eval(x)])
}

fn vector_recorder(
    f: &impl VectorFunction,
) -> impl Fn(&mut Tape, &mut Vec<Var>, &[f64], Mode) -> Result<()> {
    |tape, inputs, x, mode| record_into(tape, inputs, x, mode, |x| f.eval(x))
}

impl<F: Objective> Derivatives<F> {
    #[inline(always)]
    fn route(&mut self, x: &[f64]) -> Result<Route> {
        self.engine.route(&objective_recorder(&self.function), x, true, <F as Objective>::RECORDED)
    }

    /// The value at `x`.
    pub fn value(&mut self, x: &[f64]) -> Result<f64> {
        let route = self.route(x)?;
        if route != Route::Graph {
            let value = self.engine.passes.value(&self.function, x);
            if route.keeps(value.is_finite()) {
                return Ok(value);
            }
        }
        let recording = &mut self.engine.recording;
        recording.move_to(&objective_recorder(&self.function), x)?;
        Ok(recording.value(x))
    }

    /// Fills `gradient`, and returns the value at `x`.
    #[inline]
    pub fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        check_length("the gradient", gradient.len(), x.len())?;
        let route = self.route(x)?;
        if route != Route::Graph {
            let value = self.engine.passes.gradient(&self.function, x, gradient);
            if route.keeps(gradient.iter().fold(value, |sum, g| sum + g).is_finite()) {
                return Ok(value);
            }
        }
        self.engine.gradient(&objective_recorder(&self.function), x, gradient)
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
        let route = self.route(x)?;
        if route != Route::Graph {
            self.engine.passes.hessian_product(&self.function, x, direction, product);
            if route.keeps(is_finite(product)) {
                return Ok(());
            }
        }
        self.engine.hessian_product(&objective_recorder(&self.function), x, direction, product)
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
        let route = self.route(x)?;
        if route != Route::Graph {
            if x.len() > effort.largest_dense() {
                return Ok(false);
            }
            self.engine.passes.hessian(&self.function, x, hessian);
            if route.keeps(is_finite(&hessian.values)) {
                return Ok(true);
            }
        }
        self.engine.hessian(&objective_recorder(&self.function), x, effort, hessian)
    }

    /// Fills `sizes` with about the magnitudes of the Hessian's diagonal, if the graph has them.
    pub(crate) fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        Ok(self.route(x)? == Route::Graph
            && self.engine.curvatures(&objective_recorder(&self.function), x, sizes)?)
    }

    /// Whether some step at `x` gives a result too small for a float, and so hides a slope.
    pub(crate) fn underflows(&mut self, x: &[f64]) -> Result<bool> {
        if self.route(x)? == Route::DualsOnly {
            return Ok(false);
        }
        self.engine.recording.move_to(&objective_recorder(&self.function), x)?;
        Ok(self.engine.recording.underflows(x))
    }
}

impl<F: VectorFunction> Derivatives<F> {
    /// Evaluates the function. Returns its values if it cannot be recorded.
    fn evaluate(&mut self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let recorder = vector_recorder(&self.function);
        match self.engine.route(&recorder, x, false, <F as VectorFunction>::RECORDED)? {
            Route::DualsOnly => Ok(Some(self.engine.passes.values(&self.function, x))),
            _ => self.engine.recording.move_to(&recorder, x).map(|()| None),
        }
    }

    /// How many values the function has at `x`.
    pub fn value_count(&mut self, x: &[f64]) -> Result<usize> {
        Ok(self
            .evaluate(x)?
            .map_or(self.engine.recording.tape.outputs.len(), |values| values.len()))
    }

    /// Fills `values` with the function's values at `x`.
    pub fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        let computed = self.evaluate(x)?;
        let count = computed.as_ref().map_or(self.engine.recording.tape.outputs.len(), Vec::len);
        check_length("the slice for the function's values", values.len(), count)?;
        match computed {
            Some(computed) => values.copy_from_slice(&computed),
            None => self.engine.recording.values(values),
        }
        Ok(())
    }

    /// Fills `values`, and `jacobian` with each value's gradient, row after row.
    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64], jacobian: &mut [f64]) -> Result<()> {
        self.values(x, values)?;
        check_length("the Jacobian", jacobian.len(), values.len().saturating_mul(x.len()))?;
        if self.engine.chosen == Route::DualsOnly {
            self.engine.passes.jacobian(&self.function, x, jacobian);
            return Ok(());
        }
        self.engine.jacobian(&vector_recorder(&self.function), x, jacobian)
    }
}
