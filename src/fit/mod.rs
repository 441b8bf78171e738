//! Least squares and curve fits.

mod branching;
mod compiled;
mod model;
mod result;
mod source;
mod uncertainty;
mod whole;

pub use model::{Model, from_model_fn};
pub use result::Fit;

use crate::error::{Result, check_length, check_start};
use crate::objective::VectorFunction;
use crate::report::{Cell, ITER, MAX_TABULATED_VARIABLES, Table};
use crate::solver::bounds::Bounds;
use crate::solver::iteration::{Entries, REGION_COLUMNS};
use crate::solver::levenberg_marquardt::{
    DEFAULT_TOLERANCE, Loss, Point, Problem, Search, SumOfSquares, Weights, Workspace,
    default_iters,
};
use crate::solver::stopping::Limits;
use source::{Curve, Size, Source};
use std::fmt;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use uncertainty::Uncertainty;

/// Minimises the sum of the squares of `residuals`, from `start`. [`Fitter`] has the options.
///
/// ```
/// // The point nearest to three circles.
/// let circles = [(0.0, 0.0, 5.0), (6.0, 0.0, 5.0), (3.0, 9.0, 5.0)];
/// let residuals = dualmin::from_vector_fn(|p| {
///     circles.map(|(x, y, radius)| ((p[0] - x).powi(2) + (p[1] - y).powi(2)).sqrt() - radius)
/// });
/// let fit = dualmin::least_squares(&residuals, &[1.0, 1.0])?;
/// assert!(fit.converged() && (fit.x()[1] - 4.0).abs() < 1e-12);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn least_squares(residuals: &impl VectorFunction, start: &[f64]) -> Result<Fit> {
    Fitter::new(residuals).run(start)
}

/// Fits `model` to the `observed` values, from `start`. [`Fitter`] has the options.
///
/// The model's row `i` is entry `i` of each of the `columns`.
///
/// ```
/// let t = [0.0, 1.0, 2.0, 3.0, 4.0];
/// let y = [10.1, 6.0, 3.7, 2.2, 1.4];
/// let decay = dualmin::from_model_fn(|p, row| p[0] * (-p[1] * row[0]).exp());
/// let fit = dualmin::curve_fit(&decay, &[&t], &y, &[1.0, 1.0])?;
/// assert!(fit.converged() && (fit.x()[1] - 0.5).abs() < 0.01);
/// println!("{fit}");
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn curve_fit(
    model: &impl Model,
    columns: &[&[f64]],
    observed: &[f64],
    start: &[f64],
) -> Result<Fit> {
    Fitter::curve(model, columns, observed).run(start)
}

type RowCallback<'a> = Box<dyn FnMut(&Table) + 'a>;

/// A least-squares fit with options. They are checked when it runs.
#[must_use]
pub struct Fitter<'a> {
    source: Box<dyn Source + 'a>,
    options: Options<'a>,
}

#[derive(Default)]
struct Options<'a> {
    weights: Weights<'a>,
    loss: Loss,
    tolerance: Option<f64>,
    limits: Limits<'a>,
    bounds: Option<Vec<(f64, f64)>>,
    names: Option<Vec<String>>,
    keep_iterates: Option<bool>,
    on_row: Option<RowCallback<'a>>,
}

impl<'a> Fitter<'a> {
    /// Prepares to minimise the sum of the squares of `residuals`, as [`least_squares`] does.
    pub fn new(residuals: &'a impl VectorFunction) -> Self {
        Self { source: Box::new(residuals), options: Options::default() }
    }

    /// Prepares to fit `model` to the `observed` values, as [`curve_fit`] does.
    pub fn curve(model: &'a impl Model, columns: &[&'a [f64]], observed: &'a [f64]) -> Self {
        Self { source: Box::new(Curve::new(model, columns, observed)), options: Options::default() }
    }

    /// A factor for each squared residual, in place of any [`sigmas`](Self::sigmas).
    ///
    /// Only their ratios matter: the size of the noise is estimated from the residuals. A row of
    /// weight 0 does not count.
    pub fn weights(mut self, weights: &'a [f64]) -> Self {
        self.options.weights = Weights::Relative(weights);
        self
    }

    /// Each residual's known standard deviation, in place of any [`weights`](Self::weights).
    ///
    /// With the default loss, the standard errors then follow from these alone, and
    /// [`Fit::rss`] is χ².
    pub fn sigmas(mut self, sigmas: &'a [f64]) -> Self {
        self.options.weights = Weights::Sigmas(sigmas);
        self
    }

    /// What each weighted residual costs. The default is its square.
    pub fn loss(mut self, loss: Loss) -> Self {
        self.options.loss = loss;
        self
    }

    /// The fit ends when the next step would move no parameter by more than this share of its
    /// size, or when rounding hides any gain. The default is 10⁻¹⁴.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.options.tolerance = Some(tolerance);
        self
    }

    /// The most iterations. The default is 2,000, plus 50 for each parameter.
    pub fn max_iters(mut self, iterations: u64) -> Self {
        self.options.limits.max_iters = Some(iterations);
        self
    }

    /// Ends the run at the first iteration after this much time.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.options.limits.time_limit = Some(limit);
        self
    }

    /// Ends the run at the first iteration after `flag` is set.
    pub fn interrupt(mut self, flag: &'a AtomicBool) -> Self {
        self.options.limits.interrupt = Some(flag);
        self
    }

    /// A (low, high) pair for each parameter. Either may be infinite, and equal ones fix it.
    ///
    /// A start outside them is first moved to them.
    pub fn bounds(mut self, bounds: &[(f64, f64)]) -> Self {
        self.options.bounds = Some(bounds.to_vec());
        self
    }

    /// The parameters' names in the table and the report. The default is `x1`, `x2` and so on.
    pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
        self.options.names = Some(names.iter().map(|name| name.as_ref().into()).collect());
        self
    }

    /// Whether the table has a column for each parameter. By default it does for up to 8.
    pub fn keep_iterates(mut self, keep: bool) -> Self {
        self.options.keep_iterates = Some(keep);
        self
    }

    /// Calls `callback` with the table after each new row.
    pub fn on_row(mut self, callback: impl FnMut(&Table) + 'a) -> Self {
        self.options.on_row = Some(Box::new(callback));
        self
    }

    /// Runs from `start`. A fit that does not converge is still `Ok`: ask [`Fit::converged`].
    pub fn run(&mut self, start: &[f64]) -> Result<Fit> {
        check_start(start)?;
        let Self { source, options } = self;
        source.with_rows(start, options.weights, &mut |rows, size| options.solve(rows, size, start))
    }
}

