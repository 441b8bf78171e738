//! What the default method does when the trust region has gone astray.
//!
//! Newton's model can lead far from the start, into a valley with no end or past a minimum to a
//! pole. L-BFGS sets out along the gradient, and so often stays in the start's own basin.

use crate::error::Result;
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::minimum::point::Point;
use crate::solver::minimum::search::{Minimisation, Task};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::outcome::Outcome;
use crate::solver::run::runner::Runner;

/// L-BFGS may take so many iterations, which cost less, for each that the trust region took.
const ITERATIONS_EACH: u64 = 3;

/// The minimum that L-BFGS finds from `start`, if the `first` run calls for a try and there is one.
pub(super) fn second_try(
    runner: &mut Runner,
    task: &mut Task,
    (settings, bounds): (&Settings, Bounds),
    start: &[f64],
    first: &Outcome,
) -> Result<Option<(Point, Outcome)>> {
    let is_untuned = settings.stops.is_empty()
        && settings.first_step.is_none()
        && settings.differences.is_none();
    if !(is_untuned && matches!(first.status, Status::OutOfIterations | Status::Unbounded)) {
        return Ok(None);
    }
    let search =
        &mut Minimisation::new(Settings { method: Method::Lbfgs, ..settings.clone() }, bounds);
    let iterations = ITERATIONS_EACH * first.iterations;
    let outcome = runner.try_aside(search, task, start, iterations, "lbfgs")?;
    Ok(outcome.map(|outcome| (search.reported().clone(), outcome)))
}
