//! The [`Search`] under argmin's executor.

use super::{
    DEFAULT_TOLERANCE, Ending, Loss, Problem, Residuals, Rows, Search, Weights, Workspace,
    default_iters, finite_or_zero,
};
use crate::error::{Error, Result, check_length, check_start};
use crate::linalg::vector::dot;
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::interop::{DenseMatrix, Param, Vector, report, termination_reason};
use crate::solver::iteration::{Entries, REGION_COLUMNS};
use crate::solver::store::Store;
use argmin::core::{IterState, Jacobian, KV, Operator, Solver, State, TerminationStatus};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::ops::Range;

type Iterate<P> = IterState<P, (), (), (), (), f64>;
type Stepped<P> = Result<(Iterate<P>, Option<KV>), argmin::core::Error>;

/// Levenberg–Marquardt: minimises the sum of the squares of an operator's values.
///
/// It needs `Operator` and `Jacobian`, and is the code that [`Fitter`](crate::Fitter) runs. Second
/// derivatives, for large residuals and for the verdict, come from differences of the Jacobian.
///
/// ```
/// use dualmin::argmin::core::{Executor, State};
/// use dualmin::{Autodiff, from_vector_fn, solver::LevenbergMarquardt};
///
/// let residuals = from_vector_fn(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
/// let result = Executor::new(Autodiff::new(residuals), LevenbergMarquardt::new())
///     .configure(|state| state.param(vec![-1.2, 1.0]))
///     .run()?;
/// assert!(result.solver().converged() && result.state().get_best_cost() < 1e-20);
/// # Ok::<(), dualmin::argmin::core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LevenbergMarquardt {
    settings: Settings,
    bounds: Option<Vec<(f64, f64)>>,
    search: Option<Search>,
    rows: usize,
    work: Scratch,
    /// The executor's own limit ended the run. This is not saved, so that a checkpoint can go on.
    is_cut_short: bool,
}

// Checkpoints store these under their names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Settings {
    tolerance: Option<f64>,
    loss: Loss,
    weights: Option<Vec<f64>>,
}

/// The workspace, which is rebuilt from the problem whenever it is missing.
#[derive(Default)]
struct Scratch(Option<Workspace>);

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self(None)
    }
}

impl std::fmt::Debug for Scratch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

impl LevenbergMarquardt {
    /// The solver with its default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`Fitter::tolerance`](crate::Fitter::tolerance).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = Some(tolerance);
        self
    }

    /// As [`Fitter::bounds`](crate::Fitter::bounds).
    pub fn bounds(mut self, bounds: &[(f64, f64)]) -> Self {
        self.bounds = Some(bounds.to_vec());
        self
    }

    /// As [`Fitter::weights`](crate::Fitter::weights).
    pub fn weights(mut self, weights: &[f64]) -> Self {
        self.settings.weights = Some(weights.to_vec());
        self
    }

    /// As [`Fitter::loss`](crate::Fitter::loss).
    pub fn loss(mut self, loss: Loss) -> Self {
        self.settings.loss = loss;
        self
    }

    /// Whether the run ended at a minimum.
    pub fn converged(&self) -> bool {
        self.status() == Some(Status::Converged)
    }

    /// Why the run ended. `None` before then, or if argmin's timeout or target ended it.
    pub fn status(&self) -> Option<Status> {
        self.ending().map(Ending::status)
    }

    /// The status in words, with its evidence.
    pub fn message(&self) -> Option<String> {
        self.ending().map(|ending| ending.message(|j| format!("x{}", j + 1)))
    }

    fn ending(&self) -> Option<&Ending> {
        let limit = self.is_cut_short.then_some(&Ending::Limit(Status::OutOfIterations));
        self.search.as_ref()?.ending.as_ref().or(limit)
    }

    /// Starts the run if there is none, and otherwise makes one iteration.
    fn step<O, P: Vector>(
        &mut self,
        operator: &mut argmin::core::Problem<O>,
        mut state: Iterate<P>,
    ) -> Result<(Iterate<P>, Option<KV>)>
    where
        O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
    {
        let mut param = Param::new(state.param.clone())?;
        let mut x = param.0.entries().to_vec();
        let n = x.len();
        check_start(&x)?;
        let bounds =
            &self.bounds.as_ref().map_or(Ok(Bounds::default()), |pairs| Bounds::new(pairs, n))?;
        bounds.project(&mut x);
        if self.search.is_none() {
            self.rows = operator.apply(param.at(&x)).map_err(Error::problem)?.entries().len();
        }
        let weights = self.settings.weights.as_deref().map_or(Weights::Equal, Weights::Relative);
        weights.check(self.rows)?;
        Rows::<Foreign<O, P>>::check_size(self.rows, n)?;
        let source = Foreign { operator, param: Param(param.0.clone()), bounds };
        let rows = &mut Rows::serial(source, self.rows, n, weights);
        let problem = &mut Problem { rows, loss: self.settings.loss, bounds, data_norm: 0.0 };

        let work = self.work.0.get_or_insert_with(|| Workspace::new(n));
        let mut entries = None;
        if let Some(search) = &mut self.search {
            if !search.has_size(n) {
                return Err(Error::input(format!("the solver's state is not for {n} parameters")));
            }
            if work.current.x != x || !work.current.cost.is_finite() {
                work.move_to(problem, &x)?;
            }
            entries = search.advance(problem, work)?;
        } else {
            self.search = Some(Search::begin(
                problem,
                work,
                &x,
                self.settings.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            )?);
        }

        let point = &work.current;
        param.at(&point.x);
        // argmin keeps the first of equally low points.
        if self.search.as_ref().is_some_and(|search| search.ending.is_some()) {
            (state.best_param, state.best_cost) = (Some(param.0.clone()), point.cost);
        }
        let entries: Entries = entries.unwrap_or_default();
        Ok((
            state.param(param.0).cost(point.cost),
            Some(report(point.gradient_norm(problem), REGION_COLUMNS, entries)),
        ))
    }
}

