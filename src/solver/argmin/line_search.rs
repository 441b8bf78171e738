//! argmin's line searches inside our solvers, and ours inside argmin's.

use super::adapter::{Iterate, Stepped};
use super::problem::{Foreign, Param, Vector};
use crate::error::{Error, Result, check_length, check_positive};
use crate::solver::bounds::Bounds;
use crate::solver::minimum::point::{self, Point};
use crate::solver::step::line_search::{ForeignSearch, Line, Step};
use argmin::core::{
    CostFunction, Executor, Gradient, Problem, Solver, State, TerminationReason, TerminationStatus,
};
use argmin::solver::linesearch::LineSearch as ArgminLineSearch;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;

/// argmin's searches have no limit of their own, and loop for ever on a NaN.
const MOST_FOREIGN_ITERS: u64 = 60;

/// A solver that can take its step from another line search.
pub(super) trait Searching<O, P> {
    fn iterate(
        &mut self,
        problem: &mut Problem<O>,
        state: Iterate<P, P>,
        search: Option<ForeignSearch>,
    ) -> Stepped<P, P>;
}

/// One of our solvers with one of argmin's line searches: see [`Bfgs::line_search`](super::Bfgs::line_search).
///
/// The search runs over `Vec<f64>`, whatever the problem's parameter is. A step that does not lower
/// the value counts as a failure, even if the search calls it converged.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct WithLineSearch<S, L> {
    solver: S,
    search: L,
}

impl<S, L> WithLineSearch<S, L> {
    pub(super) fn new(solver: S, search: L) -> Self {
        Self { solver, search }
    }

    /// The solver, which has the run's status.
    pub fn solver(&self) -> &S {
        &self.solver
    }
}

/// What argmin's line search sees inside our solver: the value as a function of the step alone.
pub struct LineProblem<'a>(RefCell<&'a mut Sampler<'a>>);

type Sampler<'a> = dyn FnMut(f64) -> Result<(f64, f64)> + 'a;

impl LineProblem<'_> {
    fn sample(&self, step: &[f64]) -> Result<(f64, f64), argmin::core::Error> {
        check_length("the step", step.len(), 1)?;
        Ok(self.0.borrow_mut()(step[0])?)
    }
}

impl CostFunction for LineProblem<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, step: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.sample(step)?.0)
    }
}

impl Gradient for LineProblem<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, step: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(vec![self.sample(step)?.1])
    }
}

/// Runs argmin's search along `line`, in units of the `first` step.
fn run_foreign<L>(mut search: L, line: &mut Line, first: f64) -> Result<Option<f64>>
where
    L: ArgminLineSearch<Vec<f64>, f64>
        + for<'a> Solver<LineProblem<'a>, Iterate<Vec<f64>, Vec<f64>>>,
{
    let start = line.start;
    let mut sampler =
        |units: f64| line.sample(units * first).map(|at| (at.value, at.slope * first));
    search.search_direction(vec![1.0]);
    let result = Executor::new(LineProblem(RefCell::new(&mut sampler)), search)
        .configure(|state| {
            state
                .param(vec![0.0])
                .cost(start.value)
                .gradient(vec![start.slope * first])
                .max_iters(MOST_FOREIGN_ITERS)
        })
        .ctrlc(false)
        .run();
    match result {
        Ok(result) => {
            Ok(result.state.get_param().map(|units| units[0] * first).filter(|&step| step > 0.0))
        }
        // The problem's own error ends the run. The search's is only a failed search.
        Err(error) => error.downcast::<Error>().map_or(Ok(None), Err),
    }
}

impl<O, P: Vector, S, L> Solver<O, Iterate<P, P>> for WithLineSearch<S, L>
where
    S: Solver<O, Iterate<P, P>> + Searching<O, P>,
    L: Clone
        + ArgminLineSearch<Vec<f64>, f64>
        + for<'a> Solver<LineProblem<'a>, Iterate<Vec<f64>, Vec<f64>>>,
{
    fn name(&self) -> &str {
        self.solver.name()
    }

    fn init(&mut self, problem: &mut Problem<O>, state: Iterate<P, P>) -> Stepped<P, P> {
        self.solver.init(problem, state)
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate<P, P>) -> Stepped<P, P> {
        self.solver.iterate(
            problem,
            state,
            Some(&|line, first| run_foreign(self.search.clone(), line, first)),
        )
    }

    fn terminate(&mut self, state: &Iterate<P, P>) -> TerminationStatus {
        self.solver.terminate(state)
    }
}

/// A [`Step`] rule as a line search for argmin's solvers.
///
/// It needs `CostFunction` and `Gradient`. If it finds no step, it leaves the point where it was.
// Checkpoints store these fields in this order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct LineSearch {
    rule: Step,
    first: f64,
    direction: Vec<f64>,
}

impl LineSearch {
    /// A search by `rule`, which first tries the step 1.
    pub fn new(rule: Step) -> Self {
        Self { rule, first: 1.0, direction: Vec::new() }
    }

    /// Moves `trial` to the chosen step from `origin`, which has only its `x`.
    fn search(
        &self,
        problem: &mut point::Problem,
        origin: &mut Point,
        trial: &mut Point,
    ) -> Result<bool> {
        self.rule.check()?;
        check_length("the search direction", self.direction.len(), origin.x.len())?;
        if origin.gradient.is_empty() || !origin.value.is_finite() {
            problem.evaluate(origin)?;
        }
        let mut line = Line::new(problem, origin, &self.direction, trial);
        Ok(line.take(self.rule, |line| self.rule.search(line, self.first))?.is_some())
    }
}

impl<D: Vector> ArgminLineSearch<D, f64> for LineSearch {
    fn search_direction(&mut self, direction: D) {
        self.direction = direction.entries().to_vec();
    }

    fn initial_step_length(&mut self, length: f64) -> Result<(), argmin::core::Error> {
        check_positive("the first step", length)?;
        self.first = length;
        Ok(())
    }
}

impl<O, P: Vector> Solver<O, Iterate<P, P>> for LineSearch
where
    O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P>,
{
    fn name(&self) -> &str {
        "line search"
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, mut state: Iterate<P, P>) -> Stepped<P, P> {
        let param = Param::new(state.param.clone())?;
        let gradient =
            state.take_gradient().map_or(Vec::new(), |gradient| gradient.entries().to_vec());
        let mut origin =
            Point { x: param.0.entries().to_vec(), value: state.cost, gradient, held: Vec::new() };
        let (mut foreign, mut trial) =
            (Foreign { problem, param, hessian: None }, Point::default());
        let problem =
            &mut point::Problem { oracle: &mut foreign, bounds: &Bounds::default(), reach: &[] };
        let (end, reason) =
            match self.search(problem, &mut origin, &mut trial).map_err(Error::into_argmin)? {
                true => (trial, TerminationReason::SolverConverged),
                false => (
                    origin,
                    TerminationReason::SolverExit("the line search found no lower point".into()),
                ),
            };
        let gradient = foreign.param.at(&end.gradient).clone();
        let param = foreign.param.at(&end.x).clone();
        Ok((state.param(param).gradient(gradient).cost(end.value).terminate_with(reason), None))
    }
}
