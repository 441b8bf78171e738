//! What a verdict says.

use serde::{Deserialize, Serialize};

/// What a point is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Finding {
    /// A solution at which Newton's method contracts.
    #[serde(rename = "Minimum")]
    Regular,
    /// A minimum at which the Hessian is singular, or does not describe the function.
    #[serde(rename = "DegenerateMinimum")]
    Degenerate,
    /// Stationary, with lower points beside it.
    Saddle,
    /// The value does not rise on some side where it should.
    Flat,
    /// Not stationary, or not shown to be.
    Elsewhere,
}

impl Finding {
    pub(crate) fn is_solution(self) -> bool {
        matches!(self, Self::Regular | Self::Degenerate)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Judgement {
    pub(crate) finding: Finding,
    /// The Newton step's length, and its largest entry relative to the variable. NaN without one.
    pub(crate) distance: f64,
    pub(crate) relative_distance: f64,
    /// Whether the verdict holds a point to move to: the minimum itself, if this is one.
    pub(crate) improved: bool,
}

impl Judgement {
    pub(crate) const NONE: Self = Self {
        finding: Finding::Elsewhere,
        distance: f64::NAN,
        relative_distance: f64::NAN,
        improved: false,
    };

    /// A verdict that has no more to say than yes or no.
    pub(crate) fn plain(is_solution: bool) -> Self {
        Self {
            finding: if is_solution { Finding::Regular } else { Finding::Elsewhere },
            ..Self::NONE
        }
    }
}