impl Options<'_> {
    fn solve(&mut self, rows: &mut dyn SumOfSquares, size: Size, start: &[f64]) -> Result<Fit> {
        let n = start.len();
        let names =
            self.names.clone().unwrap_or_else(|| (1..=n).map(|j| format!("x{j}")).collect());
        check_length("the list of names", names.len(), n)?;
        let bounds =
            &self.bounds.as_ref().map_or(Ok(Bounds::default()), |pairs| Bounds::new(pairs, n))?;
        let shown = if self.keep_iterates.unwrap_or(n <= MAX_TABULATED_VARIABLES) { n } else { 0 };
        let own = ["f", "|grad|"]
            .iter()
            .chain(REGION_COLUMNS)
            .chain(&["note"])
            .map(|name| name.to_string());
        let mut table =
            Table::new([ITER.into()].into_iter().chain(names[..shown].to_vec()).chain(own));

        let limit_reached = self.limits.start(default_iters(n));
        let problem = &mut Problem { rows, loss: self.loss, bounds, data_norm: size.data_norm };
        let work = &mut Workspace::new(n);
        let tolerance = self.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let mut descend = |problem: &mut Problem, work: &mut Workspace, from: &[f64], note| {
            let mut search = Search::begin(problem, work, from, tolerance)?;
            let mut entries = Some(Entries { note, ..Entries::default() });
            loop {
                if let Some(entries) = entries.take() {
                    add_row(&mut table, problem, &work.current, shown, entries);
                    self.on_row.iter_mut().for_each(|callback| callback(&table));
                }
                match (search.ending.take(), limit_reached(table.len() as u64 - 1)) {
                    (Some(ending), _) => return Result::<_>::Ok(ending),
                    (None, Some(limit)) => search.cut_short(problem, work, limit)?,
                    (None, None) => entries = search.advance(problem, work)?,
                }
            }
        };
        let ending = match self.loss {
            // From afar, Cauchy's loss settles on whichever few rows happen to be near. The convex
            // loss of the same scale leads toward the bulk of them first.
            Loss::Cauchy(scale) => {
                problem.loss = Loss::SoftL1(scale);
                descend(problem, work, start, Some("soft-l1"))?;
                problem.loss = self.loss;
                let (mut given, nearer) = (start.to_vec(), work.current.x.clone());
                bounds.project(&mut given);
                let helps = problem.cost(&nearer)? < problem.cost(&given)?;
                descend(problem, work, if helps { &nearer } else { &given }, Some("cauchy"))?
            }
            _ => descend(problem, work, start, None)?,
        };

        let noise_is_known = matches!(self.weights, Weights::Sigmas(_));
        let uncertainty =
            Uncertainty::new(problem, &work.current, &ending, size.counted, noise_is_known)?;
        Ok(Fit::new(&work.current, names, &ending, uncertainty, table))
    }
}

fn add_row(table: &mut Table, problem: &Problem, point: &Point, shown: usize, entries: Entries) {
    let common = point.x[..shown].iter().copied().chain([point.cost, point.gradient_norm(problem)]);
    let cells = [table.len().into()].into_iter().chain(common.map(Cell::from));
    table.push(cells.chain(entries.numbers.map(Cell::from)).chain(entries.note.map(Cell::from)));
}

impl fmt::Debug for Fitter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { loss, limits, bounds, .. } = &self.options;
        f.debug_struct("Fitter")
            .field("loss", loss)
            .field("limits", limits)
            .field("bounds", bounds)
            .finish_non_exhaustive()
    }
}
