//! The cost as a plain objective, for the verdict on a point that is not regular.

use super::cost::{Cost, Linearized};
use super::system::System;
use crate::error::{Error, Result};
use crate::graph::Rounding;
use crate::linalg::Symmetric;
use crate::solver::minimum::oracle::Oracle;

/// The verdict may evaluate this often, or more if that is as quick as passing so many entries.
const FEWEST_CALLS: usize = 500;
const MOST_ENTRIES: usize = 30_000_000;

pub(crate) struct AsObjective<'a, 'c> {
    cost: &'a mut Cost<'c>,
    /// The factor at `here`.
    system: Option<&'a System>,
    here: &'a Linearized,
    other: &'a mut Linearized,
    /// How many more evaluations are allowed. After them, each is an error.
    pub(crate) calls_left: usize,
}

impl<'a, 'c> AsObjective<'a, 'c> {
    pub(crate) fn new(
        cost: &'a mut Cost<'c>,
        system: Option<&'a System>,
        here: &'a Linearized,
        other: &'a mut Linearized,
    ) -> Self {
        let entries = here.jacobian.values.len() + here.x.len();
        Self { cost, system, here, other, calls_left: (MOST_ENTRIES / entries).max(FEWEST_CALLS) }
    }

    fn count(&mut self) -> Result<()> {
        let left = self.calls_left.checked_sub(1);
        self.calls_left = left.ok_or_else(|| Error::unsupported("the verdict takes too long"))?;
        Ok(())
    }

    fn at(&mut self, x: &[f64]) -> Result<(&mut Cost<'c>, &Linearized)> {
        self.count()?;
        if x == self.here.x {
            return Ok((self.cost, self.here));
        }
        if x != self.other.x {
            self.cost.linearize(self.other, x)?;
        }
        Ok((self.cost, self.other))
    }
}

impl Oracle for AsObjective<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.count()?;
        self.cost.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let (_, point) = self.at(x)?;
        gradient.iter_mut().enumerate().for_each(|(j, entry)| *entry = 2.0 * point.slope(j));
        Ok(point.cost)
    }

    fn rounding(&mut self, _: &[f64]) -> Result<Option<Rounding>> {
        Ok(Some(Rounding { bound: self.here.least_fall(), faded: 0.0, is_estimate: true }))
    }

    fn hessian(&mut self, _: &[f64], _: &mut Symmetric) -> Result<bool> {
        Ok(false)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        let (cost, point) = self.at(x)?;
        cost.hessian_product(point, 0.0, direction, product)?;
        product.iter_mut().for_each(|entry| *entry *= 2.0);
        Ok(())
    }

    fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        let (_, point) = self.at(x)?;
        sizes.iter_mut().enumerate().for_each(|(j, size)| *size = 2.0 * point.square(j));
        Ok(true)
    }

    fn has_preconditioner(&self) -> bool {
        self.system.is_some()
    }

    fn precondition(&self, v: &mut [f64]) {
        self.system.iter().for_each(|system| system.precondition(&self.here.jacobian, v));
    }
}
