//! The primal-dual interior-point step, with a filter and second-order corrections (Wächter and
//! Biegler 2006, algorithm A). The constants are the paper's, but for `SPOILT`.

pub(crate) mod active_set;
mod cones;
mod filter;
pub(crate) mod restoration;
mod walls;

pub(crate) use walls::inside;

use crate::error::Result;
use crate::linalg::vector::{add_scaled, dot, is_finite, largest};
use crate::solver::constrained::point::{Point, Step};
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::{Curvature, Hessian, System};
use crate::solver::run::store::Store;
use filter::{Filter, Score};
use walls::Walls;

/// A barrier problem is solved once its error is within this multiple of its weight.
const SOLVED: f64 = 10.0;
/// The weight then falls by this factor, or to this power if that is less.
const FALL: (f64, f64) = (0.2, 1.5);
/// The least weight. Its square root is below the rounding of a variable of size 1.
const LEAST_WEIGHT: f64 = 1e-32;
/// Multipliers larger than this on average loosen the error in proportion.
const USUAL_MULTIPLIER: f64 = 100.0;
/// A first estimate of the multipliers beyond this is no use, and is dropped.
const WILD_MULTIPLIER: f64 = 1e3;
/// A cold start's weight, and the share by which it moves entries away from their limits.
const FIRST_WEIGHT: f64 = 0.1;
const PUSH: f64 = 0.01;
/// A shift that fails grows by the first factor, or by the second if none was needed before. The next
/// iteration begins with it divided by the third.
const SHIFT_FACTORS: (f64, f64, f64) = (8.0, 100.0, 3.0);
/// The first shift of a Hessian that is not positive, and the least and the most.
const SHIFTS: (f64, f64, f64) = (1e-4, 1e-20, 1e40);
/// The softness of dependent constraints, at a weight of 1.
const SOFTNESS: f64 = 1e-8;
/// The most corrections of one step, and the share of the infeasibility that each may leave.
const CORRECTIONS: (usize, f64) = (4, 0.99);
/// A step that the line search has cut to this share had little to do with the problem.
const SPOILT: f64 = 1e-3;
/// A change of no more than this share of an entry, or of the merit, is lost in rounding.
const NEGLIGIBLE: f64 = 10.0 * f64::EPSILON;

/// How a run begins: from anywhere, or from near a solution.
#[derive(Clone, Copy)]
pub(crate) enum Opening {
    Cold,
    /// With this weight.
    Warm(f64),
}

impl Opening {
    pub(crate) fn weight(self) -> f64 {
        match self {
            Self::Cold => FIRST_WEIGHT,
            Self::Warm(weight) => weight.max(LEAST_WEIGHT),
        }
    }

