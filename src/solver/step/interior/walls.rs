//! The logarithmic barrier at the limits, which the main method and its restoration share.

use crate::solver::constrained::point::{Point, Wall};
use crate::solver::constrained::program::Program;

/// A lone wall also pulls with this share of the barrier's weight, or its entry could be pushed
/// away for ever.
const PULL: f64 = 1e-5;
/// How far a wall's force may stray from weight ÷ distance, as a factor.
const FORCE_BAND: f64 = 1e10;
/// A step may cover at least this share of the way to a wall.
const LEAST_SHARE: f64 = 0.99;
/// A larger share would round to all of the way, where the force has no bound.
const MOST_SHARE: f64 = 1.0 - 1e-13;
/// A move of this share of the way to a wall leaves the barrier as good as unchanged.
const FAR: f64 = 0.01;
/// So many distances share one logarithm. Their product is in range down to the least weight.
const ONE_LOGARITHM: usize = 8;

/// `x` moved within its range, and away from the ends by `share` of their size or of the width.
pub(crate) fn inside(x: f64, (low, high): (f64, f64), share: f64) -> f64 {
    let room = |limit: f64| match limit.is_finite() {
        true => share * limit.abs().max(1.0).min(high - low),
        false => 0.0,
    };
    x.max(low + room(low)).min(high - room(high))
}

/// The barrier of one weight.
#[derive(Clone, Copy)]
pub(super) struct Walls(pub(super) f64);

fn pull(wall: &Wall) -> f64 {
    if wall.is_lone { PULL } else { 0.0 }
}

impl Walls {
    pub(super) fn value(self, program: &Program, point: &Point) -> f64 {
        let terms = |walls: &[Wall]| {
            let distances = walls.iter().map(|wall| wall.distance(point));
            let product: f64 = distances.clone().product();
            let logarithm = match product.is_normal() {
                true => libm::log(product),
                false => distances.map(libm::log).sum(),
            };
            walls.iter().map(|wall| pull(wall) * wall.distance(point)).sum::<f64>() - logarithm
        };
        self.0 * program.walls.chunks(ONE_LOGARITHM).map(terms).sum::<f64>()
    }

    /// The barrier's slopes, added to `slopes`.
    pub(super) fn added(self, program: &Program, point: &Point, mut slopes: Vec<f64>) -> Vec<f64> {
        for wall in &program.walls {
            slopes[wall.entry] += self.0 * wall.inward * (pull(wall) - 1.0 / wall.distance(point));
        }
        slopes
    }

    /// What is left of the Lagrangian's slopes once the walls' forces act.
    pub(super) fn balanced(self, program: &Program, point: &Point) -> Vec<f64> {
        let free =
            |(&slope, (low, high)): (&f64, &(f64, f64))| if low < high { slope } else { 0.0 };
        let mut slopes: Vec<f64> = program.slopes.iter().zip(&program.limits).map(free).collect();
        for (wall, force) in program.walls.iter().zip(&point.forces) {
            slopes[wall.entry] += wall.inward * (self.0 * pull(wall) - force);
        }
        slopes
    }

    /// The barrier's primal-dual curvature in each entry. That of a fixed one is infinite.
    pub(super) fn stiffness(program: &Program, point: &Point) -> Vec<f64> {
        let own = |k| if program.is_fixed(k) { f64::INFINITY } else { 0.0 };
        let mut stiffness: Vec<f64> = (0..point.entries.len()).map(own).collect();
        for (wall, force) in program.walls.iter().zip(&point.forces) {
            stiffness[wall.entry] += force / wall.distance(point);
        }
        stiffness
    }

    /// The longest multiple of the changes, up to 1, that leaves each positive number a little.
    fn longest(self, changes: impl Iterator<Item = (f64, f64)>) -> f64 {
        let share = (1.0 - self.0).clamp(LEAST_SHARE, MOST_SHARE);
        changes.fold(1.0, |length, (room, change)| match length * change < -share * room {
            true => -share * room / change,
            false => length,
        })
    }

    /// The longest multiple of `step` that keeps clear of the walls.
    pub(super) fn room(self, program: &Program, point: &Point, step: &[f64]) -> f64 {
        self.longest(program.walls.iter().map(|w| (w.distance(point), w.inward * step[w.entry])))
    }

    /// `point` moved by `length` times `step`, and not yet evaluated.
    pub(super) fn moved(program: &Program, point: &Point, step: &[f64], length: f64) -> Point {
        let entries = point.entries.iter().zip(step).map(|(entry, step)| entry + length * step);
        let multipliers = point.multipliers.clone();
        let mut moved = Point { entries: entries.collect(), multipliers, ..Point::default() };
        Self::keep_clear(program, &mut moved);
        moved
    }

    /// Takes each entry that rounding has put on a wall to the float beside it.
    pub(super) fn keep_clear(program: &Program, point: &mut Point) {
        for wall in &program.walls {
            if wall.distance(point) <= 0.0 {
                let gap = (f64::EPSILON * wall.limit.abs()).max(f64::MIN_POSITIVE.sqrt());
                point.entries[wall.entry] = wall.limit + wall.inward * gap;
            }
        }
    }

    /// Sets each slack to its constraint's value if that is nothing beside the way to its limits. A
    /// step moves it only linearly, so a curved constraint far from active would count as violated.
    pub(super) fn follow_constraints(program: &Program, point: &mut Point) {
        for (k, &value) in (program.variables()..).zip(&point.constraints) {
            let (slack, (low, high)) = (&mut point.entries[k], program.limits[k]);
            if (value - *slack).abs() < FAR * (*slack - low).min(high - *slack) {
                *slack = value;
            }
        }
    }

    /// The forces at `next`, by Newton's step from `point` along `step`.
    pub(super) fn forces(
        self,
        program: &Program,
        point: &Point,
        step: &[f64],
        next: &Point,
    ) -> Vec<f64> {
        let walls = program.walls.iter().zip(&point.forces);
        let change = |(wall, force): (&Wall, &f64)| {
            (self.0 - force * wall.inward * step[wall.entry]) / wall.distance(point) - force
        };
        let changes: Vec<f64> = walls.clone().map(change).collect();
        let length = self.longest(point.forces.iter().copied().zip(changes.iter().copied()));
        let moved = walls.zip(changes).map(|((wall, force), change)| {
            let central = self.0 / wall.distance(next);
            (force + length * change).max(central / FORCE_BAND).min(central * FORCE_BAND)
        });
        moved.collect()
    }
}
