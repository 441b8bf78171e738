//! A user's function as an argmin problem.

use super::{Derivatives, Engine, Matrix, SparseHessian};
use crate::error::Error;
use crate::linalg::Symmetric;
use crate::objective::{Objective, VectorFunction};
use argmin::core::{CostFunction, Gradient, Hessian, Jacobian, Operator};
use std::fmt;
use std::sync::{Mutex, PoisonError};

type Outcome<T> = Result<T, argmin::core::Error>;

/// An argmin problem over `Vec<f64>`, with exact derivatives.
///
/// An [`Objective`] gives `CostFunction`, `Gradient` and `Hessian`; a [`VectorFunction`] gives
/// `Operator` and `Jacobian`. The cost and the gradient at one point take one evaluation. Threads
/// may share it: each call in flight has its own recording. [`over`](Self::over) gives
/// other types of vector.
pub struct Autodiff<F> {
    function: F,
    idle: Mutex<Vec<Memory>>,
}

/// What one call leaves for the next.
#[derive(Default)]
struct Memory {
    engine: Engine,
    spare: SparseHessian,
    last: Evaluation,
}

#[derive(Default)]
struct Evaluation {
    /// Empty if there is none.
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl<F> Autodiff<F> {
    /// Wraps `function`, which may be a reference.
    pub fn new(function: F) -> Self {
        Self { function, idle: Mutex::default() }
    }

    // No lock is held during `work`: a rayon thread that waits in it may take up another call.
    fn with<T>(&self, work: impl FnOnce(&mut Derivatives<&F>, &mut Evaluation) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let Memory { engine, spare, mut last } = idle().pop().unwrap_or_default();
        let mut derivatives = Derivatives { function: &self.function, engine, spare, rows: None };
        let outcome = work(&mut derivatives, &mut last);
        idle().push(Memory { engine: derivatives.engine, spare: derivatives.spare, last });
        outcome
    }
}

impl<F: Clone> Clone for Autodiff<F> {
    fn clone(&self) -> Self {
        Self::new(self.function.clone())
    }
}

impl<F> fmt::Debug for Autodiff<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Autodiff").finish_non_exhaustive()
    }
}

impl Evaluation {
    fn at(&mut self, x: &[f64], derivatives: &mut Derivatives<impl Objective>) -> Outcome<&Self> {
        let bits = |x: &f64| x.to_bits();
        if x.is_empty() || !self.point.iter().map(bits).eq(x.iter().map(bits)) {
            self.point.clear();
            self.gradient.resize(x.len(), 0.0);
            self.value = derivatives.gradient(x, &mut self.gradient)?;
            self.point.extend_from_slice(x);
        }
        Ok(self)
    }
}

impl<F: Objective> CostFunction for Autodiff<F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Outcome<f64> {
        self.with(|derivatives, last| Ok(last.at(x, derivatives)?.value))
    }
}

impl<F: Objective> Gradient for Autodiff<F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Outcome<Vec<f64>> {
        self.with(|derivatives, last| Ok(last.at(x, derivatives)?.gradient.clone()))
    }
}

impl<F: Objective> Hessian for Autodiff<F> {
    type Param = Vec<f64>;
    type Hessian = Matrix;

    fn hessian(&self, x: &Vec<f64>) -> Outcome<Matrix> {
        let mut hessian = dense(x.len(), x.len())?;
        self.with(|derivatives, _| derivatives.hessian(x, hessian.as_mut_slice()))?;
        Ok(hessian)
    }
}

impl<F: VectorFunction> Operator for Autodiff<F> {
    type Param = Vec<f64>;
    type Output = Vec<f64>;

    fn apply(&self, x: &Vec<f64>) -> Outcome<Vec<f64>> {
        self.with(|derivatives, _| {
            let mut values = vec![0.0; derivatives.value_count(x)?];
            derivatives.values(x, &mut values)?;
            Ok(values)
        })
    }
}

impl<F: VectorFunction> Jacobian for Autodiff<F> {
    type Param = Vec<f64>;
    type Jacobian = Matrix;

    fn jacobian(&self, x: &Vec<f64>) -> Outcome<Matrix> {
        self.with(|derivatives, _| {
            let mut values = vec![0.0; derivatives.value_count(x)?];
            let mut jacobian = dense(values.len(), x.len())?;
            derivatives.jacobian(x, &mut values, jacobian.as_mut_slice())?;
            Ok(jacobian)
        })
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