    /// The share by which entries are moved away from their limits.
    pub(crate) fn margin(self) -> f64 {
        match self {
            Self::Cold => PUSH,
            Self::Warm(_) => PUSH * self.weight().sqrt(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Barrier {
    pub(crate) weight: f64,
    filter: Filter,
    /// The last shift that the Hessian needed.
    shift: f64,
    /// Whether the last step could not move the point.
    is_spent: bool,
}

impl Barrier {
    /// The first point, at `x`. Its value is NaN if the functions are not finite there.
    pub(crate) fn open(
        program: &mut Program,
        system: &mut System,
        x: &[f64],
        opening: Opening,
    ) -> Result<(Self, Point)> {
        let (n, margin, weight) = (x.len(), opening.margin(), opening.weight());
        let entries = program.limits.iter().enumerate();
        let entries = entries.map(|(k, &limits)| inside(*x.get(k).unwrap_or(&0.0), limits, margin));
        let multipliers = vec![0.0; program.limits.len() - n];
        let mut point = Point { entries: entries.collect(), multipliers, ..Point::default() };
        Walls::keep_clear(program, &mut point);
        let is_finite = program.evaluate(&mut point)?;
        for (k, &value) in (n..).zip(&point.constraints) {
            point.entries[k] = inside(value, program.limits[k], margin);
        }
        Walls::keep_clear(program, &mut point);
        let force =
            |distance: f64| if let Opening::Cold = opening { 1.0 } else { weight / distance };
        point.forces = program.walls.iter().map(|wall| force(wall.distance(&point))).collect();
        let mut barrier = Self { weight, ..Self::default() };
        barrier.filter.unit = point.infeasibility().max(1.0);
        if is_finite {
            Self::estimate_multipliers(program, system, &mut point)?;
        }
        Ok((barrier, point))
    }

    /// Sets the multipliers to those that leave the least slope.
    fn estimate_multipliers(
        program: &mut Program,
        system: &mut System,
        point: &mut Point,
    ) -> Result<()> {
        point.multipliers.fill(0.0);
        if point.multipliers.is_empty() || !program.differentiate(point, 1.0)? {
            return Ok(());
        }
        let n = program.variables();
        let stiffness = |k: usize| match program.limits[k] {
            (low, high) if low == high => f64::INFINITY,
            (f64::NEG_INFINITY, f64::INFINITY) if k >= n => 0.0,
            _ => 1.0,
        };
        if system.factor(program, Hessian::None, stiffness, |_| 0.0)? == Curvature::Positive {
            let slopes = Walls(0.0).balanced(program, point);
            let estimate = system.solve(program, &slopes, &point.multipliers).multipliers;
            if is_finite(&estimate) && largest(&estimate) <= WILD_MULTIPLIER {
                point.multipliers = estimate;
            }
        }
        Ok(())
    }

    /// The largest slope that the multipliers and forces leave, at the differentiated `point`.
    pub(crate) fn imbalance(program: &Program, point: &Point, weight: f64) -> f64 {
        largest(&Walls(weight).balanced(program, point))
    }

    /// Lowers the weight for as long as `point` solves its problem.
    pub(crate) fn tighten(&mut self, program: &Program, point: &Point) {
        let looseness = |lists: &[&[f64]]| {
            let sizes = lists.iter().copied().flatten().map(|multiplier| multiplier.abs());
            (sizes.clone().sum::<f64>() / sizes.count() as f64 / USUAL_MULTIPLIER).max(1.0)
        };
        let imbalance = Self::imbalance(program, point, self.weight);
        let error = (imbalance / looseness(&[&point.multipliers, &point.forces]))
            .max(largest(&point.residuals()));
        let is_solved = |weight: f64| {
            let walls = program.walls.iter().zip(&point.forces);
            let mut gaps = walls.map(|(wall, force)| (wall.distance(point) * force - weight).abs());
            let allowed = SOLVED * weight * looseness(&[&point.forces]);
            error <= SOLVED * weight && gaps.all(|gap| gap <= allowed)
        };
        let mut lowers = std::mem::take(&mut self.is_spent) || is_solved(self.weight);
        while lowers && !self.is_exhausted() {
            let lower = (FALL.0 * self.weight).min(libm::pow(self.weight, FALL.1));
            self.weight = lower.max(LEAST_WEIGHT);
            self.filter.clear();
            lowers = is_solved(self.weight);
        }
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.weight <= LEAST_WEIGHT
    }

    /// Notes that no step can be made at this weight.
    pub(crate) fn give_up_weight(&mut self) {
        self.is_spent = true;
    }

    /// Factors Newton's equations, shifted until the step descends (algorithm IC). Returns whether
    /// any shift did that.
    pub(crate) fn factor(
        &mut self,
        program: &Program,
        system: &mut System,
        point: &Point,
    ) -> Result<bool> {
        let (stiffness, n) = (Walls::stiffness(program, point), program.variables());
        let bends = cones::bends(program, point);
        let (mut shift, mut softness) = (0.0, 0.0);
        while shift <= SHIFTS.2 {
            // A slack with no limit has no multiplier, and must stay without stiffness.
            let shifted =
                |k: usize| stiffness[k] + if k < n || stiffness[k] > 0.0 { shift } else { 0.0 };
            match system.factor(program, Hessian::Bent(&bends), shifted, |_| softness)? {
                Curvature::Positive => {
                    self.shift = if shift > 0.0 { shift } else { self.shift };
                    return Ok(true);
                }
                Curvature::Singular if softness == 0.0 && !point.multipliers.is_empty() => {
                    softness = SOFTNESS * self.weight.sqrt().sqrt();
                }
                _ if shift > 0.0 && self.shift > 0.0 => shift *= SHIFT_FACTORS.0,
                _ if shift > 0.0 => shift *= SHIFT_FACTORS.1,
                _ if self.shift == 0.0 => shift = SHIFTS.0,
                _ => shift = (self.shift / SHIFT_FACTORS.2).max(SHIFTS.1),
            }
        }
        Ok(false)
    }

    fn score(&self, program: &Program, point: &Point) -> Score {
        let merit = point.value + Walls(self.weight).value(program, point);
        Score { infeasibility: point.infeasibility(), merit }
    }

    /// The next point by the factored equations, and the step's length. `None` if no length will do.
    pub(crate) fn step(
        &mut self,
        program: &mut Program,
        system: &mut System,
        point: &Point,
    ) -> Result<Option<(Point, f64)>> {
        let walls = Walls(self.weight);
        let slopes = walls.added(program, point, program.slopes.clone());
        let residuals = point.residuals();
        let step = system.solve(program, &slopes, &residuals);
        if !is_finite(&step.entries) || !is_finite(&step.multipliers) {
            return Ok(None);
        }
        let mut gradient = program.gradient.clone();
        gradient.resize(slopes.len(), 0.0);
        let slope = dot(&walls.added(program, point, gradient), &step.entries);
        let here = self.score(program, point);
        let mut changes = step.entries.iter().zip(&point.entries);
        self.is_spent = changes.all(|(change, entry)| change.abs() <= NEGLIGIBLE * entry.abs());

        let longest = walls.room(program, point, &step.entries);
        let (mut length, shortest) = (longest, self.filter.shortest(here, slope));
        while length >= shortest.min(longest) {
            let (mut tried, mut taken) = (std::borrow::Cow::Borrowed(&step), length);
            let (mut missed, mut last) = (residuals.clone(), here.infeasibility);
            for correction in 0..=CORRECTIONS.0 {
                let mut trial = Walls::moved(program, point, &tried.entries, taken);
                if !program.evaluate(&mut trial)? {
                    break;
                }
                Walls::follow_constraints(program, &mut trial);
                let score = self.score(program, &trial);
                if self.is_spent || self.filter.accepts(here, slope, length, score) {
                    // Multipliers that are far too small leave the model without curvature. They
                    // would stay so if they moved no further than the steps that this spoils.
                    let share = if taken < SPOILT * longest { 1.0 } else { taken };
                    if self.arrive(program, point, &tried, share, &mut trial)? {
                        return Ok(Some((trial, taken)));
                    }
                    break;
                }
                let may_help = match correction {
                    0 => {
                        length == longest
                            && score.infeasibility >= last
                            && score.infeasibility > 0.0
                    }
                    _ => score.infeasibility <= CORRECTIONS.1 * last,
                };
                if !may_help {
                    break;
                }
                missed = missed
                    .iter()
                    .zip(trial.residuals())
                    .map(|(old, new)| taken * old + new)
                    .collect();
                let corrected = system.solve(program, &slopes, &missed);
                (taken, last) =
                    (walls.room(program, point, &corrected.entries), score.infeasibility);
                tried = std::borrow::Cow::Owned(corrected);
            }
            length *= 0.5;
        }
        Ok(None)
    }

    /// Gives `next` its multipliers and forces. Returns whether its derivatives are finite.
    fn arrive(
        &self,
        program: &mut Program,
        point: &Point,
        step: &Step,
        length: f64,
        next: &mut Point,
    ) -> Result<bool> {
        add_scaled(&mut next.multipliers, length, &step.multipliers);
        next.forces = Walls(self.weight).forces(program, point, &step.entries, next);
        program.differentiate(next, 1.0)
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        store.number("weight", &mut self.weight);
        store.number("shift", &mut self.shift);
        store.flag("spent", &mut self.is_spent);
        self.filter.exchange(store);
    }
}
