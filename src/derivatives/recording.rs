//! Derivatives from a recording, which is renewed whenever it stops holding.

use super::parameters::Parameters;
use crate::error::Result;
use crate::graph::{Call, Mode, Node, Op, Operand, Plan, Tape, Var, record_into};
use crate::linalg::vector::assign;
use std::sync::Arc;

/// A tape with branches is planned once it has held this often: planning costs a few sweeps.
const PATIENCE: usize = 3;

#[derive(Default)]
pub(super) struct Recording {
    pub(super) tape: Tape,
    pub(super) plan: Option<Plan>,
    scalar: bool,
    mode: Mode,
    /// Counts the recordings made, so that what was derived from one can tell when it is stale.
    pub(super) generation: usize,
    /// Whether `tape` is complete.
    pub(super) ready: bool,
    /// Whether enough calls are expected to pay for a plan.
    pub(super) plans: bool,
    pub(super) parameters: Parameters,

    /// Where a tape with branches was recorded.
    point: Vec<f64>,
    /// At how many calls the tape has held.
    held: usize,
    planning_tried: bool,
    gradient_tape: Option<Tape>,
    inputs: Vec<Var>,
    outputs: Vec<Var>,
    values: Vec<f64>,
    derivatives: Vec<Option<f64>>,
}

impl Recording {
    pub(super) fn new(scalar: bool, mode: Mode) -> Self {
        Self { scalar, mode, ..Self::default() }
    }

    /// An empty recording for one point, in which `min` and `max` are the operands they choose.
    pub(super) fn pointwise(&self) -> Self {
        Self { plans: self.plans, ..Self::new(self.scalar, Mode::Pointwise) }
    }

    /// Makes room for a function of so many operations, so that the tape is not moved as it grows.
    pub(super) fn reserve(&mut self, operations: usize) {
        // Stable forms and guards add a few nodes. Room that is never written takes no memory.
        self.tape.nodes.reserve(operations + operations / 8);
        self.tape.constants.reserve(operations);
    }

    /// Whether the function compared or read a value, or has an operation that jumps.
    pub(super) fn jumps(&self) -> bool {
        let jumps = |node: &Node| {
            matches!(node.op, Op::Step | Op::Signum | Op::Floor | Op::Keep | Op::Order)
        };
        self.tape.branches()
            || match &self.plan {
                Some(plan) => plan.distinct_nodes().any(jumps),
                None => self.tape.nodes.iter().any(jumps),
            }
    }

    /// Whether planning found too few like terms.
    pub(super) fn is_irregular(&self) -> bool {
        self.planning_tried && self.plan.is_none()
    }

    fn record(&mut self, function: Call, x: &[f64]) -> Result<()> {
        (self.ready, self.planning_tried, self.plan, self.gradient_tape) =
            (false, false, None, None);
        self.generation += 1;
        let outputs = &mut self.outputs;
        outputs.clear();
        match self.parameters.record(function, x, self.mode)? {
            Some(tape) => self.tape = tape,
            None => record_into(&mut self.tape, &mut self.inputs, x, self.mode, |x| {
                function(x, outputs);
                outputs.drain(..)
            })?,
        }

        if self.tape.branches() {
            assign(&mut self.point, x);
            self.held = 0;
        } else {
            (self.inputs, self.outputs, self.held) = (Vec::new(), Vec::new(), PATIENCE);
        }
        self.ready = true;
        Ok(())
    }

    /// Gives the function's parameters new values.
    pub(super) fn set_parameters(&mut self, values: Arc<[f64]>) {
        self.ready &= self.parameters.set(values, &mut self.tape, self.gradient_tape.as_mut());
        self.point.clear();
        if let Some(plan) = &mut self.plan {
            plan.read_parameters(&self.tape);
        }
    }

    /// Makes sure that the recording holds at `x`, and evaluates it there. The methods below
    /// must then be given the same `x`.
    #[inline]
    pub(super) fn move_to(&mut self, function: Call, x: &[f64]) -> Result<()> {
        let may_hold = self.ready && (!self.tape.pinned || self.point == x);
        if may_hold && (self.evaluate(x) || self.point == x) {
            self.held += 1;
            return Ok(());
        }
        self.record(function, x)?;
        self.evaluate(x);
        Ok(())
    }

    /// Makes sure that the tape holds at `x`, with no more evaluation than that takes.
    pub(super) fn tape_at(&mut self, function: Call, x: &[f64]) -> Result<&Tape> {
        if !self.ready {
            self.record(function, x)?;
        } else if self.tape.branches() && self.point != x {
            self.move_to(function, x)?;
        }
        Ok(&self.tape)
    }

    /// Whether recording `function` again at `x`, where the tape holds, gives another tape.
    pub(super) fn differs_from(&self, function: Call, x: &[f64]) -> Result<bool> {
        let mut fresh = Self::new(self.scalar, self.mode);
        fresh.parameters = self.parameters.unrecorded();
        fresh.record(function, x)?;
        let (old, new) = (&self.tape, &fresh.tape);
        let bits = |constant: &f64| constant.to_bits();
        Ok((&old.nodes, &old.outputs) != (&new.nodes, &new.outputs)
            || !old.constants.iter().map(bits).eq(new.constants.iter().map(bits)))
    }

