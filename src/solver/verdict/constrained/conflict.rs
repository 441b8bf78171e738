//! The verdict on a point whose violation no step lowers.

use super::weakest;
use crate::error::Result;
use crate::linalg::vector::{largest, scatter};
use crate::solver::constrained::gauge::Gauge;
use crate::solver::constrained::point::Point;
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::System;
use crate::solver::step::interior::inside;
use crate::solver::step::interior::restoration::cost;

/// The probes' lengths, relative to the variables. The long ones look over a nearby ridge, and the
/// short ones serve variables at 0, whose scale is unknown.
const LENGTHS: [f64; 11] = [10.0, 3.0, 1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12];
/// How many directions of least curvature, and how many random ones, are probed.
const DIRECTIONS: (usize, usize) = (2, 6);
/// Inverse iteration is slow here, where the damping may be ten times what it needs to be.
const ROUNDS: usize = 30;
/// The share of the cost that a probe must gain, and the share of the largest residual or slope
/// from which another takes part in the conflict. Both are far above the barrier's last weight.
const CLEAR: f64 = 1e-6;

/// A point of less violation, if `point` is a saddle or a maximum of it, or one lies in sight.
///
/// `system` must hold the restoration's factors.
pub(crate) fn nearer_to_feasible(
    program: &mut Program,
    system: &mut System,
    point: &Point,
    gauge: &Gauge,
) -> Result<Option<Point>> {
    let n = program.variables();
    let weak = (0..DIRECTIONS.0).filter_map(|draw| weakest(program, system, gauge, draw, ROUNDS));
    let random = |draw| (0..n).map(|j| scatter(j, draw) * gauge.sizes[j].max(1.0)).collect();
    let directions: Vec<Vec<f64>> = weak.chain((0..DIRECTIONS.1).map(random)).collect();
    let mut best = (None, (1.0 - CLEAR) * cost(point));
    for length in LENGTHS.into_iter().flat_map(|length| [length, -length]) {
        for direction in &directions {
            let mut trial = point.clone();
            for (j, step) in direction.iter().enumerate() {
                trial.entries[j] =
                    inside(point.entries[j] + length * step, program.limits[j], CLEAR);
            }
            if program.evaluate(&mut trial)? {
                for (k, value) in (n..).zip(&trial.constraints) {
                    trial.entries[k] = inside(*value, program.limits[k], 0.0);
                }
                let cost = cost(&trial);
                best = if cost < best.1 { (Some(trial), cost) } else { best };
            }
        }
    }
    Ok(best.0)
}

/// The constraints that pull against each other at `point`, and the variables whose bounds do.
///
/// They are counted as the statement has them.
pub(crate) fn parties(program: &mut Program, point: &Point) -> Result<(Vec<usize>, Vec<usize>)> {
    program.differentiate(point, 0.0)?;
    let residuals = point.residuals();
    let least = CLEAR * largest(&residuals);
    let constraints: Vec<_> =
        (0..program.stated_constraints()).filter(|&i| residuals[i].abs() > least).collect();
    let slopes = &program.slopes;
    let is_pressed = |&j: &usize| {
        let (x, (low, high)) = (point.entries[j], program.limits[j]);
        let gap = if slopes[j] > 0.0 { x - low } else { high - x };
        slopes[j].abs() > least && gap <= CLEAR * x.abs().max(1.0)
    };
    Ok((constraints, (0..program.form.x.len()).filter(is_pressed).collect()))
}
