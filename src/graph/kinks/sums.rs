//! Finds the long sums that nonlinear operations read. Each would make a dense block of the
//! Hessian, but as a variable with an equality it makes one row of the Jacobian.

use crate::graph::{Node, Op, Operand, Tape};

/// A sum of more terms than this is long. A shorter one's block costs little beside its factor.
pub(super) const LONG: usize = 128;

impl Tape {
    /// The operands of a linear operation, each with its factor.
    pub(crate) fn summands(
        &self,
        Node { op, a, b }: Node,
    ) -> Option<impl Iterator<Item = (Operand, f64)> + use<>> {
        let (first, second) = match (op, self.constant(a), self.constant(b)) {
            (Op::Add, ..) => ((a, 1.0), Some((b, 1.0))),
            (Op::Sub, ..) => ((a, 1.0), Some((b, -1.0))),
            (Op::Neg, ..) => ((a, -1.0), None),
            (Op::Mul, Some(factor), _) => ((b, factor), None),
            (Op::Mul, _, Some(factor)) => ((a, factor), None),
            (Op::Div, _, Some(divisor)) => ((a, 1.0 / divisor), None),
            _ => return None,
        };
        Some(std::iter::once(first).chain(second))
    }
}

/// How often each variable and node is read, up to 255.
pub(super) fn readers(tape: &Tape) -> Vec<u8> {
    let mut readers = vec![0u8; tape.size()];
    let reads = tape.nodes.iter().flat_map(|node| node.operands()).chain(tape.outputs.clone());
    reads.filter_map(Operand::index).for_each(|at| readers[at] = readers[at].saturating_add(1));
    readers
}

/// Their places, in ascending order. `is_lifted` tells the nodes whose operands become constraints.
pub(super) fn long_sums(tape: &Tape, is_lifted: impl Fn(usize) -> bool) -> Vec<usize> {
    if tape.variables <= LONG {
        return Vec::new();
    }
    let is_linear = |node| tape.summands(node).is_some();
    // Whether a nonlinear operation reads each node: itself, and through linear ones.
    let (mut is_read, mut is_curved) = (vec![false; tape.size()], vec![false; tape.size()]);
    let places = || (tape.variables..tape.size()).zip(&tape.nodes);
    for (at, &node) in places().rev().filter(|&(at, _)| !is_lifted(at)) {
        for operand in node.operands().filter_map(Operand::index) {
            is_read[operand] |= !is_linear(node);
            is_curved[operand] |= !is_linear(node) || is_curved[at];
        }
    }
    let (readers, mut terms, mut sums) = (readers(tape), vec![1u8; tape.size()], Vec::new());
    for (at, &node) in places().filter(|&(at, &node)| is_curved[at] && is_linear(node)) {
        let counts = node.operands().filter_map(Operand::index).map(|operand| terms[operand]);
        let count = counts.fold(0, u8::saturating_add);
        if !is_read[at] && readers[at] == 1 {
            terms[at] = count;
        } else if usize::from(count) > LONG {
            sums.push(at);
        }
    }
    sums
}
