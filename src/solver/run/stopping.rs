//! Reasons to end a run that say nothing about its point: rules, limits and cycles.

use super::store::Store;
use crate::error::{Error, Result};
use crate::linalg::vector::{assign, distance};
use crate::report::Status;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A textbook stopping rule, for reproductions. Its tolerance is absolute.
///
/// A run with rules ends when one fires, and its status names it. The point is still judged, so
/// `converged()` may be false.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stop {
    /// The step's Euclidean length is at most this.
    Step(f64),
    /// The value changed by at most this.
    Change(f64),
    /// The gradient's Euclidean norm is at most this.
    Gradient(f64),
    /// For equations: the residual's Euclidean norm is at most this.
    Residual(f64),
}

impl Stop {
    /// Refuses a senseless tolerance, and a rule for the other kind of problem.
    pub(crate) fn check(self, for_equations: bool) -> Result<()> {
        let tolerance = match (self, for_equations) {
            (Self::Gradient(_), true) => Err(Error::setting(
                "equations have no gradient to stop on: use the rule on the residual",
            )),
            (Self::Residual(_), false) => Err(Error::setting(
                "a minimisation has no residual to stop on: use the rule on the gradient",
            )),
            (Self::Step(t) | Self::Change(t) | Self::Gradient(t) | Self::Residual(t), _) => Ok(t),
        }?;
        if tolerance >= 0.0 && tolerance.is_finite() {
            return Ok(());
        }
        Err(Error::setting(format!(
            "a stopping rule's tolerance must be finite and not negative, but is {tolerance}"
        )))
    }

    /// The rule's status, if it fires on these measures. A NaN is one that does not exist yet.
    pub(crate) fn fires(self, step: f64, change: f64, norm: f64) -> Option<Status> {
        match self {
            Self::Step(tolerance) => (step <= tolerance).then_some(Status::SmallStep),
            Self::Change(tolerance) => (change.abs() <= tolerance).then_some(Status::SmallChange),
            Self::Gradient(tolerance) => (norm <= tolerance).then_some(Status::SmallGradient),
            Self::Residual(tolerance) => (norm <= tolerance).then_some(Status::SmallResidual),
        }
    }
}

/// What a caller allows a run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits<'a> {
    pub(crate) max_iters: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) interrupt: Option<&'a AtomicBool>,
}

impl<'a> Limits<'a> {
    pub(crate) fn start(self) -> Clock<'a> {
        let deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Clock { limits: self, deadline }
    }
}

/// The limits of a run that has started.
#[derive(Clone, Copy)]
pub(crate) struct Clock<'a> {
    limits: Limits<'a>,
    deadline: Option<Instant>,
}

impl Clock<'_> {
    /// The limits on up to `more` iterations after so many were `used`, if the caller's leave any.
    pub(crate) fn remainder(&self, used: u64, more: u64) -> Option<Self> {
        let left = self.limits.max_iters.map_or(more, |most| most.saturating_sub(used).min(more));
        let limits = Limits { max_iters: Some(left), ..self.limits };
        (left > 0).then_some(Self { limits, deadline: self.deadline })
    }

    /// The limit reached after this many iterations, if any.
    #[inline]
    pub(crate) fn limit_reached(&self, iterations: u64, default_iters: u64) -> Option<Status> {
        let is_spent = iterations >= self.limits.max_iters.unwrap_or(default_iters);
        match self.halt() {
            Some(Status::OutOfTime) | None if is_spent => Some(Status::OutOfIterations),
            halt => halt,
        }
    }

    /// The reason to stop even within an iteration, if any.
    #[inline]
    pub(crate) fn halt(&self) -> Option<Status> {
        if self.limits.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Status::Interrupted);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::OutOfTime)
    }

    /// [`Error::halted`] if there is such a reason.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        self.halt().map_or(Ok(()), |_| Err(Error::halted()))
    }

    /// This clock, if it can ever halt a run.
    pub(crate) fn if_armed(self) -> Option<Self> {
        (self.deadline.is_some() || self.limits.interrupt.is_some()).then_some(self)
    }
}

/// Finds a cycle of any period, by comparing with one iterate that is renewed at each power of two
/// (Brent 1980).
#[derive(Clone, Debug, Default)]
pub(crate) struct CycleWatch {
    saved: Vec<f64>,
}

impl CycleWatch {
    /// Whether `x`, reached at `iteration` by a step of length `step`, has been seen before.
    pub(crate) fn repeats(&mut self, iteration: u64, x: &[f64], step: f64) -> bool {
        let repeats = self.saved.len() == x.len() && distance(&self.saved, x) <= 1e-10 * step;
        if iteration.is_power_of_two() || self.saved.is_empty() {
            assign(&mut self.saved, x);
        }
        repeats
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        store.vector("cycle", &mut self.saved);
    }
}
