//! The quadratic model at a point, in scaled variables.
//!
//! With a diagonal scale D, the model's Hessian is D⁻¹HD⁻¹ and its gradient D⁻¹g. Neither changes
//! when a variable is rescaled, so nothing built on them does.

mod preconditioned;
mod scale;

pub(crate) use scale::Scaling;

use super::point::{Point, Problem};
use crate::error::Result;
use crate::linalg::vector::{dot, is_finite, norm, scatter, update};
use crate::linalg::{Cholesky, Diagonals, Symmetric};
use crate::solver::step::subproblem::{End, Steihaug};

/// Conjugate-gradient iterations after which a sparse factorisation is considered instead.
const ITERATIVE_TRIAL: usize = 100;
/// Solves with an old sparse factor that cost about half as much as a new one.
const OLD_FACTOR_TRIAL: usize = 8;

#[derive(Default)]
pub(crate) struct Model {
    /// D.
    pub(crate) scale: Vec<f64>,
    pub(crate) gradient: Vec<f64>,
    /// Whether the Hessian is finite. Where it is not, the model has 0.
    pub(crate) finite: bool,
    /// The Hessian, if `stored`. A fixed variable has the identity's row.
    matrix: Symmetric,
    stored: bool,
    fixed: Vec<bool>,
    cholesky: Cholesky,
    /// The Hessian again, for the many products of an iteration, if `has_diagonals`.
    diagonals: Diagonals,
    has_diagonals: Option<bool>,
    dominance: Option<f64>,
    /// Whether systems are solved by factoring. Otherwise they are by conjugate gradients.
    direct: bool,
    /// Whether conjugate gradients have proved slow on this problem.
    pub(crate) slow_to_iterate: bool,
    /// The shift last factored, and whether that succeeded.
    factored: Option<(f64, bool)>,
    /// For products: the point, and room for a direction.
    x: Vec<f64>,
    spare: Vec<f64>,
    iteration: Steihaug,
}

// The model is rebuilt from the problem whenever it is needed.
impl Clone for Model {
    fn clone(&self) -> Self {
        Self { slow_to_iterate: self.slow_to_iterate, ..Self::default() }
    }
}

impl Model {
    /// Builds the model at `here`.
    pub(crate) fn load(
        &mut self,
        problem: &mut Problem,
        here: &Point,
        scaling: Scaling,
    ) -> Result<()> {
        let n = here.x.len();
        self.fixed.clone_from(&here.held);
        self.stored = problem.oracle.hessian(&here.x, &mut self.matrix)?;
        self.scale.resize(n, 0.0);
        self.spare.resize(n, 0.0);
        self.gradient.resize(n, 0.0);
        self.choose_scale(problem, here, scaling)?;
        update(&mut self.gradient, &here.gradient, &self.scale, |_, g, d| g / d);
        if self.stored {
            update(&mut self.spare, &self.scale, &self.scale, |_, d, _| 1.0 / d);
            let inverses = &self.spare[..];
            self.matrix.map(|i, j, entry| entry * inverses[i] * inverses[j]);
        }
        self.apply_fixed();
        self.direct = self.stored
            && (self.cholesky.prepare(&self.matrix)
                || (self.slow_to_iterate && self.cholesky.analyse(&self.matrix)));
        Ok(())
    }

    fn apply_fixed(&mut self) {
        (self.factored, self.has_diagonals, self.dominance) = (None, None, None);
        if self.stored && self.fixed.contains(&true) {
            let fixed = &self.fixed;
            self.matrix
                .map(|i, j, entry| if fixed[i] || fixed[j] { f64::from(i == j) } else { entry });
        }
    }

    /// Takes more variables out of the model of a problem with bounds. Returns whether any was in it.
    pub(crate) fn fix(&mut self, condition: impl Fn(usize) -> bool) -> bool {
        let mut any = false;
        for (i, fixed) in
            self.fixed.iter_mut().enumerate().filter(|(i, fixed)| !**fixed && condition(*i))
        {
            (*fixed, self.gradient[i], any) = (true, 0.0, true);
        }
        if any {
            self.apply_fixed();
        }
        any
    }

