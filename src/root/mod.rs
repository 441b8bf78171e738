//! The entry points for one root of an equation or a system.

mod complex;
mod result;

pub use result::Root;

use crate::derivatives::Derivatives;
use crate::error::{Error, Result, check_length, check_start};
use crate::linalg::vector::norm;
use crate::objective::{OneVariable, ScalarFunction, VectorFunction};
use crate::report::{Cell, ITER, MAX_TABULATED_VARIABLES, Table};
use crate::solver::equations::{COLUMNS, DEFAULT_ITERS, Search, Settings, System};
use crate::solver::iteration::Entries;
use crate::solver::stopping::{Limits, Stop};
use complex::RealForm;
use num_complex::Complex64;
use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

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
type RowCallback<'a> = Box<dyn FnMut(&Table) + 'a>;

/// A search for a root, with options. They are checked when it runs.
#[must_use]
pub struct RootFinder<'a, X = Vec<f64>> {
    source: Source<'a>,
    settings: Settings,
    limits: Limits<'a>,
    names: Option<Vec<String>>,
    keep_iterates: Option<bool>,
    on_row: Option<RowCallback<'a>>,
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
        let (settings, limits) = Default::default();
        let point = PhantomData;
        Self { source, settings, limits, names: None, keep_iterates: None, on_row: None, point }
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

    /// The most iterations. The default is 1,000.
    pub fn max_iters(mut self, iterations: u64) -> Self {
        self.limits.max_iters = Some(iterations);
        self
    }

    /// Gives up, with the best point, at the first iteration after this much time.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.limits.time_limit = Some(limit);
        self
    }

    /// Gives up, with the best point, at the first iteration after `flag` is set.
    pub fn interrupt(mut self, flag: &'a AtomicBool) -> Self {
        self.limits.interrupt = Some(flag);
        self
    }

    /// What the table calls the variables, in place of `x1`, `x2` and so on.
    pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
        self.names = Some(names.iter().map(|name| name.as_ref().to_owned()).collect());
        self
    }

    /// Whether the table holds the iterates. By default it does for up to 8 real numbers.
    pub fn keep_iterates(mut self, keep: bool) -> Self {
        self.keep_iterates = Some(keep);
        self
    }

    /// Shows `callback` the table whenever it has gained a row.
    pub fn on_row(mut self, callback: impl FnMut(&Table) + 'a) -> Self {
        self.on_row = Some(Box::new(callback));
        self
    }

    /// `parts` are the prefixes of the real numbers that make up one variable.
    fn solve(&mut self, start: &[f64], parts: &[&str]) -> Result<Root> {
        check_start(start)?;
        let n = start.len() / parts.len();
        let names =
            self.names.clone().unwrap_or_else(|| (1..=n).map(|i| format!("x{i}")).collect());
        check_length("the list of names", names.len(), n)?;
        let keep = self.keep_iterates.unwrap_or(start.len() <= MAX_TABULATED_VARIABLES);
        let shown = if keep { start.len() } else { 0 };
        let variables =
            names.iter().flat_map(|name| parts.iter().map(move |p| format!("{p}{name}")));
        let others = ["residual"].into_iter().chain(COLUMNS).chain(["note"]).map(String::from);
        let mut table =
            Table::new([ITER.into()].into_iter().chain(variables.take(shown)).chain(others));

        let limit_reached = self.limits.start(DEFAULT_ITERS);
        let system = &mut *(self.source)(start)?;
        let mut search = Search::new(self.settings.clone());
        let mut entries = Some(search.start(system, start).map(|()| Entries::default())?);
        let outcome = loop {
            if let Some(entries) = entries {
                table.push(row(&search, shown, entries));
                self.on_row.iter_mut().for_each(|callback| callback(&table));
            }
            match search.outcome.map(|ended| ended.status).or(limit_reached(search.iterations)) {
                Some(status) => break search.finish(system, status)?,
                None => entries = search.advance(system)?,
            }
        };
        Ok(Root::new(search.answer().x.clone(), outcome, table))
    }
}

fn row(search: &Search, shown: usize, entries: Entries) -> impl Iterator<Item = Cell> {
    let numbers = search.here.x[..shown].iter().copied().chain([norm(&search.here.residual)]);
    let own = entries.numbers.into_iter().take(COLUMNS.len());
    let cells = [search.iterations.into()].into_iter().chain(numbers.map(Cell::from));
    cells.chain(own.map(Cell::from)).chain(entries.note.map(Cell::from))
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
}

impl<X> fmt::Debug for RootFinder<'_, X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RootFinder").field("settings", &self.settings).finish_non_exhaustive()
    }
}
