//! Finds the choices that are a `max` or a `min` in disguise, as `if(x < 0, -x, x)` is.
//!
//! Where the two values differ by a constant multiple of what is tested, the test picks the larger
//! of them everywhere, or the smaller.

use crate::graph::{Node, Op, Operand, Scalar, Tape};
use std::collections::BTreeMap;

/// The most operations between a choice and its comparison. A formula's `if` has four.
const MOST_LOGIC: usize = 4;
/// The most linear operations that are opened to compare the test with the values. Each choice pays
/// for them, and the two meet in a shared node long before.
const MOST_OPENED: usize = 200;
/// Factors that differ by this share are the same but for their rounding.
const SAME: f64 = 16.0 * f64::EPSILON;

/// Replaces each such choice. Returns whether there was one.
pub(super) fn unmask(tape: &mut Tape) -> bool {
    let mut has_changed = false;
    for k in 0..tape.nodes.len() {
        if let Some(node) = extremum(tape, tape.nodes[k]) {
            (tape.nodes[k], has_changed) = (node, true);
        }
    }
    has_changed
}

fn extremum(tape: &Tape, sum: Node) -> Option<Node> {
    let side = |operand| {
        let kept = tape.node(operand).filter(|node| sum.op == Op::Add && node.op == Op::Keep)?;
        let (test, masks) = truth(tape, kept.a, MOST_LOGIC)?;
        Some((test?, masks, kept.b))
    };
    let (test, below, above) = match (side(sum.a)?, side(sum.b)?) {
        ((test, [1.0, 0.0], below), (same, [0.0, 1.0], above))
        | ((test, [0.0, 1.0], above), (same, [1.0, 0.0], below))
            if test == same =>
        {
            (test, below, above)
        }
        _ => return None,
    };
    let ratio = ratio(tape, [test.a, test.b], [above, below])?;
    Some(Node { op: if ratio > 0.0 { Op::Max } else { Op::Min }, a: below, b: above })
}

/// The comparison that alone decides `operand`, and its values where that fails and where it holds.
fn truth(tape: &Tape, operand: Operand, depth: usize) -> Option<(Option<Node>, [f64; 2])> {
    if let Some(constant) = tape.constant(operand) {
        return Some((None, [constant; 2]));
    }
    let node = tape.node(operand).filter(|node| matches!(node.op, Op::Step | Op::Sub | Op::Mul))?;
    let inner = |operand| truth(tape, operand, depth.checked_sub(1)?);
    match inner(node.a).zip(inner(node.b)) {
        Some(((p, a), (q, b))) if p.zip(q).is_none_or(|(p, q)| p == q) => {
            Some((p.or(q), [0, 1].map(|k| f64::apply(node.op, a[k], b[k]))))
        }
        _ => (node.op == Op::Step).then_some((Some(node), [0.0, 1.0])),
    }
}

/// A term's factor in each of two sums, and the magnitudes that were added up to make it.
#[derive(Clone, Copy, Default)]
struct Factors {
    values: [f64; 2],
    sizes: [f64; 2],
}

/// The constant that the first difference is multiplied by to give the second, if there is one.
fn ratio(tape: &Tape, first: [Operand; 2], second: [Operand; 2]) -> Option<f64> {
    // By the terms' places. The constant term has none.
    let mut terms = BTreeMap::<Option<usize>, Factors>::new();
    let add = |terms: &mut BTreeMap<_, Factors>, operand: Operand, values: [f64; 2], by: f64| {
        let term = terms.entry(operand.index()).or_default();
        for (k, value) in values.into_iter().enumerate() {
            let part = value * by * tape.constant(operand).unwrap_or(1.0);
            term.values[k] += part;
            term.sizes[k] += part.abs();
        }
    };
    for ([a, b], values) in [(first, [1.0, 0.0]), (second, [0.0, 1.0])] {
        add(&mut terms, a, values, 1.0);
        add(&mut terms, b, values, -1.0);
    }
    let mut unopened = usize::MAX;
    for _ in 0..MOST_OPENED {
        let [p, q] = terms.values().rev().find(|term| term.values[0] != 0.0)?.values;
        let ratio = q / p;
        let fits = |Factors { values, sizes }: &Factors| {
            (ratio * values[0] - values[1]).abs() <= SAME * (ratio.abs() * sizes[0] + sizes[1])
        };
        if ratio.is_normal() && terms.values().all(fits) {
            return Some(ratio);
        }
        let (&place, &Factors { values, .. }) = terms.range(..Some(unopened)).next_back()?;
        unopened = place?;
        if let Some(parts) = tape.node(Operand::at(unopened)).and_then(|node| tape.summands(node)) {
            terms.remove(&place);
            parts.for_each(|(operand, factor)| add(&mut terms, operand, values, factor));
        }
    }
    None
}