    /// Evaluates the tape, in batches if possible. Returns whether its guard holds.
    #[inline]
    fn evaluate(&mut self, x: &[f64]) -> bool {
        if self.plans && !self.planning_tried && self.held >= PATIENCE {
            self.make_plan(self.plan_budget());
        }
        if let Some(plan) = &mut self.plan {
            return plan.move_to(x);
        }
        self.tape.forward(x, &mut self.values);
        self.tape.guard.is_none_or(|guard| self.tape.read(&self.values, guard) == 0.0)
    }

    /// Batches pay when each shape serves at least three terms.
    fn plan_budget(&self) -> usize {
        self.tape.nodes.len() / 3
    }

    fn make_plan(&mut self, budget: usize) {
        self.planning_tried = true;
        self.plan = Plan::new(&self.tape, self.scalar, budget);
    }

    /// Plans at `x`, unless the distinct shapes of terms have over `budget` nodes in all.
    pub(super) fn plan_within(&mut self, x: &[f64], budget: usize) -> bool {
        self.make_plan(budget.min(self.plan_budget()));
        // A Hessian may still be worth a plan on the usual budget.
        self.planning_tried = self.plan.is_some();
        self.plan.is_some() && self.evaluate(x)
    }

    /// The plan at `x`, made now if need be. With `forced`, it is made however irregular the tape.
    pub(super) fn plan_at(&mut self, x: &[f64], forced: bool) -> Option<&mut Plan> {
        if self.plan.is_none() && (forced || !self.planning_tried) {
            self.make_plan(if forced { usize::MAX } else { self.plan_budget() });
            self.evaluate(x);
        }
        self.plan.as_mut()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        match &mut self.plan {
            Some(plan) => plan.value(x),
            None => self.tape.read(&self.values, self.tape.outputs[0]),
        }
    }

    #[inline]
    pub(super) fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        if let Some(plan) = &mut self.plan {
            return plan.gradient(x, gradient);
        }
        self.reverse(self.tape.outputs[0], gradient);
        self.value(x)
    }

    fn reverse(&mut self, output: Operand, gradient: &mut [f64]) {
        self.tape.reverse(&self.values, output, 1.0, &mut self.derivatives);
        gradient.iter_mut().zip(&self.derivatives).for_each(|(g, d)| *g = d.unwrap_or(0.0));
    }

    pub(super) fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.hessian_products(x, 1, |_, k| direction[k], product, |_, _| {});
    }

    /// Calls `consume` with the Hessian times each of `count` directions.
    pub(super) fn hessian_products(
        &mut self,
        x: &[f64],
        count: usize,
        direction: impl Fn(usize, usize) -> f64,
        product: &mut [f64],
        mut consume: impl FnMut(usize, &[f64]),
    ) {
        if self.plan.is_none() {
            let make = || self.parameters.gradient_tape(&self.tape);
            let tape = self.gradient_tape.get_or_insert_with(make);
            tape.forward(x, &mut self.values);
        }
        for number in 0..count {
            if let Some(plan) = &mut self.plan {
                self.values.clear();
                self.values.extend((0..x.len()).map(|k| direction(number, k)));
                plan.hessian_product(x, &self.values, product);
            } else if let Some(tape) = &self.gradient_tape {
                let moving = |k: usize| Some(direction(number, k)).filter(|&v| v != 0.0);
                tape.tangents(&self.values, moving, &mut self.derivatives);
                read_tangents(tape, &self.derivatives, product.iter_mut());
            }
            consume(number, product);
        }
    }

    pub(super) fn values(&mut self, x: &[f64], values: &mut [f64]) {
        match &self.plan {
            _ if self.scalar => values[0] = self.value(x),
            Some(plan) => values.iter_mut().zip(plan.outputs()).for_each(|(out, v)| *out = v),
            None => {
                let outputs = self.tape.outputs.iter().map(|&x| self.tape.read(&self.values, x));
                values.iter_mut().zip(outputs).for_each(|(out, v)| *out = v);
            }
        }
    }

    /// Fills the Jacobian, row after row.
    pub(super) fn jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) {
        let (outputs, variables) = (self.tape.outputs.len(), x.len());
        if let Some(plan) = &mut self.plan {
            jacobian.fill(0.0);
            let sweeps = self.tape.size().saturating_mul(outputs.min(variables));
            if plan.jacobian(x, sweeps, |i, j, d| jacobian[i * variables + j] = d).is_some() {
                return;
            }
            self.tape.forward(x, &mut self.values);
        }
        if outputs < variables {
            for (i, row) in jacobian.chunks_exact_mut(variables).enumerate() {
                self.reverse(self.tape.outputs[i], row);
            }
        } else {
            for j in 0..variables {
                self.tape.tangents(
                    &self.values,
                    |k| (k == j).then_some(1.0),
                    &mut self.derivatives,
                );
                read_tangents(
                    &self.tape,
                    &self.derivatives,
                    jacobian[j..].iter_mut().step_by(variables),
                );
            }
        }
    }
}

fn read_tangents<'a>(
    tape: &Tape,
    tangents: &[Option<f64>],
    out: impl Iterator<Item = &'a mut f64>,
) {
    for (out, output) in out.zip(&tape.outputs) {
        *out = output.index().and_then(|at| tangents[at]).unwrap_or(0.0);
    }
}
