//! The builder that every proof goes through.

use super::cover::Region;
use super::domain::{Side, outer_box, sides};
use super::evaluator::Evaluator;
use super::program::Program;
use super::progress::{Limits, OnRow, Progress};
use crate::error::{check_length, check_positive};
use crate::graph::Var;
use crate::interval::Regularity;
use crate::{Objective, Result, Table};
use std::fmt;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// Options for a proof: [`all_roots`](Self::all_roots), [`global_minimum`](Self::global_minimum),
/// [`stationary_points`](Self::stationary_points) or [`certify_minimum`](Self::certify_minimum).
///
/// A search that meets a limit still returns a true result, with wider boxes, marked incomplete.
///
/// ```
/// use dualmin::{Prover, from_fn};
/// use std::time::Duration;
///
/// let f = from_fn(|x| (x[0] * x[0] - 1.0).powi(2) + (x[1] - x[0]).powi(2));
/// let found = Prover::new(&f)
///     .tolerance(1e-9)
///     .time_limit(Duration::from_secs(60))
///     .global_minimum(&[(-5.0, 5.0); 2])?;
/// assert!(found.complete());
/// assert_eq!(found.minimizers().len(), 2);
/// # Ok::<(), dualmin::Error>(())
/// ```
#[must_use]
pub struct Prover<'a, F: ?Sized> {
    pub(super) function: &'a F,
    pub(super) options: Options<'a>,
}

#[derive(Default)]
pub(super) struct Options<'a> {
    tolerance: Option<f64>,
    max_iters: Option<u64>,
    time_limit: Option<Duration>,
    interrupt: Option<&'a AtomicBool>,
    names: Option<Vec<String>>,
    inner_box: Option<Vec<(f64, f64)>>,
    on_row: Option<OnRow<'a>>,
}

impl<'a, F: ?Sized> Prover<'a, F> {
    /// Default options for proofs about this function.
    pub fn new(function: &'a F) -> Self {
        Self { function, options: Options::default() }
    }

    /// For a minimum, how wide its enclosure may be: 1e-6 by default.
    ///
    /// For roots, the width at which an undecided box is no longer cut: 1e-10 by default. It is
    /// relative to the variable's size, taken as at least 1 or the width of its whole side.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.options.tolerance = Some(tolerance);
        self
    }

    /// Stops after this many steps, each a round of tests on one box: 10 million by default.
    pub fn max_iters(mut self, count: u64) -> Self {
        self.options.max_iters = Some(count);
        self
    }

    /// Stops after this long.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.options.time_limit = Some(limit);
        self
    }

    /// Stops once this flag is raised, by another thread or a signal handler.
    pub fn interrupt(mut self, flag: &'a AtomicBool) -> Self {
        self.options.interrupt = Some(flag);
        self
    }

    /// Names the variables, in place of `x1`, `x2` and so on.
    pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
        self.options.names = Some(names.iter().map(|name| name.as_ref().into()).collect());
        self
    }

    /// For bounds that are not floats, such as π. Give them rounded outward as the box, and rounded
    /// inward here: the result then holds for every box between the two.
    pub fn inner_box(mut self, inner: &[(f64, f64)]) -> Self {
        self.options.inner_box = Some(inner.into());
        self
    }

    /// Calls this after each new row of the table.
    pub fn on_row(mut self, callback: impl FnMut(&Table) + 'a) -> Self {
        self.options.on_row = Some(Box::new(callback));
        self
    }
}

impl<F: ?Sized> fmt::Debug for Prover<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Prover");
        fields.field("tolerance", &self.options.tolerance);
        fields.field("max_iters", &self.options.max_iters);
        fields.field("time_limit", &self.options.time_limit).finish_non_exhaustive()
    }
}

impl<'a> Options<'a> {
    /// The options for one search, which uses them up.
    pub(super) fn lend(&mut self) -> Options<'_> {
        let Self { tolerance, max_iters, time_limit, interrupt, .. } = *self;
        let (names, inner_box) = (self.names.clone(), self.inner_box.clone());
        let on_row = self.on_row.as_mut().map(|callback| Box::new(callback) as OnRow);
        Options { tolerance, max_iters, time_limit, interrupt, names, inner_box, on_row }
    }

    pub(super) fn domain(&self, bounds: &[(f64, f64)]) -> Result<Vec<Side>> {
        sides(bounds, self.inner_box.as_deref())
    }

    pub(super) fn tolerance_or(&self, default: f64) -> Result<f64> {
        let tolerance = self.tolerance.unwrap_or(default);
        check_positive("the tolerance", tolerance).map(|()| tolerance)
    }

    pub(super) fn names_for(&mut self, n: usize) -> Result<Vec<String>> {
        let names = self.names.take().unwrap_or_else(|| (1..=n).map(|i| format!("x{i}")).collect());
        check_length("the list of names", names.len(), n).map(|()| names)
    }

    /// Starts the clock and the table, whose last column is named `summary`.
    pub(super) fn start(mut self, domain: &[Side], summary: &str) -> Result<Progress<'a>> {
        let limits = Limits {
            steps: self.max_iters.unwrap_or(10_000_000),
            deadline: self.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            interrupt: self.interrupt,
        };
        let names = self.names_for(domain.len())?;
        Ok(Progress::new(outer_box(domain), names, summary, limits, self.on_row))
    }
}

/// Records a function at the middle of its box.
pub(super) fn record_in(domain: &[Side], f: impl FnOnce(&[Var]) -> Vec<Var>) -> Result<Program> {
    Program::record(&domain.iter().map(|side| side.outer().middle()).collect::<Vec<_>>(), f)
}

/// A box as the public types hold it.
pub(super) fn pairs(region: &Region) -> Vec<(f64, f64)> {
    region.iter().map(|side| side.pair()).collect()
}

/// Bounds on every value that `f` takes in a box, from one sweep in intervals and no search.
///
/// `None` if `f` is defined nowhere in the box. An empty box serves a function of no variables.
///
/// ```
/// let f = dualmin::from_fn(|x| x[0].exp() + x[1].sin());
/// let (low, high) = dualmin::enclose(&f, &[(0.0, 1.0), (0.0, 2.0)])?.unwrap();
/// assert!(0.99999 < low && low <= 1.0 && 3.71828 < high && high < 3.71829);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn enclose<F: Objective + ?Sized>(f: &F, bounds: &[(f64, f64)]) -> Result<Option<(f64, f64)>> {
    let domain = if bounds.is_empty() { Vec::new() } else { sides(bounds, None)? };
    let mut function = Evaluator::new(record_in(&domain, |x| vec![f.eval(x)])?);
    let is_defined = function.forward(outer_box(&domain)) > Regularity::Undefined;
    Ok(is_defined.then(|| function.output(0).pair()))
}
