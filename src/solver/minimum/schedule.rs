//! When to ask for a verdict, which costs a Hessian.

use crate::solver::run::store::Store;

/// How many steps in a row may fail to reach a new low before the method counts as stuck.
const MOST_IDLE: u64 = 80;

#[derive(Clone)]
pub(crate) struct Schedule {
    /// A step this short, relative to the point, suggests that the minimum is near.
    promising: f64,
    /// After a verdict of "not yet": the step, or else the iteration, at which to ask again.
    next_step: f64,
    next_iteration: u64,
    lowest: f64,
    idle: u64,
}

impl Schedule {
    pub(crate) fn new(promising: f64, value: f64) -> Self {
        Self { promising, next_step: promising, next_iteration: 0, lowest: value, idle: 0 }
    }

    /// Begins again from a point that the method did not find.
    pub(crate) fn restart(&mut self, value: f64) {
        *self = Self::new(self.promising, value);
    }

    /// Notes a step's value. Returns whether the method has stopped getting anywhere.
    pub(crate) fn is_idle_after(&mut self, value: f64) -> bool {
        self.idle = if value < self.lowest { 0 } else { self.idle + 1 };
        self.lowest = self.lowest.min(value);
        self.idle > MOST_IDLE
    }

    /// Whether to ask after a step of this relative length. `hidden` says that the value's change
    /// was lost in rounding.
    pub(crate) fn is_due(&self, iteration: u64, step: f64, hidden: bool) -> bool {
        step <= self.next_step
            || (iteration >= self.next_iteration && (step <= self.promising || hidden))
    }

    /// Waits until the steps have shrunk about as much as the distance still has to, by `shortfall`.
    pub(crate) fn postpone(&mut self, iteration: u64, step: f64, shortfall: f64) {
        let shrink = if shortfall.is_nan() { 0.1 } else { (1.0 / shortfall).clamp(1e-3, 0.3) };
        self.next_step = self.next_step.min(step) * shrink;
        self.next_iteration = iteration + iteration / 4 + 5;
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        store.number("promising step", &mut self.promising);
        store.number("next verdict's step", &mut self.next_step);
        store.count("next verdict's iteration", &mut self.next_iteration);
        store.number("lowest", &mut self.lowest);
        store.count("idle", &mut self.idle);
    }
}
