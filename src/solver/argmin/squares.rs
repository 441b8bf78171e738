//! The search for a least sum of squares under argmin's executor.

use super::adapter::{Adapter, Call, Iterate, Stepped, outcome_queries};
use super::problem::{DenseMatrix, ForeignOperator, Param, Vector};
use crate::error::{Error, Result, check_start};
use crate::linalg::vector::dot;
use crate::solver::bounds::Bounds;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::store::Store;
use crate::solver::squares::search::FitSearch;
use crate::solver::squares::{self, Loss, Residuals, Rows, Weights, finite_or_zero};
use argmin::core::{Jacobian, Operator, Problem, Solver, TerminationStatus};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::ops::Range;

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
#[derive(Clone)]
#[must_use]
pub struct LevenbergMarquardt {
    settings: Settings,
    bounds: Option<Vec<(f64, f64)>>,
    /// How many residuals there are. 0 before the start.
    rows: usize,
    adapter: Adapter<FitSearch>,
}

// Checkpoints store these under their names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Settings {
    tolerance: Option<f64>,
    loss: Loss,
    weights: Option<Vec<f64>>,
}

impl LevenbergMarquardt {
    /// The solver with its default settings.
    pub fn new() -> Self {
        let adapter = Adapter::new(FitSearch::new(None));
        Self { settings: Settings::default(), bounds: None, rows: 0, adapter }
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

    outcome_queries!();

    fn outcome(&self) -> Option<Outcome> {
        self.adapter.outcome()
    }

    /// Lends the problem's rows to the adapter.
    fn iterate<O, P: Vector>(
        &mut self,
        call: Call,
        problem: &mut Problem<O>,
        state: Iterate<P, ()>,
    ) -> Stepped<P, ()>
    where
        O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
    {
        let mut param = Param::new(state.param.clone())?;
        let mut x = param.0.entries().to_vec();
        check_start(&x)?;
        let bounds = &Bounds::given(self.bounds.as_deref(), x.len())?;
        bounds.project(&mut x);
        if call == Call::Init || self.rows == 0 {
            self.rows = problem.apply(param.at(&x))?.entries().len();
        }
        let weights = self.settings.weights.as_deref().map_or(Weights::Equal, Weights::Relative);
        weights.check(self.rows)?;
        Rows::<Bounded<O, P>>::check_size(self.rows, x.len())?;
        let source = Bounded { operator: ForeignOperator { problem, param }, bounds };
        let rows = &mut Rows::serial(source, self.rows, x.len(), weights);
        let problem = &mut squares::Problem {
            rows,
            loss: self.settings.loss,
            bounds,
            data_norm: 0.0,
            clock: None,
            frame_test: None,
        };
        self.adapter.search.tolerance = self.settings.tolerance;
        if call == Call::Next {
            self.adapter.search.resume(problem, &x).map_err(Error::into_argmin)?;
        }
        self.adapter.iterate(call, problem, state)
    }
}

impl Default for LevenbergMarquardt {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for LevenbergMarquardt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.settings.fmt(f)
    }
}

impl<O, P: Vector> Solver<O, Iterate<P, ()>> for LevenbergMarquardt
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn name(&self) -> &str {
        "levenberg-marquardt"
    }

    fn init(&mut self, problem: &mut Problem<O>, state: Iterate<P, ()>) -> Stepped<P, ()> {
        self.iterate(Call::Init, problem, state)
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate<P, ()>) -> Stepped<P, ()> {
        self.iterate(Call::Next, problem, state)
    }

    fn terminate(&mut self, state: &Iterate<P, ()>) -> TerminationStatus {
        self.adapter.terminate(state)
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
        self.adapter.search.exchange(store);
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
struct Bounded<'a, O, P> {
    operator: ForeignOperator<'a, O, P>,
    bounds: &'a Bounds,
}

impl<O, P: Vector> Bounded<'_, O, P>
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn columns(&mut self, x: &[f64], columns: &mut [f64]) -> Result<()> {
        let m = columns.len() / x.len();
        let matrix = self.operator.matrix(x, m)?;
        columns.iter_mut().enumerate().for_each(|(k, entry)| *entry = matrix.entry(k % m, k / m));
        Ok(())
    }
}

impl<O, P: Vector> Residuals for Bounded<'_, O, P>
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    fn values(&mut self, x: &[f64], _: Range<usize>, values: &mut [f64]) -> Result<()> {
        if (0..x.len()).any(|j| self.bounds.clamp(j, x[j]) != x[j]) {
            values.fill(f64::NAN);
            return Ok(());
        }
        self.operator.values(x, values)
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
