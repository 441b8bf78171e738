//! The reverse sweep below a choice.
//!
//! A value that is not chosen has the adjoint 0, but 0 times its undefined slope is NaN. So each
//! adjoint carries the condition under which it counts, and is shut out by that condition before it
//! meets an adjoint with another.

use super::op::{Op, Scalar, Side};
use super::tape::{Node, Operand, Tape, chain};
use rustc_hash::FxHashMap;

/// A place among the [`Conditions`], or `None` for "always".
type Condition = Option<u32>;

/// Numbers that are 0 where a condition fails and positive where it holds.
struct Conditions<S> {
    masks: Vec<S>,
    /// Equal conditions get one place, so that their adjoints add up with no gate.
    narrowed: FxHashMap<(Condition, Operand), Condition>,
}

impl<S: Scalar> Conditions<S> {
    fn push(&mut self, mask: S) -> Condition {
        self.masks.push(mask);
        Some(self.masks.len() as u32 - 1)
    }

    fn gate(&self, condition: Condition, value: S) -> S {
        condition.map_or(value, |k| S::apply(Op::Keep, self.masks[k as usize], value))
    }

    /// That `outer` holds, and the `test` with this `value` too.
    fn both(&mut self, outer: Condition, test: Operand, value: S) -> Condition {
        if let Some(&known) = self.narrowed.get(&(outer, test)) {
            return known;
        }
        let condition = self.push(self.gate(outer, value));
        self.narrowed.insert((outer, test), condition);
        condition
    }

    /// The sum of two adjoints, which counts where either does.
    fn add(&mut self, (a, p): (S, Condition), (b, q): (S, Condition)) -> (S, Condition) {
        if p == q {
            return (a + b, p);
        }
        let either = p.zip(q).map(|(p, q)| self.masks[p as usize] + self.masks[q as usize]);
        (self.gate(p, a) + self.gate(q, b), either.and_then(|mask| self.push(mask)))
    }
}

impl Tape {
    /// Finishes a reverse sweep that has come down to its first choice, at `last`.
    #[cold]
    pub(super) fn reverse_choices<S: Scalar>(
        &self,
        values: &[S],
        last: usize,
        adjoints: &mut [Option<S>],
    ) {
        let mut conditions = Conditions { masks: Vec::new(), narrowed: FxHashMap::default() };
        let mut under: Vec<Condition> = vec![None; last + 1];
        for index in (self.variables..=last).rev() {
            let Some(seed) = adjoints[index] else { continue };
            let Node { op, a, b } = self.nodes[index - self.variables];
            let (first, second) = (self.read(values, a), self.read(values, b));
            for (side, operand) in [(Side::First, a), (Side::Second, b)] {
                let Some(at) = operand.index().filter(|_| op.varies_with(side)) else { continue };
                let part = match op {
                    Op::Keep => (seed, conditions.both(under[index], a, first)),
                    _ => (chain(op, side, [first, second, values[index]], seed), under[index]),
                };
                let sum = adjoints[at].map_or(part, |sum| conditions.add((sum, under[at]), part));
                (adjoints[at], under[at]) = (Some(sum.0), sum.1);
            }
        }
        for (adjoint, &condition) in adjoints[..self.variables].iter_mut().zip(&under) {
            *adjoint = adjoint.map(|value| conditions.gate(condition, value));
        }
    }
}
