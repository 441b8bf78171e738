//! A cheap count of a function's operations, from which its route is chosen.

use super::dual::{Carrier, Number};
use super::local;
use super::op::Op;
use super::tape::{Operand, Tape};
use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Census {
    pub(crate) operations: usize,
    /// Those of the operations that are elementary functions.
    pub(crate) functions: usize,
    /// The most operations that must follow one another. Sums do not count: batches split them.
    pub(crate) depth: usize,
    /// The operands that are deep and were computed long before, as in a matrix's factorisation.
    /// Only a recording shows them.
    pub(crate) recalls: usize,
    pub(crate) outputs: usize,
    /// The function compared a value that depends on the variables.
    pub(crate) compares: bool,
    /// The function read such a value with `.re()`.
    pub(crate) reads: bool,
}

#[inline(always)]
fn depth_after(op: Op, a: u32, b: u32) -> u32 {
    a.max(b).wrapping_add(u32::from(!matches!(op, Op::Add | Op::Sub | Op::Neg)))
}

impl Census {
    /// The depth of a sum's usual term. Beyond it, there is probably a recurrence.
    pub(crate) const DEPTH_OF_A_TERM: usize = 12;
    /// More operations than one pass of a loop usually has.
    const LONG_BEFORE: usize = 4096;

    /// Counts one call of `function`, which passes each of its outputs to its second argument.
    pub(crate) fn of_call(x: &[f64], function: impl FnOnce(&[Counter], &mut Self)) -> Self {
        let inputs: Vec<_> =
            x.iter().map(|&value| Number(Tally { value, depth: 0, varies: true })).collect();
        // A function may differentiate another, so the counts under way are put aside.
        let outer = COUNTS.with(Counts::take);
        let mut census = Self::default();
        function(&inputs, &mut census);
        let [operations, functions, compares, reads] = COUNTS.with(|counts| counts.replace(outer));
        Self { operations, functions, compares: compares > 0, reads: reads > 0, ..census }
    }

    #[inline]
    pub(crate) fn add_output(&mut self, output: Counter) {
        self.outputs += 1;
        self.depth = self.depth.max(output.0.depth as usize);
    }

    pub(crate) fn of_recording(tape: &Tape) -> Self {
        let mut depths: Vec<u32> = Vec::with_capacity(tape.nodes.len());
        let depth = |depths: &[u32], x: Operand| depths.get(tape.position(x)).copied().unwrap_or(0);
        let (mut functions, mut recalls) = (0, 0);
        for (k, node) in tape.nodes.iter().enumerate() {
            let [a, b] = [node.a, node.b].map(|operand| {
                let depth = depth(&depths, operand);
                let is_deep = depth as usize > Self::DEPTH_OF_A_TERM;
                recalls += usize::from(is_deep && tape.position(operand) + Self::LONG_BEFORE < k);
                depth
            });
            depths.push(depth_after(node.op, a, b));
            functions += usize::from(!node.op.is_cheap());
        }
        Self {
            operations: tape.nodes.len(),
            functions,
            recalls,
            depth: tape.outputs.iter().map(|&x| depth(&depths, x)).max().unwrap_or(0) as usize,
            outputs: tape.outputs.len(),
            compares: tape.guard.is_some(),
            reads: tape.pinned,
        }
    }
}

/// A float that counts what is done to it.
pub(crate) type Counter = Number<Tally>;

#[derive(Clone, Copy)]
pub(crate) struct Tally {
    value: f64,
    depth: u32,
    varies: bool,
}

/// Of operations, functions, comparisons and reads.
struct Counts([Cell<usize>; 4]);

thread_local! {
    static COUNTS: Counts = const { Counts([const { Cell::new(0) }; 4]) };
}

impl Counts {
    fn replace(&self, counts: [usize; 4]) -> [usize; 4] {
        std::array::from_fn(|k| self.0[k].replace(counts[k]))
    }

    fn take(&self) -> [usize; 4] {
        self.replace([0; 4])
    }
}

#[inline(always)]
fn count(kind: usize, more: bool) {
    COUNTS.with(|counts| counts.0[kind].update(|count| count.wrapping_add(usize::from(more))));
}

impl Carrier for Tally {
    const ORDER: usize = 0;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self { value, depth: 0, varies: false }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn carry(op: Op, a: Self, b: Self, _: bool) -> Self {
        count(0, true);
        if !op.is_cheap() {
            count(1, true);
        }
        let value = local::value(op, a.value, b.value);
        Self { value, depth: depth_after(op, a.depth, b.depth), varies: a.varies | b.varies }
    }

    #[inline(always)]
    fn was_compared(self) {
        count(2, self.varies);
    }

    #[inline(always)]
    fn was_read(self) {
        count(3, self.varies);
    }
}
