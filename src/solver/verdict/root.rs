//! Whether a point is a root. No test here depends on the units of a variable or an equation.

use crate::Result;
use crate::linalg::vector::scatter;
use crate::solver::equations::linear::{Factors, Regularized};
use crate::solver::equations::point::{Point, ROUNDING, System, generic_direction};

/// Whether the residual is small or mere noise, and rises all round the point. `sizes` are the
/// variables' typical sizes.
pub(crate) fn is_root(
    system: &mut dyn System,
    point: &Point,
    sizes: &[f64],
    tolerance: f64,
) -> Result<bool> {
    if !point.has_value() {
        return Ok(false);
    }
    if !point.is_small(tolerance) {
        let newton = Factors::new(point, sizes).and_then(|factors| factors.step(&point.residual));
        match newton.or_else(|| Regularized::new(point, &point.equation_sizes(sizes)).step(1e-12)) {
            Some(step) if is_noise(system, point, &step, tolerance)? => {}
            _ => return Ok(false),
        }
    }
    rises_all_round(system, point, sizes)
}

/// Whether rounding in the equations moves their solution by little.
pub(crate) fn is_well_determined(point: &Point, sizes: &[f64]) -> bool {
    let rounding = point.allowance(ROUNDING).into_iter().enumerate();
    let rounding: Vec<_> = rounding.map(|(i, size)| size * scatter(i, 1)).collect();
    let shift = Factors::new(point, sizes).and_then(|factors| factors.step(&rounding));
    shift.is_some_and(|shift| shift.iter().zip(sizes).all(|(d, size)| d.abs() <= 1e-4 * size))
}

/// Whether every residual is small, or no larger than the rounding noise in its equation.
///
/// Noise is what the linear model fails to predict along `step` while the Jacobian stays steady. It
/// must show on both sides of the point, which a jump does not.
fn is_noise(system: &mut dyn System, point: &Point, step: &[f64], tolerance: f64) -> Result<bool> {
    const MARGIN: f64 = 4.0;
    let (ahead, behind) = (noise(system, point, step, 1.0)?, noise(system, point, step, -1.0)?);
    let mut allowance = point.allowance(tolerance);
    for (i, allowed) in allowance.iter_mut().enumerate() {
        *allowed += MARGIN * ahead[i].min(behind[i]);
    }
    Ok(point.is_within(&allowance))
}

fn noise(system: &mut dyn System, point: &Point, step: &[f64], side: f64) -> Result<Vec<f64>> {
    const FRACTIONS: [f64; 10] = [1e-9, 1e-7, 1e-5, 1e-3, 0.01, 0.05, 0.13, 0.37, 1.1, 2.9];
    const STEADY: f64 = 0.25;
    let n = point.x.len();
    let (mut noise, mut steady) = (vec![0.0_f64; n], vec![true; n]);
    for fraction in FRACTIONS {
        let there = Point::at(system, point.along(step, side * fraction))?;
        let change: Vec<_> = there.x.iter().zip(&point.x).map(|(a, b)| a - b).collect();
        let reach = point.sensitivity(&change);
        for (i, (slopes, later_slopes)) in point.rows().zip(there.rows()).enumerate() {
            let terms = || slopes.iter().zip(later_slopes).zip(&change);
            let predicted: f64 = terms().map(|((slope, _), d)| slope * d).sum();
            let curvature: f64 = terms().map(|((a, b), d)| ((a - b) * d).abs()).sum();
            steady[i] &= curvature <= STEADY * reach[i] && there.has_value();
            if steady[i] {
                let miss = (there.residual[i] - point.residual[i] - predicted).abs();
                noise[i] = noise[i].max(miss - curvature);
            }
        }
        if !steady.contains(&true) {
            break;
        }
    }
    Ok(noise)
}

/// Whether every residual grows a thousandfold on both sides of the point.
///
/// A small residual alone proves nothing: exp(−t) underflows to 0, tanh(t) − 1 rounds to 0, and
/// beside a pole the slope dwarfs the value.
fn rises_all_round(system: &mut dyn System, point: &Point, sizes: &[f64]) -> Result<bool> {
    let own = point.x.iter().zip(sizes).map(|(&x, &size)| if x == 0.0 { size } else { x.abs() });
    let wide = sizes.iter().map(|size| size.max(1.0));
    let directions = [own.collect(), wide.collect()].map(|s: Vec<_>| generic_direction(&s));
    for side in [1.0, -1.0] {
        let mut risen = vec![false; sizes.len()];
        for direction in &directions {
            mark_risen(system, point, direction, side, &mut risen)?;
        }
        if risen.contains(&false) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn mark_risen(
    system: &mut dyn System,
    point: &Point,
    direction: &[f64],
    side: f64,
    risen: &mut [bool],
) -> Result<()> {
    const GROWTH: f64 = 1000.0;
    const DISTANCES: [f64; 9] = [1e-15, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 1e-2, 0.1, 1.0];
    // Growth counts from the first value that is not 0, since noise also rises from 0.
    let mut floors: Vec<_> = point.residual.iter().map(|residual| residual.abs()).collect();
    for distance in DISTANCES {
        if !risen.contains(&false) {
            break;
        }
        let residual = system.residual_at(&point.along(direction, side * distance))?;
        for ((risen, floor), value) in risen.iter_mut().zip(&mut floors).zip(residual) {
            if *floor == 0.0 && value.is_finite() {
                *floor = value.abs();
            }
            // A root may lie on the edge of the domain, as that of sqrt(t) does.
            let is_edge = !value.is_finite() && distance < 1e-6;
            *risen |= is_edge || (*floor > 0.0 && value.abs() >= GROWTH * *floor);
        }
    }
    Ok(())
}
