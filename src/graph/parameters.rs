//! A recording whose last inputs are parameters, as one in the variables alone.
//!
//! Whatever depends on the parameters and on no variable is computed once for each set of their
//! values, and stands in the recording as a constant.

use super::op::Op;
use super::tape::{Operand, Tape};

/// The part of a recording that reads no variable.
///
/// Its inputs are the parameters. Its outputs are 0 while each comparison among them comes out as
/// recorded.
pub(crate) struct Prelude(Tape);

/// Where a variable, a parameter or a node of the whole recording has gone.
#[derive(Clone, Copy, PartialEq)]
enum Home {
    /// Nothing reads it.
    Nowhere,
    Prelude(Operand),
    Body(Operand),
}

impl Prelude {
    /// Splits `whole`, whose inputs after the first `variables` are parameters, and returns the
    /// prelude with the tape that is left. That tape's constants must then be [`fill`](Self::fill)ed.
    pub(crate) fn split(whole: &Tape, variables: usize) -> (Self, Tape) {
        let needed = whole.needed_by(whole.outputs.iter().copied().chain(whole.guard));
        let (mut prelude, mut homes) = Self::gather(whole, variables, &needed);
        let parameters = prelude.0.size();
        let mut body = Tape { variables, parameters, mode: whole.mode, ..Tape::default() };
        (body.constants, body.pinned) = (vec![f64::NAN; parameters], whole.pinned);

        let mut sums = guard_sums(whole).into_iter().rev().peekable();
        for (index, node) in (whole.variables..).zip(&whole.nodes) {
            let is_guard_sum = sums.next_if_eq(&index).is_some();
            if !needed[index] || homes[index] != Home::Nowhere {
                continue;
            }
            let [a, b] = [node.a, node.b].map(|x| in_body(whole, &homes, &mut body, x));
            homes[index] = Home::Body(match (a.index(), b.index()) {
                (None, _) if is_guard_sum => prelude.require(a, b),
                (_, None) if is_guard_sum => prelude.require(b, a),
                _ => body.push(node.op, a, b),
            });
        }
        body.outputs =
            whole.outputs.iter().map(|&x| in_body(whole, &homes, &mut body, x)).collect();
        body.guard = whole.guard.map(|x| in_body(whole, &homes, &mut body, x));
        if let Some(guard) = body.guard.take_if(|guard| guard.index().is_none()) {
            prelude.require(guard, guard);
        }
        body.selects = whole.selects;
        (prelude, body)
    }

    /// Collects the needed nodes that read no variable.
    fn gather(whole: &Tape, variables: usize, needed: &[bool]) -> (Self, Vec<Home>) {
        let parameters = whole.variables - variables;
        let mut tape = Tape { variables: parameters, mode: whole.mode, ..Tape::default() };
        let mut homes = Vec::with_capacity(whole.size());
        homes.extend((0..variables).map(|k| Home::Body(Operand::at(k))));
        homes.extend((0..parameters).map(|k| Home::Prelude(Operand::at(k))));
        for (node, &needed) in whole.nodes.iter().zip(&needed[whole.variables..]) {
            let is_fixed =
                |x: Operand| x.index().is_none_or(|at| matches!(homes[at], Home::Prelude(_)));
            if !(needed && node.operands().all(is_fixed)) {
                homes.push(Home::Nowhere);
                continue;
            }
            let [a, b] = [node.a, node.b].map(|x| match x.index().map(|at| homes[at]) {
                Some(Home::Prelude(moved)) => moved,
                _ => tape.push_constant(whole.read(&[], x)),
            });
            homes.push(Home::Prelude(tape.push(node.op, a, b)));
        }
        (Self(tape), homes)
    }

    /// Takes over a `term` of the guard, which is one of the body's constants. Returns the `rest`.
    fn require(&mut self, term: Operand, rest: Operand) -> Operand {
        self.0.outputs.push(Operand(term.0 ^ Operand::CONSTANT));
        rest
    }

    /// Sets the constants of `body` that follow from the `parameters`. Returns whether each
    /// comparison among them comes out as recorded.
    pub(crate) fn fill(&self, parameters: &[f64], body: &mut Tape) -> bool {
        let mut values = Vec::new();
        self.0.forward(parameters, &mut values);
        body.constants[..values.len()].copy_from_slice(&values);
        self.0.outputs.iter().all(|&term| self.0.read(&values, term) == 0.0)
    }
}

/// An operand of the whole recording, as one of the body.
fn in_body(whole: &Tape, homes: &[Home], body: &mut Tape, operand: Operand) -> Operand {
    match operand.index().map(|at| homes[at]) {
        Some(Home::Body(moved)) => moved,
        Some(Home::Prelude(moved)) => Operand(moved.0 | Operand::CONSTANT),
        _ => body.push_constant(whole.read(&[], operand)),
    }
}

/// The nodes that add one comparison to the guard, from the last to the first.
fn guard_sums(tape: &Tape) -> Vec<usize> {
    let sum = |x: Operand| tape.node(x).filter(|node| node.op == Op::Add).map(|node| (x, node.a));
    let sums = std::iter::successors(tape.guard.and_then(sum), |&(_, earlier)| sum(earlier));
    sums.filter_map(|(x, _)| x.index()).collect()
}
