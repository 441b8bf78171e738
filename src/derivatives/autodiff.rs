//! A user's function as an argmin problem.

use super::{Derivatives, Matrix};
use crate::error::Error;
use crate::linalg::Symmetric;
use crate::objective::{Objective, VectorFunction};
use argmin::core::{CostFunction, Gradient, Hessian, Jacobian, Operator};
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

type Outcome<T> = Result<T, argmin::core::Error>;

/// An argmin problem over `Vec<f64>`, with exact derivatives.
///
/// An [`Objective`] gives `CostFunction`, `Gradient` and `Hessian`; a [`VectorFunction`] gives
/// `Operator` and `Jacobian`. The cost and the gradient at one point take one evaluation.
pub struct Autodiff<F>(Mutex<Evaluator<F>>);

struct Evaluator<F> {
    derivatives: Derivatives<F>,
    /// The point of `value` and `gradient`; empty if there is none.
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl<F> Autodiff<F> {
    /// Wraps `function`, which may be a reference.
    pub fn new(function: F) -> Self {
        let derivatives = Derivatives::new(function);
        Self(Mutex::new(Evaluator {
            derivatives,
            point: Vec::new(),
            value: 0.0,
            gradient: Vec::new(),
        }))
    }

    // A panic in the function leaves nothing half done that a later call would trust.
    fn lock(&self) -> MutexGuard<'_, Evaluator<F>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<F: Clone> Clone for Autodiff<F> {
    fn clone(&self) -> Self {
        Self::new(self.lock().derivatives.function.clone())
    }
}

impl<F> fmt::Debug for Autodiff<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Autodiff").finish_non_exhaustive()
    }
}

impl<F: Objective> Evaluator<F> {
    fn at(&mut self, x: &[f64]) -> Outcome<&Self> {
        let bits = |x: &f64| x.to_bits();
        if x.is_empty() || !self.point.iter().map(bits).eq(x.iter().map(bits)) {
            self.point.clear();
            self.gradient.resize(x.len(), 0.0);
            self.value = self.derivatives.gradient(x, &mut self.gradient)?;
            self.point.extend_from_slice(x);
        }
        Ok(self)
    }
}

impl<F: Objective> CostFunction for Autodiff<F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Outcome<f64> {
        Ok(self.lock().at(x)?.value)
    }
}

impl<F: Objective> Gradient for Autodiff<F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Outcome<Vec<f64>> {
        Ok(self.lock().at(x)?.gradient.clone())
    }
}

impl<F: Objective> Hessian for Autodiff<F> {
    type Param = Vec<f64>;
    type Hessian = Matrix;

    fn hessian(&self, x: &Vec<f64>) -> Outcome<Matrix> {
        let mut hessian = dense(x.len(), x.len())?;
        self.lock().derivatives.hessian(x, hessian.as_mut_slice())?;
        Ok(hessian)
    }
}

impl<F: VectorFunction> Operator for Autodiff<F> {
    type Param = Vec<f64>;
    type Output = Vec<f64>;

    fn apply(&self, x: &Vec<f64>) -> Outcome<Vec<f64>> {
        let derivatives = &mut self.lock().derivatives;
        let mut values = vec![0.0; derivatives.value_count(x)?];
        derivatives.values(x, &mut values)?;
        Ok(values)
    }
}

impl<F: VectorFunction> Jacobian for Autodiff<F> {
    type Param = Vec<f64>;
    type Jacobian = Matrix;

    fn jacobian(&self, x: &Vec<f64>) -> Outcome<Matrix> {
        let derivatives = &mut self.lock().derivatives;
        let mut values = vec![0.0; derivatives.value_count(x)?];
        let mut jacobian = dense(values.len(), x.len())?;
        derivatives.jacobian(x, &mut values, jacobian.as_mut_slice())?;
        Ok(jacobian)
    }
}

fn dense(rows: usize, columns: usize) -> Result<Matrix, Error> {
    if rows.saturating_mul(columns) > Symmetric::LARGEST_DENSE.pow(2) {
        return Err(Error::unsupported(format!(
            "a dense {rows} × {columns} matrix is too large: use `Minimizer`, which keeps \
             Hessians sparse, or a solver that needs only gradients"
        )));
    }
    Ok(Matrix::zeros(rows, columns))
}
