//! The entry points for one root of an equation or a system.

mod complex;
mod result;

pub use result::Root;

use crate::derivatives::Derivatives;
use crate::error::{Error, Result, check_start};
use crate::objective::{OneVariable, ScalarFunction, VectorFunction};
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

/// Finds a point near `start` where every value of `f` is 0, by damped Newton steps.
///
/// There must be as many equations as variables. A run that finds no root is still `Ok`: ask
/// [`Root::converged`].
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
        Self::over(Box::new(move |start| square_system(f, start, 1)))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: &[f64]) -> Result<Root> {
        self.solve(start, &[""])
    }
}

impl<'a> RootFinder<'a, f64> {
    /// Prepares to solve one equation in one variable.
    pub fn scalar(f: &'a impl ScalarFunction) -> Self {
        Self::over(Box::new(move |start| square_system(OneVariable(f), start, 1)))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: f64) -> Result<Root<f64>> {
        Ok(self.solve(&[start], &[""])?.map(|x| x[0]))
    }
}

impl<'a> RootFinder<'a, Vec<Complex64>> {
    /// Prepares to solve `f(z) = 0` in complex variables.
    ///
    /// `f` is the same function as for real ones. It must have a complex derivative, so `abs`,
    /// `min`, `max` and branches are refused. Functions take their principal values, and the
    /// square root of −1 is i. The table has the columns `re x1`, `im x1` and so on.
    pub fn complex(f: &'a impl VectorFunction) -> Self {
        Self::over(Box::new(move |start| {
            square_system(RealForm::new(f, start.len() / 2)?, start, 2)
        }))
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

    /// Whether a step that brings no progress is shortened, as it is by default. Without damping
    /// this is the textbook iteration, which may cycle, diverge or meet a singular Jacobian.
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
        /// The default is 1,000.
    );

    /// `parts` are the prefixes of the real numbers that make up one variable.
    fn solve(&mut self, start: &[f64], parts: &'static [&'static str]) -> Result<Root> {
        check_start(start)?;
        let mut runner = Runner::with_parts(&mut self.options, start.len(), parts)?;
        let mut search = RootSearch::with_settings(self.settings.clone());
        let outcome = runner.run(&mut search, &mut *(self.source)(start)?, start)?;
        Ok(Root::new(search.answer().to_vec(), outcome, runner.into_log()))
    }
}

/// `f` as a system, if it has an equation for each variable. Each has `parts` real numbers.
fn square_system<'a>(
    f: impl VectorFunction + 'a,
    start: &[f64],
    parts: usize,
) -> Result<Box<dyn System + 'a>> {
    let mut derivatives = Derivatives::new(f);
    let (equations, variables) = (derivatives.value_count(start)? / parts, start.len() / parts);
    if equations != variables {
        return Err(Error::input(format!(
            "a root needs as many equations ({equations}) as variables ({variables}): \
             otherwise, minimise the sum of their squares"
        )));
    }
    Ok(Box::new(derivatives))
}

impl<F: VectorFunction> System for Derivatives<F> {
    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()> {
        self.values(x, residual)
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<()> {
        Derivatives::jacobian(self, x, &mut vec![0.0; x.len()], jacobian)
    }

    fn rounding(&mut self, x: &[f64], bounds: &mut [f64]) -> Result<Option<f64>> {
        Ok(self.vector_tape_at(x)?.map(|tape| tape.rounding(x, bounds)))
    }

    fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        self.vector_refresh(x)
    }

    fn branches(&self) -> bool {
        Derivatives::branches(self)
    }
}

impl<X> fmt::Debug for RootFinder<'_, X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RootFinder").field("settings", &self.settings).finish_non_exhaustive()
    }
}
