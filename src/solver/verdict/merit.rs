//! Equations as a function to minimise: the sum of their squares, each in a unit of its own.

use crate::error::Result;
use crate::graph::Rounding;
use crate::linalg::{Pattern, Symmetric};
use crate::solver::equations::point::{Point, ROUNDING, System};
use crate::solver::minimum::oracle::Oracle;

/// Its Hessian is Gauss–Newton's, which is exact at a root.
pub(super) struct Merit<'a> {
    system: &'a mut dyn System,
    units: Vec<f64>,
    /// The residuals' rounding at the candidate, which stands in where there is no graph.
    errors: &'a [f64],
    point: Point,
}

impl<'a> Merit<'a> {
    pub(super) fn new(system: &'a mut dyn System, units: Vec<f64>, errors: &'a [f64]) -> Self {
        Self { system, units, errors, point: Point::default() }
    }

    fn move_to(&mut self, x: &[f64]) -> Result<()> {
        if self.point.x != x {
            self.point = Point::at(self.system, x.to_vec())?;
        }
        Ok(())
    }

    /// The Jacobian's entries in the equations' units. One at the edge of a domain is left out.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let entries = self.point.entries().filter(|(.., slope)| slope.is_finite());
        entries.map(|(i, j, slope)| (i, j, slope / self.units[i]))
    }

    fn sum(&self, residual: &[f64]) -> f64 {
        residual.iter().zip(&self.units).map(|(r, unit)| (r / unit).powi(2)).sum()
    }
}

impl Oracle for Merit<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        let residual = self.system.residual_at(x)?;
        Ok(self.sum(&residual))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.move_to(x)?;
        gradient.fill(0.0);
        let residual = &self.point.residual;
        self.entries()
            .for_each(|(i, j, slope)| gradient[j] += 2.0 * slope * (residual[i] / self.units[i]));
        Ok(self.sum(residual))
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        /// Beyond this many products of two entries, the matrix costs more than it saves.
        const MOST_PARTS: usize = 1 << 24;
        self.move_to(x)?;
        let entries: Vec<_> = self.entries().collect();
        let rows = || entries.chunk_by(|a, b| a.0 == b.0);
        if rows().map(|row| row.len() * row.len()).sum::<usize>() > MOST_PARTS {
            return Ok(false);
        }
        let pairs = || {
            rows().flat_map(|row| {
                (0..row.len()).flat_map(move |k| row[..=k].iter().map(move |b| (row[k], *b)))
            })
        };
        let places: Vec<_> = pairs().map(|(a, b)| (a.1 as u32, b.1 as u32)).collect();
        let (pattern, places) = Pattern::holding(x.len(), &places);
        hessian.reset(&pattern.into());
        pairs().zip(places).for_each(|((a, b), at)| hessian.values[at as usize] += 2.0 * a.2 * b.2);
        Ok(true)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.move_to(x)?;
        let mut change = vec![0.0; self.units.len()];
        self.entries().for_each(|(i, j, slope)| change[i] += slope * direction[j]);
        product.fill(0.0);
        self.entries().for_each(|(i, j, slope)| product[j] += 2.0 * slope * change[i]);
        Ok(())
    }

    fn rounding(&mut self, x: &[f64]) -> Result<Option<Rounding>> {
        self.move_to(x)?;
        let mut errors = self.point.allowance(ROUNDING);
        let faded = self.system.rounding(x, &mut errors)?;
        if faded.is_none() || self.system.branches() {
            errors
                .iter_mut()
                .zip(self.errors)
                .for_each(|(error, other)| *error = error.max(*other));
        }
        let parts = errors.iter().zip(&self.point.residual).zip(&self.units);
        let bound =
            parts.map(|((error, r), unit)| (2.0 * r.abs() + error) / unit * (error / unit)).sum();
        Ok(Some(Rounding { bound, faded: faded.unwrap_or(0.0), is_estimate: faded.is_none() }))
    }
}
