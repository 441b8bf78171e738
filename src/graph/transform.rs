//! Tapes made from tapes: derivatives, and simplification.

use super::op::{Op, Scalar};
use super::record::record;
use super::tape::{Mode, Node, Operand, Tape};
use super::var::Var;
use rustc_hash::FxHashMap;

/// Records a function of `variables` numbers that neither branches nor lets one stray, such as a
/// sweep over another tape.
pub(crate) fn trace(variables: usize, mode: Mode, sweep: impl FnOnce(&[Var]) -> Vec<Var>) -> Tape {
    record(&vec![1.0; variables], mode, sweep).expect("a sweep keeps to its own numbers")
}

impl Tape {
    /// The tape whose outputs are the derivatives of output number `output` in each variable.
    ///
    /// One that is 0 everywhere is the constant 0. The result has no guard, and is not simplified.
    pub(crate) fn gradient_tape(&self, output: usize) -> Tape {
        trace(self.variables, self.mode, |x| {
            let (mut values, mut adjoints) = (Vec::new(), Vec::new());
            self.forward(x, &mut values);
            self.reverse(&values, self.outputs[output], Var::constant(1.0), &mut adjoints);
            adjoints[..x.len()].iter().map(|d| d.unwrap_or(Var::constant(0.0))).collect()
        })
    }

    /// The same function with each subexpression once, and none that is unused or has no effect.
    ///
    /// No rule rounds or widens the domain: `0 · x` stays.
    pub(crate) fn simplified(&self) -> Tape {
        let needed = self.needed_by(self.outputs.iter().copied().chain(self.guard));
        let mut builder = Builder::new(self);
        let mut renamed: Vec<Operand> = (0..self.size()).map(Operand::at).collect();
        let rename = |builder: &mut Builder, renamed: &[Operand], operand: Operand| match self
            .constant(operand)
        {
            Some(value) => builder.constant(value),
            None => renamed[operand.0 as usize],
        };
        for (index, node) in (self.variables..).zip(&self.nodes) {
            if needed[index] {
                let [a, b] = [node.a, node.b].map(|x| rename(&mut builder, &renamed, x));
                renamed[index] = builder.node(node.op, a, b);
            }
        }
        let outputs = self.outputs.iter().map(|&x| rename(&mut builder, &renamed, x)).collect();
        let guard = self.guard.map(|x| rename(&mut builder, &renamed, x));
        Tape { outputs, guard, pinned: self.pinned, selects: self.selects, ..builder.tape }
    }
}

/// Builds a tape in which equal constants and equal nodes are one.
struct Builder {
    tape: Tape,
    constants: FxHashMap<u64, Operand>,
    nodes: FxHashMap<Node, Operand>,
}

impl Builder {
    fn new(source: &Tape) -> Self {
        let mut tape = Tape { variables: source.variables, mode: source.mode, ..Tape::default() };
        tape.nodes.reserve(source.nodes.len());
        let nodes = FxHashMap::with_capacity_and_hasher(source.nodes.len(), Default::default());
        Self { tape, constants: FxHashMap::default(), nodes }
    }

    fn constant(&mut self, value: f64) -> Operand {
        *self.constants.entry(value.to_bits()).or_insert_with(|| self.tape.push_constant(value))
    }

    fn node(&mut self, op: Op, a: Operand, b: Operand) -> Operand {
        match (op, self.tape.constant(a), self.tape.constant(b)) {
            (Op::Add | Op::Sub, _, Some(0.0)) => a,
            (Op::Mul | Op::Div | Op::Powi, _, Some(1.0)) => a,
            (Op::Add, Some(0.0), _) | (Op::Mul, Some(1.0), _) => b,
            (Op::Gate, Some(0.0), _) => a,
            (Op::Gate, Some(_), _) | (Op::Gate, _, Some(1.0)) => self.node(Op::Mul, a, b),
            (Op::Powi, _, Some(2.0)) => self.node(Op::Square, a, a),
            (Op::Mul, ..) if a == b => self.node(Op::Square, a, a),
            (Op::Add | Op::Mul, ..) if a.0 > b.0 => self.node(op, b, a),
            _ => *self.nodes.entry(Node { op, a, b }).or_insert_with(|| self.tape.push(op, a, b)),
        }
    }
}
