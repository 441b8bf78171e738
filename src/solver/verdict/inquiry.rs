//! One verdict in the making: its question, its memory, and its measure of a step.

use super::finding::Judgement;
use crate::linalg::vector::{dot, norm};
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::{Point, Problem};

/// The relative residual allowed where a system is solved by iterating.
pub(super) const ACCURACY: f64 = 1e-6;
/// A variable that ends near 0 is measured against this share of the largest size it has had.
pub(crate) const FLOOR: f64 = 1e-4;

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
    pub(super) trial: Point,
    /// The Newton step in the model's variables, and in the problem's.
    pub(super) step: Vec<f64>,
    pub(super) displacement: Vec<f64>,
    /// What each variable's error is measured against.
    pub(super) yardstick: Vec<f64>,
    pub(super) spare: Vec<f64>,
}

pub(super) struct Inquiry<'a, 'p> {
    pub(super) problem: &'a mut Problem<'p>,
    pub(super) model: &'a mut Model,
    pub(super) memory: &'a mut Verdict,
    pub(super) here: &'a Point,
    pub(super) question: Question<'a>,
    pub(super) judgement: Judgement,
}

impl Inquiry<'_, '_> {
    /// The variables that no bound holds.
    pub(super) fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.here.x.len()).filter(|&i| !self.here.holds(i))
    }

    /// The magnitude of variable `i`, or a floor if it is near 0.
    pub(super) fn magnitude(&self, i: usize) -> f64 {
        self.here.x[i].abs().max(FLOOR * self.problem.size(i).min(1.0))
    }

    /// The largest entry of a step in the model's variables, relative to its yardstick.
    pub(super) fn relative(&self, step: &[f64]) -> f64 {
        let entries = step.iter().zip(&self.model.scale).zip(&self.memory.yardstick);
        entries.fold(0.0, |most, ((p, d), yardstick)| (p.abs() / d / yardstick).max(most))
    }

    /// Notes the Newton step's size, and returns the decrease that it predicts.
    pub(super) fn measure_step(&mut self) -> f64 {
        self.model.unscale(&self.memory.step, &mut self.memory.displacement);
        self.judgement.distance = norm(&self.memory.displacement);
        self.judgement.relative_distance = self.relative(&self.memory.step);
        -0.5 * dot(&self.model.gradient, &self.memory.step)
    }
}
