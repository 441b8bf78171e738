//! How a fit ended, with the evidence, in words.

use crate::report::Status;
use crate::solver::verdict::finding::Evidence;
use serde::{Deserialize, Serialize};

/// `idle` lists the parameters that have no effect at all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ending {
    Minimum,
    DegenerateMinimum {
        idle: Vec<usize>,
    },
    /// The residuals are at rounding level, so no point can be better.
    ExactFit {
        idle: Vec<usize>,
    },
    Saddle,
    Flat,
    Plateau {
        parameter: usize,
    },
    Runaway {
        parameter: usize,
    },
    Stuck {
        decrease: f64,
        noise: f64,
    },
    Underflow,
    WrongSlope,
    NotFiniteAtStart,
    Limit(Status),
}

impl Ending {
    pub fn status(&self) -> Status {
        match self {
            Self::Minimum | Self::DegenerateMinimum { .. } | Self::ExactFit { .. } => {
                Status::Converged
            }
            Self::Saddle => Status::Saddle,
            Self::Flat | Self::Plateau { .. } => Status::Flat,
            Self::Runaway { .. } => Status::Diverged,
            Self::Stuck { .. } | Self::Underflow | Self::WrongSlope => Status::Stalled,
            Self::NotFiniteAtStart => Status::NotFiniteAtStart,
            Self::Limit(status) => *status,
        }
    }

    pub fn idle(&self) -> &[usize] {
        match self {
            Self::DegenerateMinimum { idle } | Self::ExactFit { idle } => idle,
            _ => &[],
        }
    }

    /// `name` gives the name of the parameter at a position.
    pub fn describe(&self, name: impl Fn(usize) -> String, advice: &str) -> Option<String> {
        Some(match *self {
            Self::Minimum => "a minimum: the step left is negligible, and the Hessian is positive definite".into(),
            Self::DegenerateMinimum { .. } => "a degenerate minimum: no probe found a lower point, but others may be as good".into(),
            Self::ExactFit { .. } => "an exact fit: the residuals are at rounding level".into(),
            Self::Saddle => format!("a saddle: the point is stationary, but lower ones lie beside it; {advice}"),
            Self::Flat => format!("a plateau or an asymptote: the cost stays level without turning upward; {advice}"),
            Self::Plateau { parameter } => {
                format!("a plateau, not a minimum: the data determine {} elsewhere, but not here; {advice}", name(parameter))
            }
            Self::Runaway { parameter } => {
                format!("{} kept growing while the cost levelled off, so the best fit may lie at infinity; {advice}", name(parameter))
            }
            Self::Stuck { decrease, noise } => format!(
                "no step lowers the cost, though its slope promises {decrease:.1e} against rounding of {noise:.1e}; \
                 look for a kink, a jump or the edge of the model's domain there, or {advice}"
            ),
            Self::WrongSlope => Evidence::WrongSlope.fault(name)?,
            Self::Underflow => "the residuals are too small to square; rescale the data".into(),
            Self::NotFiniteAtStart => {
                "at the start, the residuals or their derivatives are not finite, or too large to square; try another start".into()
            }
            Self::Limit(_) => return None,
        })
    }
}
