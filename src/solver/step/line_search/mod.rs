//! Step rules: how far to go along a direction.

mod backtracking;
mod golden;
mod wolfe;

pub(crate) use golden::GoldenSection;

use crate::error::{Error, Result, check_positive};
use crate::linalg::vector::dot;
use crate::solver::minimum::point::{BOTTOMLESS, Point, Problem};
use serde::{Deserialize, Serialize};

/// A rule for the multiple of the direction that a line-search method takes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Step {
    /// Always this multiple, even if the value rises.
    Fixed(f64),
    /// The best multiple between 0 and this one, by golden section.
    GoldenSection(f64),
    /// The best multiple: a minimum is bracketed, then found by golden section.
    Optimal,
    /// Halve the step until the value falls.
    Halving,
    /// Halve the step until the value falls by 10⁻⁴ of what the slope predicts.
    Armijo,
    /// The strong Wolfe conditions, with the usual constants 10⁻⁴ and 0.9.
    Wolfe,
    /// The strong Wolfe conditions, with 0 < `decrease` < `curvature` < 1.
    WolfeWith {
        /// The share of the predicted decrease that must come about.
        decrease: f64,
        /// The share of the first slope that may remain.
        curvature: f64,
    },
}

/// Armijo's constant.
const DECREASE: f64 = 1e-4;

impl Step {
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Fixed(length) => check_positive("the fixed step", length),
            Self::GoldenSection(length) => {
                check_positive("the golden section's longest step", length)
            }
            Self::WolfeWith { decrease, curvature }
                if !(0.0 < decrease && decrease < curvature && curvature < 1.0) =>
            {
                Err(Error::setting(format!(
                    "the Wolfe constants must have 0 < decrease < curvature < 1, but are {decrease} and {curvature}"
                )))
            }
            _ => Ok(()),
        }
    }

    /// Whether the step is never longer than the first one tried.
    pub(crate) fn only_shortens(self) -> bool {
        matches!(self, Self::Halving | Self::Armijo)
    }

    /// Chooses a step along `line`, trying `first` first. `None` if there is no acceptable one.
    pub(crate) fn search(self, line: &mut Line, first: f64) -> Result<Option<f64>> {
        match self {
            Self::Fixed(length) => Ok(Some(length)),
            Self::GoldenSection(longest) => golden::within(line, longest),
            Self::Optimal => golden::optimal(line, first),
            Self::Halving => backtracking::search(line, first, 0.0),
            Self::Armijo => backtracking::search(line, first, DECREASE),
            Self::Wolfe => wolfe::search(line, first, DECREASE, 0.9),
            Self::WolfeWith { decrease, curvature } => {
                wolfe::search(line, first, decrease, curvature)
            }
        }
    }
}

/// A step rule from outside this crate, in place of a [`Step`].
pub(crate) type ForeignSearch<'a> = &'a dyn Fn(&mut Line, f64) -> Result<Option<f64>>;

/// The value and the slope at one step along a line. The value is +∞ if either is not finite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) step: f64,
    pub(crate) value: f64,
    pub(crate) slope: f64,
}

/// The function along a direction from a point. Bounds bend the line, which then runs along them.
pub(crate) struct Line<'a, 'p> {
    problem: &'a mut Problem<'p>,
    origin: &'a Point,
    direction: &'a [f64],
    trial: &'a mut Point,
    pub(crate) start: Sample,
    /// The sample that `trial` holds whole, if any.
    last: Option<Sample>,
}

impl<'a, 'p> Line<'a, 'p> {
    pub(crate) fn new(
        problem: &'a mut Problem<'p>,
        origin: &'a Point,
        direction: &'a [f64],
        trial: &'a mut Point,
    ) -> Self {
        let start =
            Sample { step: 0.0, value: origin.value, slope: dot(&origin.gradient, direction) };
        Self { problem, origin, direction, trial, start, last: None }
    }

    pub(crate) fn value(&mut self, step: f64) -> Result<f64> {
        self.last = None;
        self.problem.place(self.trial, &self.origin.x, step, self.direction);
        self.problem.value(&self.trial.x)
    }

    pub(crate) fn sample(&mut self, step: f64) -> Result<Sample> {
        if let Some(last) = self.last.filter(|last| last.step == step) {
            return Ok(last);
        }
        let (trial, bounds) = (&mut *self.trial, self.problem.bounds);
        self.problem.place(trial, &self.origin.x, step, self.direction);
        self.problem.evaluate(trial)?;
        let mut slope = dot(&trial.gradient, self.direction);
        if !bounds.is_empty() && slope.is_finite() {
            let moving =
                (0..trial.x.len()).filter(|&i| !bounds.blocks(i, trial.x[i], self.direction[i]));
            slope = moving.map(|i| trial.gradient[i] * self.direction[i]).sum();
        }
        let usable = trial.value < BOTTOMLESS
            || (trial.value.is_finite() && (slope.is_finite() || trial.is_finite()));
        Ok(*self.last.insert(Sample {
            step,
            value: if usable { trial.value } else { f64::INFINITY },
            slope,
        }))
    }

    /// Whether the last step tried was too short to change the point.
    fn is_at_origin(&self) -> bool {
        self.trial.x == self.origin.x
    }

    /// Whether the value has fallen by `share` of what the first slope predicts.
    ///
    /// Where the change is lost in rounding, the slope decides instead, by what it would mean on a
    /// parabola (Hager and Zhang 2005).
    fn has_decreased(&self, sample: Sample, share: f64) -> bool {
        let change = sample.value - self.start.value;
        if change.abs() <= self.origin.rounding() {
            return sample.slope <= (2.0 * share - 1.0) * self.start.slope && !self.is_at_origin();
        }
        // On a line bent by bounds, the prediction is for where the point really is.
        let predicted = match self.problem.bounds.is_empty() {
            true => sample.step * self.start.slope,
            false => {
                dot(&self.origin.gradient, &self.trial.x)
                    - dot(&self.origin.gradient, &self.origin.x)
            }
        };
        change < 0.0 && change <= share * predicted
    }

    /// Leaves the trial point at the step that `rule` fixes, or else that `search` finds.
    pub(crate) fn take(
        &mut self,
        rule: Step,
        search: impl FnOnce(&mut Self) -> Result<Option<f64>>,
    ) -> Result<Option<f64>> {
        match rule {
            Step::Fixed(length) => Ok(Some(self.sample(length)?.step)),
            _ if self.start.slope < 0.0 => search(self)?.map_or(Ok(None), |step| self.settle(step)),
            _ => Ok(None),
        }
    }

    /// Leaves the trial point at `step`, or short of it if it is higher or not finite there.
    fn settle(&mut self, mut step: f64) -> Result<Option<f64>> {
        for _ in 0..64 {
            let sample = self.sample(step)?;
            if sample.value <= self.start.value + self.origin.rounding() {
                return Ok((!self.is_at_origin()).then_some(step));
            }
            step *= 0.5;
        }
        Ok(None)
    }
}
