//! The verdict where the Hessian is singular, indefinite or misleading.
//!
//! The point must be stationary in the directions that have curvature, and have no slope in the
//! others. Then the value is probed along the weakest directions, where x³ and −x⁴ show.

use super::probe::Side;
use super::profile::MOST_FREE;
use super::{ACCURACY, Finding, Inquiry, Verdict};
use crate::error::Result;
use crate::linalg::eigenpairs;
use crate::linalg::vector::{add_scaled, assign, dot, norm, scatter};

/// In the model, whose diagonal is 1, a curvature below this cannot be told from none.
const NULL: f64 = 1e-11;
/// A curvature below this may belong to a valley that bends.
pub(super) const WEAK: f64 = 1e-4;
/// The most free variables for which eigenvectors are computed, and for which all are probed.
const EIGEN_LIMIT: usize = 150;
const FEW: usize = 24;

/// A unit direction in the model's variables.
pub(super) struct Ray {
    pub(super) curvature: f64,
    pub(super) direction: Vec<f64>,
}

impl Inquiry<'_, '_> {
    pub(super) fn as_singular(&mut self) -> Result<Finding> {
        self.set_own_yardstick();
        let Some(shift) = self.definite_shift()? else { return Ok(Finding::Elsewhere) };
        let noise = self.noise()?;
        let ceiling = self.here.value - noise;
        // Far down an endless valley, the variables are too coarse to show that it goes on.
        let depth = -self.here.value;
        if depth > 1e6 * self.question.start_value.abs().max(1.0) && noise > 1e-6 * depth {
            return Ok(Finding::Elsewhere);
        }

        let mut step = std::mem::take(&mut self.memory.step);
        self.model.downhill(&mut step);
        let solved = self.curved_part(shift, &mut step)?;
        self.memory.step = step;
        if !solved {
            return Ok(Finding::Elsewhere);
        }
        let predicted = self.measure_step();
        if shift > WEAK {
            // The shift, not the function, sets this step's length.
            self.judgement.distance = f64::NAN;
        }
        let tolerance = self.question.tolerance;
        // A short step near 0 may still matter, beside a pole or where the minimum is at 10⁻¹².
        let gained = self.question.start_value - self.here.value;
        let trifling = predicted <= (1e-12 * self.here.value.abs()).max(1e-30 * gained);
        let short = self.judgement.relative_distance <= tolerance;
        let settled = (predicted <= noise && self.may_be_rounding(noise))
            || (short
                && (trifling
                    || !self.question.may_move
                        && self.here.value >= 0.0
                        && predicted <= 1e-14 * gained));
        let slope = self.unexplained_slope()?;
        let stationary = settled && self.relative(&slope) <= tolerance;
        if !stationary {
            if !self.question.last || (!settled && self.backtrack(ceiling)?) {
                return Ok(Finding::Elsewhere);
            }
            if !self.may_be_lone_kink()? {
                if let Some(ray) = self.ray(slope)? {
                    self.probe(&ray, 1.0, shift, noise)?;
                }
                return Ok(Finding::Elsewhere);
            }
            self.memory.step.fill(0.0);
        }

        // A fall along a valley is no fault if it is far below what the tolerance costs across it.
        let spread = self
            .free()
            .into_iter()
            .map(|i| self.model.scale[i] * self.memory.yardstick[i])
            .fold(0.0, f64::max);
        let width = 1e-3 * tolerance.min(1e-7) * spread;
        let resolution = (width * width).min(1e-20 * gained.max(1.0));
        let mut finding = Finding::Flat;
        let mut plateau = false;
        let mut underflows = None;
        let rays = self.rays(shift, slope)?;
        for ray in &rays {
            let noise = if ray.curvature < WEAK { noise.max(resolution) } else { noise };
            let sides = [self.probe(ray, 1.0, shift, noise)?, self.probe(ray, -1.0, shift, noise)?];
            if self.judgement.improved {
                return Ok(if stationary { Finding::Saddle } else { Finding::Elsewhere });
            }
            if sides != [Side::Level; 2] {
                finding = Finding::Degenerate;
            }
            if !stationary && sides.iter().any(|side| matches!(side, Side::Level | Side::Undefined))
            {
                return Ok(if sides.contains(&Side::Level) {
                    Finding::Flat
                } else {
                    Finding::Elsewhere
                });
            }
            if sides.contains(&Side::Level) {
                // A valley of minima has no curvature along it, and is level both ways. A region
                // of minima, as under a hinge, has exactly none.
                let hinge =
                    ray.curvature == 0.0 && dot(&ray.direction, &self.model.gradient) == 0.0;
                let one_sided = sides.contains(&Side::Rises) && !hinge;
                if underflows.is_none() {
                    underflows = Some(self.problem.oracle.underflows(&self.here.x)?);
                }
                plateau |= ray.curvature.abs() > 100.0 * shift.min(WEAK * WEAK)
                    || one_sided
                    || underflows == Some(true);
            }
        }
        let few = (2..=MOST_FREE).contains(&self.free().len());
        if !plateau && finding.is_solution() && few && self.question.may_descend {
            finding = self.by_profiles(&rays, noise.max(resolution))?;
        }
        if !plateau && finding.is_solution() && self.question.may_move && stationary {
            self.backtrack_once(ceiling)?;
        }
        Ok(if plateau { Finding::Flat } else { finding })
    }

