//! Walks away from a point along one direction, to see whether the value falls or rises.

use super::Inquiry;
use super::singular::{Ray, WEAK};
use crate::error::Result;
use crate::linalg::vector::{add_scaled, dot, update};
use crate::solver::minimum::point::Point;

/// Each probe is this many times as far as the last.
const GROWTH: f64 = 4.0;
/// The farthest probe, in units of the variables' own sizes, or of 1 if that is more.
const FARTHEST: f64 = 256.0;
/// How many probes follow the first that rises, in case a higher-order term takes over.
const AFTER_RISE: usize = 2;

/// What the value does on one side of the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Falls,
    Rises,
    /// It rises, but perhaps only because the probe lost the floor of a valley, or met a bound.
    Blocked,
    /// The function's domain ends there.
    Undefined,
    Level,
}

impl Inquiry<'_, '_> {
    /// Probes along `sign · ray`. A lower point is kept as the better one.
    pub(super) fn probe(&mut self, ray: &Ray, sign: f64, shift: f64, noise: f64) -> Result<Side> {
        let here = self.here;
        if self.judgement.improved {
            return Ok(Side::Falls);
        }
        let extent = |size: &dyn Fn(usize) -> f64| -> f64 {
            (0..here.x.len()).map(|i| ray.direction[i].abs() * self.model.scale[i] * size(i)).sum()
        };
        let own_size = extent(&|i| self.problem.size(i));
        // The minimum may lie anywhere within the tolerance, so a fall nearer than that is no fault.
        let allowed = self.question.tolerance * extent(&|i| self.memory.yardstick[i]);
        let nearest =
            allowed.max(8.0 * dot(&self.memory.step, &ray.direction).abs()).max(f64::MIN_POSITIVE);
        // The distances include the variable's own size, so that a probe along its axis meets 0.
        let mut distance = own_size.clamp(f64::MIN_POSITIVE, 1e300);
        let farthest =
            FARTHEST * extent(&|i| self.problem.size(i).max(1.0)).max(nearest).min(1e300);
        while distance > GROWTH * nearest {
            distance /= GROWTH;
        }
        distance = distance.max(nearest);

        let mut direction = Vec::new();
        self.model.unscale(&ray.direction, &mut direction);
        direction.iter_mut().for_each(|entry| *entry *= sign);
        let room = self.problem.bounds.room(&here.x, &direction);
        let (mut trial, mut side, mut since_rise) = (Point::default(), Side::Level, 0);
        let mut lowest = here.value - noise;
        while distance <= farthest && since_rise <= AFTER_RISE {
            let finite = self.problem.visit(&mut trial, &here.x, distance, &direction)?;
            let mut on_floor = true;
            if finite && ray.curvature < WEAK && trial.value > here.value + noise {
                on_floor = self.descend_to_floor(ray, shift, noise, &mut trial)?;
            }
            if finite && trial.value < lowest {
                (lowest, side, since_rise, self.judgement.improved) =
                    (trial.value, Side::Falls, 0, true);
                std::mem::swap(&mut self.memory.better, &mut trial);
            } else if side == Side::Falls {
                break;
            } else if side != Side::Level {
                since_rise += 1;
            } else if trial.value > here.value + noise {
                side = if on_floor { Side::Rises } else { Side::Blocked };
            } else if !trial.value.is_finite() {
                side = Side::Undefined;
            } else if room < distance {
                side = Side::Blocked;
            }
            distance *= GROWTH;
        }
        Ok(side)
    }

    /// Moves `trial` across the ray, by Newton steps, to the floor of a valley that bends.
    ///
    /// Returns whether it got there.
    fn descend_to_floor(
        &mut self,
        ray: &Ray,
        shift: f64,
        noise: f64,
        trial: &mut Point,
    ) -> Result<bool> {
        let here = self.here;
        let (mut step, mut displacement) = (vec![0.0; here.x.len()], Vec::new());
        let mut slope = step.clone();
        for _ in 0..if self.model.is_direct() { 8 } else { 2 } {
            update(&mut slope, &trial.gradient, &self.model.scale, |_, g, d| -g / d);
            slope
                .iter_mut()
                .zip(&here.held)
                .filter(|(_, held)| **held)
                .for_each(|(entry, _)| *entry = 0.0);
            step.copy_from_slice(&slope);
            if !self.curved_part(shift, &mut step)? {
                break;
            }
            let along = dot(&step, &ray.direction);
            add_scaled(&mut step, -along, &ray.direction);
            let rise = trial.value - here.value;
            if rise <= noise || dot(&slope, &step).abs() <= 0.01 * rise {
                return Ok(true);
            }
            self.model.unscale(&step, &mut displacement);
            let next = &mut self.memory.trial;
            if !self.problem.visit(next, &trial.x, 1.0, &displacement)? || next.value >= trial.value
            {
                break;
            }
            std::mem::swap(next, trial);
        }
        Ok(false)
    }
}
