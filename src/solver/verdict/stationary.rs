//! Whether a run has arrived, where the Hessian is singular, indefinite or misleading.
//!
//! The point must be stationary in the directions that have curvature, and have no slope in the
//! others. This decides when a run ends, and so fixes its table. It claims nothing.

use super::inquiry::{ACCURACY, Inquiry, Verdict};
use super::probe::Probe;
use super::rays::{Ray, WEAK, curved_part, definite_shift};
use super::regular::CONTRACTION;
use super::site::MARGIN;
use crate::error::Result;
use crate::linalg::vector::norm;
use crate::solver::minimum::settings::DEFAULT_TOLERANCE;

/// Two sizes this far apart are of different orders.
pub(crate) const VAST: f64 = 1e6;
/// A gain of this share of the value is not worth a step.
const TRIFLE: f64 = 1e-12;
/// Nor is this share of what the run has gained: rounding, squared as in a sum of squares.
const TRIFLE_OF_GAIN: f64 = 1e-30;
/// Cancellation costs a sum at most this share of its terms. More noise is the function's own.
const CANCELLATION: f64 = 1e-9;
/// Along a valley, a fall does not count if this share of the tolerance costs as much across it.
const FINER: f64 = 1e-3;
/// What a sum of many terms may lose, as a share of the largest.
const SUM_ROUNDING: f64 = 1e3 * f64::EPSILON;

/// What is known of a point that has arrived.
pub(super) struct Stationarity {
    /// What makes the model's Hessian positive definite.
    pub(super) shift: f64,
    /// The least fall along a valley that counts.
    pub(super) resolution: f64,
    /// The decrease that the Newton step promises.
    pub(super) predicted: f64,
    /// The one free variable still has a slope, so only a rise on both sides will do.
    pub(super) is_kink: bool,
    /// Minus the part of the gradient that the Newton step leaves.
    pub(super) slope: Vec<f64>,
}

impl Inquiry<'_, '_> {
    /// `None` if the point has not arrived. A last verdict then looks for a better one.
    pub(super) fn stationarity(&mut self, noise: f64) -> Result<Option<Stationarity>> {
        self.set_own_yardstick();
        let Some(shift) = definite_shift(self.problem, self.model)? else { return Ok(None) };
        // Far down an endless valley, the variables are too coarse to show that it goes on.
        let depth = -self.here.value;
        let is_coarse =
            depth > VAST * self.question.start_value.abs().max(1.0) && noise > depth / VAST;
        self.model.downhill(&mut self.memory.step);
        if is_coarse || !curved_part(self.problem, self.model, shift, &mut self.memory.step)? {
            return Ok(None);
        }
        let predicted = self.measure_step();
        if shift > WEAK {
            // The shift, not the function, sets this step's length.
            self.judgement.distance = f64::NAN;
        }
        let is_settled = self.is_settled(predicted, noise);
        let slope = self.unexplained_slope()?;
        let has_slope = self.relative(&slope) > self.question.tolerance;
        let is_kink = has_slope || !is_settled;
        if is_kink {
            if !self.question.last || (!is_settled && self.backtrack(self.here.value - noise)?) {
                return Ok(None);
            }
            if !self.may_be_lone_kink()? {
                if let Some(ray) = Ray::along(self.problem, self.model, slope)? {
                    self.probe(Probe { ray: &ray, shift, noise }, 1.0)?;
                }
                return Ok(None);
            }
            self.memory.step.fill(0.0);
        }
        let (resolution, predicted) = (self.resolution(), if is_kink { 0.0 } else { predicted });
        Ok(Some(Stationarity { shift, resolution, predicted, is_kink, slope }))
    }

    /// Whether the Newton step is not worth taking. A short one near 0 may still matter, beside a
    /// pole or where the minimum is at 10⁻¹².
    fn is_settled(&self, predicted: f64, noise: f64) -> bool {
        let (value, question) = (self.here.value, self.question);
        let gained = question.start_value - value;
        let is_trifling = predicted <= (TRIFLE * value.abs()).max(TRIFLE_OF_GAIN * gained);
        // A run that may not move on is held to its tolerance, which enters the value squared.
        let is_enough = !question.may_move
            && value >= 0.0
            && predicted <= DEFAULT_TOLERANCE * DEFAULT_TOLERANCE * gained;
        let is_short = self.judgement.relative_distance <= question.tolerance;
        (predicted <= noise && self.may_be_rounding(noise))
            || (is_short && (is_trifling || is_enough))
    }

