//! Whether the slopes are those of the values.
//!
//! A part of the value that was read with `.re()` has no slope, and a branch that holds at one
//! point only, such as a shortcut for a rotation of 0, has the wrong one.

use super::noise::measured_noise;
use super::regular::CONTRACTION;
use super::site::MARGIN;
use crate::error::Result;
use crate::linalg::vector::{dot, scatter};
use crate::solver::minimum::point::{Point, Problem};

/// The first step, relative to each variable: about the cube root of ε.
const STEP: f64 = 6e-6;
/// A slope that one direction misses by chance, a second does not.
const DRAWS: usize = 2;
/// How often the step is quartered in search of a lower point.
const QUARTERINGS: i32 = 4;
/// The share of the step that moves each variable by a few last digits.
const NEAREST: f64 = 16.0 * f64::EPSILON / STEP;
/// Two falls within this share of each other are one jump. Noise varies more.
const SAME: f64 = 0.01;

/// What is wrong with a gradient.
pub(super) enum Flaw {
    /// It is right again at this lower point.
    Passing(Point),
    Lasting,
}

/// Looks for a fall in the value that the gradient at `point` does not show.
pub(super) fn slope_flaw(problem: &mut Problem, point: &Point) -> Result<Option<Flaw>> {
    for (draw, sign) in (0..DRAWS).flat_map(|draw| [(draw, STEP), (draw, -STEP)]) {
        let length = |i: usize| {
            if point.holds(i) { 0.0 } else { sign * problem.size(i) * scatter(i, 20 + draw) }
        };
        let step: Vec<f64> = (0..point.x.len()).map(length).collect();
        if let Some(flaw) = flaw_along(problem, point, &step)? {
            return Ok(Some(flaw));
        }
    }
    Ok(None)
}

/// A fall counts if it is in proportion to the distance, or comes all at once at the point itself.
fn flaw_along(problem: &mut Problem, point: &Point, step: &[f64]) -> Result<Option<Flaw>> {
    let (mut trial, mut last_hidden) = (Point::default(), 0.0);
    for length in (0..=QUARTERINGS).map(|k| 0.25_f64.powi(k)).chain([NEAREST]) {
        problem.place(&mut trial, &point.x, length, step);
        let fall = point.value - problem.value(&trial.x)?;
        let moved: Vec<f64> = trial.x.iter().zip(&point.x).map(|(to, from)| to - from).collect();
        let hidden = fall + dot(&point.gradient, &moved);
        if hidden <= CONTRACTION * fall.abs() + point.rounding() {
            break;
        }
        let is_jump = length == NEAREST && (hidden - last_hidden).abs() < SAME * hidden;
        let is_linear = (last_hidden / hidden - 4.0).abs() < 4.0 * CONTRACTION;
        if is_jump || (is_linear && hidden > MARGIN * measured_noise(problem, point)?) {
            problem.evaluate(&mut trial)?;
            let is_shown =
                is_jump || (fall + dot(&trial.gradient, &moved)).abs() < CONTRACTION * hidden;
            let leads_on = fall > 0.0 && trial.is_finite();
            return Ok(if is_shown {
                leads_on.then_some(Flaw::Passing(trial))
            } else {
                Some(Flaw::Lasting)
            });
        }
        last_hidden = hidden;
    }
    Ok(None)
}