    /// The Hessian, if it is a matrix.
    pub(crate) fn matrix(&self) -> Option<&Symmetric> {
        self.stored.then_some(&self.matrix)
    }

    pub(crate) fn is_fixed(&self, i: usize) -> bool {
        self.fixed.get(i) == Some(&true)
    }

    pub(crate) fn is_direct(&self) -> bool {
        self.direct
    }

    /// Whether a solve costs little beside building the model.
    pub(crate) fn solves_cheaply(&self) -> bool {
        self.direct && !self.cholesky.has_sparse_factor()
    }

    /// Turns a step in the model's variables into one in the problem's.
    pub(crate) fn unscale(&self, step: &[f64], out: &mut Vec<f64>) {
        out.resize(step.len(), 0.0);
        update(out, step, &self.scale, |_, p, d| p / d);
    }

    /// The Hessian times `v`, which is 0 for the fixed variables.
    pub(crate) fn multiply(
        &mut self,
        problem: &mut Problem,
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        if self.has_diagonals == Some(true) {
            self.diagonals.multiply(v, product);
        } else if self.stored {
            self.matrix.multiply(v, product);
        } else if self.finite {
            update(&mut self.spare, v, &self.scale, |_, v, d| v / d);
            problem.oracle.hessian_product(&self.x, &self.spare, product)?;
            update(product, &self.scale, &self.scale, |entry, d, _| entry / d);
            product
                .iter_mut()
                .zip(&self.fixed)
                .filter(|(_, fixed)| **fixed)
                .for_each(|(entry, _)| *entry = 0.0);
        } else {
            product.fill(0.0);
        }
        Ok(())
    }

    /// How much the model changes over `step`. `product` is left holding the Hessian times it.
    pub(crate) fn change(
        &mut self,
        problem: &mut Problem,
        step: &[f64],
        product: &mut Vec<f64>,
    ) -> Result<f64> {
        product.resize(step.len(), 0.0);
        self.multiply(problem, step, product)?;
        Ok(dot(&self.gradient, step) + 0.5 * dot(step, product))
    }

    /// For a direct model: factors H + shift·I, and returns whether it is positive definite.
    fn factor(&mut self, shift: f64) -> bool {
        self.factored.take_if(|(factored, _)| *factored != shift);
        self.factored.get_or_insert_with(|| (shift, self.cholesky.factor(&self.matrix, shift))).1
    }

    /// For a direct model: replaces `v` by (H + shift·I)⁻¹ v, if that matrix is positive definite.
    pub(crate) fn divide(&mut self, shift: f64, v: &mut [f64]) -> bool {
        let definite = self.factor(shift);
        if definite {
            self.cholesky.solve(v);
        }
        definite
    }

    /// Runs conjugate gradients on (H + shift·I) p = `v` within `radius`, leaving p in `v`.
    ///
    /// `None`, with `v` as it was, if the model is direct or has just found that it should be.
    pub(crate) fn iterate(
        &mut self,
        problem: &mut Problem,
        shift: f64,
        radius: f64,
        accuracy: f64,
        v: &mut [f64],
    ) -> Result<Option<End>> {
        if self.direct {
            return Ok(None);
        }
        if radius.is_infinite() && problem.oracle.has_preconditioner() {
            return self.iterate_preconditioned(problem, shift, accuracy, v).map(Some);
        }
        self.has_diagonals.get_or_insert_with(|| self.stored && self.diagonals.load(&self.matrix));
        let mut iteration = std::mem::take(&mut self.iteration);
        iteration.start(v, shift, radius, accuracy);
        let mut end =
            iteration.run(ITERATIVE_TRIAL, |v, out| self.multiply(problem, v, out), None)?;
        if end == End::Unfinished {
            self.slow_to_iterate = true;
            self.direct = self.stored && self.cholesky.analyse(&self.matrix);
            if self.direct {
                return Ok(None);
            }
            end = iteration.run(
                (4 * v.len()).clamp(200, 5000),
                |v, out| self.multiply(problem, v, out),
                None,
            )?;
        }
        v.copy_from_slice(iteration.solution());
        self.iteration = iteration;
        Ok(Some(end))
    }

