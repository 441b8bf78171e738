//! The search for a root under argmin's executor.

use super::adapter::{Adapter, Call, Iterate, Stepped, outcome_queries};
use super::problem::{DenseMatrix, ForeignOperator, Param, Vector};
use crate::error::{Error, Result};
use crate::linalg::{RowPattern, SparseRows};
use crate::solver::equations::linear::MOST_DENSE;
use crate::solver::equations::point::System;
use crate::solver::equations::search::RootSearch;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::search::Search;
use crate::solver::run::stopping::Stop;
use argmin::core::{Jacobian, Operator, Problem, Solver, TerminationStatus};
use serde::{Deserialize, Serialize};

/// Newton's method for as many equations as variables: what [`root`](crate::root) runs.
///
/// The problem needs `Operator` and `Jacobian`. The state's cost is the residual's norm. A run
/// that one of the executor's limits ended has no status.
///
/// ```
/// use dualmin::argmin::core::{Error, Executor};
/// use dualmin::{Autodiff, from_vector_fn, solver::NewtonRaphson};
///
/// let f = from_vector_fn(|x| [x[0] * x[1] - 6.0, x[0] - x[1] - 1.0]);
/// let result = Executor::new(Autodiff::new(f), NewtonRaphson::new())
///     .configure(|state| state.param(vec![1.0, 1.0]))
///     .run()?;
/// assert!(result.solver.converged());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
#[must_use]
pub struct NewtonRaphson(Adapter<RootSearch>);

impl NewtonRaphson {
    /// The damped method, which runs until the residual is at rounding level.
    pub fn new() -> Self {
        Self(Adapter::new(RootSearch::default()))
    }

    /// As [`RootFinder::damped`](crate::RootFinder::damped).
    pub fn damped(mut self, damped: bool) -> Self {
        self.0.search.settings.damped = damped;
        self
    }

    /// As [`RootFinder::tolerance`](crate::RootFinder::tolerance).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.0.search.settings.tolerance = tolerance;
        self
    }

    /// As [`RootFinder::stop`](crate::RootFinder::stop).
    pub fn stop(mut self, rule: Stop) -> Self {
        self.0.search.settings.stops.push(rule);
        self
    }

    outcome_queries!();

    fn outcome(&self) -> Option<Outcome> {
        self.0.search.outcome()
    }
}

impl Default for NewtonRaphson {
    fn default() -> Self {
        Self::new()
    }
}

impl<O, P: Vector> Solver<O, Iterate<P, ()>> for NewtonRaphson
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn name(&self) -> &str {
        "Newton-Raphson"
    }

    fn init(&mut self, problem: &mut Problem<O>, state: Iterate<P, ()>) -> Stepped<P, ()> {
        let param = Param::new(state.param.clone())?;
        self.0.iterate(Call::Init, &mut ForeignOperator { problem, param }, state)
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate<P, ()>) -> Stepped<P, ()> {
        let param = Param::new(state.param.clone())?;
        self.0.iterate(Call::Next, &mut ForeignOperator { problem, param }, state)
    }

    fn terminate(&mut self, state: &Iterate<P, ()>) -> TerminationStatus {
        self.0.terminate(state)
    }
}

impl<O, P: Vector> System for ForeignOperator<'_, O, P>
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn equations(&self) -> usize {
        self.param.0.entries().len()
    }

    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()> {
        self.values(x, residual)
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<SparseRows> {
        let n = x.len();
        if n > MOST_DENSE {
            return Err(Error::unsupported(format!(
                "argmin's Jacobian is dense, so this solver takes {MOST_DENSE} variables at most, \
                 not {n}: use `dualmin::root`, which finds a sparse one"
            )));
        }
        let found = self.matrix(x, n)?;
        let values = (0..n * n).map(|k| found.entry(k / n, k % n)).collect();
        Ok(SparseRows { pattern: RowPattern::dense(n, n)?, values })
    }
}
