//! The one place that decides whether a point is a minimum.
//!
//! The Newton step estimates the distance to the minimum, in each variable's own units. A short
//! one is trusted only if the Hessian is positive definite and stays the same over several times
//! that distance (`regular`). Otherwise the function's values around the point decide (`singular`).

pub(crate) mod finding;
pub(crate) mod fit;
mod probe;
mod profile;
mod regular;
pub(crate) mod root;
mod singular;

use crate::error::Result;
use crate::linalg::vector::{dot, norm};
use crate::solver::minimum::model::{Model, Scaling};
use crate::solver::minimum::point::{Point, Problem};
use finding::{Finding, Judgement};

/// The relative residual allowed where a system is solved by iterating.
const ACCURACY: f64 = 1e-6;
/// A variable that ends near 0 is measured against this share of the largest size it has had.
const FLOOR: f64 = 1e-4;

/// What is asked of a verdict.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) here: &'a Point,
    /// Where the run began.
    pub(crate) start: &'a [f64],
    pub(crate) start_value: f64,
    pub(crate) tolerance: f64,
    /// Whether the run would move to a better point.
    pub(crate) may_move: bool,
    /// Whether the method can do no more. Otherwise a doubtful point is simply not a minimum yet.
    pub(crate) last: bool,
    /// Whether the oracle has Hessians at other points too.
    pub(crate) may_descend: bool,
}

/// The verdict's working memory.
#[derive(Clone, Default)]
pub(crate) struct Verdict {
    pub(crate) better: Point,
    trial: Point,
    /// The Newton step in the model's variables, and in the problem's.
    step: Vec<f64>,
    displacement: Vec<f64>,
    /// What each variable's error is measured against.
    yardstick: Vec<f64>,
    spare: Vec<f64>,
}

/// One verdict in the making.
struct Inquiry<'a, 'p> {
    problem: &'a mut Problem<'p>,
    model: &'a mut Model,
    memory: &'a mut Verdict,
    here: &'a Point,
    question: Question<'a>,
    judgement: Judgement,
}

impl Verdict {
    /// Judges a finite point.
    pub(crate) fn judge(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        mut question: Question,
    ) -> Result<Judgement> {
        let here = question.here;
        question.tolerance = question.tolerance.max(8.0 * f64::EPSILON);
        if !here.held.is_empty() && !here.held.contains(&false) {
            return Ok(Judgement {
                finding: Finding::Regular,
                distance: 0.0,
                relative_distance: 0.0,
                improved: false,
            });
        }
        model.load(problem, here, Scaling::Curvature)?;
        let mut inquiry =
            Inquiry { problem, model, memory: self, here, question, judgement: Judgement::NONE };
        inquiry.judgement.finding = match inquiry.as_regular()? {
            Some(finding) => finding,
            None => inquiry.as_singular()?,
        };
        let is_stuck =
            inquiry.judgement.finding == Finding::Elsewhere && !inquiry.judgement.improved;
        if is_stuck && question.last && question.may_move && inquiry.leads_through_blur()? {
            inquiry.judgement.finding = Finding::Regular;
        }
        Ok(inquiry.judgement)
    }
}

impl Inquiry<'_, '_> {
    /// The magnitude of variable `i`, or a floor if it is near 0.
    fn magnitude(&self, i: usize) -> f64 {
        self.here.x[i].abs().max(FLOOR * self.problem.size(i).min(1.0))
    }

    /// The largest entry of a step in the model's variables, relative to its yardstick.
    fn relative(&self, step: &[f64]) -> f64 {
        let entries = step.iter().zip(&self.model.scale).zip(&self.memory.yardstick);
        entries.fold(0.0, |most, ((p, d), yardstick)| (p.abs() / d / yardstick).max(most))
    }

    /// Notes the Newton step's size, and returns the decrease that it predicts.
    fn measure_step(&mut self) -> f64 {
        self.model.unscale(&self.memory.step, &mut self.memory.displacement);
        self.judgement.distance = norm(&self.memory.displacement);
        self.judgement.relative_distance = self.relative(&self.memory.step);
        -0.5 * dot(&self.model.gradient, &self.memory.step)
    }

    /// Looks for a point below `ceiling` along the Newton step, and keeps it as the better one.
    fn backtrack(&mut self, ceiling: f64) -> Result<bool> {
        let Verdict { better, displacement, .. } = &mut *self.memory;
        let mut length = 1.0;
        while !self.judgement.improved && length > 1e-12 {
            let finite = self.problem.visit(better, &self.here.x, length, displacement)?;
            self.judgement.improved = finite && better.value < ceiling;
            length *= 0.25;
        }
        Ok(self.judgement.improved)
    }
}
