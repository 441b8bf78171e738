//! Restoration: damped Newton steps on half the sum of the squared residuals, within the limits,
//! until the filter takes the point back.

use super::walls::{Walls, inside};
use super::{Barrier, SHIFTS};
use crate::error::Result;
use crate::linalg::vector::{dot, is_finite, largest};
use crate::solver::constrained::point::Point;
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::{Curvature, Hessian, System};
use crate::solver::run::store::Store;

/// The share of its first infeasibility that a restoration must get below.
const GOAL: f64 = 0.9;
/// The most that all the walls together may weigh, as a share of the cost.
const WALLS_SHARE: f64 = 0.1;
/// What the weight is multiplied by once a step gains less than it.
const FALL: f64 = 0.01;
/// A gain of this share of the cost is rounding.
const NO_GAIN: f64 = 1e-14;
/// The damping eases by this factor after a full step, and by the next after one without gain.
const EASING: f64 = 10.0;
const IDLE_EASING: f64 = 1e3;
/// So many steps without gain end the search. The damping cannot then be what held them back.
const IDLE_STEPS: u64 = 4;
/// A step that leaves this share of the cost is slow.
const SLOW: f64 = 0.8;
/// The least curvature that a variable is damped by, relative to the cost.
const FLAT: f64 = 1e-8;
/// The share of the predicted fall that Armijo's condition asks for.
const SUFFICIENT: f64 = 1e-4;

#[derive(Clone, Debug, Default)]
pub(crate) struct Restoration {
    pub(crate) weight: f64,
    damping: f64,
    goal: f64,
    idle: u64,
    /// Whether the last step gained little, as near a least violation that is not 0. Only then do the
    /// constraints' curvatures help (Fletcher and Xu 1987).
    is_slow: bool,
}

pub(crate) fn cost(point: &Point) -> f64 {
    let residuals = point.residuals();
    0.5 * dot(&residuals, &residuals)
}

impl Restoration {
    /// Begins at `point`, which the filter then forbids.
    pub(crate) fn begin(barrier: &mut Barrier, program: &Program, point: &mut Point) -> Self {
        let score = barrier.score(program, point);
        barrier.filter.add(score);
        let goal = GOAL * score.infeasibility;
        let mut restoration = Self { goal, ..Self::default() };
        restoration.restart(program, point);
        restoration
    }

    /// Goes on from `point`, which the last steps did not lead to.
    pub(crate) fn restart(&mut self, program: &Program, point: &mut Point) {
        let size = largest(&point.residuals());
        self.weight = WALLS_SHARE * cost(point) / program.walls.len().max(1) as f64;
        (self.damping, self.idle) = (SHIFTS.0, 0);
        for k in program.variables()..point.entries.len() {
            let value = point.constraints[k - program.variables()];
            point.entries[k] =
                inside(value, program.limits[k], WALLS_SHARE * size.min(WALLS_SHARE));
        }
        Walls::keep_clear(program, point);
        let force = |distance: f64| (self.weight / distance).min(size);
        point.forces = program.walls.iter().map(|wall| force(wall.distance(point))).collect();
        point.multipliers = point.residuals();
    }

