//! Newton's direction: the solution of H d = −g.

use super::{Kind, steepest};
use crate::error::Result;
use crate::linalg::vector::{dot, is_finite, update};
use crate::solver::minimum::model::{Model, Scaling};
use crate::solver::minimum::point::{Point, Problem};
use nalgebra::{DMatrix, DVector};

/// The most variables for which an indefinite system is solved as it stands.
const LARGEST_INDEFINITE: usize = 500;
/// The relative residual allowed where the system is solved by iterating.
const ACCURACY: f64 = 1e-4;

#[derive(Clone)]
pub(crate) struct Newton {
    /// Whether a direction that is missing or does not descend gives way to the gradient's.
    safeguarded: bool,
    step: Vec<f64>,
}

impl Newton {
    pub(super) fn new(safeguarded: bool) -> Self {
        Self { safeguarded, step: Vec::new() }
    }

    pub(super) fn next(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        here: &Point,
        direction: &mut [f64],
    ) -> Result<Kind> {
        model.load(problem, here, Scaling::Curvature)?;
        let solved = model.finite
            && (model.newton_step_by_old_factor(ACCURACY, &mut self.step)?
                || model.newton_step(problem, 0.0, ACCURACY, &mut self.step)?
                || self.solve_indefinite(problem, model)?);
        if solved && (!self.safeguarded || dot(&model.gradient, &self.step) < 0.0) {
            update(direction, &self.step, &model.scale, |_, p, d| p / d);
            return Ok(Kind::Scaled);
        }
        Ok(if self.safeguarded { steepest(here, direction) } else { Kind::Missing })
    }

    fn solve_indefinite(&mut self, problem: &mut Problem, model: &mut Model) -> Result<bool> {
        let n = model.gradient.len();
        if let Some(matrix) = model.matrix().filter(|_| n <= LARGEST_INDEFINITE) {
            let factors = DMatrix::from_fn(n, n, |i, j| matrix.get(i, j)).lu();
            let Some(solution) = factors.solve(&-DVector::from_column_slice(&model.gradient))
            else {
                return Ok(false);
            };
            self.step.copy_from_slice(solution.as_slice());
            return Ok(is_finite(&self.step));
        }
        // A large system is made definite by a shift instead (Nocedal and Wright 2006, Algorithm 3.3).
        for shift in [1e-4, 1e-2, 0.25, 1.5, 6.0, 100.0].into_iter().filter(|_| self.safeguarded) {
            if model.newton_step(problem, shift, ACCURACY, &mut self.step)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
