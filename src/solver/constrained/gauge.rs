//! The problem's own scale at a point, against which steps, slopes and residuals are measured.

use super::point::Point;
use super::program::Program;
use crate::error::Result;

/// A sum of a few rounded terms is within this share of their magnitudes.
pub(crate) const NOISE: f64 = 16.0 * f64::EPSILON;
/// A constraint holds if moving each variable by this share of its size would make it exact.
const FEASIBLE: f64 = 1e-12;
/// A variable near 0 is measured against this share of its unit.
const NEAR_ZERO: f64 = 1e-4;

pub(crate) struct Gauge {
    /// Each variable's magnitude or its unit, if that is more; then how far that moves each slack.
    pub(crate) sizes: Vec<f64>,
    /// The magnitudes of the terms of each entry's slope.
    pub(crate) terms: Vec<f64>,
    /// About how much the objective's terms change as a variable moves by its size.
    pub(crate) level: f64,
    /// The same, but at least 1 on a face of a linear problem. Shifts and walks are relative to it.
    pub(crate) firm_level: f64,
    /// What each variable's accuracy is relative to.
    magnitudes: Vec<f64>,
}

/// A variable's size: near 0, the farthest that it has been, up to 1.
pub(crate) fn size(x: f64, reach: f64) -> f64 {
    x.abs().max(reach.min(1.0))
}

/// The larger magnitude of each variable at two points, where a start at 0 counts as 1.
pub(crate) fn reach(start: &[f64], x: &[f64]) -> Vec<f64> {
    let first = start.iter().map(|&start| if start == 0.0 { 1.0 } else { start.abs() });
    first.zip(x).map(|(first, x)| first.max(x.abs())).collect()
}

pub(crate) fn sizes(x: &[f64], reach: &[f64]) -> Vec<f64> {
    x.iter().zip(reach).map(|(&x, &reach)| size(x, reach)).collect()
}

fn largest_ratio(numbers: &[f64], sizes: &[f64]) -> f64 {
    numbers.iter().zip(sizes).fold(0.0, |most, (number, size)| (number.abs() / size).max(most))
}

impl Gauge {
    /// At the point that `program` last differentiated.
    pub(crate) fn at(program: &Program, point: &Point, reach: &[f64], held: &[bool]) -> Self {
        let (x, n) = (point.x(), program.variables());
        let mut sizes = sizes(x, reach);
        let magnitude = |(&x, &reach): (&f64, &f64)| x.abs().max(NEAR_ZERO * size(0.0, reach));
        let magnitudes = x.iter().zip(reach).map(magnitude).collect();
        let mut terms: Vec<f64> = program.gradient.iter().map(|slope| slope.abs()).collect();
        sizes.resize(held.len(), 0.0);
        let mut curvature: f64 = 0.0;
        program.matrix.entries().filter(|entry| entry.1 < n).for_each(|(i, j, entry)| {
            if i >= n {
                terms[j] += (entry * point.multipliers[i - n]).abs();
                sizes[i] += entry.abs() * sizes[j];
            } else if !held[i] && !held[j] {
                terms[j] += (entry * x[i]).abs();
                terms[i] += if i == j { 0.0 } else { (entry * x[j]).abs() };
                curvature = curvature.max(entry.abs() * sizes[i] * sizes[j]);
            }
        });
        // The curvature counts where all slopes vanish. Beside a pole it would drown them.
        let free = (0..n).filter(|&j| !held[j]);
        let level = free.fold(curvature.min(1.0), |most, j| (terms[j] * sizes[j]).max(most));
        for i in 0..point.multipliers.len() {
            let row = program.row(i).filter(|&(j, slope)| !held[j] && slope != 0.0);
            terms
                .push(row.map(|(j, slope)| terms[j] / slope.abs()).reduce(f64::min).unwrap_or(0.0));
        }
        let level = if level.is_normal() { level } else { 1.0 };
        // On a level face, only multipliers on their way to 0 make the level.
        let firm_level = if curvature == 0.0 { level.max(1.0) } else { level };
        Self { sizes, terms, level, firm_level, magnitudes }
    }

    /// The step's largest entry, relative to the variables' sizes.
    pub(crate) fn length(&self, step: &[f64]) -> f64 {
        largest_ratio(&step[..self.magnitudes.len()], &self.sizes)
    }

    /// The step's largest entry, relative to the variables themselves.
    pub(crate) fn accuracy(&self, step: &[f64]) -> f64 {
        largest_ratio(step, &self.magnitudes)
    }

    /// The slope in entry `k` that is `share` of its terms, or else rounding in the largest ones.
    pub(crate) fn faint_slope(&self, k: usize, share: f64) -> f64 {
        share * self.terms[k] + NOISE * self.level / self.sizes[k]
    }

    /// The residual that each constraint may have and still hold.
    pub(crate) fn tolerances(&self, program: &Program, point: &Point) -> Result<Vec<f64>> {
        let sizes = self.sizes[point.variables()..].iter().zip(program.rounding(point.x())?);
        Ok(sizes.map(|(size, rounding)| FEASIBLE * size + rounding).collect())
    }

    /// Whether each constraint holds at its own scale.
    pub(crate) fn is_feasible(&self, program: &Program, point: &Point) -> Result<bool> {
        let residuals = point.residuals();
        let within = |limits: &[f64], share: f64| {
            residuals.iter().zip(limits).all(|(residual, limit)| residual.abs() <= share * limit)
        };
        // The first test spares most calls the sweep that finds the rounding.
        Ok(within(&self.sizes[point.variables()..], FEASIBLE)
            || within(&self.tolerances(program, point)?, 1.0))
    }
}
