//! How a run ended, with the evidence, in words.

use super::log::default_name;
use crate::report::{Cell, Status};
use crate::solver::verdict::constrained::account::Account;
use crate::solver::verdict::finding::{Evidence, Finding, Judgement};
use crate::solver::verdict::fit::ending::Ending;
use std::fmt;

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub(crate) status: Status,
    pub(crate) judgement: Judgement,
    /// The first measure of the point that is reported: its value, cost or residual.
    pub(crate) value: f64,
    pub(crate) iterations: u64,
    pub(crate) goal: Goal,
}

/// What the run was after, with what only its message needs.
#[derive(Clone, Debug)]
pub(crate) enum Goal {
    /// With `first_order`, the verdict had only differences of the gradient for a Hessian.
    Minimum {
        tolerance: f64,
        first_order: bool,
    },
    Root {
        damped: bool,
    },
    Fit(Ending),
    Constrained {
        tolerance: f64,
        violation: f64,
        account: Box<Account>,
    },
}

const TIGHTEN: &str = "tighten the rule, or leave it out";
const REFIT: &str = "try another start, a bound or a simpler model";
const SHORTEN: &str = "shorten the step, or use a line search";

impl Outcome {
    pub(crate) fn converged(&self) -> bool {
        self.judgement.finding.is_solution()
    }

    /// Why the run ended, what its point is, and what to try. `name` gives a variable's name.
    pub(crate) fn message(&self, name: impl Fn(usize) -> String) -> String {
        let (cause, advice) = self.cause().unzip();
        let (point, own_advice) = match &self.goal {
            &Goal::Minimum { tolerance, first_order } => {
                self.as_minimum(tolerance, first_order, name)
            }
            Goal::Root { .. } => (self.as_root(name), None),
            &Goal::Constrained { tolerance, violation, ref account } => account.describe(
                (self.status, self.judgement.finding),
                (tolerance, violation),
                name,
            ),
            Goal::Fit(ending) => (ending.describe(name, REFIT), None),
        };
        let advice = own_advice.map(Into::into).or(advice).filter(|_| !self.converged());
        [cause, point, advice].into_iter().flatten().collect::<Vec<_>>().join("; ")
    }

    /// Why the run ended, and what to try, where the status says more than the verdict.
    fn cause(&self) -> Option<(String, String)> {
        use Status::*;
        let plain = |cause: &str, advice: &str| Some((cause.to_owned(), advice.to_owned()));
        let iterations = "the limit on iterations was reached";
        let other_way = match self.goal {
            Goal::Root { damped: true } => "try another start, or search a whole box for roots",
            Goal::Root { damped: false } => "use damped steps, or another start",
            Goal::Constrained { .. } => "try another start, or add bounds",
            _ => SHORTEN,
        };
        match (self.status, &self.goal) {
            (Converged, _) => None,
            (SmallStep, _) => plain("the rule on the step fired", TIGHTEN),
            (SmallGradient, _) => plain("the rule on the gradient fired", TIGHTEN),
            (SmallResidual, _) => plain("the rule on the residual fired", TIGHTEN),
            (SmallChange, Goal::Root { .. }) => {
                plain("the rule on the change in the residual fired", TIGHTEN)
            }
            (SmallChange, _) => plain("the rule on the change in the value fired", TIGHTEN),
            (Interrupted, _) => plain("the run was interrupted", "start again from this point"),
            (OutOfTime, _) => {
                plain("the time limit was reached", "allow more, or start again from this point")
            }
            (NotFiniteAtStart, Goal::Constrained { .. }) => plain(
                "the objective, a constraint or one of their derivatives is not finite at the start",
                "start inside their domains, and guard those with bounds",
            ),
            (OutOfIterations, Goal::Root { .. } | Goal::Constrained { .. }) => {
                plain(iterations, "allow more")
            }
            (OutOfIterations, Goal::Fit(_)) => {
                plain(iterations, &format!("allow more, or {REFIT}"))
            }
            (OutOfIterations, _) => plain(
                &format!("the limit of {} iterations was reached", self.iterations),
                "allow more, or try another method",
            ),
            (_, Goal::Fit(_)) => None,
            (Cycle, _) => plain("the iterates repeat", other_way),
            (Diverged, _) => plain("the iterates ran off or left the domain", other_way),
            (Flat, Goal::Root { .. }) => plain(
                "the residual vanishes but does not rise again: an asymptote or a plateau",
                other_way,
            ),
            (Singular, Goal::Root { .. }) => {
                plain("the Jacobian is singular, so there is no Newton step", other_way)
            }
            (NotFiniteAtStart, Goal::Root { .. }) => plain(
                "the equations or their slopes are not finite at the start",
                "start inside their domain",
            ),
            (_, Goal::Root { .. }) => {
                plain("no step lowers the residual, so there may be no root nearby", other_way)
            }
            (Unbounded, _) => plain(
                &format!("the value has fallen to {:.3e} and looks unbounded below", self.value),
                "check the signs, or add bounds",
            ),
            (Stalled, _) => plain(
                "no step lowers the value",
                "look for noise, the edge of the domain or a kink there; write a kink with abs, min or max, in a function with no branch, custom operation or `.re()`",
            ),
            (LineSearchFailed, _) => plain(
                "the line search found no lower point",
                "look for a kink, noise, the edge of the domain or a wrong gradient",
            ),
            (Singular, _) => plain(
                "the Hessian is singular, so there is no Newton step",
                "use the trust-region method",
            ),
            (NotFiniteAtStart, _) => plain(
                &match self.value.is_finite() {
                    true => "the gradient is not finite at the start".into(),
                    false => {
                        format!("the value is {} at the start, which is not finite", self.value)
                    }
                },
                "start inside the function's domain",
            ),
            _ => None,
        }
    }

