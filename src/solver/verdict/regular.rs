//! The verdict where the Hessian is positive definite and describes the function.
//!
//! If it changes by under a quarter over several Newton steps, Kantorovich's theorem puts a strict
//! minimum about one step away. It changes by more near x³, x⁴ and e⁻ˣ, whose Newton steps are
//! short too. The change is sampled along one direction that moves every variable.

use super::finding::Finding;
use super::inquiry::{ACCURACY, FLOOR, Inquiry, Verdict};
use super::rays::{NULL, ROUGHLY_NULL};
use super::routes::FEW;
use crate::error::Result;
use crate::linalg::vector::{assign, is_finite, largest, norm, scatter, update};
use crate::solver::minimum::point::Point;
use crate::solver::minimum::settings::DEFAULT_TOLERANCE;

/// A step shorter than this is close enough for Newton's method to finish from.
pub(crate) const POLISHABLE: f64 = 1e-5;
/// A step shorter than this leaves nothing to polish.
const EXACT: f64 = 1e-14;
/// The most of itself that a value is taken to lose where its terms cancel.
const BLUR: f64 = 1e-6;
/// Newton's method contracts where the slopes predict a change to within this share of it.
pub(super) const CONTRACTION: f64 = 0.25;
/// The prediction is tested over this many Newton steps.
pub(super) const STEPS_AHEAD: f64 = 4.0;
/// The least moves for that test, relative to each variable. A move must outweigh the gradient's
/// rounding and stay within the model's range, so any one that passes is evidence.
const LEAST_MOVES: [f64; 3] = [1e-8, 1e-12, 1e-5];
/// No variable moves by less than this share of the longest move, or the others would drown it.
pub(super) const LEAST_SHARE: f64 = 0.01;
/// Steps that halve the distance go from `POLISHABLE` to well within the tolerance in this many.
const MOST_POLISHES: usize = 12;
/// The accuracy of a polish's solve: a rough one measures what is left, and a finer one takes
/// `POLISHABLE` to within the tolerance.
const TO_MEASURE: f64 = 0.01;
const TO_STEP: f64 = 1e-4;

impl Inquiry<'_, '_> {
    /// The finding, or `None` if the Hessian cannot settle it.
    pub(super) fn as_regular(&mut self) -> Result<Option<Finding>> {
        if !self.model.finite
            || !self.model.newton_step(self.problem, 0.0, ACCURACY, &mut self.memory.step)?
        {
            return Ok(None);
        }
        self.set_shared_yardstick();
        let predicted = self.measure_step();
        let (relative, question) = (self.judgement.relative_distance, self.question);
        // Where the value cannot show the decrease, only the gradient can lead on.
        let hidden = predicted <= self.here.rounding();
        let near = relative <= question.tolerance
            || if question.may_move {
                relative <= POLISHABLE || hidden
            } else {
                relative <= POLISHABLE && hidden
            };
        if near && !self.model.is_definite(self.problem, ACCURACY, &mut self.memory.spare)? {
            return Ok(None);
        }
        if near && self.is_steady()? {
            let mut settled = !question.may_move || self.polish(hidden, self.here.rounding())?;
            // Beside a valley the Hessian is definite, and on its floor it is not.
            if settled && self.judgement.improved && self.model.is_direct() {
                settled = self.is_steady()?;
            }
            if settled || !question.last {
                return Ok(Some(if settled { Finding::Regular } else { Finding::Elsewhere }));
            }
        }
        let doubtful = hidden || relative <= question.tolerance.min(DEFAULT_TOLERANCE);
        Ok((!doubtful && !question.last).then_some(Finding::Elsewhere))
    }

    /// Whether the gradient alone leads to a minimum, from where cancellation in the value has
    /// stopped the method. If not, the judgement stays as it was.
    pub(super) fn leads_through_blur(&mut self) -> Result<bool> {
        let (before, blur) = (self.judgement, BLUR * self.here.value.abs());
        self.set_shared_yardstick();
        let found = self.model.finite
            && self.model.newton_step(self.problem, 0.0, ACCURACY, &mut self.memory.step)?
            && self.measure_step() <= blur
            && self.model.is_definite(self.problem, ACCURACY, &mut self.memory.spare)?
            && self.is_steady()?
            && self.polish(false, blur)?
            && self.judgement.improved
            && self.is_steady()?;
        if !found {
            self.judgement = before;
        }
        Ok(found)
    }

    /// Whether some curvature is so slight that rounding, or a valley's bend, may have made it.
    pub(super) fn is_barely_definite(&mut self) -> Result<bool> {
        let spare = &mut self.memory.spare;
        if !self.model.solves_cheaply() || spare.len() == 1 {
            return Ok(false);
        }
        self.model.random_direction(3, spare);
        let least = if spare.len() <= FEW { ROUGHLY_NULL } else { NULL };
        let length = norm(spare);
        Ok(!self.model.solve(self.problem, 0.0, ACCURACY, spare)? || least * norm(spare) > length)
    }

