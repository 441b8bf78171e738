//! The weighted sum of a tape's outputs, as a function of its variables and the weights.

use super::statement::Statement;
use crate::derivatives::Derivatives;
use crate::graph::{Node, Op, Operand, Tape, Var};
use crate::objective::{FromFn, from_fn};
use std::ops::RangeInclusive;
use std::rc::Rc;

/// A sum of this many terms has its weight put on each. Left whole, it could be one term of too many
/// variables for a sparse Hessian. A shorter one is narrow enough, and the plan cuts a longer one.
const SPREAD: RangeInclusive<usize> = 12..=80;

pub(super) type Lagrangian<'a> = Derivatives<FromFn<Box<dyn Fn(&[Var]) -> Var + 'a>>>;

/// A tape that branches holds near one point only, so the statement is then run afresh.
pub(super) fn lagrangian(statement: Statement<'_>, tape: Rc<Tape>) -> Lagrangian<'_> {
    let function = move |variables: &[Var]| {
        let (x, weights) = variables.split_at(tape.variables);
        if tape.branches() {
            return statement
                .outputs(x)
                .0
                .into_iter()
                .zip(weights)
                .map(|(y, &weight)| y * weight)
                .sum();
        }
        let (mut numbers, mut terms, mut sum) = (Vec::new(), Vec::new(), Var::from(0.0));
        tape.forward(x, &mut numbers);
        for (&output, &weight) in tape.outputs.iter().zip(weights) {
            find_terms(&tape, output, &mut terms);
            if !SPREAD.contains(&terms.len()) {
                sum += tape.read(&numbers, output) * weight;
                continue;
            }
            for &(term, factor) in &terms {
                sum += tape.read(&numbers, term) * weight * factor;
            }
        }
        sum
    };
    Derivatives::new(from_fn(Box::new(function) as Box<dyn Fn(&[Var]) -> Var>))
}

/// Fills `terms` with the summands of `output` and their factors, or with enough to be too many.
fn find_terms(tape: &Tape, output: Operand, terms: &mut Vec<(Operand, f64)>) {
    terms.clear();
    terms.push((output, 1.0));
    let mut next = 0;
    while next < terms.len() && terms.len() <= *SPREAD.end() {
        let (term, factor) = terms[next];
        let node = tape.node(term);
        // A factor of an inner sum stays outside it, where it rounds after any cancellation.
        let opens = |node: &Node| terms.len() <= 2 || !matches!(node.op, Op::Mul | Op::Div);
        let Some(parts) = node.filter(opens).and_then(|node| tape.summands(node)) else {
            next += 1;
            continue;
        };
        let mut parts = parts.map(|(operand, by)| (operand, factor * by));
        terms[next] = parts.next().unwrap_or((term, factor));
        terms.extend(parts);
    }
}