    /// For a direct model that is not positive definite: sets `step` by conjugate gradients within
    /// `radius`. Returns whether they end soon, and away from 0.
    pub(crate) fn indefinite_step(
        &mut self,
        problem: &mut Problem,
        radius: f64,
        accuracy: f64,
        step: &mut Vec<f64>,
    ) -> Result<bool> {
        if self.factor(0.0) {
            return Ok(false);
        }
        self.downhill(step);
        let mut iteration = std::mem::take(&mut self.iteration);
        iteration.start(step, 0.0, radius, accuracy);
        let end = iteration.run(ITERATIVE_TRIAL, |v, out| self.multiply(problem, v, out), None)?;
        step.copy_from_slice(iteration.solution());
        self.iteration = iteration;
        Ok(matches!(end, End::Boundary | End::Solved) && norm(step) > 0.0)
    }

    /// Sets `step` to the Newton step, by conjugate gradients under the sparse factor of an earlier
    /// point. Returns whether that got there quickly. It shows nothing about definiteness.
    pub(crate) fn newton_step_by_old_factor(
        &mut self,
        accuracy: f64,
        step: &mut Vec<f64>,
    ) -> Result<bool> {
        if !(self.direct && self.factored.is_none() && self.cholesky.has_sparse_factor()) {
            return Ok(false);
        }
        self.downhill(step);
        let Self { iteration, matrix, cholesky, .. } = self;
        iteration.start(step, 0.0, f64::INFINITY, accuracy);
        let multiply = |v: &[f64], product: &mut [f64]| {
            matrix.multiply(v, product);
            Ok(())
        };
        let end = iteration.run(OLD_FACTOR_TRIAL, multiply, Some(&mut |v| cholesky.solve(v)))?;
        step.copy_from_slice(iteration.solution());
        Ok(end == End::Solved)
    }

    /// Replaces `v` by (H + shift·I)⁻¹ v. Fails if that matrix proves not to be positive definite.
    pub(crate) fn solve(
        &mut self,
        problem: &mut Problem,
        shift: f64,
        accuracy: f64,
        v: &mut [f64],
    ) -> Result<bool> {
        let solved = match self.iterate(problem, shift, f64::INFINITY, accuracy, v)? {
            Some(end) => end == End::Solved,
            None => self.divide(shift, v),
        };
        Ok(solved && is_finite(v))
    }

    /// Sets `step` to −(H + shift·I)⁻¹ g, as `solve` does.
    pub(crate) fn newton_step(
        &mut self,
        problem: &mut Problem,
        shift: f64,
        accuracy: f64,
        step: &mut Vec<f64>,
    ) -> Result<bool> {
        self.downhill(step);
        self.solve(problem, shift, accuracy, step)
    }

    /// Whether the Hessian is positive definite, once a system has been solved with it. Conjugate
    /// gradients see only the directions that the right-hand side excites, so a random one is tried.
    pub(crate) fn is_definite(
        &mut self,
        problem: &mut Problem,
        accuracy: f64,
        spare: &mut Vec<f64>,
    ) -> Result<bool> {
        if self.direct || self.dominance() > 0.0 {
            return Ok(true);
        }
        self.random_direction(3, spare);
        self.solve(problem, 0.0, accuracy, spare)
    }

    /// [`Symmetric::dominance`], or 0 without a matrix.
    pub(crate) fn dominance(&mut self) -> f64 {
        let measure = || if self.stored { self.matrix.dominance() } else { 0.0 };
        *self.dominance.get_or_insert_with(measure)
    }

    /// Sets `v` to a fixed pseudo-random direction, one for each `draw`, that moves no fixed variable.
    pub(crate) fn random_direction(&self, draw: usize, v: &mut Vec<f64>) {
        let entry = |i: usize| if self.is_fixed(i) { 0.0 } else { scatter(i, draw) };
        v.clear();
        v.extend((0..self.scale.len()).map(entry));
    }

    /// Sets `v` to −g.
    pub(crate) fn downhill(&self, v: &mut Vec<f64>) {
        v.clear();
        v.extend(self.gradient.iter().map(|g| -g));
    }
}
