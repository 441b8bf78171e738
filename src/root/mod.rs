//! The entry points for one root of an equation or a system.

mod complex;
mod result;
mod system;

pub use result::Root;

use crate::error::{Error, Result, check_start};
use crate::objective::{OneVariable, ScalarFunction, VectorFunction};
use crate::solver::bounds::Bounds;
use crate::solver::equations::point::System;
use crate::solver::equations::search::{RootSearch, Settings};
use crate::solver::run::options::{Options, shared_setters};
use crate::solver::run::runner::Runner;
use crate::solver::run::search::Search;
use crate::solver::run::stopping::Stop;
use crate::solver::run::store::Stored;
use complex::RealForm;
use num_complex::Complex64;
use std::fmt;
use std::marker::PhantomData;
use system::system_of;

/// Finds a point near `start` where every value of `f` is 0, by damped Newton steps and, where
/// those fail, by a trust region, continuation and other starts.
///
/// There may be more or fewer equations than variables, and a large Jacobian is kept sparse. A run
/// that finds no root is still `Ok`: ask [`Root::converged`].
///
/// ```
/// let f = dualmin::from_vector_fn(|x| [x[0] * x[1] - 6.0, x[0] - x[1] - 1.0]);
/// let root = dualmin::root(&f, &[1.0, 1.0])?;
/// assert!(root.converged() && (root.x()[0] - 3.0).abs() < 1e-14);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn root(f: &impl VectorFunction, start: &[f64]) -> Result<Root> {
    RootFinder::new(f).run(start)
}

/// As [`root`], for one equation in one variable.
pub fn root_scalar(f: &impl ScalarFunction, start: f64) -> Result<Root<f64>> {
    RootFinder::scalar(f).run(start)
}

/// As [`root_scalar`], in the complex plane. See [`RootFinder::complex`].
///
/// ```
/// use dualmin::Complex64;
///
/// let f = dualmin::from_scalar_fn(|z| z * z + 4.0);
/// let root = dualmin::root_complex(&f, Complex64::new(1.0, 1.0))?;
/// assert!((root.x() - Complex64::new(0.0, 2.0)).norm() < 1e-14);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn root_complex(f: &impl ScalarFunction, start: Complex64) -> Result<Root<Complex64>> {
    Ok(RootFinder::complex(&OneVariable(f)).run(&[start])?.map(|z| z[0]))
}

/// Makes the real system, for a start of real variables.
type Source<'a> = Box<dyn Fn(&[f64]) -> Result<Box<dyn System + 'a>> + 'a>;

/// A search for a root, with options. They are checked when it runs.
#[must_use]
pub struct RootFinder<'a, X = Vec<f64>> {
    source: Source<'a>,
    settings: Settings,
    options: Options<'a>,
    point: PhantomData<X>,
}

impl<'a> RootFinder<'a> {
    /// Prepares to solve `f(x) = 0`.
    pub fn new(f: &'a impl VectorFunction) -> Self {
        Self::over(Box::new(move |start| system_of(f, start)))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: &[f64]) -> Result<Root> {
        self.solve(start, &[""])
    }
}

impl<'a> RootFinder<'a, f64> {
    /// Prepares to solve one equation in one variable.
    pub fn scalar(f: &'a impl ScalarFunction) -> Self {
        Self::over(Box::new(move |start| system_of(OneVariable(f), start)))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: f64) -> Result<Root<f64>> {
        Ok(self.solve(&[start], &[""])?.map(|x| x[0]))
    }

    /// Finds a root in `interval`, which replaces any [`bounds`](Self::bounds) for this run.
    ///
    /// If the function is continuous there and has opposite signs at the ends, this cannot fail.
    /// If the signs are alike, the interval is still searched.
    ///
    /// ```
    /// let f = dualmin::from_scalar_fn(|x| x.cbrt() - 0.1);
    /// let root = dualmin::RootFinder::scalar(&f).bracket((-50.0, 100.0))?;
    /// assert!(root.converged() && (root.x() - 1e-3).abs() < 1e-15);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn bracket(&mut self, interval: (f64, f64)) -> Result<Root<f64>> {
        let (low, high) = interval;
        if !(low.is_finite() && high.is_finite()) {
            return Err(Error::input(format!("the bracket from {low} to {high} is not finite")));
        }
        let bounds = Bounds::new(&[(low.min(high), low.max(high))], 1)?;
        Ok(self.solve_within(bounds, &[low.midpoint(high)], &[""])?.map(|x| x[0]))
    }
}