    /// The next point and the step's length, or `None` where the cost is stationary.
    pub(crate) fn step(
        &mut self,
        program: &mut Program,
        system: &mut System,
        point: &Point,
    ) -> Result<Option<(Point, f64)>> {
        if !program.differentiate(point, 0.0)? || !self.factor(program, system, point)? {
            return Ok(None);
        }
        let walls = Walls(self.weight);
        let slopes = walls.added(program, point, program.slopes.clone());
        let step = system.solve(program, &slopes, &vec![0.0; point.multipliers.len()]).entries;
        let (gain, here) = (-dot(&slopes, &step), cost(point));
        let all_walls = self.weight * program.walls.len() as f64;
        if self.idle >= IDLE_STEPS || !is_finite(&step) {
            return Ok(None);
        }
        let merit = here + walls.value(program, point);
        let longest = walls.room(program, point, &step);
        let mut length = longest;
        while length >= f64::EPSILON * longest {
            let mut trial = Walls::moved(program, point, &step, length);
            let allowed = merit - SUFFICIENT * length * gain + NO_GAIN * merit.abs();
            let is_finite = program.evaluate(&mut trial)?;
            self.settle_slacks(program, &mut trial);
            let reached = cost(&trial) + walls.value(program, &trial);
            if is_finite && reached <= allowed {
                trial.forces = walls.forces(program, point, &step, &trial);
                trial.multipliers = trial.residuals();
                self.is_slow = cost(&trial) > SLOW * here;
                // Within rounding of a wall, a step promises more than it can give.
                let gain = gain.min(merit - reached);
                let is_idle = gain.max(all_walls) <= NO_GAIN * here;
                self.idle = if is_idle { self.idle + 1 } else { 0 };
                let easing = if is_idle { IDLE_EASING } else { EASING };
                self.damping *= if length == longest { 1.0 / easing } else { longest / length };
                if gain <= all_walls.max(NO_GAIN * here) || all_walls > cost(&trial) {
                    self.weight *= FALL;
                }
                return Ok(Some((trial, length)));
            }
            length *= 0.5;
        }
        if std::mem::replace(&mut self.is_slow, true) {
            Ok(None)
        } else {
            self.step(program, system, point)
        }
    }

    /// Moves each slack that is clear of its limits to where it costs least. A step moves it only
    /// linearly, so the curvature of a constraint that is far from active would hold the run back.
    fn settle_slacks(&self, program: &Program, point: &mut Point) {
        let slopes = Walls(self.weight).added(program, point, vec![0.0; point.entries.len()]);
        for (k, value) in (program.variables()..).zip(&point.constraints) {
            let (slack, (low, high)) = (&mut point.entries[k], program.limits[k]);
            let (best, half_room) = (value - slopes[k], 0.5 * (*slack - low).min(high - *slack));
            if (best - *slack).abs() < half_room && self.weight < half_room * half_room {
                *slack = best;
            }
        }
    }

    /// Factors the equations, with each variable damped in proportion to its own curvature.
    fn factor(&mut self, program: &Program, system: &mut System, point: &Point) -> Result<bool> {
        let (stiffness, n) = (Walls::stiffness(program, point), program.variables());
        let least = FLAT * cost(point);
        let mut curvatures: Vec<f64> =
            point.x().iter().map(|x| least / x.abs().max(1.0).powi(2)).collect();
        program.matrix.entries().for_each(|(i, j, entry)| match (i < n, j < n) {
            (false, true) => curvatures[j] += entry * entry,
            (true, _) if self.is_slow && i == j => curvatures[j] += entry.abs(),
            _ => {}
        });
        self.damping = self.damping.max(SHIFTS.1);
        let hessian = if self.is_slow { Hessian::Exact } else { Hessian::None };
        while self.damping <= SHIFTS.2 {
            let damped =
                |k: usize| stiffness[k] + curvatures.get(k).map_or(0.0, |c| self.damping * c);
            if system.factor(program, hessian, damped, |_| 1.0)? == Curvature::Positive {
                return Ok(true);
            }
            self.damping *= EASING;
        }
        Ok(false)
    }

    pub(crate) fn has_succeeded(
        &self,
        barrier: &Barrier,
        program: &Program,
        point: &Point,
    ) -> bool {
        let score = barrier.score(program, point);
        score.infeasibility <= self.goal && barrier.filter.allows(score)
    }

    /// Readies `point` for the main method again. Its multipliers meant something else here.
    pub(crate) fn hand_back(
        barrier: &mut Barrier,
        program: &mut Program,
        system: &mut System,
        point: &mut Point,
    ) -> Result<()> {
        if !barrier.filter.allows(barrier.score(program, point)) {
            barrier.filter.clear();
        }
        let force = |distance: f64| (barrier.weight / distance).min(super::WILD_MULTIPLIER);
        point.forces = program.walls.iter().map(|wall| force(wall.distance(point))).collect();
        Barrier::estimate_multipliers(program, system, point)
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        store.number("restoration weight", &mut self.weight);
        store.number("restoration damping", &mut self.damping);
        store.number("restoration goal", &mut self.goal);
        store.count("restoration idle", &mut self.idle);
        store.flag("restoration slow", &mut self.is_slow);
    }
}