    /// Whether `noise` is small enough to come from terms that cancel. More than that is the
    /// function's own, and hides the minimum instead of marking it.
    fn may_be_rounding(&self, noise: f64) -> bool {
        let energy = |i: usize| (self.model.scale[i] * self.problem.size(i)).powi(2);
        let curved = self.free().into_iter().map(energy).fold(0.0, f64::max);
        let terms = self.question.start_value.abs().clamp(curved, 1e6 * curved);
        noise <= 1e-9 * terms.max(self.here.value.abs()) + f64::MIN_POSITIVE
    }

    /// Whether one variable is free and its slope holds on the uphill side, as beside a kink and
    /// unlike beside a pole. A rise on both sides then settles the matter.
    fn may_be_lone_kink(&mut self) -> Result<bool> {
        let &[i] = &self.free()[..] else { return Ok(false) };
        let (slope, reach) =
            (self.here.gradient[i], self.question.tolerance * self.memory.yardstick[i]);
        let mut x = self.here.x.clone();
        x[i] += reach.copysign(slope);
        self.problem.bounds.project(&mut x);
        Ok(self.problem.value(&x)? - self.here.value >= 0.25 * slope * (x[i] - self.here.x[i]))
    }

    /// Takes the Newton step of a degenerate minimum, if it gains anything.
    fn backtrack_once(&mut self, ceiling: f64) -> Result<()> {
        let Verdict { better, displacement, .. } = &mut *self.memory;
        let finite = self.problem.visit(better, &self.here.x, 1.0, displacement)?;
        self.judgement.improved = finite
            && better.value < ceiling
            && self.judgement.relative_distance <= self.question.tolerance;
        Ok(())
    }

