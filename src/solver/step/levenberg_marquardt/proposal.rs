//! The step within the bounds, and the exact solve for the parameters that enter linearly.

use super::damping::DampedStep;
use crate::linalg::vector::{dot, norm};
use crate::solver::squares::point::{Point, Problem};
use crate::solver::squares::quadratic::Quadratic;

/// What the model says about a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    /// The predicted decrease in the cost.
    pub decrease: f64,
    /// `|D p|`.
    pub length: f64,
    /// The largest move of a parameter, relative to its size.
    pub relative_move: f64,
    pub is_damped: bool,
    pub is_cut_by_bounds: bool,
}

/// The workspace for steps.
pub(crate) struct Stepper {
    pub model: Quadratic,
    damped: DampedStep,
    held: Vec<bool>,
    work: Vec<f64>,
}

impl Stepper {
    pub fn with_capacity(n: usize) -> Self {
        let (model, damped) = (Quadratic::with_capacity(n), DampedStep::with_capacity(n));
        Self { model, damped, held: vec![false; n], work: Vec::with_capacity(n) }
    }

    /// Puts into `trial` the point that the model prefers within the bounds and `|D p| <= radius`.
    pub fn propose(
        &mut self,
        problem: &Problem,
        from: &Point,
        curvature: Option<&[f64]>,
        (scale, radius): (&[f64], f64),
        trial: &mut [f64],
    ) -> Proposal {
        let n = from.x.len();
        (0..n).for_each(|j| self.held[j] = from.is_held(problem, j));
        // A parameter at a bound is also held if the step, though not the gradient, leads out.
        let mut is_blocked = true;
        while std::mem::take(&mut is_blocked) {
            self.model.factorize(&from.triangle, |j| !self.held[j]);
            if let Some(curvature) = curvature {
                self.model.add_curvature(&from.triangle, |i, j| curvature[i * n + j]);
            }
            self.damped.solve(&self.model, scale, radius);
            for (&j, &step) in self.model.parameters.iter().zip(&self.damped.step) {
                self.held[j] = problem.bounds.blocks(j, from.x[j], step);
                is_blocked |= self.held[j];
            }
        }

        // Past a bound, either project the step on the box or stop where it meets the first face.
        let room = |(j, step): (usize, f64)| {
            let (low, high) = problem.bounds.of(j);
            ((if step < 0.0 { low } else { high } - from.x[j]) / step).abs()
        };
        let reach = self.moves().map(room).fold(1.0, f64::min);
        let is_cut_by_bounds = reach < 1.0;
        // Going a little further makes sure that the bound is met in spite of rounding.
        let stopped = reach * (1.0 + 1e-12);
        let stops = is_cut_by_bounds
            && self.place(problem, &from.x, stopped, trial)
                >= self.place(problem, &from.x, 1.0, trial);
        let decrease = self.place(problem, &from.x, if stops { stopped } else { 1.0 }, trial);

        let relative = |(j, step): (usize, f64)| (step / from.x[j]).abs();
        let relative_move = self.moves().map(relative).fold(0.0, f64::max);
        self.work.iter_mut().zip(&self.model.parameters).for_each(|(step, &j)| *step *= scale[j]);
        Proposal {
            decrease,
            length: norm(&self.work),
            relative_move,
            is_damped: self.damped.binds,
            is_cut_by_bounds,
        }
    }

    fn moves(&self) -> impl Iterator<Item = (usize, f64)> {
        self.model.parameters.iter().copied().zip(self.damped.step.iter().copied())
    }

    /// Takes a fraction of the step, projected on the box, and returns its predicted decrease.
    fn place(&mut self, problem: &Problem, from: &[f64], fraction: f64, trial: &mut [f64]) -> f64 {
        trial.copy_from_slice(from);
        self.work.clear();
        for (&j, step) in self.model.parameters.iter().zip(&self.damped.step) {
            trial[j] = problem.bounds.clamp(j, from[j] + fraction * step);
            self.work.push(trial[j] - from[j]);
        }
        self.model.decrease(&self.work)
    }

    /// The decrease that the last model would predict for a full step, had it the gradient at `point`.
    pub fn decrease_left(&mut self, point: &Point) -> f64 {
        self.work.clear();
        self.work.extend(
            self.model.parameters[..self.model.rank].iter().map(|&j| point.triangle.slope(j)),
        );
        self.model.solve_transposed(&mut self.work);
        dot(&self.work, &self.work)
    }

    /// Puts into `trial` the point `from` with the best values of the `linear` parameters.
    pub fn solve_linear(
        &mut self,
        problem: &Problem,
        from: &Point,
        linear: &[bool],
        trial: &mut [f64],
    ) {
        self.model.factorize(&from.triangle, |j| linear[j] && !from.is_held(problem, j));
        self.work.clear();
        self.work.extend((0..linear.len()).map(|j| from.triangle.column_norm(j)));
        self.damped.solve(&self.model, &self.work, f64::INFINITY);
        self.place(problem, &from.x, 1.0, trial);
    }
}
