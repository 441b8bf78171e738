//! The current point, and the memory that iterations reuse.

use super::point::{Point, Problem};
use super::step::Stepper;
use crate::error::Result;

pub(crate) struct Workspace {
    pub current: Point,
    pub(super) stepper: Stepper,
    /// What half the Hessian has beyond `JᵀJ`.
    pub(super) curvature: Vec<f64>,
    /// Of the cost, over the last step tried.
    pub(super) predicted_change: f64,
    pub(super) actual_change: f64,
    curvature_is_at: Vec<f64>,
    pub(super) trial: Point,
    projected: Point,
    projector: Stepper,
    /// The diagonal of `D`.
    pub(super) scale: Vec<f64>,
}

impl Workspace {
    pub fn new(n: usize) -> Self {
        Self {
            current: Point::zeros(n),
            stepper: Stepper::with_capacity(n),
            curvature: vec![0.0; n * n],
            predicted_change: 0.0,
            actual_change: 0.0,
            curvature_is_at: vec![f64::NAN; n],
            trial: Point::zeros(n),
            projected: Point::zeros(n),
            projector: Stepper::with_capacity(n),
            scale: vec![0.0; n],
        }
    }

    pub(super) fn move_to(&mut self, problem: &mut Problem, x: &[f64]) -> Result<()> {
        self.current.x.copy_from_slice(x);
        self.current.evaluate(problem)
    }

    /// Moves to `x` if the cost and its derivatives are finite there, and returns whether they are.
    pub(super) fn try_move_to(&mut self, problem: &mut Problem, x: &[f64]) -> Result<bool> {
        self.trial.x.copy_from_slice(x);
        self.trial.evaluate(problem)?;
        let is_finite = self.trial.cost.is_finite();
        if is_finite {
            std::mem::swap(&mut self.current, &mut self.trial);
        }
        Ok(is_finite)
    }

    /// After an accepted step, the point that it left.
    pub(super) fn previous_x(&self) -> &[f64] {
        &self.trial.x
    }

    pub(super) fn update_curvature(&mut self, problem: &mut Problem) -> Result<()> {
        if self.curvature_is_at != self.current.x {
            problem.rows.curvature(&self.current.x, problem.loss, &mut self.curvature)?;
            self.curvature_is_at.copy_from_slice(&self.current.x);
        }
        Ok(())
    }

    pub(super) fn forget_curvature(&mut self) {
        self.curvature_is_at.fill(f64::NAN);
    }

    pub(super) fn trial_meets_a_new_bound(&self, problem: &Problem) -> bool {
        let count = |x: &[f64]| (0..x.len()).filter(|&j| !problem.is_inside(x, j)).count();
        count(&self.trial.x) > count(&self.current.x)
    }

    /// Improves the trial point by solving for its linear parameters.
    pub(super) fn project_trial(&mut self, problem: &mut Problem, linear: &[bool]) -> Result<()> {
        if self.trial.cost.is_finite() && linear.contains(&true) {
            self.projector.solve_linear(problem, &self.trial, linear, &mut self.projected.x);
            self.projected.evaluate(problem)?;
            if self.projected.cost < self.trial.cost {
                std::mem::swap(&mut self.projected, &mut self.trial);
            }
        }
        Ok(())
    }
}
