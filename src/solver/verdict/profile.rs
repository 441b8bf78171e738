//! The last test of a degenerate minimum: hold one variable a little way off, and minimise over
//! the others.
//!
//! Unlike a probe, that follows a valley however it bends, and finds a narrow cone of descent, as
//! in (x − 2y)⁴ − y⁴/100.

use super::probe::Side;
use super::singular::{Ray, WEAK};
use super::{Finding, Inquiry};
use crate::error::Result;
use crate::solver::bounds::Bounds;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::{Point, Problem};
use crate::solver::run::iteration::{Entries, Progress};
use crate::solver::step::trust_region::TrustRegion;

/// The most free variables of a point that is tested so, and the fewest that are held in turn.
pub(super) const MOST_FREE: usize = 30;
const LEAST_HELD: usize = 3;
const MOST_STEPS: usize = 80;
/// How far off a variable is held, as shares of its size.
const NEAR: [f64; 5] = [1e-4, 1e-2, 0.05, 0.2, 0.4];
const FAR: [f64; 2] = [1.0, 4.0];

impl Inquiry<'_, '_> {
    /// The finding for a point that has passed the probes along `rays`.
    pub(super) fn by_profiles(&mut self, rays: &[Ray], noise: f64) -> Result<Finding> {
        let mut held = Vec::new();
        for ray in rays {
            if ray.curvature >= WEAK && held.len() >= LEAST_HELD {
                continue;
            }
            let share = |i: usize| ray.direction[i].abs();
            let most = (0..ray.direction.len()).map(share).fold(0.0, f64::max);
            let leading = (0..ray.direction.len()).filter(|&i| share(i) > 0.5 * most);
            held.extend(leading.filter(|i| !held.contains(i)).collect::<Vec<_>>());
        }
        let mut finding = Finding::Degenerate;
        for &i in &held {
            let sides = [self.profile(i, 1.0, &NEAR, noise)?, self.profile(i, -1.0, &NEAR, noise)?];
            // Near an asymptote the run has only just come down to the level that lies ahead.
            let ahead = match sides {
                [Side::Falls, _] | [_, Side::Falls] => Side::Falls,
                [Side::Level, Side::Rises] => self.profile(i, 1.0, &FAR, noise)?,
                [Side::Rises, Side::Level] => self.profile(i, -1.0, &FAR, noise)?,
                _ => continue,
            };
            match ahead {
                Side::Falls => return Ok(Finding::Saddle),
                Side::Level if self.here.value.abs() > 1e3 * noise => finding = Finding::Flat,
                _ => {}
            }
        }
        Ok(finding)
    }

    /// What the least value does as variable `i` is held at these distances, on one side.
    fn profile(&mut self, i: usize, sign: f64, shares: &[f64], noise: f64) -> Result<Side> {
        let mut point = self.here.clone();
        for share in shares {
            point.x[i] = self.here.x[i] + sign * share * self.problem.size(i);
            if self.judgement.improved || self.problem.bounds.clamp(i, point.x[i]) != point.x[i] {
                return Ok(Side::Blocked);
            }
            let is_settled = self.minimise_others(i, &mut point, noise)?;
            let rise = point.value - self.here.value;
            if rise < -10.0 * noise && point.is_finite() {
                self.problem.evaluate(&mut point)?;
                self.judgement.improved = point.is_finite();
                self.memory.better = point;
                return Ok(Side::Falls);
            } else if !is_settled {
                return Ok(Side::Blocked);
            } else if rise > 100.0 * noise {
                // An asymptote rises gently. A valley of minima that ends does not.
                return Ok(if rise < 1e8 * noise { Side::Rises } else { Side::Blocked });
            }
        }
        Ok(Side::Level)
    }

    /// Takes trust-region steps from `point` with variable `i` fixed. Returns whether they settle.
    fn minimise_others(&mut self, i: usize, point: &mut Point, noise: f64) -> Result<bool> {
        let Problem { oracle, bounds, reach } = &mut *self.problem;
        let side = |k: usize| if k == i { (point.x[i], point.x[i]) } else { bounds.of(k) };
        let Ok(bounds) = &Bounds::new(&(0..reach.len()).map(side).collect::<Vec<_>>(), reach.len())
        else {
            return Ok(false);
        };
        let problem = &mut Problem { oracle: &mut **oracle, bounds, reach };
        let (mut method, model) = (TrustRegion::new(None), &mut Model::default());
        let (trial, entries) = (&mut self.memory.trial, &mut Entries::default());
        problem.evaluate(point)?;
        let mut last_gain = 0.0;
        for _ in 0..MOST_STEPS {
            if !point.is_finite() {
                break;
            }
            match method.advance(problem, model, point, trial, entries)? {
                Progress::Stuck(_) => return Ok(true),
                Progress::Rejected => continue,
                Progress::Moved => std::mem::swap(point, trial),
            }
            let (gain, rise) = (trial.value - point.value, point.value - self.here.value);
            // Steps off a ridge gain little too, but each gains more than the last.
            if rise < -10.0 * noise || gain <= (1e-3 * rise.abs().max(noise)).min(last_gain) {
                return Ok(true);
            }
            last_gain = gain;
        }
        Ok(false)
    }
}
