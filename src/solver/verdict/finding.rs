//! What a verdict says.

use crate::graph::Rounding;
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

/// What the values showed, where the derivatives could not settle the matter.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Evidence {
    None,
    /// The floor rises by more than this on every side.
    Rises {
        rounding: Rounding,
    },
    /// The floor is level to within this in some direction.
    Level {
        rounding: Rounding,
    },
    /// The floor levels off as this variable goes on, and rises only behind it.
    Tail {
        variable: usize,
    },
    /// Underflow or saturation hides this variable.
    Faded {
        variable: usize,
    },
    /// The run has gone where the rounding is this large, beside all that it gained.
    Coarse {
        rounding: f64,
    },
    /// The value falls in a way that the gradient does not show.
    WrongSlope,
}

impl Evidence {
    /// What speaks against a solution, in words. `name` gives a variable's name.
    pub(crate) fn fault(self, name: impl Fn(usize) -> String) -> Option<String> {
        Some(match self {
            Self::Tail { variable } => format!("it levels off for good as {} goes on", name(variable)),
            Self::Faded { variable } => format!("underflow or saturation hides the effect of {}", name(variable)),
            Self::Coarse { rounding } => format!("the variables have grown until rounding of {rounding:.0e} hides its changes"),
            Self::WrongSlope => "not at a minimum: the value falls in a way that its gradient does not show, as where a part of it is read with `.re()`".into(),
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Judgement {
    pub(crate) finding: Finding,
    pub(crate) evidence: Evidence,
    /// The Newton step's length, and its largest entry relative to the variable. NaN without one.
    pub(crate) distance: f64,
    pub(crate) relative_distance: f64,
    /// Whether the verdict holds a point to move to: the minimum itself, if this is one.
    pub(crate) improved: bool,
}

impl Judgement {
    pub(crate) const NONE: Self = Self {
        finding: Finding::Elsewhere,
        evidence: Evidence::None,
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
