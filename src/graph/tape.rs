//! A recorded function, and the node-by-node sweeps over it.

use super::op::{Op, Scalar, Side};

/// A variable, a node's result or a constant. Variables are numbered first, then nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operand(pub(super) u32);

impl Operand {
    pub(super) const CONSTANT: u32 = 1 << 31;
    /// How many variables and nodes, or constants, a tape can hold.
    pub(super) const LIMIT: usize = 1 << 30;

    #[inline(always)]
    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// Its place among a sweep's values; `None` for a constant.
    #[inline(always)]
    pub(crate) fn index(self) -> Option<usize> {
        (self.0 < Self::CONSTANT).then_some(self.0 as usize)
    }
}

/// One operation. A unary one has `b == a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) op: Op,
    pub(crate) a: Operand,
    pub(crate) b: Operand,
}

impl Node {
    /// The operands that the operation reads.
    #[inline(always)]
    pub(crate) fn operands(self) -> impl Iterator<Item = Operand> {
        [self.a, self.b].into_iter().take(1 + usize::from(self.op.is_binary()))
    }
}

/// How faithfully a recording follows the function's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    /// For floats: constants are folded, and forms that overflow are replaced by stable ones.
    #[default]
    Float,
    /// As `Float`, but valid at one point only: `min` and `max` become the operand they choose.
    Pointwise,
    /// For enclosures: nothing is rounded or rewritten.
    Exact,
}

/// A function as a list of operations, each after its operands.
#[derive(Clone, Debug)]
pub(crate) struct Tape {
    pub(crate) variables: usize,
    pub(crate) nodes: Vec<Node>,
    pub(crate) constants: Vec<f64>,
    /// So many of the first constants follow from parameters, and may be given new values.
    pub(crate) parameters: usize,
    pub(crate) outputs: Vec<Operand>,
    /// If the function compared values: 0 wherever each comparison comes out as recorded.
    pub(crate) guard: Option<Operand>,
    /// The function read a value with `.re()`, so the tape holds at the recorded point only.
    pub(crate) pinned: bool,
    /// The function used `min` or `max`.
    pub(crate) selects: bool,
    pub(crate) mode: Mode,
}

/// `Op::chain`, kept out of the loop over sides, ahead of which the compiler would evaluate every
/// elementary function just in case.
#[inline(always)]
pub(super) fn chain<S: Scalar>(op: Op, side: Side, [a, b, value]: [S; 3], seed: S) -> S {
    #[inline(never)]
    fn apart<S: Scalar>(op: Op, side: Side, a: S, b: S, value: S, seed: S) -> S {
        op.chain(side, a, b, value, seed)
    }
    match op {
        Op::Add => Op::Add.chain(side, a, b, value, seed),
        Op::Sub => Op::Sub.chain(side, a, b, value, seed),
        Op::Mul => Op::Mul.chain(side, a, b, value, seed),
        _ => apart(op, side, a, b, value, seed),
    }
}

impl Default for Tape {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Tape {
    pub(super) const EMPTY: Self = Self {
        variables: 0,
        nodes: Vec::new(),
        constants: Vec::new(),
        parameters: 0,
        outputs: Vec::new(),
        guard: None,
        pinned: false,
        selects: false,
        mode: Mode::Float,
    };

    /// The number of variables and nodes: the length of a sweep's values.
    #[inline(always)]
    pub(crate) fn size(&self) -> usize {
        self.variables + self.nodes.len()
    }

    /// Whether the function branched on a value or read one, so the tape may not hold elsewhere.
    pub(crate) fn branches(&self) -> bool {
        self.pinned || self.guard.is_some()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, op: Op, a: Operand, b: Operand) -> Operand {
        self.nodes.push(Node { op, a, b });
        Operand::at(self.size() - 1)
    }

    #[inline(always)]
    pub(crate) fn push_constant(&mut self, value: f64) -> Operand {
        self.constants.push(value);
        Operand((self.constants.len() - 1) as u32 | Operand::CONSTANT)
    }

    /// The operand's value, if it is a constant.
    #[inline(always)]
    pub(crate) fn constant(&self, operand: Operand) -> Option<f64> {
        operand.0.checked_sub(Operand::CONSTANT).map(|k| self.constants[k as usize])
    }

