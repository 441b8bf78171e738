//! How a search for a root ended, in words.

use crate::report::{Cell, Status};
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub status: Status,
    pub converged: bool,
    /// The residual's norm at the point that is reported.
    pub residual: f64,
    pub damped: bool,
}

impl Outcome {
    /// Why the search ended, and what to try if it failed.
    fn cause(&self) -> (&'static str, &'static str) {
        const TIGHTEN: &str = "tighten the rule, or leave it out";
        let other_way = match self.damped {
            true => "try another start, or search a whole box for roots",
            false => "use damped steps, or another start",
        };
        match self.status {
            Status::SmallStep => ("the rule on the step fired", TIGHTEN),
            Status::SmallChange => ("the rule on the change in the residual fired", TIGHTEN),
            Status::SmallResidual => ("the rule on the residual fired", TIGHTEN),
            Status::OutOfIterations => ("the limit on iterations was reached", "allow more"),
            Status::OutOfTime => ("the time limit was reached", "allow more"),
            Status::Interrupted => ("the run was interrupted", "start again from this point"),
            Status::Flat => (
                "the residual vanishes but does not rise again: an asymptote or a plateau",
                other_way,
            ),
            Status::Singular => ("the Jacobian is singular, so there is no Newton step", other_way),
            Status::Cycle => ("the iterates repeat", other_way),
            Status::Diverged => ("the iterates ran off or left the domain", other_way),
            Status::NotFiniteAtStart => (
                "the equations or their slopes are not finite at the start",
                "start inside their domain",
            ),
            _ => ("no step lowers the residual, so there may be no root nearby", other_way),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ROOT: &str =
            "a root: each residual is negligible at its own scale, and rises on both sides";
        let ((cause, advice), residual) = (self.cause(), Cell::Number(self.residual));
        match (self.status, self.converged) {
            (Status::Converged, _) => f.write_str(ROOT),
            (_, true) => write!(f, "{cause}; {ROOT}"),
            (Status::Flat | Status::NotFiniteAtStart, _) => write!(f, "{cause}; {advice}"),
            _ => write!(f, "{cause}; not at a root: the residual is {residual:.3}; {advice}"),
        }
    }
}
