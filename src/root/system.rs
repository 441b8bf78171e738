//! A user's function as a system of equations, with a dense or a sparse Jacobian.

use crate::derivatives::{Derivatives, SparseJacobian};
use crate::error::{Error, Result};
use crate::linalg::{RowPattern, SparseRows};
use crate::objective::VectorFunction;
use crate::solver::equations::linear::{MOST_DENSE, is_sparse};
use crate::solver::equations::point::System;
use std::sync::Arc;

/// Up to this many variables, dense factors cost less than finding the Jacobian's pattern.
const FEW: usize = 100;

struct Equations<F> {
    derivatives: Derivatives<F>,
    count: usize,
    /// The full pattern, once the Jacobian is known to be treated as dense.
    dense: Option<Arc<RowPattern>>,
}

/// `f` as a system, for points like `start`.
pub(super) fn system_of<'a>(
    f: impl VectorFunction + 'a,
    start: &[f64],
) -> Result<Box<dyn System + 'a>> {
    let mut derivatives = Derivatives::new(f);
    let count = derivatives.value_count(start)?;
    if count == 0 {
        return Err(Error::input("the function has no values, so there is no equation to solve"));
    }
    let dense = (start.len() <= FEW).then(|| RowPattern::dense(count, start.len())).transpose()?;
    Ok(Box::new(Equations { derivatives, count, dense }))
}

impl<F: VectorFunction> System for Equations<F> {
    fn equations(&self) -> usize {
        self.count
    }

    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()> {
        self.derivatives.values(x, residual)
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<SparseRows> {
        let (values, mut jacobian) = (&mut vec![0.0; self.count], SparseJacobian::new());
        if let Some(pattern) = &self.dense {
            jacobian.0.adopt(pattern);
            self.derivatives.jacobian(x, values, &mut jacobian.0.values)?;
            return Ok(jacobian.0);
        }
        self.derivatives.sparse_jacobian(x, values, &mut jacobian)?;
        let (pattern, n) = (&jacobian.0.pattern, x.len());
        if n > MOST_DENSE && pattern.entries() > (MOST_DENSE * MOST_DENSE).max(FEW * n) {
            return Err(Error::unsupported(format!(
                "the Jacobian of these {n} variables has {} entries, and over {MOST_DENSE} variables \
                 it must be sparse: if every equation reads one long sum, make that sum a variable",
                pattern.entries()
            )));
        }
        if !is_sparse(pattern) {
            self.dense = Some(RowPattern::dense(self.count, n)?);
        }
        Ok(jacobian.0)
    }

    fn rounding(&mut self, x: &[f64], bounds: &mut [f64]) -> Result<Option<f64>> {
        Ok(self.derivatives.vector_tape_at(x)?.map(|tape| tape.rounding(x, bounds)))
    }

    fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        self.derivatives.vector_refresh(x)
    }

    fn branches(&self) -> bool {
        self.derivatives.branches()
    }
}
