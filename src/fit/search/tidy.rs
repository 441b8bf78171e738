//! Of the parameters that give one curve, those that people expect: positive, with small phases.

use super::shape::Shape;
use super::surface::Surface;
use crate::error::Result;
use crate::solver::bounds::Bounds;
use std::f64::consts::PI;

/// With more nonlinear parameters than this, signs are changed one at a time and not in pairs.
const MOST_PAIRED: usize = 12;

/// Makes those changes of sign and of phase to `x` that leave its cost at most `limit`.
pub fn tidy(
    x: &mut Vec<f64>,
    limit: f64,
    shape: &Shape,
    bounds: &Bounds,
    surface: &mut Surface,
) -> Result<()> {
    let half_turns = |x: &[f64], surface: &Surface| -> Vec<Option<f64>> {
        (0..x.len()).map(|j| half_turn(x, j, shape, surface)).collect()
    };
    let phases = half_turns(x, surface);
    let negatives = |x: &[f64], among: &[usize]| {
        among.iter().filter(|&&j| x[j] < 0.0 && phases[j].is_none()).count()
    };
    let untidiness = |x: &[f64]| {
        let turned: f64 =
            x.iter().zip(&phases).filter_map(|(x, half)| Some((x / (*half)?).abs())).sum();
        (negatives(x, &shape.nonlinear), negatives(x, &shape.linear), turned)
    };
    let mut attempt = |x: &mut Vec<f64>, change: &dyn Fn(&mut [f64])| {
        let mut trial = x.clone();
        change(&mut trial);
        let is_inside = (0..trial.len()).all(|j| bounds.clamp(j, trial[j]) == trial[j]);
        if is_inside && surface.project(&mut trial)? <= limit && untidiness(&trial) < untidiness(x)
        {
            *x = trial;
        }
        Result::<()>::Ok(())
    };
    let nonlinear = &shape.nonlinear;
    for &j in nonlinear {
        if x[j] < 0.0 {
            attempt(x, &|x| x[j] = -x[j])?;
        }
        for &k in nonlinear.iter().filter(|&&k| k != j && nonlinear.len() <= MOST_PAIRED) {
            if x[j] < 0.0 {
                attempt(x, &|x| (x[j], x[k]) = (-x[j], -x[k]))?;
            }
        }
    }
    for (j, half) in nonlinear.iter().filter_map(|&j| Some((j, phases[j]?))) {
        attempt(x, &|x| x[j] -= (x[j] / (2.0 * half)).round() * 2.0 * half)?;
        attempt(x, &|x| x[j] -= half.copysign(x[j]))?;
    }
    Ok(())
}

/// If parameter `j` only shifts an angle, the change in it that makes half a turn.
fn half_turn(x: &[f64], j: usize, shape: &Shape, surface: &Surface) -> Option<f64> {
    let (tape, mut values) = (shape.tape, Vec::new());
    let [first, last] = [0, surface.sample.rows() - 1].map(|row| {
        let mut tangents = Vec::new();
        tape.forward(&[x, &surface.sample.row(row)].concat(), &mut values);
        tape.tangents(&values, |k| (k == j).then_some(1.0), &mut tangents);
        shape.angles.iter().find_map(|angle| tangents[angle.index()?])
    });
    first.filter(|_| first == last).map(|slope| PI / slope.abs()).filter(|half| half.is_normal())
}
