//! What a kind of problem gives the loop and argmin's executor.

use super::iteration::Entries;
use super::outcome::Outcome;
use crate::error::Result;
use crate::report::Status;

/// One run in progress: a method's steps, and the verdict on where they lead.
pub(crate) trait Search {
    /// What is solved. It is lent for each call, since argmin's executor owns it.
    type Problem<'p>: ?Sized;

    /// The table's columns that describe a point. The first is argmin's cost.
    const MEASURES: &'static [&'static str];

    /// The table's columns that describe a step, in the order of its [`Entries`].
    fn columns(&self) -> &'static [&'static str];

    /// The iterations allowed unless the caller says otherwise.
    fn default_iters(&self, variables: usize) -> u64;

    /// Checks the settings, forgets any earlier run, and evaluates the start: row 0.
    fn start(&mut self, problem: &mut Self::Problem<'_>, start: &[f64]) -> Result<Entries>;

    /// Makes one iteration and returns its entries, unless the run ends without one.
    fn advance(&mut self, problem: &mut Self::Problem<'_>) -> Result<Option<Entries>>;

    /// Ends the run for the caller's reason, and judges the point where that is useful.
    fn finish(&mut self, problem: &mut Self::Problem<'_>, reason: Status) -> Result<Outcome>;

    /// How the run ended, once it has.
    fn outcome(&self) -> Option<Outcome>;

    /// The outcome if the run ended here, with no verdict.
    fn unjudged(&self, status: Status) -> Outcome;

    /// The current iterate. It is empty before the start.
    fn x(&self) -> &[f64];

    /// The iterate's [`MEASURES`](Self::MEASURES).
    fn measures(&self) -> impl IntoIterator<Item = f64>;

    /// The point to report: the iterate, or a better one if the run has failed.
    fn answer(&self) -> &[f64] {
        self.x()
    }
}