    /// The operand's value, if it is a constant that no parameter changes.
    #[inline(always)]
    pub(super) fn lasting_constant(&self, operand: Operand) -> Option<f64> {
        let place = operand.0.checked_sub(Operand::CONSTANT)? as usize;
        (place >= self.parameters).then(|| self.constants[place])
    }

    /// The operand's place among the nodes. For a variable or a constant it is past the last.
    #[inline(always)]
    pub(super) fn position(&self, operand: Operand) -> usize {
        (operand.0 as usize).wrapping_sub(self.variables)
    }

    /// The node that computes the operand, if it is neither a variable nor a constant.
    #[inline(always)]
    pub(crate) fn node(&self, operand: Operand) -> Option<Node> {
        self.nodes.get(self.position(operand)).copied()
    }

    /// The operand's value, among those of a forward sweep.
    #[inline(always)]
    pub(crate) fn read<S: Scalar>(&self, values: &[S], operand: Operand) -> S {
        match values.get(operand.0 as usize) {
            Some(&value) => value,
            None => S::constant(self.constants[(operand.0 ^ Operand::CONSTANT) as usize]),
        }
    }

    /// Fills `values` with the variables `x` and then every node's value.
    pub(crate) fn forward<S: Scalar>(&self, x: &[S], values: &mut Vec<S>) {
        values.clear();
        values.reserve(self.size());
        values.extend_from_slice(&x[..self.variables]);
        for node in &self.nodes {
            let value = S::apply(node.op, self.read(values, node.a), self.read(values, node.b));
            values.push(value);
        }
    }

    /// Fills `adjoints` with the derivative of `seed · output` in each variable and node.
    ///
    /// `None` marks what the output does not depend on, so no infinite slope there meets a zero.
    pub(crate) fn reverse<S: Scalar>(
        &self,
        values: &[S],
        output: Operand,
        seed: S,
        adjoints: &mut Vec<Option<S>>,
    ) {
        adjoints.clear();
        adjoints.resize(self.size(), None);
        let Some(last) = output.index() else { return };
        adjoints[last] = Some(seed);
        for index in (self.variables..=last).rev() {
            let Some(seed) = adjoints[index] else { continue };
            let Node { op, a, b } = self.nodes[index - self.variables];
            if op == Op::Keep {
                return self.reverse_choices(values, index, adjoints);
            }
            let (first, second) = (self.read(values, a), self.read(values, b));
            for (side, operand) in [(Side::First, a), (Side::Second, b)] {
                if let Some(at) = operand.index().filter(|_| op.varies_with(side)) {
                    let part = chain(op, side, [first, second, values[index]], seed);
                    adjoints[at] = Some(adjoints[at].map_or(part, |sum| sum + part));
                }
            }
        }
    }

    /// Fills `tangents` with each variable's and node's derivative along `direction`.
    ///
    /// `None` marks what does not move.
    pub(crate) fn tangents<S: Scalar>(
        &self,
        values: &[S],
        direction: impl Fn(usize) -> Option<S>,
        tangents: &mut Vec<Option<S>>,
    ) {
        tangents.clear();
        tangents.extend((0..self.variables).map(direction));
        for (&Node { op, a, b }, &value) in self.nodes.iter().zip(&values[self.variables..]) {
            let mut tangent = None;
            for (side, operand) in [(Side::First, a), (Side::Second, b)] {
                if let Some(seed) = operand.index().and_then(|at| tangents[at])
                    && op.varies_with(side)
                {
                    let (first, second) = (self.read(values, a), self.read(values, b));
                    let part = chain(op, side, [first, second, value], seed);
                    tangent = Some(tangent.map_or(part, |sum: S| sum + part));
                }
            }
            tangents.push(tangent);
        }
    }

    /// Which variables and nodes the given operands are computed from.
    pub(crate) fn needed_by(&self, roots: impl IntoIterator<Item = Operand>) -> Vec<bool> {
        let mut needed = vec![false; self.size()];
        roots.into_iter().filter_map(Operand::index).for_each(|at| needed[at] = true);
        for (k, node) in self.nodes.iter().enumerate().rev() {
            if needed[self.variables + k] {
                node.operands().filter_map(Operand::index).for_each(|at| needed[at] = true);
            }
        }
        needed
    }
}
