//! The search for a root under argmin's executor.

use super::{COLUMNS, DEFAULT_ITERS, Search, System};
use crate::error::{Error, Result, check_length};
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::interop::{DenseMatrix, Param, Vector, termination_reason};
use crate::solver::iteration::Entries;
use crate::solver::stopping::Stop;
use crate::solver::store::Store;
use argmin::core::{
    IterState, Jacobian, KV, KvValue, Operator, Problem, Solver, State, TerminationStatus,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

type Iterate<P> = IterState<P, (), (), (), (), f64>;
type Stepped<P> = Result<(Iterate<P>, Option<KV>), argmin::core::Error>;

/// Newton's method for as many equations as variables: what [`root`](crate::root) runs.
///
/// The problem needs `Operator` and `Jacobian`. The state's cost is the residual's norm.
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
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct NewtonRaphson(Search);

impl NewtonRaphson {
    /// The damped method, which runs until the residual is at rounding level.
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`RootFinder::damped`](crate::RootFinder::damped).
    pub fn damped(mut self, damped: bool) -> Self {
        self.0.settings.damped = damped;
        self
    }

    /// As [`RootFinder::tolerance`](crate::RootFinder::tolerance).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.0.settings.tolerance = tolerance;
        self
    }

    /// As [`RootFinder::stop`](crate::RootFinder::stop).
    pub fn stop(mut self, rule: Stop) -> Self {
        self.0.settings.stops.push(rule);
        self
    }

    /// Whether the run ended at a root.
    pub fn converged(&self) -> bool {
        self.0.outcome.is_some_and(|outcome| outcome.converged)
    }

    /// Why the solver ended the run; `None` if it has not, or if one of the executor's limits did.
    pub fn status(&self) -> Option<Status> {
        self.0.outcome.map(|outcome| outcome.status)
    }

    /// The status in words, with its evidence.
    pub fn message(&self) -> Option<String> {
        self.0.outcome.map(|outcome| outcome.to_string())
    }

    /// Does `work` on the problem, and copies the point that it leads to into the state.
    fn drive<O, P: Vector>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iterate<P>,
        work: impl FnOnce(&mut Search, &mut Adapter<O, P>, &[f64]) -> Result<Option<Entries>>,
    ) -> Stepped<P> {
        let mut adapter = Adapter { problem, param: Param::new(state.param.clone())? };
        let x = state.param.as_ref().map_or(&[][..], Vector::entries);
        let entries = work(&mut self.0, &mut adapter, x).map_err(Error::into_argmin)?;
        let Entries { numbers, note } = entries.unwrap_or_default();
        let numbers = COLUMNS.into_iter().zip(numbers.map(|number| number.map(KvValue::from)));
        let values = numbers.chain([("note", note.map(|note| note.to_owned().into()))]);
        let report =
            KV { kv: values.filter_map(|(key, value)| Some((key.into(), value?))).collect() };
        let answer = self.0.answer();
        let (param, cost) = (adapter.param.at(&answer.x).clone(), norm(&answer.residual));
        // The root need not be the first iterate with the least residual, which argmin would keep.
        if self.0.outcome.is_some() {
            (state.best_param, state.best_cost) = (Some(param.clone()), cost);
        }
        Ok((state.param(param).cost(cost), Some(report)))
    }
}

impl<O, P: Vector> Solver<O, Iterate<P>> for NewtonRaphson
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn name(&self) -> &str {
        "Newton-Raphson"
    }

    fn init(&mut self, problem: &mut Problem<O>, state: Iterate<P>) -> Stepped<P> {
        self.drive(problem, state, |search, system, x| search.start(system, x).map(|()| None))
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate<P>) -> Stepped<P> {
        self.drive(problem, state, |search, system, x| {
            check_length("the state's parameter", x.len(), search.here.x.len())?;
            search.advance(system)
        })
    }

    fn terminate(&mut self, state: &Iterate<P>) -> TerminationStatus {
        let limit = Some(state.get_max_iters()).filter(|&limit| limit != u64::MAX);
        let outcome = match self.0.outcome {
            Some(outcome) => outcome,
            None if state.get_iter() < limit.unwrap_or(DEFAULT_ITERS) => {
                return TerminationStatus::NotTerminated;
            }
            None => self.0.outcome_for(Status::OutOfIterations, false),
        };
        TerminationStatus::Terminated(termination_reason(
            outcome.status,
            outcome.converged,
            outcome,
        ))
    }
}

impl Serialize for NewtonRaphson {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Store::save(serializer, &self.0.settings, |store| self.0.clone().exchange(store))
    }
}

impl<'de> Deserialize<'de> for NewtonRaphson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Store::load(deserializer, |settings, store| {
            let mut search = Search::new(settings);
            search.exchange(store);
            Self(search)
        })
    }
}

struct Adapter<'a, O, P> {
    problem: &'a mut Problem<O>,
    param: Param<P>,
}

impl<O, P: Vector> System for Adapter<'_, O, P>
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()> {
        let found = self.problem.apply(self.param.at(x)).map_err(Error::problem)?;
        check_length("the operator's output", found.entries().len(), x.len())?;
        residual.copy_from_slice(found.entries());
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<()> {
        let (found, n) =
            (self.problem.jacobian(self.param.at(x)).map_err(Error::problem)?, x.len());
        if !found.has_shape(n, n) {
            return Err(Error::input(format!("the problem's Jacobian is not {n} × {n}")));
        }
        jacobian.iter_mut().enumerate().for_each(|(k, entry)| *entry = found.entry(k / n, k % n));
        Ok(())
    }
}