    fn as_root(&self, name: impl Fn(usize) -> String) -> Option<String> {
        const ROOT: &str = "root: each residual is negligible at its own scale, and";
        let residual = Cell::Number(self.value);
        Some(match (self.judgement.evidence, self.status) {
            (Evidence::Level { .. }, _) => {
                format!("a singular {ROOT} stays so along a line of other roots")
            }
            (Evidence::Rises { .. }, _) => {
                format!("a singular {ROOT} rises beyond its rounding on every side")
            }
            _ if self.converged() => format!("a {ROOT} rises on both sides"),
            (_, Status::Flat) => return self.judgement.evidence.fault(name),
            (_, Status::NotFiniteAtStart) => return None,
            _ => format!("not at a root: the residual is {residual:.3}"),
        })
    }

    /// What the point is, and the advice that follows from that.
    fn as_minimum(
        &self,
        tolerance: f64,
        first_order: bool,
        name: impl Fn(usize) -> String,
    ) -> (Option<String>, Option<&str>) {
        let (evidence, value) = (self.judgement.evidence, Cell::Number(self.value));
        if let Some(fault) = evidence.fault(name) {
            return match evidence {
                Evidence::WrongSlope => (Some(fault), Some("compute with the numbers themselves")),
                _ => (
                    Some(format!(
                        "a plateau or an asymptote: the value stays at {value} without turning upward; {fault}"
                    )),
                    Some("try another start, or add bounds"),
                ),
            };
        }
        let floor = match evidence {
            Evidence::Rises { rounding } => {
                format!("the value rises on every side beyond {rounding}")
            }
            Evidence::Level { rounding } => format!(
                "the value is level along a valley to within {rounding}, so other points are as good"
            ),
            _ => "other points may be as good".into(),
        };
        let Judgement { finding, distance, relative_distance, .. } = self.judgement;
        let shown = Cell::Number(tolerance);
        // An exact size would be rounding, which differs from one way of writing a function to another.
        let accuracy = match relative_distance <= tolerance {
            true => format!("the Newton step is within {shown:.2} of each variable"),
            false => "no decrease is left above the value's rounding".into(),
        };
        let order = match first_order {
            true => {
                "; the verdict is first-order only, with curvature from differences of the gradient"
            }
            false => "",
        };
        let (point, advice) = match finding {
            Finding::Regular => (format!("a minimum: {accuracy}, and the Hessian is positive definite{order}"), None),
            Finding::Degenerate => (format!("a degenerate minimum: the Hessian there is singular or unreliable, and {floor}{order}"), None),
            Finding::Saddle => ("a saddle, maximum or inflection: the point is stationary, but lower ones lie beside it".into(), Some("use the trust-region method, or another start")),
            Finding::Flat => (format!("a plateau or an asymptote: the value stays at {value} without turning upward"), Some("try another start, or add bounds")),
            Finding::Elsewhere if relative_distance > tolerance && distance.is_finite() => (format!(
                "not at a minimum: the Newton step is {distance:.1e} long, or {relative_distance:.1e} of a variable against a tolerance of {shown:.2}"
            ), None),
            Finding::Elsewhere => return (None, None),
        };
        (Some(point), advice)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message(default_name))
    }
}