    fn resolution(&self) -> f64 {
        let extents = self.free().map(|i| self.model.scale[i] * self.memory.yardstick[i]);
        let width =
            FINER * self.question.tolerance.min(DEFAULT_TOLERANCE) * extents.fold(0.0, f64::max);
        let (gained, share) =
            (self.question.start_value - self.here.value, FINER * DEFAULT_TOLERANCE);
        (width * width).min(share * share * gained.max(1.0))
    }

    /// Whether `noise` is small enough to come from terms that cancel. More than that hides the
    /// minimum instead of marking it.
    fn may_be_rounding(&self, noise: f64) -> bool {
        let energy = |i: usize| (self.model.scale[i] * self.problem.size(i)).powi(2);
        let curved = self.free().map(energy).fold(0.0, f64::max);
        let terms = self.question.start_value.abs().clamp(curved, VAST * curved);
        noise <= CANCELLATION * terms.max(self.here.value.abs()) + f64::MIN_POSITIVE
    }

    /// Whether one variable is free and its slope holds on the uphill side, as beside a kink and
    /// unlike beside a pole.
    fn may_be_lone_kink(&mut self) -> Result<bool> {
        let &[i] = &self.free().collect::<Vec<_>>()[..] else { return Ok(false) };
        let (slope, reach) =
            (self.here.gradient[i], self.question.tolerance * self.memory.yardstick[i]);
        let mut x = self.here.x.clone();
        x[i] += reach.copysign(slope);
        self.problem.bounds.project(&mut x);
        Ok(self.problem.value(&x)? - self.here.value
            >= CONTRACTION * slope * (x[i] - self.here.x[i]))
    }

    /// Looks for a point below `ceiling` along the Newton step, and keeps it as the better one.
    fn backtrack(&mut self, ceiling: f64) -> Result<bool> {
        let Verdict { better, displacement, .. } = &mut *self.memory;
        let mut length = 1.0;
        while !self.judgement.improved && length > TRIFLE {
            let finite = self.problem.visit(better, &self.here.x, length, displacement)?;
            self.judgement.improved = finite && better.value < ceiling;
            length *= 0.25;
        }
        Ok(self.judgement.improved)
    }

    /// Takes the Newton step of a degenerate minimum, if it gains more than `noise`.
    pub(super) fn take_last_step(&mut self, noise: f64) -> Result<()> {
        let Verdict { better, displacement, .. } = &mut *self.memory;
        let finite = self.problem.visit(better, &self.here.x, 1.0, displacement)?;
        self.judgement.improved = finite
            && better.value < self.here.value - noise
            && self.judgement.relative_distance <= self.question.tolerance;
        Ok(())
    }

    /// Each variable is measured against itself alone. While the method can go on, one that is
    /// far from 0 is measured against how far it has moved, if that is less.
    fn set_own_yardstick(&mut self) {
        let yardstick = |i: usize| {
            let (magnitude, moved) =
                (self.magnitude(i), (self.here.x[i] - self.question.start[i]).abs());
            if self.question.last && !self.question.may_move {
                magnitude
            } else {
                moved.clamp(magnitude / VAST, magnitude)
            }
        };
        self.memory.yardstick = (0..self.here.x.len()).map(yardstick).collect();
    }

    fn unexplained_slope(&mut self) -> Result<Vec<f64>> {
        let mut slope = vec![0.0; self.here.x.len()];
        self.model.multiply(self.problem, &self.memory.step, &mut slope)?;
        let terms = norm(&self.model.gradient) + norm(&self.memory.step);
        // What a solve's own error or the gradient's rounding leaves is no slope.
        let sizes = self.model.scale.iter().zip(&self.here.x).map(|(d, x)| d * x.abs());
        let rounding = MARGIN * ACCURACY * terms + SUM_ROUNDING * sizes.fold(0.0, f64::max);
        for (entry, g) in slope.iter_mut().zip(&self.model.gradient) {
            *entry = if (*entry + g).abs() <= rounding { 0.0 } else { -(*entry + g) };
        }
        Ok(slope)
    }
}
