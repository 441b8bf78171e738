//! The current point, and the linear algebra under the iteration, which itself sees no matrix.

use super::proposal::{Proposal, Stepper};
use crate::error::Result;
use crate::solver::squares::Loss;
use crate::solver::squares::point::{Point, Problem};

pub(crate) struct Workspace {
    pub current: Point,
    pub(crate) stepper: Stepper,
    /// What half the Hessian has beyond `JᵀJ`.
    pub(crate) curvature: Vec<f64>,
    /// Of the cost, over the last step tried.
    pub(crate) predicted_change: f64,
    pub(crate) actual_change: f64,
    curvature_is_at: Vec<f64>,
    pub(crate) trial: Point,
    projected: Point,
    projector: Stepper,
    /// The diagonal of `D`.
    pub(crate) scale: Vec<f64>,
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

    pub(crate) fn move_to(&mut self, problem: &mut Problem, x: &[f64]) -> Result<()> {
        self.current.x.copy_from_slice(x);
        self.current.evaluate(problem)
    }

    /// Moves to `x` if the cost and its derivatives are finite there, and returns whether they are.
    pub(crate) fn try_move_to(&mut self, problem: &mut Problem, x: &[f64]) -> Result<bool> {
        self.trial.x.copy_from_slice(x);
        self.trial.evaluate(problem)?;
        let is_finite = self.trial.cost.is_finite();
        if is_finite {
            std::mem::swap(&mut self.current, &mut self.trial);
        }
        Ok(is_finite)
    }

    /// After an accepted step, the point that it left.
    pub(crate) fn previous_x(&self) -> &[f64] {
        &self.trial.x
    }

    pub(crate) fn update_curvature(&mut self, problem: &mut Problem) -> Result<()> {
        if self.curvature_is_at != self.current.x {
            problem.rows.curvature(&self.current.x, problem.loss, &mut self.curvature)?;
            self.curvature_is_at.copy_from_slice(&self.current.x);
        }
        Ok(())
    }

    /// Puts into `trial.x` the point that the model prefers within `radius` and the bounds.
    pub(crate) fn propose(
        &mut self,
        problem: &Problem,
        with_hessian: bool,
        radius: f64,
    ) -> Proposal {
        let curvature = with_hessian.then_some(&self.curvature[..]);
        let region = (&self.scale[..], radius);
        self.stepper.propose(problem, &self.current, curvature, region, &mut self.trial.x)
    }

    /// The decrease that the last model predicts for its own minimiser.
    pub(crate) fn full_decrease(&self) -> f64 {
        self.stepper.model.full_decrease()
    }

    /// The same, had the model the trial point's gradient.
    pub(crate) fn decrease_left(&mut self) -> f64 {
        self.stepper.decrease_left(&self.trial)
    }

    /// Whether the last model took the exact Hessian.
    pub(crate) fn has_newton_model(&self) -> bool {
        self.stepper.model.is_newton
    }

    pub(crate) fn trial_meets_a_new_bound(&self, problem: &Problem) -> bool {
        let count = |x: &[f64]| (0..x.len()).filter(|&j| !problem.is_inside(x, j)).count();
        count(&self.trial.x) > count(&self.current.x)
    }

    /// Improves the trial point by solving for its linear parameters.
    pub(crate) fn project_trial(&mut self, problem: &mut Problem, linear: &[bool]) -> Result<()> {
        if self.trial.cost.is_finite() && linear.contains(&true) {
            self.projector.solve_linear(problem, &self.trial, linear, &mut self.projected.x);
            self.projected.evaluate(problem)?;
            if self.projected.cost < self.trial.cost {
                std::mem::swap(&mut self.projected, &mut self.trial);
            }
        }
        Ok(())
    }

    /// Finds a set of parameters among which all second derivatives vanish, and solves for them.
    pub(crate) fn begin_projecting(
        &mut self,
        problem: &mut Problem,
        linear: &mut [bool],
    ) -> Result<()> {
        // Round values such as 0 could hide a second derivative.
        for (j, (nearby, &x)) in self.trial.x.iter_mut().zip(&self.current.x).enumerate() {
            *nearby = problem.bounds.clamp(j, if x == 0.0 { 1e-3 } else { x * (1.0 + 1e-9) });
        }
        self.curvature_is_at.fill(f64::NAN);
        problem.rows.curvature(&self.trial.x, Loss::Squares, &mut self.curvature)?;
        for (j, row) in self.curvature.chunks_exact(linear.len()).enumerate() {
            let has_effect = self.current.triangle.column_norm(j) > 0.0;
            linear[j] = has_effect && row[j] == 0.0 && (0..j).all(|i| !linear[i] || row[i] == 0.0);
        }
        std::mem::swap(&mut self.current, &mut self.trial);
        let projection = self.project_trial(problem, linear);
        std::mem::swap(&mut self.current, &mut self.trial);
        projection
    }
}
