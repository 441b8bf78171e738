//! The expression that like blocks share, and each one's variables and constants.

use crate::graph::plan::Constants;
use crate::graph::{Node, Operand, Tape};
use rustc_hash::FxHashMap;

/// Some outputs as a function of leaves: the variables, and then the constants.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub(super) variables: usize,
    pub(super) constants: usize,
    pub(super) nodes: Vec<Node>,
    pub(super) roots: Vec<Operand>,
}

impl Shape {
    /// The shape of `roots`, which are computed from the operands in `cone`. Sorts those into the
    /// shape's order.
    pub(super) fn of(tape: &Tape, roots: &[Operand], cone: &mut [Operand]) -> Self {
        let is_variable = |x: &Operand| x.index().is_some_and(|at| at < tape.variables);
        // Leaves stay in the order of the walk, which is the same for every block of the shape.
        cone.sort_by_key(|x| match x.index() {
            Some(at) if at >= tape.variables => at + 2,
            index => usize::from(index.is_none()),
        });
        let local: FxHashMap<_, _> =
            cone.iter().enumerate().map(|(k, &x)| (x, Operand::at(k))).collect();
        let nodes = cone.iter().filter_map(|&x| tape.node(x));
        Self {
            variables: cone.iter().filter(|x| is_variable(x)).count(),
            constants: cone.iter().filter(|x| x.index().is_none()).count(),
            nodes: nodes.map(|n| Node { op: n.op, a: local[&n.a], b: local[&n.b] }).collect(),
            roots: roots.iter().map(|root| local[root]).collect(),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.variables + self.constants + self.nodes.len()
    }
}

/// The blocks of one shape.
pub(super) struct Family {
    pub(super) shape: Shape,
    /// For each node, whether a backward walk from the roots meets each operand there first.
    first_met: Vec<[bool; 2]>,
    /// Each member's first row.
    pub(super) rows: Vec<u32>,
    /// Each member's variables, one member after another.
    pub(super) variables: Vec<u32>,
    /// For each of the shape's constants, its value in each member.
    pub(super) constants: Vec<Constants>,
}

impl Family {
    pub(super) fn new(shape: Shape) -> Self {
        let mut met = vec![false; shape.size()];
        let mut meet = |x: Operand| !std::mem::replace(&mut met[x.0 as usize], true);
        shape.roots.iter().for_each(|&root| _ = meet(root));
        let mut first_met: Vec<_> =
            shape.nodes.iter().rev().map(|node| [meet(node.a), meet(node.b)]).collect();
        first_met.reverse();
        let constants = vec![Constants::Same(0.0); shape.constants];
        Self { shape, first_met, rows: Vec::new(), variables: Vec::new(), constants }
    }

    /// Whether the first `roots` have this shape. Leaves in `matched` what each leaf and node is.
    #[inline]
    pub(super) fn lay_over(&self, tape: &Tape, roots: &[Operand], matched: &mut [Operand]) -> bool {
        let shape = &self.shape;
        let Some(roots) = roots.get(..shape.roots.len()) else { return false };
        let pairs = || shape.roots.iter().map(|local| local.0 as usize).zip(roots);
        pairs().for_each(|(local, &root)| matched[local] = root);
        if !pairs().all(|(local, &root)| matched[local] == root) {
            return false;
        }
        let leaves = shape.variables + shape.constants;
        for (k, (expected, is_new)) in shape.nodes.iter().zip(&self.first_met).enumerate().rev() {
            let Some(node) = tape.node(matched[leaves + k]) else { return false };
            let mut agrees = |local: Operand, found: Operand, is_new: bool| {
                (std::mem::replace(&mut matched[local.0 as usize], found) == found) | is_new
            };
            if !((node.op == expected.op)
                & agrees(expected.a, node.a, is_new[0])
                & agrees(expected.b, node.b, is_new[1]))
            {
                return false;
            }
        }
        let (variables, constants) = matched[..leaves].split_at(shape.variables);
        variables.iter().all(|x| (x.0 as usize) < tape.variables)
            && constants.iter().all(|x| x.index().is_none())
    }

    /// Adds the block in `matched`, which begins at `row`.
    #[inline]
    pub(super) fn add(&mut self, tape: &Tape, row: usize, matched: &[Operand]) {
        let (variables, constants) = matched.split_at(self.shape.variables);
        self.variables.extend(variables.iter().map(|x| x.0));
        for (values, &constant) in self.constants.iter_mut().zip(constants) {
            values.extend([tape.read(&[], constant)].into_iter(), self.rows.len());
        }
        self.rows.push(row as u32);
    }

    #[inline]
    pub(super) fn variables_of(&self, member: usize) -> &[u32] {
        &self.variables[member * self.shape.variables..][..self.shape.variables]
    }

    /// Whether compiling the shape pays. It costs about as much as some hundreds of sweeps of it.
    pub(super) fn is_batched(&self) -> bool {
        const FEWEST_MEMBERS: usize = 16;
        self.rows.len() >= FEWEST_MEMBERS
    }
}
