//! Newton's method on the residuals of a sum of squares or of absolute values.
//!
//! A low incumbent keeps every residual small. That is a system of equations, and far better
//! conditioned than the one for the gradient.

use super::domain::{Side, has_shrunk};
use super::evaluator::Evaluator;
use super::linear::Sweep;
use super::program::Program;
use super::progress::Allowance;
use super::structure::residuals;
use super::system::{MOST_VARIABLES, Slopes, System};
use crate::interval::{Interval, Regularity};

pub(super) struct Residuals {
    /// Where the objective has them.
    slots: Vec<usize>,
    system: System,
    allowance: Allowance,
}

impl Residuals {
    /// `None` unless the objective has several residuals, and few enough for dense matrices.
    pub(super) fn new(objective: &Program) -> Option<Self> {
        let (slots, n) = (residuals(objective), objective.variables);
        (n > 1 && slots.len() > 1 && slots.len().max(n) <= MOST_VARIABLES / 10).then(|| Self {
            system: System::new(objective.extract(&slots, &(0..n).collect::<Vec<_>>())),
            slots,
            allowance: Allowance::default(),
        })
    }

    /// Takes each residual's range from a sweep that was narrowed to the incumbent.
    pub(super) fn note_ranges(&mut self, objective: &Evaluator) {
        let targets = self.system.targets.iter_mut().zip(&self.slots);
        targets.for_each(|(target, &slot)| *target = objective.slot(slot));
    }

    /// Narrows `x` as often as that pays. Returns whether it shrank, or `None` if nothing is left.
    pub(super) fn narrow(
        &mut self,
        x: &mut [Interval],
        domain: &[Side],
        resolution: f64,
    ) -> Option<bool> {
        if !self.allowance.earn(0.05)
            || self.system.linearise(x, Slopes::FromCentre) < Regularity::Continuous
        {
            return Some(false);
        }
        let before = x.to_vec();
        let is_left = self.system.contract(x, domain, resolution) != Sweep::NoSolution;
        let shrank = !is_left || has_shrunk(domain, &before, x, resolution);
        self.allowance.settle(self.system.cost(), shrank);
        is_left.then_some(shrank)
    }
}
