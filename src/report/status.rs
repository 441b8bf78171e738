//! Why a run ended.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Why a run ended.
///
/// A stopping rule says nothing about the point itself: ask the run's `converged()` for that.
// Checkpoints store a variant by its position, so new ones go at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The point passed the verdict.
    Converged,
    /// The stopping rule on the length of the step fired.
    SmallStep,
    /// The stopping rule on the change in the value fired.
    SmallChange,
    /// The stopping rule on the norm of the gradient fired.
    SmallGradient,
    /// The stopping rule on the norm of the equations' residual fired.
    SmallResidual,
    /// The limit on iterations was reached.
    OutOfIterations,
    /// The limit on time was reached.
    OutOfTime,
    /// The caller raised the interrupt flag.
    Interrupted,
    /// The point is stationary, but lower points lie beside it: a saddle, maximum or inflection.
    Saddle,
    /// The function stopped changing without turning upward: a plateau or an asymptote.
    Flat,
    /// The function appears to fall without limit.
    Unbounded,
    /// No step makes progress, yet the point is not a solution.
    Stalled,
    /// The step rule found no acceptable step along a descent direction.
    LineSearchFailed,
    /// The Jacobian or Hessian is singular, so the Newton step does not exist.
    Singular,
    /// The iterates repeat.
    Cycle,
    /// The iterates grew without limit or left the function's domain.
    Diverged,
    /// The function or its derivatives are not finite at the start.
    NotFiniteAtStart,
    /// A search with intervals proved what was asked.
    Complete,
    /// A search with intervals reached its limit on memory.
    TooManyBoxes,
    /// The function is defined nowhere in the box.
    Undefined,
    /// The constraints do not hold, and no point nearby comes closer to satisfying them.
    Infeasible,
}

impl Status {
    /// The status's name in kebab case, as the command prints it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::SmallStep => "small-step",
            Self::SmallChange => "small-change",
            Self::SmallGradient => "small-gradient",
            Self::SmallResidual => "small-residual",
            Self::OutOfIterations => "out-of-iterations",
            Self::OutOfTime => "out-of-time",
            Self::Interrupted => "interrupted",
            Self::Saddle => "saddle",
            Self::Flat => "flat",
            Self::Unbounded => "unbounded",
            Self::Stalled => "stalled",
            Self::LineSearchFailed => "line-search-failed",
            Self::Singular => "singular",
            Self::Cycle => "cycle",
            Self::Diverged => "diverged",
            Self::NotFiniteAtStart => "not-finite-at-start",
            Self::Complete => "complete",
            Self::TooManyBoxes => "too-many-boxes",
            Self::Undefined => "undefined",
            Self::Infeasible => "infeasible",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
