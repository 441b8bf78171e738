//! Least squares and curve fits.

mod compiled;
mod covariance;
mod direct;
mod kinks;
mod result;
mod search;
mod source;
mod sparse;
mod starting;
mod statistics;
mod sum;
mod uncertainty;
mod whole;

pub use result::Fit;

pub(crate) use sum::RowSum;

use crate::error::Result;
use crate::objective::{Model, VectorFunction};
use crate::solver::run::options::{Options, shared_setters};
use crate::solver::run::outcome::Outcome;
use crate::solver::run::runner::Runner;
use crate::solver::squares::search::FitSearch;
use crate::solver::squares::{Loss, Problem, SumOfSquares, Weights};
use source::{Curve, Size, Source};
use statistics::Noise;
use std::fmt;
use uncertainty::Uncertainty;

/// Minimises the sum of the squares of `residuals`, from `start`. [`Fitter`] has the options.
///
/// A fit of over 2,000 parameters finds the Jacobian's sparsity, and keeps to it: see `docs/sparse.md`.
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

/// A least-squares fit with options. They are checked when it runs.
#[must_use]
pub struct Fitter<'a> {
    source: Box<dyn Source + 'a>,
    settings: Settings<'a>,
    options: Options<'a>,
}

#[derive(Default)]
struct Settings<'a> {
    weights: Weights<'a>,
    loss: Loss,
    groups: Option<Vec<usize>>,
    tolerance: Option<f64>,
    search: Option<bool>,
}

impl<'a> Fitter<'a> {
    /// Prepares to minimise the sum of the squares of `residuals`, as [`least_squares`] does.
    pub fn new(residuals: &'a impl VectorFunction) -> Self {
        Self::over(Box::new(residuals))
    }

    /// Prepares to fit `model` to the `observed` values, as [`curve_fit`] does.
    pub fn curve(model: &'a impl Model, columns: &[&'a [f64]], observed: &'a [f64]) -> Self {
        Self::over(Box::new(Curve::new(model, columns, observed)))
    }

    fn over(source: Box<dyn Source + 'a>) -> Self {
        Self { source, settings: Settings::default(), options: Options::default() }
    }

    /// A factor for each squared residual, in place of any [`sigmas`](Self::sigmas).
    ///
    /// Only their ratios matter: the size of the noise is estimated from the residuals. A row of
    /// weight 0 does not count.
    pub fn weights(mut self, weights: &'a [f64]) -> Self {
        self.settings.weights = Weights::Relative(weights);
        self
    }

    /// Each residual's known standard deviation, in place of any [`weights`](Self::weights).
    ///
    /// With the default loss, the standard errors then follow from these alone, and
    /// [`Fit::rss`] is χ².
    pub fn sigmas(mut self, sigmas: &'a [f64]) -> Self {
        self.settings.weights = Weights::Sigmas(sigmas);
        self
    }

    /// What each weighted residual costs. The default is its square.
    pub fn loss(mut self, loss: Loss) -> Self {
        self.settings.loss = loss;
        self
    }

    /// Applies the [`loss`](Self::loss) to the norm of each run of residuals, in place of each alone.
    ///
    /// The runs have these `sizes`, which repeat: `&[2]` pairs the coordinates of every sighting.
    /// The fit then uses sparse methods, whatever its size and loss.
    pub fn groups(mut self, sizes: &[usize]) -> Self {
        self.settings.groups = Some(sizes.to_vec());
        self
    }

    /// The fit ends when the next step would move no parameter by more than this share of its
    /// size, or when rounding hides any gain. The default is 10⁻¹⁴.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = Some(tolerance);
        self
    }

    shared_setters!('a,
        /// The default is 2,000, plus 50 for each parameter.
    );

    /// A (low, high) pair for each parameter. Either may be infinite, and equal ones fix it.
    ///
    /// A start outside them is first moved to them.
    pub fn bounds(mut self, bounds: &[(f64, f64)]) -> Self {
        self.options.bounds = Some(bounds.to_vec());
        self
    }

    /// Runs from `start`. A fit that does not converge is still `Ok`: ask [`Fit::converged`].
    pub fn run(&mut self, start: &[f64]) -> Result<Fit> {
        self.find(&start.iter().copied().map(Some).collect::<Vec<_>>())
    }

    /// The fit that `start` leads to.
    fn descend(&mut self, start: &[f64]) -> Result<Fit> {
        let Self { source, settings, options } = self;
        if let Some(fit) = settings.solve_sparsely(&**source, options, start)? {
            return Ok(fit);
        }
        source.with_rows(start, settings.weights, &mut |rows, size| {
            settings.solve(options, &**source, rows, size, start)
        })
    }
}

impl Settings<'_> {
    fn solve(
        &self,
        options: &mut Options,
        source: &dyn Source,
        rows: &mut dyn SumOfSquares,
        size: Size,
        start: &[f64],
    ) -> Result<Fit> {
        let bounds = &options.bounds(start.len())?;
        let mut runner = Runner::new(options, start.len())?;
        let (data_norm, clock) = (size.data_norm, runner.armed_clock());
        let test = self.frame_test(source, bounds);
        let frame_test = sparse::may_be_sparse(source, start.len()).then_some(&test as _);
        let problem = &mut Problem { rows, loss: self.loss, bounds, data_norm, clock, frame_test };
        let (search, mut from) = (&mut FitSearch::new(self.tolerance), start.to_vec());
        if let Some(convex) = self.loss.leader() {
            (problem.loss, search.first_note) = (convex, Some("soft-l1"));
            runner.run(search, problem, start)?;
            (problem.loss, search.first_note) = (self.loss, Some("cauchy"));
            bounds.project(&mut from);
            if problem.cost(&search.point().x)? < problem.cost(&from)? {
                from.clone_from(&search.point().x);
            }
        }
        let outcome =
            self.run_over_kinks((&mut runner, source, bounds), search, problem, [&from; 2])?;

        let noise_is_known = matches!(self.weights, Weights::Sigmas(_));
        let uncertainty =
            Uncertainty::new(problem, search, outcome.converged(), size.counted, noise_is_known)?;
        let residuals = problem.rows.residuals(&search.point().x)?;
        Ok(self.result((search.point().x.clone(), residuals), &outcome, uncertainty, runner))
    }

    fn result(
        &self,
        (x, residuals): (Vec<f64>, Vec<f64>),
        outcome: &Outcome,
        uncertainty: Uncertainty,
        runner: Runner,
    ) -> Fit {
        let mut fit = Fit::new(x, outcome, uncertainty, runner.into_log());
        fit.residuals = residuals;
        fit.noise = Noise::of(self.loss, matches!(self.weights, Weights::Sigmas(_)));
        fit
    }
}

impl fmt::Debug for Fitter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { limits, bounds, .. } = &self.options;
        f.debug_struct("Fitter")
            .field("loss", &self.settings.loss)
            .field("limits", limits)
            .field("bounds", bounds)
            .finish_non_exhaustive()
    }
}
