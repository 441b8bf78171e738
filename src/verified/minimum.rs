//! The global minimum in a box: the entry points and their result.

use super::cover::Region;
use super::global_search::minimise;
use super::progress::{Log, counted, describe, limit_message};
use super::prover::{Options, Prover, pairs, record_in};
use crate::interval::Interval;
use crate::objective::OneVariable;
use crate::{Objective, Result, ScalarFunction, Status, Table};
use std::fmt;

/// Encloses the least value of `f` within `bounds`, and every point that reaches it.
///
/// The box's faces count. Points at which `f` is undefined do not. [`Prover`] has the options.
///
/// ```
/// let f = dualmin::from_fn(|x| (x[0] * x[1]).sin() + 0.1 * x[0]);
/// let found = dualmin::global_minimum(&f, &[(-2.0, 2.0), (0.0, 1.0)])?;
/// let (low, high) = found.minimum();
/// assert!(found.complete() && low <= -1.2 && -1.2 <= high);
/// assert_eq!(found.minimizers()[0][0], (-2.0, -2.0));
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn global_minimum<F: Objective + ?Sized>(
    f: &F,
    bounds: &[(f64, f64)],
) -> Result<GlobalMinimum> {
    Prover::new(f).global_minimum(bounds)
}

/// [`global_minimum`] for a function of one variable.
pub fn global_minimum_scalar<F: ScalarFunction + ?Sized>(
    f: &F,
    bounds: (f64, f64),
) -> Result<GlobalMinimum<(f64, f64)>> {
    Prover::new(f).global_minimum_scalar(bounds)
}

impl<F: ?Sized> Prover<'_, F> {
    /// As [`global_minimum`], with these options.
    pub fn global_minimum(&mut self, bounds: &[(f64, f64)]) -> Result<GlobalMinimum>
    where
        F: Objective,
    {
        search(self.function, bounds, self.options.lend(), pairs)
    }

    /// As [`global_minimum_scalar`], with these options.
    pub fn global_minimum_scalar(&mut self, bounds: (f64, f64)) -> Result<GlobalMinimum<(f64, f64)>>
    where
        F: ScalarFunction,
    {
        search(&OneVariable(self.function), &[bounds], self.options.lend(), |region| {
            region[0].pair()
        })
    }
}

fn search<F: Objective + ?Sized, B>(
    f: &F,
    bounds: &[(f64, f64)],
    options: Options,
    public: impl Fn(&Region) -> B,
) -> Result<GlobalMinimum<B>> {
    let (domain, tolerance) = (options.domain(bounds)?, options.tolerance_or(1e-6)?);
    let program = record_in(&domain, |x| vec![f.eval(x)])?;
    let mut progress = options.start(&domain, "minimum")?;
    let (minimum, regions) = minimise(program, &domain, tolerance, &mut progress);
    let (status, message) = match progress.stopped {
        Some(limit) if !minimum.is_empty() => {
            let limit_message = limit_message(limit, progress.log.steps);
            (limit, format!("{limit_message}: {}", finding(minimum, &regions)))
        }
        _ => verdict(minimum, &regions, tolerance),
    };
    let minimizers = regions.iter().map(public).collect();
    Ok(GlobalMinimum { minimum, minimizers, regions, status, message, log: progress.log })
}

fn finding(minimum: Interval, regions: &[Region]) -> String {
    let boxes = counted(regions.len(), "box", "boxes");
    format!("the minimum is in {minimum}, and every point that reaches it is in {boxes}")
}

/// The status and message of a search that met no limit.
fn verdict(minimum: Interval, regions: &[Region], tolerance: f64) -> (Status, String) {
    if minimum.is_empty() {
        return (Status::Undefined, "the function is defined nowhere in the box".into());
    }
    let gap = minimum.width();
    let obstacle = if gap <= tolerance {
        return (Status::Complete, finding(minimum, regions));
    } else if minimum.hi == f64::INFINITY {
        "no point was found at which the function is surely defined and finite".into()
    } else if minimum.lo == f64::NEG_INFINITY {
        "there the function has a pole, a gap in its domain, no lower limit or terms that overflow"
            .into()
    } else {
        format!(
            "rounding or a jump keeps the width at {gap:.1e}, above the tolerance {tolerance:e}"
        )
    };
    (Status::Stalled, format!("{}; {obstacle}", finding(minimum, regions)))
}

/// Bounds on a global minimum, and boxes that hold every point that reaches it. Both are true
/// whether or not the search was complete.
///
/// `B` is a box: one `(low, high)` pair a variable, or a single pair. `Display` rounds outward.
#[derive(Clone, Debug)]
#[must_use]
pub struct GlobalMinimum<B = Vec<(f64, f64)>> {
    pub(super) minimum: Interval,
    minimizers: Vec<B>,
    pub(super) regions: Vec<Region>,
    status: Status,
    message: String,
    pub(super) log: Log,
}

impl<B> GlobalMinimum<B> {
    /// Whether the search met no limit, and the minimum's enclosure is within the tolerance.
    pub fn complete(&self) -> bool {
        self.status == Status::Complete
    }

    /// Bounds on the least value or, if that is not reached, on the infimum. Both are infinite if
    /// the function is defined nowhere.
    pub fn minimum(&self) -> (f64, f64) {
        if self.minimum.is_empty() { (f64::INFINITY, f64::INFINITY) } else { self.minimum.pair() }
    }

    /// Boxes that hold every global minimiser: after a complete search, a small one for each
    /// isolated minimiser. A point that is higher only by rounding may have a box too.
    pub fn minimizers(&self) -> &[B] {
        &self.minimizers
    }

    /// [`Status::Complete`], or what kept the search from it.
    pub fn status(&self) -> Status {
        self.status
    }

    /// What was proved, in a sentence.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The number of steps, each a round of tests on one box.
    pub fn iterations(&self) -> u64 {
        self.log.steps
    }

    /// The first 64 steps, then one for each doubling: the box that the step left (for up to four
    /// variables), its outcome, how many boxes were waiting, and the bounds on the minimum.
    ///
    /// Summands that share no variable are searched in turn, and a row has the sides of one.
    pub fn table(&self) -> &Table {
        &self.log.table
    }
}

impl<B> fmt::Display for GlobalMinimum<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.status, self.message)?;
        self.regions.iter().try_for_each(|x| write!(f, "\n{}", describe(&self.log.names, x)))
    }
}
