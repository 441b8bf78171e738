//! The uncertainty of a maximum-likelihood estimate.

use super::{Minimizer, Run};
use crate::derivatives::Matrix;
use crate::error::Result;

/// The covariance of a maximum-likelihood estimate: the inverse of the observed information.
///
/// A variable that ended on a bound is taken as fixed, and has no entries.
#[derive(Clone, Debug)]
pub struct Covariance {
    matrix: Matrix,
    held: Vec<bool>,
}

impl Covariance {
    /// The covariance of two variables. It is `None` if either is on a bound or past the end.
    pub fn get(&self, i: usize, j: usize) -> Option<f64> {
        let is_free = |k: usize| self.held.get(k) == Some(&false);
        (is_free(i) && is_free(j)).then(|| self.matrix[(i, j)])
    }

    /// Each variable's standard error: the square root of its variance.
    pub fn standard_errors(&self) -> Vec<Option<f64>> {
        (0..self.held.len()).map(|i| self.get(i, i).map(f64::sqrt)).collect()
    }
}

impl Minimizer<'_> {
    /// The covariance and the standard errors of the answer of `run`, from the exact Hessian there.
    ///
    /// The function is taken as a negative log-likelihood, or as a log-likelihood after
    /// [`maximize`](Self::maximize). It is an error if the run did not converge, is degenerate, or
    /// is of another function.
    ///
    /// ```
    /// // The rate of an exponential distribution, from four waits that last 8 in all.
    /// let log_likelihood = dualmin::from_fn(|x| 4.0 * x[0].ln() - 8.0 * x[0]);
    /// let mut problem = dualmin::Minimizer::new(&log_likelihood).maximize();
    /// let run = problem.run(&[1.0])?;
    /// let errors = problem.covariance(&run)?.standard_errors();
    /// assert!((errors[0].unwrap() - 0.25).abs() < 1e-12);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn covariance(&mut self, run: &Run) -> Result<Covariance> {
        self.covariance_at(run, run.x())
    }
}

impl Minimizer<'_, f64> {
    /// The variance and the standard error of the answer of `run`, as for several variables.
    pub fn covariance(&mut self, run: &Run<f64>) -> Result<Covariance> {
        self.covariance_at(run, &[run.x()])
    }
}

impl<X> Minimizer<'_, X> {
    fn covariance_at(&mut self, run: &Run<X>, x: &[f64]) -> Result<Covariance> {
        let (mut curvature, n) = (self.curvature(run, x, "covariance")?, x.len());
        let mut matrix = Matrix::try_zeros(n, n)?;
        let entries = matrix.as_mut_slice();
        for i in 0..n {
            entries[i * n + i] = 1.0;
            curvature.divide(&mut entries[i * n..][..n]);
            // Rounding would leave the two triangles a little apart.
            (0..i).for_each(|j| entries[j * n + i] = entries[i * n + j]);
        }
        Ok(Covariance { matrix, held: curvature.held })
    }
}
