//! A trust region for equations: Levenberg–Marquardt steps on the residual's norm, which begin
//! short and lengthen only as far as the linear model proves right (Moré 1978).

use super::damped_newton::{SUFFICIENT, complete, excess, norm_in};
use crate::Result;
use crate::solver::bounds::Bounds;
use crate::solver::equations::linear::{Regularized, column_sizes};
use crate::solver::equations::point::{Point, ROUNDING, System};
use serde::{Deserialize, Serialize};

/// With columns of size 1, this shift halves the step of one equation in one variable.
const FIRST_SHIFT: f64 = 1.0;
/// Below this a shift changes no digit of any step, and above its inverse no step is left.
const LEAST_SHIFT: f64 = f64::EPSILON * f64::EPSILON;
/// The most that the shift falls in one step.
const FASTEST_FALL: f64 = 0.1;
/// A step that gains a smaller share of the residual is at a minimum of its norm.
const LEAST_GAIN: f64 = 1e-10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Region {
    /// Of the equations.
    units: Vec<f64>,
    /// The largest size that each column has had. One that fades would invite a wild step.
    columns: Vec<f64>,
    shift: f64,
}

impl Region {
    /// For the residual measured in `units`, one an equation.
    pub(crate) fn new(units: Vec<f64>, variables: usize) -> Self {
        Self { units, columns: vec![0.0; variables], shift: FIRST_SHIFT }
    }

    /// Whether it is for a square system of this size.
    pub(crate) fn fits(&self, variables: usize) -> bool {
        self.units.len() == variables && self.columns.len() == variables
    }

    /// A point of smaller residual within the bounds, if any is near.
    pub(crate) fn advance(
        &mut self,
        system: &mut dyn System,
        bounds: &Bounds,
        here: &Point,
    ) -> Result<Option<Point>> {
        let Self { units, columns, shift } = self;
        let rounding = here.allowance(ROUNDING);
        let merit = |residual: &[f64]| norm_in(&excess(residual, &rounding), units);
        let (before, mut growth) = (merit(&here.residual), 2.0);
        if before == 0.0 || !here.has_slope() {
            return Ok(None);
        }
        let sizes = column_sizes(here, units);
        columns.iter_mut().zip(sizes).for_each(|(most, size)| *most = most.max(size).min(f64::MAX));
        let model = Regularized::holding(here, units, columns, &blocked(here, units, bounds));
        while *shift < LEAST_SHIFT.recip() {
            if let Some(step) = model.step(*shift) {
                let x = here.along_within(bounds, &step, 1.0);
                if x == here.x {
                    break;
                }
                let residual = system.residual_at(&x)?;
                let gain = |after: f64| 1.0 - (after / before).powi(2);
                let (gained, predicted) =
                    (gain(merit(&residual)), gain(merit(&here.linear_at(&x))));
                let ratio = gained / predicted.abs();
                if ratio > SUFFICIENT
                    && let Some(point) = complete(system, x, residual)?
                {
                    // Nielsen's (1999) rule: smooth in the ratio, and level at 1/2.
                    let factor = (1.0 - (2.0 * ratio - 1.0).powi(3)).max(FASTEST_FALL);
                    *shift = (*shift * factor).max(LEAST_SHIFT);
                    return Ok((gained > LEAST_GAIN).then_some(point));
                }
            }
            *shift *= growth;
            growth *= 2.0;
        }
        Ok(None)
    }
}

/// Whether a bound keeps each variable from lowering the residual.
fn blocked(here: &Point, units: &[f64], bounds: &Bounds) -> Vec<bool> {
    let mut slopes = vec![0.0; here.x.len()];
    for (i, j, slope) in here.entries() {
        slopes[j] += slope / units[i] * (here.residual[i] / units[i]);
    }
    slopes.iter().enumerate().map(|(j, slope)| bounds.blocks(j, here.x[j], -slope)).collect()
}
