//! The result of a search for a root.

use crate::report::{Status, Table};
use crate::solver::run::log::Log;
use crate::solver::run::outcome::Outcome;
use num_complex::Complex64;
use std::fmt;

/// A finished search for a root, whether or not it found one. `X` is the type of its point.
#[derive(Clone, Debug)]
#[must_use = "a search may have ended without a root"]
pub struct Root<X = Vec<f64>> {
    x: X,
    outcome: Outcome,
    message: String,
    log: Log,
}

impl<T> Root<Vec<T>> {
    /// The root, or else the point of least residual.
    pub fn x(&self) -> &[T] {
        &self.x
    }
}

impl Root<f64> {
    /// The root, or else the point of least residual.
    pub fn x(&self) -> f64 {
        self.x
    }
}

impl Root<Complex64> {
    /// The root, or else the point of least residual.
    pub fn x(&self) -> Complex64 {
        self.x
    }
}

impl<X> Root<X> {
    pub(super) fn new(x: X, outcome: Outcome, log: Log) -> Self {
        Self { x, message: outcome.message(|i| log.name(i)), outcome, log }
    }

    /// Adds the advice for more equations than variables, if the search came to a halt.
    pub(super) fn overdetermined(mut self) -> Self {
        if matches!(self.status(), Status::Stalled | Status::Singular) {
            self.message += "; there are more equations than variables, so if they hold only \
                roughly, loosen the tolerance or fit them by least squares";
        }
        self
    }

    pub(super) fn map<Y>(self, convert: impl FnOnce(X) -> Y) -> Root<Y> {
        let Self { x, outcome, message, log } = self;
        Root { x: convert(x), outcome, message, log }
    }

    /// Whether the point is a root: each residual is small at its own scale, and rises on both
    /// sides of the point, as it does not on an asymptote or beside a pole.
    pub fn converged(&self) -> bool {
        self.outcome.converged()
    }

    /// Why the search ended.
    pub fn status(&self) -> Status {
        self.outcome.status
    }

    /// The status and the verdict in words, with what to try.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The Euclidean norm of the equations' values at the point.
    pub fn residual_norm(&self) -> f64 {
        self.outcome.value
    }

    /// The number of steps taken.
    pub fn iterations(&self) -> u64 {
        self.log.iterations()
    }

    /// The start and each iterate, with its `residual`, the length `|step|` of the step that led there, and
    /// that step's `damping`: its fraction of the Newton step. Any other kind of step has a `note`.
    pub fn table(&self) -> &Table {
        self.log.table()
    }
}

impl<X> fmt::Display for Root<X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (status, count) = (self.status(), self.iterations());
        let noun = if count == 1 { "iteration" } else { "iterations" };
        write!(f, "{status} after {count} {noun}: {}", self.message)
    }
}
