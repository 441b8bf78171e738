//! A system of equations, and what is known at one point.

use crate::Result;
use crate::linalg::SparseRows;
use crate::linalg::vector::{is_finite, scatter};
use crate::solver::bounds::Bounds;

/// Any number of equations.
pub(crate) trait System {
    fn equations(&self) -> usize;

    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()>;

    fn jacobian(&mut self, x: &[f64]) -> Result<SparseRows>;

    /// Fills `bounds` with each residual's rounding and returns
    /// [`Rounding::faded`](crate::graph::Rounding::faded), if the equations have a graph.
    fn rounding(&mut self, _x: &[f64], _bounds: &mut [f64]) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Whether the equations compare or read values, so that the graph may not show all their noise.
    fn branches(&self) -> bool {
        false
    }

    /// Drops what was recorded if the equations' data have changed, and returns whether they had.
    fn refresh(&mut self, _x: &[f64]) -> Result<bool> {
        Ok(false)
    }

    /// The residual, which is NaN where `x` has overflowed.
    fn residual_at(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        let mut residual = vec![f64::NAN; self.equations()];
        if is_finite(x) {
            self.residual(x, &mut residual)?;
        }
        Ok(residual)
    }
}

/// The relative change in the variables that rounding can hide.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub residual: Vec<f64>,
    /// It is empty where the residual is not finite.
    pub jacobian: SparseRows,
}

impl Point {
    pub(crate) fn at(system: &mut dyn System, x: Vec<f64>) -> Result<Self> {
        let residual = system.residual_at(&x)?;
        Self::with_residual(system, x, residual)
    }

    pub(crate) fn with_residual(
        system: &mut dyn System,
        x: Vec<f64>,
        residual: Vec<f64>,
    ) -> Result<Self> {
        let jacobian = if is_finite(&residual) { system.jacobian(&x)? } else { Default::default() };
        Ok(Self { x, residual, jacobian })
    }

    /// The Jacobian's entries other than 0, as (equation, variable, slope), row after row.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let entries = (0..self.jacobian.pattern.shape().0).flat_map(|i| {
            let (columns, slopes) = self.jacobian.row(i);
            columns.iter().zip(slopes).map(move |(&j, &slope)| (i, j as usize, slope))
        });
        entries.filter(|&(.., slope)| slope != 0.0)
    }

    pub(crate) fn has_value(&self) -> bool {
        is_finite(&self.residual)
    }

    pub(crate) fn has_slope(&self) -> bool {
        self.has_value() && is_finite(&self.jacobian.values)
    }

    /// x + length · step.
    pub(crate) fn along(&self, step: &[f64], length: f64) -> Vec<f64> {
        self.x.iter().zip(step).map(|(x, d)| x + length * d).collect()
    }

    /// As `along`, or the nearest point to that within the bounds.
    pub(crate) fn along_within(&self, bounds: &Bounds, step: &[f64], length: f64) -> Vec<f64> {
        let mut x = self.along(step, length);
        bounds.project(&mut x);
        x
    }

    /// The residual that the Jacobian predicts at `x`.
    pub(crate) fn linear_at(&self, x: &[f64]) -> Vec<f64> {
        let mut residual = self.residual.clone();
        self.entries().for_each(|(i, j, slope)| residual[i] += slope * (x[j] - self.x[j]));
        residual
    }

    /// For each equation, Σⱼ |Jᵢⱼ · changeⱼ|: how far such a change in the variables can move it.
    /// An infinite slope, as at the edge of a domain, tells nothing and is left out.
    pub(crate) fn sensitivity(&self, change: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.residual.len()];
        let terms = self.entries().map(|(i, j, slope)| (i, (slope * change[j]).abs()));
        terms.filter(|(_, term)| term.is_finite()).for_each(|(i, term)| sums[i] += term);
        sums
    }

    /// Each equation's typical size around this point, given those of the variables.
    pub(crate) fn equation_sizes(&self, sizes: &[f64]) -> Vec<f64> {
        let sizes = self.sensitivity(sizes).into_iter().zip(&self.residual);
        sizes.map(|(size, r)| size.max(r.abs())).map(|s| if s > 0.0 { s } else { 1.0 }).collect()
    }

    /// Whether changing each variable by the fraction `tolerance` accounts for every residual: the
    /// componentwise backward error of Oettli and Prager (1964).
    pub(crate) fn is_small(&self, tolerance: f64) -> bool {
        self.has_value() && self.is_within(&self.allowance(tolerance))
    }

    pub(crate) fn is_within(&self, allowance: &[f64]) -> bool {
        self.residual.iter().zip(allowance).all(|(residual, allowed)| residual.abs() <= *allowed)
    }

    /// The residual that each equation may have if the variables are right to `tolerance`.
    pub(crate) fn allowance(&self, tolerance: f64) -> Vec<f64> {
        self.sensitivity(&self.x.iter().map(|x| tolerance * x).collect::<Vec<_>>())
    }
}

/// A direction of these sizes that no symmetry of a problem singles out.
pub(crate) fn generic_direction(sizes: &[f64]) -> Vec<f64> {
    sizes.iter().enumerate().map(|(j, size)| (0.75 + 0.25 * scatter(j, 0)) * size).collect()
}
