//! A constrained minimisation under argmin's executor.

use super::adapter::{Adapter, Call, Iterate, Stepped, outcome_queries};
use super::problem::Vector;
use crate::error::Error;
use crate::objective::{Objective, VectorFunction};
use crate::solver::constrained::state::{Interior, Task};
use crate::solver::constrained::statement::{Constraints, Statement};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::outcome::Outcome;
use crate::solver::run::search::Search;
use argmin::core::{Problem, Solver, TerminationStatus};
use serde::{Deserialize, Serialize};
use std::fmt;

/// An objective with constraints and bounds: the problem that [`InteriorPoint`] solves.
///
/// argmin has no traits for constraints, so this holds the functions themselves.
#[must_use]
pub struct Constrained<'a>(Task<'a>);

impl<'a> Constrained<'a> {
    /// The problem of minimising `f`, which may be a reference.
    pub fn new(f: impl Objective + 'a) -> Self {
        Self(Task::new(Statement::new(f)))
    }

    /// As [`Minimizer::subject_to`](crate::Minimizer::subject_to).
    pub fn subject_to(self, function: impl VectorFunction + 'a, ranges: &[(f64, f64)]) -> Self {
        let mut statement = self.0.statement;
        statement.constraints.push(Constraints::new(function, ranges));
        Self(Task::new(statement))
    }

    /// As [`Minimizer::bounds`](crate::Minimizer::bounds).
    pub fn bounds(self, bounds: &[(f64, f64)]) -> Self {
        Self(Task::new(Statement { bounds: Some(bounds.to_vec()), ..self.0.statement }))
    }
}

impl fmt::Debug for Constrained<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Constrained").finish_non_exhaustive()
    }
}

/// The interior-point method, for a [`Constrained`] problem.
///
/// Once the run has ended by itself, the state's best parameter is its answer. Until then it is the
/// one of least cost, which need not satisfy the constraints.
///
/// ```
/// use dualmin::argmin::core::{Error, Executor};
/// use dualmin::solver::{Constrained, InteriorPoint};
/// use dualmin::{from_fn, from_vector_fn};
///
/// let problem = Constrained::new(from_fn(|x| x[0] + 4.0 * x[1]))
///     .subject_to(from_vector_fn(|x| [x[0] * x[1]]), &[(1.0, 1.0)])
///     .bounds(&[(0.0, f64::INFINITY); 2]);
/// let result = Executor::new(problem, InteriorPoint::new())
///     .configure(|state| state.param(vec![1.0, 3.0]))
///     .run()?;
/// assert!(result.solver.converged() && (result.state.best_cost - 4.0).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
#[must_use]
pub struct InteriorPoint(Adapter<Interior>);

impl InteriorPoint {
    /// The method with its default tolerance.
    pub fn new() -> Self {
        Self(Adapter::new(Interior::new(Settings::new(Method::InteriorPoint))))
    }

    /// As [`Minimizer::tolerance`](crate::Minimizer::tolerance).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.0.search.settings.tolerance = tolerance;
        self
    }

    outcome_queries!();

    /// As [`Run::violation`](crate::Run::violation), at the state's parameter. NaN before the run.
    pub fn violation(&self) -> f64 {
        self.0.search.violation()
    }

    /// As [`Run::sensitivities`](crate::Run::sensitivities).
    pub fn sensitivities(&self) -> &[Option<f64>] {
        &self.0.search.account.sensitivities
    }

    /// As [`Run::conflicts`](crate::Run::conflicts).
    pub fn conflicts(&self) -> &[usize] {
        &self.0.search.account.conflicts
    }

    fn outcome(&self) -> Option<Outcome> {
        self.0.search.outcome()
    }

    fn iterate<P: Vector>(
        &mut self,
        call: Call,
        problem: &mut Problem<Constrained>,
        state: Iterate<P, ()>,
    ) -> Stepped<P, ()> {
        let taken = || Error::input("the problem has been taken out of the executor");
        let Constrained(task) = problem.problem.as_mut().ok_or_else(taken)?;
        let before = task.counts();
        let stepped = self.0.iterate(call, task, state);
        let after = task.counts();
        *problem.counts.entry("cost_count").or_default() += after.values - before.values;
        *problem.counts.entry("hessian_count").or_default() += after.hessians - before.hessians;
        stepped
    }
}

impl Default for InteriorPoint {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a, P: Vector> Solver<Constrained<'a>, Iterate<P, ()>> for InteriorPoint {
    fn name(&self) -> &str {
        "Interior point"
    }

    fn init(
        &mut self,
        problem: &mut Problem<Constrained<'a>>,
        state: Iterate<P, ()>,
    ) -> Stepped<P, ()> {
        self.iterate(Call::Init, problem, state)
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<Constrained<'a>>,
        state: Iterate<P, ()>,
    ) -> Stepped<P, ()> {
        self.iterate(Call::Next, problem, state)
    }

    fn terminate(&mut self, state: &Iterate<P, ()>) -> TerminationStatus {
        self.0.terminate(state)
    }
}