impl<'a> RootFinder<'a, Vec<Complex64>> {
    /// Prepares to solve `f(z) = 0` in complex variables.
    ///
    /// `f` is the same function as for real ones. It must have a complex derivative, so `abs`,
    /// `min`, `max` and branches are refused. Functions take their principal values, and the
    /// square root of −1 is i. The table has the columns `re x1`, `im x1` and so on.
    pub fn complex(f: &'a impl VectorFunction) -> Self {
        Self::over(Box::new(move |start| system_of(RealForm::new(f, start.len() / 2)?, start)))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: &[Complex64]) -> Result<Root<Vec<Complex64>>> {
        let parts: Vec<_> = start.iter().flat_map(|z| [z.re, z.im]).collect();
        let root = self.solve(&parts, &["re ", "im "])?;
        Ok(root.map(|x| x.chunks(2).map(|z| Complex64::new(z[0], z[1])).collect()))
    }
}

impl<'a, X> RootFinder<'a, X> {
    fn over(source: Source<'a>) -> Self {
        Self {
            source,
            settings: Settings::default(),
            options: Options::default(),
            point: PhantomData,
        }
    }

    /// A (low, high) pair for each variable. Either may be infinite, and they may be equal. A complex
    /// variable has two pairs: for its real part, and then for its imaginary part.
    ///
    /// The function is never evaluated outside them: a start outside is first moved to them.
    pub fn bounds(mut self, bounds: &[(f64, f64)]) -> Self {
        self.options.bounds = Some(bounds.to_vec());
        self
    }

    /// Whether a step that brings no progress is shortened, and other ways are tried if that fails,
    /// as by default. Without damping this is the textbook iteration, which may cycle, diverge or meet a singular Jacobian.
    pub fn damped(mut self, damped: bool) -> Self {
        self.settings.damped = damped;
        self
    }

    /// A residual is small if changing the variables by this fraction accounts for it. By default
    /// the run goes on to rounding level, which costs about one more step.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// Adds a textbook stopping rule. `Change` applies to the residual's norm. The
    /// point at which a rule fires is judged with a tolerance of at least 10⁻⁸.
    pub fn stop(mut self, rule: Stop) -> Self {
        self.settings.stops.push(rule);
        self
    }

    shared_setters!('a,
        /// The default is 4,000, or 1,000 without damping. The last 3,000 are kept for other ways, once
        /// Newton's method has had 1,000 from the start.
    );

    /// `parts` are the prefixes of the real numbers that make up one variable.
    fn solve(&mut self, start: &[f64], parts: &'static [&'static str]) -> Result<Root> {
        check_start(start)?;
        self.solve_within(self.options.bounds(start.len())?, start, parts)
    }

    fn solve_within(
        &mut self,
        bounds: Bounds,
        start: &[f64],
        parts: &'static [&'static str],
    ) -> Result<Root> {
        let (mut inside, limit) = (start.to_vec(), self.options.limits.max_iters);
        bounds.project(&mut inside);
        let mut runner = Runner::with_parts(&mut self.options, start.len(), parts)?;
        let mut search = RootSearch::with_settings(self.settings.clone());
        (search.bounds, search.limit) = (bounds, limit);
        let system = &mut *(self.source)(&inside)?;
        let outcome = runner.run(&mut search, system, start)?;
        let root = Root::new(search.answer().to_vec(), outcome, runner.into_log());
        Ok(if system.equations() > start.len() { root.overdetermined() } else { root })
    }
}

impl<X> fmt::Debug for RootFinder<'_, X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RootFinder").field("settings", &self.settings).finish_non_exhaustive()
    }
}
