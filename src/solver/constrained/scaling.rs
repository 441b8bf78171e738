//! The factors that give the objective and each constraint slopes of a like size.

use super::point::Point;
use super::program::Program;
use crate::error::Result;
use crate::linalg::vector::power_of_two;
use crate::linalg::vector::scatter;
use std::f64::consts::SQRT_2;

/// Each function is scaled so that its steepest slope lies in this range.
const SLOPES: (f64, f64) = (1.0, 100.0);
/// A slope may be small by chance, so it is measured again this share of each variable away.
const ASIDE: f64 = 0.1;
/// Factors that are off by more than this hold a run up.
const OUTDATED: f64 = 1e4;

impl Program<'_> {
    /// Chooses the factors at the start.
    pub(super) fn scale(&mut self) -> Result<()> {
        // A kink's variable may start on its limit, where a cone has no slope.
        let lift = |(j, &x): (usize, &f64)| {
            if j >= self.form.x.len() && x == self.limits[j].0 { x + ASIDE } else { x }
        };
        let x: Vec<f64> = self.start.iter().enumerate().map(lift).collect();
        self.factors = self.factors_at(&x)?;
        for (limits, factor) in self.limits[x.len()..].iter_mut().zip(&self.factors) {
            *limits = (limits.0 * factor, limits.1 * factor);
        }
        self.differentiated.0.clear();
        Ok(())
    }

    /// Whether the slopes at the differentiated point `x` call for quite other factors.
    pub(super) fn is_outdated(&mut self, x: &[f64]) -> Result<bool> {
        let is_far = |a: f64, b: f64| a > OUTDATED * b || b > OUTDATED * a;
        let mut slopes = self.steepest_slopes().into_iter().zip(&self.factors);
        if !slopes.any(|(slope, &old)| is_far(factor(slope), old)) {
            return Ok(false);
        }
        let factors = self.factors_at(x)?;
        Ok(factors.iter().zip(&self.factors).any(|(&new, &old)| is_far(new, old)))
    }

    fn factors_at(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        let mut slopes = self.slopes_aside(x, 0.0)?;
        if slopes.iter().any(|&slope| slope < SLOPES.0) {
            for (slope, other) in slopes.iter_mut().zip(self.slopes_aside(x, ASIDE)?) {
                *slope = slope.max(other.min(SLOPES.0));
            }
        }
        Ok(slopes.into_iter().map(factor).collect())
    }

    fn slopes_aside(&mut self, x: &[f64], share: f64) -> Result<Vec<f64>> {
        let moved = x.iter().zip(&self.limits).enumerate().map(|(j, (&x, &(low, high)))| {
            let size = self.form.sizes.get(j).map_or(1.0, |size| size.min(1.0)).max(x.abs());
            (x + share * scatter(j, 0) * size).clamp(x.midpoint(low), x.midpoint(high))
        });
        let multipliers = vec![0.0; self.limits.len() - x.len()];
        let entries = moved.chain(multipliers.iter().copied()).collect();
        self.differentiate(&Point { entries, multipliers, ..Point::default() }, 1.0)?;
        Ok(self.steepest_slopes())
    }

    /// For each constraint and then the objective. A slope that is not finite is passed over.
    fn steepest_slopes(&self) -> Vec<f64> {
        let n = self.variables();
        let counts = |&(j, slope): &(usize, f64)| j < n && !self.is_fixed(j) && slope.is_finite();
        let steepest = |row| {
            self.hessian
                .row_entries(row)
                .filter(counts)
                .fold(0.0, |most, entry| entry.1.abs().max(most))
        };
        (n..self.hessian.order()).map(steepest).collect()
    }
}

fn factor(slope: f64) -> f64 {
    let wanted = slope.clamp(SLOPES.0, SLOPES.1) / slope;
    if (SQRT_2 * wanted).is_normal() { power_of_two(SQRT_2 * wanted) } else { 1.0 }
}
