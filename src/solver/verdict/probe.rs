//! The search for a way down from a stationary point, along its weakest directions, where x³ and
//! −x⁴ show.

use super::inquiry::Inquiry;
use super::rays::{Ray, WEAK, curved_part, spectrum, weak_mixture};
use super::site::SETTLED;
use crate::error::Result;
use crate::linalg::vector::{add_scaled, dot, scatter, update};
use crate::solver::minimum::point::Point;

/// The most eigenvectors, and the most axes, that are probed.
const MOST_RAYS: usize = 24;
/// The mixtures of weak eigenvectors that are probed: xyz and x²y are level along every axis.
const MIXTURES: usize = 12;
/// Distances stay below this, so that their multiples are finite.
const LONGEST: f64 = 1e300;
/// Each probe is this many times as far as the last.
const GROWTH: f64 = 4.0;
/// The nearest probe is this many Newton steps away, since that of xᵖ covers 1/(p − 1) of the way.
const BEYOND_STEP: f64 = 8.0;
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

#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub(super) ray: &'a Ray,
    /// What makes the model's Hessian positive definite.
    pub(super) shift: f64,
    /// The least change that counts.
    pub(super) noise: f64,
}

impl Inquiry<'_, '_> {
    /// The directions to probe, the most doubtful first.
    pub(super) fn rays(&mut self, shift: f64, slope: Vec<f64>) -> Result<Vec<Ray>> {
        let (mut free, n) = (self.free().collect::<Vec<_>>(), self.here.x.len());
        let mut directions: Vec<_> = match spectrum(self.model, &free) {
            Some(pairs) => {
                let weak = pairs.iter().take_while(|(value, _)| *value < WEAK).count();
                let mixtures = (0..if weak > 1 { MIXTURES } else { 0 }).map(|draw| {
                    let mut mixture = vec![0.0; n];
                    (0..weak)
                        .for_each(|k| add_scaled(&mut mixture, scatter(k, 8 + draw), &pairs[k].1));
                    mixture
                });
                pairs.iter().take(MOST_RAYS).map(|pair| pair.1.clone()).chain(mixtures).collect()
            }
            None => (8..11)
                .map(|draw| weak_mixture(self.problem, self.model, shift, draw))
                .collect::<Result<_>>()?,
        };
        let axis = |i: usize| (0..n).map(|k| f64::from(k == i)).collect::<Vec<_>>();
        // Scaling hides a variable that is degenerate alone, but its Newton step stands out.
        let prominence = |i: usize| match self.model.matrix().map(|matrix| matrix.diagonal(i)) {
            Some(curvature) if curvature <= 0.0 => f64::INFINITY,
            _ => self.memory.displacement[i].abs() / self.memory.yardstick[i],
        };
        free.sort_by(|&i, &j| prominence(j).total_cmp(&prominence(i)));
        directions.extend(free.into_iter().take(MOST_RAYS).map(axis));
        directions.extend([self.memory.step.clone(), slope]);
        directions
            .into_iter()
            .filter_map(|direction| Ray::along(self.problem, self.model, direction).transpose())
            .collect()
    }

    /// Probes along `sign` times the ray. A lower point is kept as the better one.
    pub(super) fn probe(&mut self, probe: Probe, sign: f64) -> Result<Side> {
        let Probe { ray, noise, .. } = probe;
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
        let nearest = allowed
            .max(BEYOND_STEP * dot(&self.memory.step, &ray.direction).abs())
            .max(f64::MIN_POSITIVE);
        // The distances include the variable's own size, so that a probe along its axis meets 0.
        let mut distance = own_size.clamp(f64::MIN_POSITIVE, LONGEST);
        let farthest =
            FARTHEST * extent(&|i| self.problem.size(i).max(1.0)).max(nearest).min(LONGEST);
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
            let may_bend = finite && ray.is_weak() && trial.value > here.value + noise;
            let is_on_floor = !may_bend || self.cross_toward_floor(probe, &mut trial)?;
            if finite && trial.value < lowest {
                (lowest, side, since_rise, self.judgement.improved) =
                    (trial.value, Side::Falls, 0, true);
                std::mem::swap(&mut self.memory.better, &mut trial);
            } else if side == Side::Falls {
                break;
            } else if side != Side::Level {
                since_rise += 1;
            } else if trial.value > here.value + noise {
                side = if is_on_floor { Side::Rises } else { Side::Blocked };
            } else if !trial.value.is_finite() {
                side = Side::Undefined;
            } else if room < distance {
                side = Side::Blocked;
            }
            distance *= GROWTH;
        }
        Ok(side)
    }

    /// Moves `trial` across the ray, by this model's Newton steps, in case the valley bends.
    /// Returns whether it reached the floor.
    fn cross_toward_floor(&mut self, probe: Probe, trial: &mut Point) -> Result<bool> {
        /// With a factor, and where each costs an iterative solve.
        const STEPS: (usize, usize) = (8, 2);
        let (here, Probe { ray, shift, noise }) = (self.here, probe);
        let (mut step, mut displacement) = (vec![0.0; here.x.len()], Vec::new());
        let mut slope = step.clone();
        for _ in 0..if self.model.is_direct() { STEPS.0 } else { STEPS.1 } {
            update(&mut slope, &trial.gradient, &self.model.scale, |_, g, d| -g / d);
            slope
                .iter_mut()
                .zip(&here.held)
                .filter(|(_, held)| **held)
                .for_each(|(entry, _)| *entry = 0.0);
            step.copy_from_slice(&slope);
            if !curved_part(self.problem, self.model, shift, &mut step)? {
                break;
            }
            let along = dot(&step, &ray.direction);
            add_scaled(&mut step, -along, &ray.direction);
            let rise = trial.value - here.value;
            if rise <= noise || dot(&slope, &step).abs() <= SETTLED * rise {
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