    /// Rounding in large variables spreads to small ones, so none is held to far less than the largest.
    fn set_shared_yardstick(&mut self) {
        let (here, scale) = (self.here, &self.model.scale);
        let free = (0..here.x.len()).filter(|&i| !here.holds(i));
        let most = free.map(|i| scale[i] * here.x[i].abs()).fold(0.0, f64::max);
        let mut yardstick = std::mem::take(&mut self.memory.yardstick);
        yardstick.clear();
        yardstick.extend((0..here.x.len()).map(|i| self.magnitude(i).max(FLOOR * most / scale[i])));
        self.memory.yardstick = yardstick;
    }

    /// Whether the Hessian predicts the gradient's change over a move beyond the Newton step.
    fn is_steady(&mut self) -> Result<bool> {
        for least in LEAST_MOVES {
            if self.is_steady_over(least)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_steady_over(&mut self, least: f64) -> Result<bool> {
        let Verdict { better, trial, step, yardstick, spare, .. } = &mut *self.memory;
        let (here, scale) =
            (if self.judgement.improved { &*better } else { self.here }, &self.model.scale);
        let length = |i: usize| (STEPS_AHEAD * step[i].abs()).max(least * yardstick[i] * scale[i]);
        let longest = (0..step.len()).filter(|&i| !here.holds(i)).map(length).fold(0.0, f64::max);
        assign(&mut trial.x, &here.x);
        for (i, x) in trial.x.iter_mut().enumerate().filter(|(i, _)| !here.holds(*i)) {
            let draw = scatter(i, 2);
            let sign = if step[i] == 0.0 { draw } else { step[i] };
            let shift = (length(i).max(LEAST_SHARE * longest) * (1.0 + draw.abs()) / scale[i])
                .copysign(sign);
            let (low, high) = self.problem.bounds.of(i);
            let [ahead, behind] = [*x + shift, *x - shift].map(|to| to.clamp(low, high));
            *x = if (ahead - *x).abs() >= 0.5 * (behind - *x).abs() { ahead } else { behind };
        }
        spare.resize(step.len(), 0.0);
        if !trial.x.iter().all(|x| x.is_finite())
            || !self.problem.oracle.gradient(&trial.x, spare)?.is_finite()
        {
            return Ok(false);
        }
        for (i, change) in spare.iter_mut().enumerate() {
            *change = if here.holds(i) { 0.0 } else { (*change - here.gradient[i]) / scale[i] };
        }
        // The trial has served, so its vectors hold the move, and what the Hessian makes of that.
        let Point { x: moves, gradient: predicted, .. } = trial;
        update(moves, &here.x, scale, |to, from, d| (to - from) * d);
        if !self.model.is_direct() && self.model.dominance() > 0.0 {
            predicted.resize(moves.len(), 0.0);
            self.model.multiply(self.problem, moves, predicted)?;
            update(predicted, spare, spare, |predicted, change, _| predicted - change);
            let miss = largest(predicted) / self.model.dominance();
            let allows = |i: usize| here.holds(i) || miss <= CONTRACTION * moves[i].abs();
            if is_finite(predicted) && (0..moves.len()).all(allows) {
                return Ok(true);
            }
        }
        let agrees =
            |(moved, inferred): (&f64, &f64)| (inferred - moved).abs() <= CONTRACTION * moved.abs();
        Ok(self.model.solve(self.problem, 0.0, ACCURACY, spare)?
            && moves.iter().zip(&*spare).all(agrees))
    }

    /// Takes Newton steps with this Hessian while they shrink. Returns whether they end within
    /// the tolerance, or in rounding that hides any decrease. The value may rise by `noise`.
    fn polish(&mut self, hidden: bool, noise: f64) -> Result<bool> {
        let (here, tolerance) = (self.here, self.question.tolerance);
        let mut relative = self.judgement.relative_distance;
        for _ in 0..MOST_POLISHES {
            let Verdict { better, trial, step, displacement, .. } = &mut *self.memory;
            let from = if self.judgement.improved { &*better } else { here };
            if relative <= EXACT
                || !self.problem.visit(trial, &from.x, 1.0, displacement)?
                || trial.x == from.x
                || trial.held != here.held
                || trial.value > here.value + noise
            {
                break;
            }
            update(step, &trial.gradient, &self.model.scale, |_, g, d| -g / d);
            let accuracy = if relative <= tolerance { TO_MEASURE } else { TO_STEP };
            if !self.model.solve(self.problem, 0.0, accuracy, step)? {
                break;
            }
            let remaining = self.relative(&self.memory.step);
            if remaining > 0.5 * relative {
                break;
            }
            std::mem::swap(&mut self.memory.better, &mut self.memory.trial);
            self.judgement.improved = true;
            self.measure_step();
            relative = remaining;
            if relative <= tolerance && !self.model.solves_cheaply() {
                break;
            }
        }
        Ok(relative <= tolerance || (hidden && relative <= POLISHABLE))
    }
}