    fn free(&self) -> Vec<usize> {
        (0..self.here.x.len()).filter(|&i| !self.here.holds(i)).collect()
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
                moved.clamp(1e-6 * magnitude, magnitude)
            }
        };
        self.memory.yardstick = (0..self.here.x.len()).map(yardstick).collect();
    }

    /// A shift that makes the Hessian positive definite: `NULL`, or a few times the least that does.
    fn definite_shift(&mut self) -> Result<Option<f64>> {
        let mut is_definite = |shift: f64| {
            self.model.random_direction(3, &mut self.memory.spare);
            self.model.solve(self.problem, shift, ACCURACY, &mut self.memory.spare)
        };
        // Iterating on a nearly singular system needs more of a margin than factoring it.
        let (mut low, mut high) = (NULL, 1e6);
        for shift in [NULL, 1e-8] {
            if is_definite(shift)? {
                return Ok(Some(shift));
            }
            low = shift;
        }
        if !is_definite(high)? {
            return Ok(None);
        }
        while high > 2.0 * low {
            let middle = (low * high).sqrt();
            *if is_definite(middle)? { &mut high } else { &mut low } = middle;
        }
        Ok(Some(1.5 * high))
    }

    /// Replaces `v` by H⁻¹v in the directions whose curvature is well above `shift`, and by about
    /// 0 in the others.
    pub(super) fn curved_part(&mut self, shift: f64, v: &mut [f64]) -> Result<bool> {
        let mut filtered = vec![0.0; v.len()];
        if !self.model.solve(self.problem, shift, ACCURACY, v)? {
            return Ok(false);
        }
        // Each pass multiplies by λ / (λ + shift). Negative curvature would grow under it.
        for _ in (0..2).filter(|_| shift < WEAK) {
            filtered.copy_from_slice(v);
            if !self.model.solve(self.problem, shift, ACCURACY, &mut filtered)? {
                return Ok(false);
            }
            add_scaled(v, -shift, &filtered);
        }
        Ok(true)
    }

    /// Minus the part of the gradient that the Newton step leaves.
    fn unexplained_slope(&mut self) -> Result<Vec<f64>> {
        let mut slope = vec![0.0; self.here.x.len()];
        self.model.multiply(self.problem, &self.memory.step, &mut slope)?;
        let terms = norm(&self.model.gradient) + norm(&self.memory.step);
        // What a solve's own error or the gradient's rounding leaves is no slope.
        let spread = (0..slope.len())
            .map(|i| self.model.scale[i] * self.here.x[i].abs())
            .fold(0.0, f64::max);
        let rounding = 10.0 * ACCURACY * terms + 1e3 * f64::EPSILON * spread;
        for (entry, g) in slope.iter_mut().zip(&self.model.gradient) {
            *entry = if (*entry + g).abs() <= rounding { 0.0 } else { -(*entry + g) };
        }
        Ok(slope)
    }

    /// How much the value can differ between points by rounding alone, measured at this one.
    fn noise(&mut self) -> Result<f64> {
        let (here, trial) = (self.here, &mut self.memory.trial);
        let mut noise = (8.0 * f64::EPSILON * here.value.abs()).max(f64::MIN_POSITIVE);
        for (draw, ulps) in [4.0, 16.0, 64.0].into_iter().enumerate() {
            // A second difference, so that the slope does not count.
            let mut difference = -2.0 * here.value;
            for sign in [1.0, -1.0] {
                assign(&mut trial.x, &here.x);
                for (i, x) in trial.x.iter_mut().enumerate() {
                    let shift = *x * ulps * f64::EPSILON * scatter(i, 4 + draw);
                    let (low, high) = self.problem.bounds.of(i);
                    if *x - shift.abs() >= low && *x + shift.abs() <= high {
                        *x += sign * shift;
                    }
                }
                difference += self.problem.value(&trial.x)?;
            }
            if difference.is_finite() {
                noise = noise.max(3.0 * difference.abs());
            }
        }
        Ok(noise)
    }

    fn ray(&mut self, mut direction: Vec<f64>) -> Result<Option<Ray>> {
        let length = norm(&direction);
        if !(length > 0.0 && length.is_finite()) {
            return Ok(None);
        }
        direction.iter_mut().for_each(|entry| *entry /= length);
        let mut product = vec![0.0; direction.len()];
        self.model.multiply(self.problem, &direction, &mut product)?;
        Ok(Some(Ray { curvature: dot(&direction, &product), direction }))
    }

    /// The directions to probe, the most doubtful first.
    fn rays(&mut self, shift: f64, slope: Vec<f64>) -> Result<Vec<Ray>> {
        let (free, n) = (self.free(), self.here.x.len());
        let matrix = self.model.matrix().filter(|_| free.len() <= EIGEN_LIMIT);
        let mut directions = match matrix.and_then(|matrix| eigenpairs(matrix, &free)) {
            Some(pairs) => {
                let weak = pairs.iter().take_while(|(value, _)| *value < WEAK).count();
                // Between the weak eigenvectors too: xyz and x²y are level along every axis.
                let mixtures = (0..if weak > 1 { 12 } else { 0 }).map(|draw| {
                    let mut mixture = vec![0.0; n];
                    (0..weak)
                        .for_each(|k| add_scaled(&mut mixture, scatter(k, 8 + draw), &pairs[k].1));
                    mixture
                });
                let mixtures: Vec<_> = mixtures.collect();
                pairs.into_iter().take(FEW).map(|(_, vector)| vector).chain(mixtures).collect()
            }
            None => self.weakest_directions(shift)?,
        };
        let axis = |i: usize| (0..n).map(|k| f64::from(k == i)).collect::<Vec<_>>();
        // Scaling hides a variable that is degenerate alone, but its Newton step stands out.
        let mut suspects = free;
        let prominence = |i: usize| match self.model.matrix().map(|matrix| matrix.diagonal(i)) {
            Some(curvature) if curvature <= 0.0 => f64::INFINITY,
            _ => self.memory.displacement[i].abs() / self.memory.yardstick[i],
        };
        suspects.sort_by(|&i, &j| prominence(j).total_cmp(&prominence(i)));
        directions.extend(suspects.into_iter().take(FEW).map(axis));
        directions.extend([self.memory.step.clone(), slope]);
        directions.into_iter().filter_map(|direction| self.ray(direction).transpose()).collect()
    }

    /// Mixtures of the lowest eigenvectors, by inverse iteration.
    fn weakest_directions(&mut self, shift: f64) -> Result<Vec<Vec<f64>>> {
        let mut directions = Vec::new();
        for draw in 8..11 {
            let mut direction = Vec::new();
            self.model.random_direction(draw, &mut direction);
            for _ in 0..if shift < WEAK { 2 } else { 16 } {
                self.model.solve(self.problem, shift, ACCURACY, &mut direction)?;
                let length = norm(&direction);
                direction.iter_mut().for_each(|entry| *entry /= length);
            }
            directions.push(direction);
        }
        Ok(directions)
    }
}
