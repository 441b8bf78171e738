//! How a run ended, with the evidence, in words.

use super::store::Store;
use super::verdict::{Finding, Judgement};
use crate::report::{Cell, Status};
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub(crate) status: Status,
    pub(crate) judgement: Judgement,
    pub(crate) tolerance: f64,
    pub(crate) value: f64,
    pub(crate) iterations: u64,
    /// Whether the verdict had only differences of the gradient for a Hessian.
    pub(crate) first_order: bool,
}

impl Outcome {
    pub(crate) fn converged(&self) -> bool {
        self.judgement.finding.is_minimum()
    }

    pub(crate) fn exchange(outcome: &mut Option<Self>, store: &mut Store) {
        let mut named =
            outcome.map(|o| (o.status, o.judgement.finding, o.iterations, o.first_order));
        let mut numbers = outcome.map_or(Vec::new(), |o| {
            vec![o.judgement.distance, o.judgement.relative_distance, o.tolerance, o.value]
        });
        store.value("outcome", &mut named);
        store.vector("evidence", &mut numbers);
        *outcome = match (named, &numbers[..]) {
            (
                Some((status, finding, iterations, first_order)),
                &[distance, relative_distance, tolerance, value],
            ) => {
                let judgement = Judgement { finding, distance, relative_distance, improved: false };
                Some(Self { status, judgement, tolerance, value, iterations, first_order })
            }
            _ => None,
        };
    }

    /// Why the run ended, and what to try, where the status says more than the verdict.
    fn cause(&self) -> Option<(String, &'static str)> {
        let plain = |cause: &str, advice| Some((cause.to_owned(), advice));
        const TIGHTEN: &str = "tighten the rule, or leave it out";
        match self.status {
            Status::SmallStep => plain("the rule on the step fired", TIGHTEN),
            Status::SmallChange => plain("the rule on the change in the value fired", TIGHTEN),
            Status::SmallGradient => plain("the rule on the gradient fired", TIGHTEN),
            Status::OutOfIterations => Some((
                format!("the limit of {} iterations was reached", self.iterations),
                "allow more, or try another method",
            )),
            Status::OutOfTime => {
                plain("the time limit was reached", "allow more, or start again from this point")
            }
            Status::Interrupted => plain("the run was interrupted", "start again from this point"),
            Status::Unbounded => Some((
                format!("the value has fallen to {:.3e} and looks unbounded below", self.value),
                "check the signs, or add bounds",
            )),
            Status::Stalled => plain(
                "no step lowers the value",
                "look for a kink, noise or the edge of the domain there",
            ),
            Status::LineSearchFailed => plain(
                "the line search found no lower point",
                "look for a kink, noise, the edge of the domain or a wrong gradient",
            ),
            Status::Singular => plain(
                "the Hessian is singular, so there is no Newton step",
                "use the trust-region method",
            ),
            Status::Cycle => plain("the iterates repeat", "shorten the step, or use a line search"),
            Status::Diverged => plain(
                "the iterates ran off or left the domain",
                "shorten the step, or use a line search",
            ),
            Status::NotFiniteAtStart => Some((
                match self.value.is_finite() {
                    true => "the gradient is not finite at the start".into(),
                    false => {
                        format!("the value is {} at the start, which is not finite", self.value)
                    }
                },
                "start inside the function's domain",
            )),
            _ => None,
        }
    }

    fn describe_point(&self) -> Option<String> {
        let Judgement { finding, distance, relative_distance, .. } = self.judgement;
        let (tolerance, shown) = (self.tolerance, Cell::Number(self.tolerance));
        // An exact size would be rounding, which differs from one way of writing a function to another.
        let accuracy = match relative_distance <= tolerance {
            true => format!("the Newton step is within {shown:.2} of each variable"),
            false => "no decrease is left above the value's rounding".into(),
        };
        Some(match finding {
            Finding::Minimum => format!("a minimum: {accuracy}, and the Hessian is positive definite"),
            Finding::DegenerateMinimum => {
                "a degenerate minimum: the Hessian there is singular or unreliable, no probe found a lower point, and other points may be as good".into()
            }
            Finding::Saddle => "a saddle, maximum or inflection: the point is stationary, but lower ones lie beside it".into(),
            Finding::Flat => format!("a plateau or an asymptote: the value stays at {} without turning upward", Cell::Number(self.value)),
            Finding::Elsewhere if relative_distance > tolerance && distance.is_finite() => format!(
                "not at a minimum: the Newton step is {distance:.1e} long, or {relative_distance:.1e} of a variable against a tolerance of {shown:.2}"
            ),
            Finding::Elsewhere => return None,
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (cause, advice) = self.cause().unzip();
        let advice = match self.judgement.finding {
            Finding::Minimum | Finding::DegenerateMinimum => None,
            Finding::Saddle => Some("use the trust-region method, or another start"),
            Finding::Flat => Some("try another start, or add bounds"),
            Finding::Elsewhere => advice,
        };
        let order = (self.first_order && self.converged()).then_some(
            "the verdict is first-order only, with curvature from differences of the gradient",
        );
        let parts = [cause, self.describe_point(), order.map(Into::into), advice.map(Into::into)];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join("; "))
    }
}
