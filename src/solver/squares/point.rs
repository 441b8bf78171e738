//! The problem as the iteration sees it, and what is known at one point.

use super::loss::Loss;
use super::rows::SumOfSquares;
use super::triangle::Triangle;
use crate::error::Result;
use crate::solver::bounds::Bounds;
use crate::solver::run::stopping::Clock;

/// Costs below this have lost their digits to underflow.
pub(crate) const UNDERFLOW: f64 = 1e-300;

/// Whether a point is a minimum but for a free frame, given the loss, the fit's start and the point.
pub(crate) type FrameTest<'a> = &'a dyn Fn(Loss, &[f64], &[f64]) -> Result<bool>;

/// A cost to minimise within bounds.
pub(crate) struct Problem<'a> {
    pub rows: &'a mut dyn SumOfSquares,
    pub loss: Loss,
    pub bounds: &'a Bounds,
    /// The norm of the weighted observations, if it is known: residuals are rounded at their scale.
    pub data_norm: f64,
    /// What may halt a verdict half-way, since one can take hundreds of factorisations.
    pub clock: Option<Clock<'a>>,
    /// The sparse verdict, if the residuals suit it. It spares those factorisations.
    pub frame_test: Option<FrameTest<'a>>,
}

impl Problem<'_> {
    pub(crate) fn cost(&mut self, x: &[f64]) -> Result<f64> {
        let loss = self.loss;
        self.rows.sum(x, &|residual| loss.value(residual))
    }

    pub(crate) fn check_clock(&self) -> Result<()> {
        self.clock.as_ref().map_or(Ok(()), Clock::check)
    }

    pub(crate) fn is_inside(&self, x: &[f64], j: usize) -> bool {
        let (low, high) = self.bounds.of(j);
        low < x[j] && x[j] < high
    }
}

/// A point with its cost and its linearisation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// Infinite where the residuals or their derivatives are not finite.
    pub cost: f64,
    pub triangle: Triangle,
    /// The norm of the rounding error to expect in the residuals.
    pub rounding: f64,
}

impl Point {
    pub(crate) fn zeros(n: usize) -> Self {
        Self { x: vec![0.0; n], cost: f64::INFINITY, triangle: Triangle::zeros(n), rounding: 0.0 }
    }

    /// Brings the rest up to date with `x`.
    pub(crate) fn evaluate(&mut self, problem: &mut Problem) -> Result<()> {
        self.cost = f64::INFINITY;
        if self.x.iter().all(|x| x.is_finite()) {
            let cost = problem.rows.linearize(&self.x, problem.loss, &mut self.triangle)?;
            let terms: f64 = (0..self.x.len()).map(|j| self.influence(j)).sum();
            self.rounding = f64::EPSILON * (terms.max(problem.data_norm) + cost.sqrt());
            if self.rounding.is_finite() && self.triangle.is_finite() {
                self.cost = cost;
            }
        }
        Ok(())
    }

    /// The norm of column `j` of the Jacobian.
    pub(crate) fn column_norm(&self, j: usize) -> f64 {
        self.triangle.column_norm(j)
    }

    /// How far the residuals move, to first order, if parameter `j` is doubled.
    pub(crate) fn influence(&self, j: usize) -> f64 {
        self.x[j].abs() * self.triangle.column_norm(j)
    }

    /// The rounding error to expect in the cost.
    pub(crate) fn noise(&self) -> f64 {
        4.0 * self.rounding * (self.cost.sqrt() + self.rounding) + UNDERFLOW
    }

    /// Whether a bound keeps parameter `j` from moving downhill.
    pub(crate) fn is_held(&self, problem: &Problem, j: usize) -> bool {
        problem.bounds.blocks(j, self.x[j], -self.triangle.slope(j))
    }

    /// The norm of the cost's gradient, without the parameters that bounds hold.
    pub(crate) fn gradient_norm(&self, problem: &Problem) -> f64 {
        let free = (0..self.x.len()).filter(|&j| !self.is_held(problem, j));
        2.0 * free.map(|j| self.triangle.slope(j)).fold(0.0, libm::hypot)
    }
}
