//! Newton's step for equations, and two ways to shorten one that does not bring progress.

use crate::Result;
use crate::linalg::vector::{is_finite, norm};
use crate::solver::bounds::Bounds;
use crate::solver::equations::linear::{Factors, Regularized};
use crate::solver::equations::point::{Point, ROUNDING, System};

/// The part of the predicted decrease that a step must achieve.
pub(super) const SUFFICIENT: f64 = 1e-4;

/// `residual` without what rounding accounts for, so that an equation which is solved already does
/// not drown the progress of the others.
pub(super) fn excess(residual: &[f64], rounding: &[f64]) -> Vec<f64> {
    residual
        .iter()
        .zip(rounding)
        .map(|(&r, &noise)| if r.abs() <= noise { 0.0 } else { r })
        .collect()
}

/// The length of `values` in `units`, without those that have no unit.
pub(super) fn norm_in(values: &[f64], units: &[f64]) -> f64 {
    let measured = values.iter().zip(units).filter(|(_, unit)| **unit > 0.0);
    norm(&measured.map(|(value, unit)| value / unit).collect::<Vec<_>>())
}

/// Completes a trial point. One without a finite slope is of no use, unless it is a root.
pub(super) fn complete(
    system: &mut dyn System,
    x: Vec<f64>,
    residual: Vec<f64>,
) -> Result<Option<Point>> {
    let point = Point::with_residual(system, x, residual)?;
    let usable = point.has_slope() || point.is_small(ROUNDING);
    Ok((usable && point.has_value()).then_some(point))
}

/// The factors for Newton's step from `here`, and that step. It moves no variable that is on a
/// bound and would cross it, if the others can do without.
pub(crate) fn newton_step(
    here: &Point,
    sizes: &[f64],
    bounds: &Bounds,
) -> Option<(Factors, Vec<f64>)> {
    /// Holding some variables may turn others outward. After so many rounds those are projected.
    const ROUNDS: usize = 3;
    let solve = |held: &[bool]| {
        let factors = Factors::holding(here, sizes, held)?;
        factors.step(&here.residual).map(|step| (factors, step))
    };
    if bounds.is_empty() {
        return solve(&[]);
    }
    let mut held: Vec<_> = (0..sizes.len()).map(|j| bounds.blocks(j, here.x[j], 0.0)).collect();
    let mut found = solve(&held)?;
    for _ in 0..ROUNDS {
        let blocks = |(j, &d): (usize, &f64)| held[j] || bounds.blocks(j, here.x[j], d);
        let more: Vec<_> = found.1.iter().enumerate().map(blocks).collect();
        let Some(next) = (more != held).then(|| solve(&more)).flatten() else { break };
        (found, held) = (next, more);
    }
    Some(found)
}

/// Halves the Newton `step` until the next one, taken with the same Jacobian, is shorter: the
/// natural monotonicity test of Deuflhard (Newton Methods for Nonlinear Problems, 2004). Unlike a test on the residual, it
/// does not depend on how the equations are scaled or combined.
///
/// Returns the new point and the fraction of the step that led to it.
pub(crate) fn damped_step(
    system: &mut dyn System,
    bounds: &Bounds,
    here: &Point,
    factors: &Factors,
    step: &[f64],
    reach: &[f64],
) -> Result<Option<(Point, f64)>> {
    const MOST_BISECTIONS: usize = 12;
    let units: Vec<_> = reach.iter().zip(step).map(|(reach, d)| reach.max(d.abs())).collect();
    let length = |step: &[f64]| norm_in(step, &units);
    let (full_length, rounding) = (length(step), here.allowance(ROUNDING));
    let (mut too_short, mut too_long, mut fraction, mut bisections) = (0.0, 1.0, 1.0, 0);
    while bisections <= MOST_BISECTIONS && fraction > too_short {
        let x = here.along_within(bounds, step, fraction);
        let residual = system.residual_at(&x)?;
        // On a plateau, the steps that make progress may all lie between two halvings.
        if residual == here.residual {
            too_short = fraction;
        } else {
            let next = factors.step(&excess(&residual, &rounding)).map(|next| length(&next));
            if next.is_some_and(|next| next < (1.0 - SUFFICIENT * fraction) * full_length)
                && let Some(point) = complete(system, x, residual)?
            {
                return Ok(Some((point, fraction)));
            }
            too_long = fraction;
        }
        bisections += usize::from(too_short > 0.0);
        fraction = (too_short + too_long) / 2.0;
    }
    Ok(None)
}

/// Lowers the residual, measured in fixed `units`: by the Newton step if that does, and else by
/// ever shorter steps that turn toward steepest descent. `shift` carries over between calls.
pub(crate) fn descent_step(
    system: &mut dyn System,
    here: &Point,
    newton: Option<&[f64]>,
    units: &[f64],
    shift: &mut f64,
) -> Result<Option<Point>> {
    const SHIFTS: (f64, f64) = (1e-14, 1e20);
    const LEAST_GAIN: f64 = 1e-6;
    let rounding = here.allowance(ROUNDING);
    let merit = |residual: &[f64]| norm_in(&excess(residual, &rounding), units);
    let goal = (1.0 - LEAST_GAIN) * merit(&here.residual);
    let mut attempt = |step: &[f64]| {
        let x = here.along(step, 1.0);
        let residual = system.residual_at(&x)?;
        let is_lower = is_finite(&residual) && merit(&residual) < goal;
        if is_lower { complete(system, x, residual) } else { Ok(None) }
    };
    if let Some(point) = newton.map(&mut attempt).transpose()?.flatten() {
        return Ok(Some(point));
    }
    let model = Regularized::new(here, units);
    *shift = (*shift / 16.0).max(SHIFTS.0);
    while *shift < SHIFTS.1 {
        if let Some(point) = model.step(*shift).as_deref().map(&mut attempt).transpose()?.flatten()
        {
            return Ok(Some(point));
        }
        *shift *= 4.0;
    }
    Ok(None)
}
