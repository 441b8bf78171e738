//! An iterate of a constrained problem, a step from one, and the limits that it keeps to.

use crate::solver::run::store::Store;

#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    /// The variables, and then a slack for each constraint: the value in its range that it is to have.
    pub(crate) entries: Vec<f64>,
    /// One for each constraint, in f + Σ multiplier · (constraint − slack).
    pub(crate) multipliers: Vec<f64>,
    /// The multiplier of each [`Wall`].
    pub(crate) forces: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) constraints: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    pub(crate) entries: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
}

/// A finite limit of an entry that is free to move.
#[derive(Clone, Copy)]
pub(crate) struct Wall {
    pub(crate) entry: usize,
    pub(crate) limit: f64,
    /// 1 for a lower limit, and −1 for an upper one.
    pub(crate) inward: f64,
    /// Whether the entry has no other limit.
    pub(crate) is_lone: bool,
}

impl Wall {
    #[inline]
    pub(crate) fn distance(&self, point: &Point) -> f64 {
        self.inward * (point.entries[self.entry] - self.limit)
    }
}

impl Point {
    pub(crate) fn variables(&self) -> usize {
        self.entries.len() - self.multipliers.len()
    }

    pub(crate) fn x(&self) -> &[f64] {
        &self.entries[..self.variables()]
    }

    /// Each constraint's value less its slack.
    pub(crate) fn residuals(&self) -> Vec<f64> {
        let slacks = &self.entries[self.variables()..];
        self.constraints.iter().zip(slacks).map(|(value, slack)| value - slack).collect()
    }

    /// The sum of the residuals' magnitudes.
    pub(crate) fn infeasibility(&self) -> f64 {
        self.residuals().iter().map(|residual| residual.abs()).sum()
    }

    pub(crate) fn exchange(&mut self, name: &str, store: &mut Store) {
        store.vector(&format!("{name} entries"), &mut self.entries);
        store.vector(&format!("{name} multipliers"), &mut self.multipliers);
        store.vector(&format!("{name} forces"), &mut self.forces);
        store.vector(&format!("{name} constraints"), &mut self.constraints);
        store.number(&format!("{name} value"), &mut self.value);
        let count = self.multipliers.len();
        store.require(name, count == self.constraints.len() && count <= self.entries.len());
    }
}
