//! A system of equations, and what is known at one point.

use crate::Result;
use crate::linalg::vector::{is_finite, scatter};

/// As many equations as variables.
pub(crate) trait System {
    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()>;

    /// Row after row.
    fn jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<()>;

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
        let mut residual = vec![f64::NAN; x.len()];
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
    pub jacobian: Vec<f64>,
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
        let mut jacobian = vec![f64::NAN; x.len() * x.len()];
        if is_finite(&residual) {
            system.jacobian(&x, &mut jacobian)?;
        }
        Ok(Self { x, residual, jacobian })
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.jacobian.chunks_exact(self.x.len())
    }

    /// The Jacobian's entries other than 0, as (equation, variable, slope), row after row.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let n = self.x.len();
        let entries = self.jacobian.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        entries.map(move |(k, &slope)| (k / n, k % n, slope))
    }

    pub(crate) fn has_value(&self) -> bool {
        is_finite(&self.residual)
    }

    pub(crate) fn has_slope(&self) -> bool {
        is_finite(&self.jacobian)
    }

    /// x + length · step.
    pub(crate) fn along(&self, step: &[f64], length: f64) -> Vec<f64> {
        self.x.iter().zip(step).map(|(x, d)| x + length * d).collect()
    }

    /// For each equation, Σⱼ |Jᵢⱼ · changeⱼ|: how far such a change in the variables can move it.
    /// An infinite slope, as at the edge of a domain, tells nothing and is left out.
    pub(crate) fn sensitivity(&self, change: &[f64]) -> Vec<f64> {
        let terms = |row: &[f64]| {
            let terms = row.iter().zip(change).map(|(slope, change)| (slope * change).abs());
            terms.filter(|term| term.is_finite()).sum()
        };
        self.rows().map(terms).collect()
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
