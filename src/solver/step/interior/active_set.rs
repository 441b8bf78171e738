//! The finish: Newton's method with the active limits held, so that they hold exactly. A limit that
//! is crossed joins them, and one that pulls is let go (Hintermüller, Ito and Kunisch 2002).

use crate::error::Result;
use crate::graph::Kink;
use crate::linalg::vector::{add_scaled, dot, is_finite, norm};
use crate::solver::constrained::gauge::{Gauge, NOISE};
use crate::solver::constrained::point::{Point, Step, Wall};
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::{Curvature, Hessian, System};
use crate::solver::run::store::Store;

/// The step to a weight of 0 covers all of the way to an active wall, half of it to one with no
/// force, and none to the others (Tapia 1980). Between these shares it is hard to tell which.
const COVERED: f64 = 0.4;
const UNCLEAR: (f64, f64) = (0.1, 0.9);
/// How far from 0 a variable is held if the derivatives are not finite there, as at a cone's tip.
const BESIDE_ZERO: f64 = 1e-40;
/// A multiplier of the wrong sign, or a limit's crossing, counts from this share of its scale.
pub(crate) const SIGNIFICANT: f64 = 1e-13;
/// The shifts that make singular equations solvable, relative to the gauge: the first, the factor
/// from one to the next, and the last.
pub(crate) const SHIFTS: (f64, f64, f64) = (1e-10, 100.0, 1e10);
/// Steps that shrink by less than this are going nowhere. At a minimum of order 20 they still do.
const CONTRACTING: f64 = 0.95;
/// Near a regular solution they shrink by more than this; near a singular one by half at most.
const QUICK: f64 = 0.25;
/// Steps that shrink by `CONTRACTING` have gained four digits after so many.
const MOST_STEPS: u64 = 200;
/// The next weight of the barrier costs about so many steps, and gives a better guess of the set.
const MOST_CHANGES: usize = 6;
/// The first changes mend the guess. After so many, a step that grows shows that the set wanders.
const FREE_CHANGES: usize = 3;
/// Halving steps have gained nine digits after so many. A gain below rounding then ends them.
const PATIENCE: u64 = 30;
/// A pole of ln x is one Newton step behind a point beside it, and one of 1 / x two.
const STEPS_FROM_POLE: f64 = 2.0;
/// A slope of this share of the objective's level is far from rounding: the root of its last digit.
const CLEAR_SLOPE: f64 = 1.5e-8;

#[derive(Clone, Debug, Default)]
pub(crate) struct ActiveSet {
    /// Whether each entry is held.
    pub(crate) held: Vec<bool>,
    /// The last step's length and accuracy, if the set has not changed since.
    last: Option<(f64, f64)>,
    steps: u64,
    /// The length of each step that changed the set.
    changes: Vec<f64>,
}

pub(crate) enum Turn {
    Stepped,
    Settled(Stationary),
    Failed,
}

/// A feasible point where Newton's step has vanished, and no multiplier has the wrong sign.
pub(crate) struct Stationary {
    pub(crate) gauge: Gauge,
    pub(crate) step: Step,
    /// The Lagrangian's slopes. Those of the held entries are their multipliers.
    pub(crate) slopes: Vec<f64>,
    pub(crate) shifts: Shifts,
    /// Whether the steps were shrinking as they do at a regular solution.
    pub(crate) was_quick: bool,
    /// Whether the last steps were all within the tolerance.
    pub(crate) is_close: bool,
}

/// What was added to the Hessian, and to the constraints' block.
#[derive(Clone, Copy)]
pub(crate) struct Shifts {
    pub(crate) curvature: f64,
    pub(crate) softness: f64,
}

impl Shifts {
    pub(crate) fn softness_of(self, gauge: &Gauge, entry: usize) -> f64 {
        let size = if gauge.sizes[entry] > 0.0 { gauge.sizes[entry] } else { 1.0 };
        self.softness * size * size / gauge.firm_level
    }
}

