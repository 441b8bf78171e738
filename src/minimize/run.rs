//! The result of a minimisation.

use super::mirror::{guarded, mirrored};
use super::subject::Terms;
use crate::linalg::vector::norm;
use crate::report::{Cell, Status, Table};
use crate::solver::constrained::state::Interior;
use crate::solver::minimum::oracle::Evaluations;
use crate::solver::minimum::point::Point;
use crate::solver::minimum::settings::Method;
use crate::solver::run::log::Log;
use crate::solver::run::outcome::Outcome;
use crate::solver::verdict::finding::Finding;
use std::fmt;
use std::sync::OnceLock;

/// A finished minimisation, whether or not it found a minimum.
///
/// `X` is `f64` for a function of one variable.
#[derive(Clone, Debug)]
#[must_use = "a run may have ended without converging"]
pub struct Run<X = Vec<f64>> {
    pub(super) x: X,
    pub(super) facts: Facts,
}

/// All that is known of a run but its point.
#[derive(Clone, Debug)]
pub(super) struct Facts {
    pub(super) gradient_norm: f64,
    pub(super) method: Option<Method>,
    /// Of the function that was minimised: the negative of the user's, if that was maximised.
    pub(super) outcome: Outcome,
    /// What was solved.
    pub(super) terms: Terms,
    pub(super) bounds: Option<Vec<(f64, f64)>>,
    /// The final state of the interior-point method, if it ran on a problem with parameters.
    pub(super) interior: Option<Box<Interior>>,
    pub(super) evaluations: Evaluations,
    pub(super) log: Log,
    /// Made when first asked for: formatting takes as long as a small solve.
    pub(super) message: OnceLock<String>,
}

impl Run {
    pub(crate) fn new(
        point: &Point,
        method: Option<Method>,
        outcome: Outcome,
        evaluations: Evaluations,
        log: Log,
    ) -> Self {
        let gradient_norm = norm(&point.gradient);
        let (terms, bounds, interior, message) = Default::default();
        let facts = Facts {
            gradient_norm,
            method,
            outcome,
            terms,
            bounds,
            interior,
            evaluations,
            log,
            message,
        };
        Self { x: point.x.clone(), facts }
    }

    /// The minimum, or the best point found.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    pub(super) fn into_scalar(self) -> Run<f64> {
        Run { x: self.x[0], facts: self.facts }
    }
}

impl Run<f64> {
    /// The minimum, or the best point found.
    pub fn x(&self) -> f64 {
        self.x
    }
}

impl<X> Run<X> {
    /// Whether the point is a local minimum: finite, stationary at the problem's own scale, and
    /// with no way down. For a run that maximises, whether it is a local maximum.
    pub fn converged(&self) -> bool {
        self.facts.outcome.converged()
    }

    /// Whether the point is a minimum with a singular Hessian, so that others may be as good.
    pub fn degenerate(&self) -> bool {
        self.facts.outcome.judgement.finding == Finding::Degenerate
    }

    /// Why the run ended.
    pub fn status(&self) -> Status {
        self.facts.outcome.status
    }

    /// The status and the verdict in words, with their evidence and what to try.
    pub fn message(&self) -> &str {
        self.facts.message.get_or_init(|| {
            let outcome = Outcome { value: self.value(), ..self.facts.outcome.clone() };
            match self.facts.terms.maximizes {
                true => mirrored(&outcome.message(|i| guarded(&self.facts.log.name(i)))),
                false => outcome.message(|i| self.facts.log.name(i)),
            }
        })
    }

    /// The function's value at the point.
    pub fn value(&self) -> f64 {
        if self.facts.terms.maximizes {
            0.0 - self.facts.outcome.value
        } else {
            self.facts.outcome.value
        }
    }

    /// The gradient's Euclidean norm at the point, without the variables that bounds hold.
    ///
    /// After the interior-point method it is the largest entry of the Lagrangian's gradient.
    pub fn gradient_norm(&self) -> f64 {
        self.facts.gradient_norm
    }

    /// An estimate of the distance to the minimum: the Newton step's length, if there is one.
    pub fn distance(&self) -> Option<f64> {
        Some(self.facts.outcome.judgement.distance).filter(|distance| distance.is_finite())
    }

    /// The method that ran. `None` for [`golden_section`](crate::golden_section).
    pub fn method(&self) -> Option<Method> {
        self.facts.method
    }

    /// The number of iterations, rejected steps included.
    pub fn iterations(&self) -> u64 {
        self.facts.outcome.iterations
    }

    /// How often the function was evaluated.
    pub fn evaluations(&self) -> Evaluations {
        self.facts.evaluations
    }

    /// One row for the start and one for each iteration.
    pub fn table(&self) -> &Table {
        self.facts.log.table()
    }
}

impl<X> fmt::Display for Run<X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (status, iterations, value) =
            (self.status(), self.iterations(), Cell::Number(self.value()));
        let plural = if iterations == 1 { "" } else { "s" };
        write!(
            f,
            "{status} after {iterations} iteration{plural}, at f = {value:.10}: {}",
            self.message()
        )
    }
}
