//! The stack of parsed subexpressions, and the tape that they are written on.

use super::token::{Comparison, Typed};
use crate::graph::{Mode, Op, Operand, Scalar, Tape};
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

/// A parsed subexpression.
#[derive(Clone, Copy)]
struct Term {
    operand: Operand,
    /// Whether it depends on no variable.
    constant: bool,
}

/// Each operation replaces the last terms by its result.
pub(super) struct Terms {
    pub tape: Tape,
    stack: Vec<Term>,
    /// The numbers met so far that are not floats, by their nearest float and their digits.
    rounded: HashMap<(u64, String), Term>,
}

impl Terms {
    pub fn new(variables: usize) -> Self {
        let tape = Tape { variables, mode: Mode::Exact, ..Tape::default() };
        Self { tape, stack: Vec::new(), rounded: HashMap::new() }
    }

    pub fn count(&self) -> usize {
        self.stack.len()
    }

    /// Takes off the last term.
    pub fn finish(&mut self) -> Operand {
        self.pop().operand
    }

    pub fn push_variable(&mut self, index: usize) {
        self.stack.push(Term { operand: Operand::at(index), constant: false });
    }

    /// A number that is not exactly a float is marked, so that intervals enclose it. The mark tells
    /// it from others with the same float, also those of other formulas in one recording.
    pub fn push_number(&mut self, Typed { value, digits }: Typed) {
        static MARKS: AtomicU64 = AtomicU64::new(1);
        let term = match digits {
            None => self.exact(value),
            Some(digits) => *self.rounded.entry((value.to_bits(), digits)).or_insert_with(|| {
                let mark = -(MARKS.fetch_add(1, Ordering::Relaxed) as f64);
                let [float, mark] = [value, mark].map(|x| self.tape.push_constant(x));
                Term { operand: self.tape.push(Op::Rounded, float, mark), constant: true }
            }),
        };
        self.stack.push(term);
    }

    pub fn apply(&mut self, op: Op) {
        let b = self.pop();
        let a = if op.is_binary() { self.pop() } else { b };
        let term = self.node(op, a, b);
        self.stack.push(term);
    }

    pub fn compare(&mut self, comparison: Comparison) {
        let (b, a) = (self.pop(), self.pop());
        let term = self.comparison(comparison, a, b);
        self.stack.push(term);
    }

    pub fn digamma(&mut self) {
        let order = self.exact(0.0);
        self.stack.push(order);
        self.apply(Op::Polygamma);
    }

    /// −1, 0 or 1.
    pub fn sign(&mut self) {
        let (x, zero) = (self.pop(), self.exact(0.0));
        let steps = [self.node(Op::Step, x, zero), self.node(Op::Step, zero, x)];
        self.stack.extend(steps);
        self.apply(Op::Sub);
    }

    /// `if(test, then, otherwise)`, where any test but 0 holds.
    pub fn choose(&mut self) {
        let (otherwise, then, test, zero) = (self.pop(), self.pop(), self.pop(), self.exact(0.0));
        let fails = self.comparison(Comparison::Equal, test, zero);
        let holds = self.not(fails);
        let kept = [self.node(Op::Keep, holds, then), self.node(Op::Keep, fails, otherwise)];
        self.stack.extend(kept);
        self.apply(Op::Add);
    }

    fn pop(&mut self) -> Term {
        self.stack.pop().expect("an operator is applied only after its operands are read")
    }

    fn exact(&mut self, value: f64) -> Term {
        Term { operand: self.tape.push_constant(value), constant: true }
    }

    fn comparison(&mut self, comparison: Comparison, a: Term, b: Term) -> Term {
        let opposite = match comparison {
            Comparison::AtLeast => return self.node(Op::Step, a, b),
            Comparison::AtMost => return self.node(Op::Step, b, a),
            Comparison::Equal => {
                let (above, below) = (self.node(Op::Step, a, b), self.node(Op::Step, b, a));
                return self.node(Op::Mul, above, below);
            }
            Comparison::Less => Comparison::AtLeast,
            Comparison::Greater => Comparison::AtMost,
            Comparison::Unequal => Comparison::Equal,
        };
        let opposite = self.comparison(opposite, a, b);
        self.not(opposite)
    }

    fn not(&mut self, truth: Term) -> Term {
        let one = self.exact(1.0);
        self.node(Op::Sub, one, truth)
    }

    fn node(&mut self, op: Op, a: Term, b: Term) -> Term {
        let known = [a, b].map(|term| self.tape.constant(term.operand));
        if let [Some(a), Some(b)] = known
            && let Some(value) = exact_result(op, a, b)
        {
            return self.exact(value);
        }
        let op = if op == Op::Pow && b.constant { constant_power(known[1]) } else { op };
        let second = if op.is_binary() { b.operand } else { a.operand };
        Term { operand: self.tape.push(op, a.operand, second), constant: a.constant && b.constant }
    }
}

/// The result of a sign, a comparison, or arithmetic among small whole numbers: nothing in it is
/// rounded. So `x^-2` and `x^(4/2)` have whole exponents.
fn exact_result(op: Op, a: f64, b: f64) -> Option<f64> {
    let value = f64::apply(op, a, b);
    let small_whole = [a, b, value].iter().all(|&v| v == f64::from(v as i32));
    let arithmetic = matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Div);
    (matches!(op, Op::Neg | Op::Step | Op::Floor) || (arithmetic && small_whole)).then_some(value)
}

/// The operation for a constant exponent, which is given if it is exactly a float.
fn constant_power(exponent: Option<f64>) -> Op {
    match exponent {
        Some(2.0) => Op::Square,
        Some(0.5) => Op::Sqrt,
        Some(whole) if whole == f64::from(whole as i32) => Op::Powi,
        _ => Op::Powf,
    }
}