impl ActiveSet {
    /// The set that the factored equations of the barrier suggest, and `point` moved onto it.
    ///
    /// There is none if the roles of over `most_unclear` walls are in doubt.
    pub(crate) fn guess(
        program: &mut Program,
        system: &mut System,
        point: &Point,
        mut most_unclear: usize,
    ) -> Result<Option<(Self, Point)>> {
        let step = system.solve(program, &program.slopes, &point.residuals()).entries;
        let held = (0..step.len()).map(|k| program.is_fixed(k)).collect();
        let (mut set, mut moved) = (Self { held, ..Self::default() }, point.clone());
        for kink in &program.kinks {
            let Kink::Cone { height, components, .. } = kink else { continue };
            let mut cone = point.entries[*height..components.end].to_vec();
            let before = norm(&cone);
            add_scaled(&mut cone, 1.0, &step[*height..components.end]);
            let is_tip = norm(&cone) < (1.0 - COVERED) * before;
            let last = if is_tip { components.end } else { components.start };
            (*height..last).for_each(|k| set.hold(&mut moved, k, 0.0));
            moved.entries[*height] = BESIDE_ZERO;
        }
        let mut reached = Vec::new();
        for wall in program.walls.iter().filter(|wall| !set.held[wall.entry]) {
            let covered = -wall.inward * step[wall.entry] / wall.distance(point);
            if (UNCLEAR.0..UNCLEAR.1).contains(&covered) {
                let Some(left) = most_unclear.checked_sub(1) else { return Ok(None) };
                most_unclear = left;
            }
            reached.extend((covered > COVERED).then_some(*wall));
        }
        reached.iter().for_each(|wall| set.hold(&mut moved, wall.entry, wall.limit));
        set.hold_corners(program, &mut moved);
        Ok(set.arrive(program, &mut moved, None)?.then_some((set, moved)))
    }

    pub(crate) fn has_stepped(&self) -> bool {
        self.steps > 0
    }

    fn hold(&mut self, point: &mut Point, entry: usize, value: f64) {
        (self.held[entry], point.entries[entry]) = (true, value);
    }

