//! How much of a value is rounding.

use crate::error::Result;
use crate::graph::Rounding;
use crate::linalg::vector::scatter;
use crate::solver::minimum::point::{Point, Problem};

/// Any value may be off by this share of itself.
const LAST_DIGITS: f64 = 8.0 * f64::EPSILON;
/// The moves that show noise, in units of each variable's last digit.
const JITTERS: [f64; 3] = [4.0, 16.0, 64.0];
/// A few samples miss the worst case by about this factor.
const UNSEEN: f64 = 3.0;

/// The rounding at `point`: computed from the function's graph, or else estimated.
pub(super) fn rounding(problem: &mut Problem, point: &Point) -> Result<Rounding> {
    if let Some(rounding) = problem.oracle.rounding(&point.x)? {
        return Ok(rounding);
    }
    let of_variables = point.x.iter().zip(&point.gradient).map(|(x, slope)| (x * slope).abs());
    let bound = measured_noise(problem, point)? + f64::EPSILON * of_variables.sum::<f64>();
    Ok(Rounding { bound, faded: 0.0, is_estimate: true })
}

/// How much the value differs among the floats around `point`, beyond what its slope explains.
pub(super) fn measured_noise(problem: &mut Problem, point: &Point) -> Result<f64> {
    let mut noise = (LAST_DIGITS * point.value.abs()).max(f64::MIN_POSITIVE);
    let mut moved = point.x.clone();
    for (draw, jitter) in JITTERS.into_iter().enumerate() {
        let mut second_difference = -2.0 * point.value;
        for sign in [1.0, -1.0] {
            for (i, (moved, &x)) in moved.iter_mut().zip(&point.x).enumerate() {
                let shift = x * jitter * f64::EPSILON * scatter(i, 4 + draw);
                let (low, high) = problem.bounds.of(i);
                let fits = x - shift.abs() >= low && x + shift.abs() <= high;
                *moved = if fits { x + sign * shift } else { x };
            }
            second_difference += problem.value(&moved)?;
        }
        if second_difference.is_finite() {
            noise = noise.max(UNSEEN * second_difference.abs());
        }
    }
    Ok(noise)
}