impl<O, P: Vector> Solver<O, Iterate<P>> for LevenbergMarquardt
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn name(&self) -> &str {
        "levenberg-marquardt"
    }

    fn init(&mut self, problem: &mut argmin::core::Problem<O>, state: Iterate<P>) -> Stepped<P> {
        (self.search, self.work) = (None, Scratch(None));
        self.next_iter(problem, state)
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<O>,
        state: Iterate<P>,
    ) -> Stepped<P> {
        self.step(problem, state).map_err(Error::into_argmin)
    }

    fn terminate(&mut self, state: &Iterate<P>) -> TerminationStatus {
        self.is_cut_short = state.get_iter()
            >= match state.get_max_iters() {
                u64::MAX => default_iters(state.get_param().map_or(0, |x| x.entries().len())),
                limit => limit,
            };
        self.status().zip(self.message()).map_or(
            TerminationStatus::NotTerminated,
            |(status, message)| {
                TerminationStatus::Terminated(termination_reason(status, self.converged(), message))
            },
        )
    }
}

impl LevenbergMarquardt {
    /// Saves or restores all but the settings. The point itself is in argmin's state.
    fn exchange(&mut self, store: &mut Store) {
        let mut rows = self.rows as u64;
        let mut ends: Vec<f64> =
            self.bounds.iter().flatten().flat_map(|&(low, high)| [low, high]).collect();
        store.count("rows", &mut rows);
        store.vector("bounds", &mut ends);
        store.value("search", &mut self.search);
        self.rows = rows as usize;
        self.bounds = (!ends.is_empty())
            .then(|| ends.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect());
    }
}

impl Serialize for LevenbergMarquardt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Store::save(serializer, &self.settings, |store| self.clone().exchange(store))
    }
}

impl<'de> Deserialize<'de> for LevenbergMarquardt {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Store::load(deserializer, |settings, store| {
            let mut solver = Self { settings, ..Self::default() };
            solver.exchange(store);
            solver
        })
    }
}

/// An argmin problem as a source of residuals. It is never evaluated outside the bounds.
struct Foreign<'a, O, P> {
    operator: &'a mut argmin::core::Problem<O>,
    param: Param<P>,
    bounds: &'a Bounds,
}

impl<O, P: Vector> Foreign<'_, O, P>
where
    O: Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn columns(&mut self, x: &[f64], columns: &mut [f64]) -> Result<()> {
        let (m, n) = (columns.len() / x.len(), x.len());
        let matrix = self.operator.jacobian(self.param.at(x)).map_err(Error::problem)?;
        if !matrix.has_shape(m, n) {
            return Err(Error::input(format!(
                "the problem's Jacobian is not {m} × {n}: it needs a row for each residual"
            )));
        }
        columns.iter_mut().enumerate().for_each(|(k, entry)| *entry = matrix.entry(k % m, k / m));
        Ok(())
    }
}

impl<O, P: Vector> Residuals for Foreign<'_, O, P>
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn values(&mut self, x: &[f64], _: Range<usize>, values: &mut [f64]) -> Result<()> {
        if (0..x.len()).any(|j| self.bounds.clamp(j, x[j]) != x[j]) {
            values.fill(f64::NAN);
            return Ok(());
        }
        let found = self.operator.apply(self.param.at(x)).map_err(Error::problem)?;
        check_length("the problem's list of residuals", found.entries().len(), values.len())?;
        values.copy_from_slice(found.entries());
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], rows: Range<usize>, block: &mut [f64]) -> Result<()> {
        let (columns, values) = block.split_at_mut(rows.len() * x.len());
        self.values(x, rows, values)?;
        self.columns(x, columns)
    }

    fn add_hessians(
        &mut self,
        x: &[f64],
        rows: Range<usize>,
        coefficients: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        let (n, mut nudged) = (x.len(), x.to_vec());
        let (mut here, mut beside) = (vec![0.0; rows.len() * n], vec![0.0; rows.len() * n]);
        self.columns(x, &mut here)?;
        for i in 0..n {
            let step = 1e-7 * if x[i] == 0.0 { 1.0 } else { x[i].abs() };
            nudged[i] = self.bounds.clamp(
                i,
                x[i] + if self.bounds.blocks(i, x[i] + step, 1.0) { -step } else { step },
            );
            self.columns(&nudged, &mut beside)?;
            beside.iter_mut().zip(&here).for_each(|(change, here)| *change -= here);
            for (j, change) in beside.chunks_exact(rows.len()).enumerate().take(i + 1) {
                sum[i * n + j] += finite_or_zero(dot(change, coefficients) / (nudged[i] - x[i]));
            }
            nudged[i] = x[i];
        }
        Ok(())
    }
}