    /// Holds the nearest piece of each kink that has none held.
    pub(crate) fn hold_corners(&mut self, program: &Program, point: &mut Point) {
        for kink in &program.kinks {
            let Kink::Corner { pieces, .. } = kink else { continue };
            let gap = |&k: &usize| point.entries[k] - program.limits[k].0;
            if !pieces.iter().any(|&k| self.held[k])
                && let Some(&k) = pieces.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))
            {
                self.hold(point, k, program.limits[k].0);
            }
        }
    }

    /// Evaluates and differentiates `point`, holding each entry that has crossed a limit. Returns
    /// whether all is finite.
    pub(crate) fn arrive(
        &mut self,
        program: &mut Program,
        point: &mut Point,
        gauge: Option<&Gauge>,
    ) -> Result<bool> {
        let n = program.variables();
        let mut confine = |program: &Program, point: &mut Point, k: usize, value: f64| {
            if !self.held[k] {
                point.entries[k] = value.clamp(program.limits[k].0, program.limits[k].1);
                let crossed = (value - point.entries[k]).abs();
                self.held[k] = gauge.is_some_and(|gauge| crossed > SIGNIFICANT * gauge.sizes[k]);
                k.checked_sub(n).into_iter().for_each(|i| point.multipliers[i] = 0.0);
            }
        };
        (0..n).for_each(|j| confine(program, point, j, point.entries[j]));
        for _ in 0..2 {
            if program.evaluate(point)? {
                for k in n..point.entries.len() {
                    confine(program, point, k, point.constraints[k - n]);
                }
                if program.differentiate(point, 1.0)? {
                    return Ok(true);
                }
            }
            // A bound is often the edge of the domain, as 0 is for x ln x.
            for wall in program.walls.iter().filter(|wall| wall.entry < n) {
                if wall.distance(point) == 0.0 {
                    let gap = (f64::EPSILON * wall.limit.abs()).max(BESIDE_ZERO);
                    point.entries[wall.entry] += wall.inward * gap;
                }
            }
        }
        Ok(false)
    }

    /// Factors Newton's equations on the set, shifted by `least` or as much more as they need.
    pub(crate) fn factor(
        &self,
        program: &Program,
        system: &mut System,
        gauge: &Gauge,
        least: f64,
    ) -> Result<Option<Shifts>> {
        self.factor_from(program, system, gauge, Shifts { curvature: least, softness: 0.0 })
    }

    pub(crate) fn factor_from(
        &self,
        program: &Program,
        system: &mut System,
        gauge: &Gauge,
        mut shifts: Shifts,
    ) -> Result<Option<Shifts>> {
        let (n, mut may_part) = (program.variables(), shifts.softness == 0.0);
        let next = |shift: f64| (shift * SHIFTS.1).max(SHIFTS.0);
        while shifts.curvature <= SHIFTS.2 {
            let stiffness = |k| self.stiffness(gauge, shifts, k, n);
            match system
                .factor(program, Hessian::Exact, stiffness, |i| shifts.softness_of(gauge, n + i))?
            {
                Curvature::Positive => return Ok(Some(shifts)),
                // Rounding in soft constraints swamps a slight curvature, so each is first tried alone.
                _ if shifts.softness > 0.0 && std::mem::take(&mut may_part) => {
                    shifts = Shifts { curvature: next(shifts.curvature), softness: 0.0 };
                }
                Curvature::Singular if shifts.softness <= shifts.curvature => {
                    shifts.softness = next(shifts.softness);
                }
                _ => shifts.curvature = next(shifts.curvature),
            }
        }
        Ok(None)
    }

    /// The shortest step that makes the held constraints hold, to first order.
    pub(crate) fn correction(
        &self,
        program: &Program,
        system: &mut System,
        point: &Point,
        gauge: &Gauge,
    ) -> Result<Option<Step>> {
        let n = program.variables();
        for softness in [0.0, SHIFTS.0] {
            let shifts = Shifts { curvature: 1.0, softness };
            let stiffness = |k| self.stiffness(gauge, shifts, k, n);
            let softness = |i| shifts.softness_of(gauge, n + i);
            if system.factor(program, Hessian::None, stiffness, softness)? == Curvature::Positive {
                return Ok(Some(system.solve(
                    program,
                    &vec![0.0; self.held.len()],
                    &point.residuals(),
                )));
            }
        }
        Ok(None)
    }

    fn stiffness(&self, gauge: &Gauge, shifts: Shifts, entry: usize, variables: usize) -> f64 {
        match self.held[entry] {
            true => f64::INFINITY,
            false if entry < variables => {
                shifts.curvature * gauge.firm_level / gauge.sizes[entry].powi(2)
            }
            false => 0.0,
        }
    }

    /// Adds `step` to `point`. Returns whether all is finite there.
    pub(crate) fn take(
        &mut self,
        program: &mut Program,
        point: &mut Point,
        step: &Step,
        gauge: &Gauge,
    ) -> Result<bool> {
        add_scaled(&mut point.entries, 1.0, &step.entries);
        add_scaled(&mut point.multipliers, 1.0, &step.multipliers);
        Ok(is_finite(&point.entries) && self.arrive(program, point, Some(gauge))?)
    }

    /// The walls that held entries are on.
    fn walls<'a>(
        &'a self,
        program: &'a Program,
        point: &'a Point,
    ) -> impl Iterator<Item = &'a Wall> {
        program.walls.iter().filter(move |wall| {
            let (low, high) = program.limits[wall.entry];
            self.held[wall.entry] && wall.distance(point) < 0.5 * (high - low)
        })
    }

    /// Lets go of each held wall whose multiplier is below `least` of its entry. A kink keeps a piece.
    pub(crate) fn release(
        &mut self,
        program: &Program,
        point: &mut Point,
        slopes: &[f64],
        least: impl Fn(usize) -> f64,
    ) {
        let is_loose = |wall: &&Wall| wall.inward * slopes[wall.entry] < least(wall.entry);
        let loose: Vec<_> = self.walls(program, point).filter(is_loose).map(|w| w.entry).collect();
        loose.iter().for_each(|&k| self.held[k] = false);
        for kink in &program.kinks {
            if let Kink::Cone { height, .. } = kink {
                self.held[*height] = true;
            }
        }
        self.hold_corners(program, point);
    }

    /// One Newton step from `point`, unless it needs none.
    pub(crate) fn advance(
        &mut self,
        program: &mut Program,
        system: &mut System,
        point: &mut Point,
        (reach, tolerance): (&[f64], f64),
    ) -> Result<Turn> {
        program.differentiate(point, 1.0)?;
        let gauge = Gauge::at(program, point, reach, &self.held);
        let Some(shifts) = self.factor(program, system, &gauge, 0.0)? else {
            return Ok(Turn::Failed);
        };
        let present = &program.slopes;
        let step = system.solve(program, present, &point.residuals());
        let (before, slopes) = (self.held.clone(), predicted(program, present, &step));
        self.release(program, point, &slopes, |k| -gauge.faint_slope(k, SIGNIFICANT));

        let (length, accuracy) = (gauge.length(&step.entries), gauge.accuracy(&step.entries));
        let (last_length, last_accuracy) = self.last.unwrap_or((f64::INFINITY, f64::INFINITY));
        let free = || (0..program.variables()).filter(|&j| !before[j]);
        let is_leaving =
            free().any(|j| is_leaving(program, point, &gauge, j, present[j], step.entries[j]));
        let contracts = length <= CONTRACTING * last_length;
        let was_quick = length <= QUICK * last_length;
        // A variable far below its unit that is not on its way to 0 has a scale of its own.
        let has_digits_left =
            |j: usize| (tolerance..QUICK).contains(&(step.entries[j] / point.entries[j]).abs());
        let is_refining =
            was_quick && accuracy > NOISE && self.last.is_some() && free().any(has_digits_left);
        if self.held == before
            && !is_leaving
            && !is_refining
            && gauge.is_feasible(program, point)?
        {
            // A chain of limits that are all but active is met link by link, in steps of no account.
            let creeps = matches!(self.changes[..], [.., a, b] if self.last.is_none() && a.max(b) <= tolerance);
            let is_exact = length <= NOISE && self.last.is_some();
            let is_close = accuracy <= NOISE
                || (accuracy <= tolerance && (last_accuracy <= tolerance || creeps || is_exact));
            let is_noise = free().all(|j| present[j].abs() <= gauge.faint_slope(j, NOISE));
            let gains_nothing = || -> Result<bool> {
                let rounding = program.rounding(point.x())?.pop().unwrap_or(0.0);
                Ok(dot(present, &step.entries).abs() <= rounding)
            };
            if is_close
                || (is_noise && (!was_quick || shifts.curvature > 0.0 || length > 1.0))
                || ((!contracts || self.steps > PATIENCE) && gains_nothing()?)
            {
                add_scaled(&mut point.multipliers, 1.0, &step.multipliers);
                let is_rounding = free().all(|j| present[j].abs() <= NOISE * gauge.terms[j]);
                let has_shrunk = was_quick && last_accuracy <= tolerance;
                let was_quick = accuracy <= NOISE || (is_close && (has_shrunk || is_rounding));
                return Ok(Turn::Settled(Stationary {
                    gauge,
                    step,
                    slopes,
                    shifts,
                    was_quick,
                    is_close,
                }));
            }
        }
        // A step that is lost in rounding may still be needed for a constraint's last digits.
        let wanders = self.held != before
            && self.changes.len() >= FREE_CHANGES
            && self.changes.last().is_some_and(|&last| length > last.max(tolerance));
        let goes_on = length <= 1.0 && !wanders && (contracts || is_leaving || self.held != before);
        if !goes_on || self.steps >= MOST_STEPS || !self.take(program, point, &step, &gauge)? {
            return Ok(Turn::Failed);
        }
        self.steps += 1;
        self.changes.extend((self.held != before).then_some(length));
        self.last = (self.held == before).then_some((length, accuracy));
        Ok(if self.changes.len() > MOST_CHANGES { Turn::Failed } else { Turn::Stepped })
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        let mut held: Vec<f64> = self.held.iter().map(|&held| f64::from(held)).collect();
        store.vector("held", &mut held);
        self.held = held.iter().map(|&held| held != 0.0).collect();
        let mut last = self.last.map_or(Vec::new(), |(length, accuracy)| vec![length, accuracy]);
        store.vector("last step", &mut last);
        self.last = last.first().copied().zip(last.get(1).copied());
        store.count("finishing steps", &mut self.steps);
        store.vector("changes", &mut self.changes);
    }
}

/// The slopes after `step`, to first order.
fn predicted(program: &Program, slopes: &[f64], step: &Step) -> Vec<f64> {
    let (n, mut predicted) = (program.variables(), vec![0.0; slopes.len()]);
    program.matrix.multiply(&[&step.entries[..n], &step.multipliers].concat(), &mut predicted);
    predicted[n..].iter_mut().zip(&step.multipliers).for_each(|(slope, change)| *slope = -change);
    add_scaled(&mut predicted, 1.0, slopes);
    predicted
}

/// Whether a clear slope drives variable `j` away from 0 or a limit by as much as it is from there.
/// Beside a pole, as of x ln x, Newton's steps are tiny though the minimum is far.
fn is_leaving(
    program: &Program,
    point: &Point,
    gauge: &Gauge,
    j: usize,
    slope: f64,
    step: f64,
) -> bool {
    let (x, (low, high)) = (point.entries[j], program.limits[j]);
    let leaves = |origin: f64| (0.0..=STEPS_FROM_POLE).contains(&((x - origin) / step));
    slope.abs() * gauge.sizes[j] > CLEAR_SLOPE * gauge.level
        && [0.0, low, high].into_iter().any(leaves)
}
