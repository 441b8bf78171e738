//! Newton's method in a trust region (Nocedal and Wright 2006, Algorithm 4.1).
//!
//! The region is a ball in the [`Model`]'s scaled variables, so the iterates do not depend on the
//! units of the variables or of the value.

use super::subproblem::Exact;
use crate::error::Result;
use crate::linalg::vector::{assign, norm, update};
use crate::report::Status;
use crate::solver::minimum::model::{Model, Scaling};
use crate::solver::minimum::point::{BOTTOMLESS, Point, Problem};
use crate::solver::run::iteration::{Entries, Progress};
use crate::solver::run::store::Store;

/// The least share of the predicted decrease for which a step is taken.
const ACCEPTED: f64 = 1e-4;
/// Up to this many variables, the region is in proportion to their sizes. That keeps a variable
/// whose curvature has faded from running off, but would spoil an iterative solve.
const FEW: usize = 100;

#[derive(Clone, Default)]
pub(crate) struct TrustRegion {
    /// NaN until the first step chooses it.
    radius: f64,
    first_gradient: f64,
    /// Whether the model is that of the current point.
    modelled: bool,
    /// Whether the last step did as predicted, so that the Hessian has changed little.
    was_accurate: bool,
    exact: Exact,
    step: Vec<f64>,
    displacement: Vec<f64>,
    product: Vec<f64>,
}

impl TrustRegion {
    pub(crate) fn new(radius: Option<f64>) -> Self {
        Self { radius: radius.unwrap_or(f64::NAN), ..Self::default() }
    }

    pub(crate) fn advance(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        here: &Point,
        trial: &mut Point,
        entries: &mut Entries,
    ) -> Result<Progress> {
        if !std::mem::replace(&mut self.modelled, true) {
            self.build_model(problem, model, here)?;
        }
        self.solve_subproblem(problem, model, here)?;
        let length = norm(&self.step);
        let predicted = self.place_trial(problem, model, here, trial)?;
        if predicted.is_nan() || predicted >= 0.0 || trial.x == here.x {
            return Ok(Progress::Stuck(Status::Stalled));
        }
        problem.evaluate(trial)?;
        let actual = trial.value - here.value;
        // Near the minimum both changes sink into the value's rounding, and the ratio goes to 1.
        let ratio = match trial.is_finite() {
            true => (actual - here.rounding()) / (predicted - here.rounding()),
            false if trial.value < BOTTOMLESS => return Ok(Progress::Stuck(Status::Unbounded)),
            false => f64::NEG_INFINITY,
        };
        self.radius = next_radius(self.radius, length, ratio);
        if !trial.value.is_finite() {
            // Where the curvature has all but vanished, quartering would take too long to come back.
            self.radius = self.radius.min(10.0 * self.own_sizes(problem, model, here));
        }
        self.was_accurate = (ratio - 1.0).abs() < 0.12;
        entries.numbers = [self.radius, predicted, actual].map(Some);
        if ratio > ACCEPTED {
            self.modelled = false;
            return Ok(Progress::Moved);
        }
        Ok(Progress::Rejected)
    }

    fn build_model(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        here: &Point,
    ) -> Result<()> {
        let scaling = if here.x.len() <= FEW { Scaling::Size } else { Scaling::Steady };
        model.load(problem, here, scaling)?;
        if self.radius.is_nan() {
            self.first_gradient = norm(&here.gradient);
            self.radius = self.first_radius(problem, model, here)?;
        }
        Ok(())
    }

    /// Room for the Newton step if the model has one, else for a gradient step, else for a share of
    /// each variable.
    fn first_radius(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        here: &Point,
    ) -> Result<f64> {
        if model.newton_step(problem, 0.0, 0.1, &mut self.step)? && norm(&self.step) > 0.0 {
            return Ok(norm(&self.step));
        }
        Ok(match norm(&model.gradient) {
            0.0 => 0.1 * self.own_sizes(problem, model, here),
            slope => slope,
        })
    }

    /// The length of a step that moves each variable by its own size.
    fn own_sizes(&mut self, problem: &Problem, model: &Model, here: &Point) -> f64 {
        let size = |i: usize| if here.holds(i) { 0.0 } else { problem.size(i) * model.scale[i] };
        self.step.clear();
        self.step.extend((0..here.x.len()).map(size));
        norm(&self.step)
    }

    fn solve_subproblem(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        here: &Point,
    ) -> Result<()> {
        // Solving more exactly as the gradient falls keeps the convergence superlinear.
        let accuracy = (norm(&here.gradient) / self.first_gradient).sqrt().clamp(1e-6, 0.1);
        let accuracy = if accuracy.is_nan() { 0.1 } else { accuracy };
        if self.was_accurate
            && problem.bounds.is_empty()
            && model.newton_step_by_old_factor(accuracy, &mut self.step)?
            && norm(&self.step) <= self.radius
        {
            return Ok(());
        }
        for round in 0.. {
            model.downhill(&mut self.step);
            // Among many directions of negative curvature, the exact step takes only the worst.
            let is_large = here.x.len() > FEW;
            let found =
                model.iterate(problem, 0.0, self.radius, accuracy, &mut self.step)?.is_some()
                    || is_large
                        && model.indefinite_step(problem, self.radius, accuracy, &mut self.step)?;
            if !found {
                self.exact.solve(model, self.radius, &mut self.step);
            }
            // A variable on a bound that the step would cross stays there, and the rest adapt.
            const MOST_ROUNDS: usize = 4;
            if round == MOST_ROUNDS
                || !model.fix(|i| problem.bounds.blocks(i, here.x[i], self.step[i]))
            {
                break;
            }
        }
        Ok(())
    }

    /// Puts `trial` at the step's end, or on its projection if it leaves the bounds (Lin and Moré
    /// 1999). Returns the model's change there.
    fn place_trial(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        here: &Point,
        trial: &mut Point,
    ) -> Result<f64> {
        let whole = model.change(problem, &self.step, &mut self.product)?;
        model.unscale(&self.step, &mut self.displacement);
        // A shade beyond the first bound, so that rounding does not stop the variable just short.
        let room = problem.bounds.room(&here.x, &self.displacement) * (1.0 + 1e-12);
        let mut share = 1.0;
        loop {
            problem.place(trial, &here.x, share, &self.displacement);
            if room >= 1.0 {
                return Ok(whole);
            }
            assign(&mut self.step, &model.scale);
            update(&mut self.step, &trial.x, &here.x, |d, to, from| d * (to - from));
            let change = model.change(problem, &self.step, &mut self.product)?;
            if change <= 0.1 * share * whole || share <= room || share < 1e-12 {
                return Ok(change);
            }
            share = (0.5 * share).max(room);
        }
    }

    /// Notes that something else has used the model.
    pub(crate) fn forget_model(&mut self) {
        self.modelled = false;
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        store.number("radius", &mut self.radius);
        store.number("first gradient", &mut self.first_gradient);
        self.modelled = false;
    }
}

fn next_radius(radius: f64, length: f64, ratio: f64) -> f64 {
    if ratio > 0.75 {
        radius.max(2.0 * length).min(f64::MAX)
    } else if ratio > 0.25 {
        radius
    } else {
        0.25 * length.min(radius)
    }
}
