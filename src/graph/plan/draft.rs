//! A group while its terms are being collected.

use super::group::{Constants, Group, Leaf, Role, Space};
use super::terms::Terms;
use crate::graph::{Node, Operand, Tape};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Variable,
    Slot,
    Constant,
}

/// An expression whose variables are its leaves.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub(super) leaves: Vec<Kind>,
    pub(super) nodes: Vec<Node>,
}

/// A group being filled.
pub(super) struct Draft {
    pub(super) shape: Shape,
    /// For each node, whether a backward walk meets each of its operands there first.
    first_met: Vec<[bool; 2]>,
    /// The same for a forward walk, to which only leaves are new.
    first_read: Vec<[bool; 2]>,
    /// How far before its root each node of the last term lay, and whether the one before agreed.
    distances: Vec<u32>,
    is_regular: bool,
    pub(super) level: u32,
    pub(super) role: Role,
    /// For each leaf, its variables or slots, or its constants' places if the tape has parameters;
    /// then the slots that the terms are added to.
    indices: Vec<Vec<u32>>,
    /// For each leaf, its constants; then the terms' weights.
    constants: Vec<Constants>,
    /// The group of the term that last came after one of this group's.
    pub(super) successor: usize,
}

impl Draft {
    pub(super) fn new(shape: Shape, level: u32, role: Role) -> Self {
        let (leaves, nodes) = (shape.leaves.len(), &shape.nodes);
        let walk = |mut met: Vec<bool>, nodes: &mut dyn Iterator<Item = &Node>| -> Vec<_> {
            let mut meet = |x: Operand| !std::mem::replace(&mut met[x.0 as usize], true);
            nodes.map(|node| [meet(node.a), meet(node.b)]).collect()
        };
        let size = leaves + nodes.len();
        let first_read = walk((0..size).map(|k| k >= leaves).collect(), &mut nodes.iter());
        let mut first_met = walk(vec![false; size], &mut nodes.iter().rev());
        first_met.reverse();
        let distances = vec![0; nodes.len()];
        let columns = shape.leaves.len() + 1;
        let (indices, constants) = (vec![Vec::new(); columns], vec![Constants::Same(0.0); columns]);
        Self {
            shape,
            first_met,
            first_read,
            distances,
            is_regular: false,
            level,
            role,
            indices,
            constants,
            successor: 0,
        }
    }

    /// Whether the term at `root` has this shape's nodes. Leaves in `matched` what each leaf and node
    /// stands for. `own` is the node of the term's slot.
    #[inline]
    pub(super) fn lay_over(
        &mut self,
        tape: &Tape,
        terms: &Terms,
        root: Operand,
        own: Option<Operand>,
        matched: &mut Vec<Operand>,
    ) -> bool {
        let Shape { leaves, nodes } = &self.shape;
        let size = leaves.len() + nodes.len();
        if matched.len() < size {
            matched.resize(size, root);
        }
        let matched = &mut matched[..size];
        matched[size - 1] = root;
        let fits = {
            #[inline(always)]
            |matched: &mut [Operand], k: usize, is_new: [bool; 2]| {
                let (operand, expected) = (matched[leaves.len() + k], nodes[k]);
                let Some(node) = tape.node(operand) else { return false };
                let mut agrees = |local: Operand, found: Operand, is_new: bool| {
                    (std::mem::replace(&mut matched[local.0 as usize], found) == found) | is_new
                };
                (node.op == expected.op)
                    & (terms.slot_of(operand).is_none() | (own == Some(operand)))
                    & agrees(expected.a, node.a, is_new[0])
                    & agrees(expected.b, node.b, is_new[1])
            }
        };
        // A loop lays its terms out alike, so their nodes can be read in order, with no chase.
        let repeats = self.is_regular && {
            let inner = matched[leaves.len()..].iter_mut().zip(&self.distances);
            inner.for_each(|(node, &distance)| *node = Operand(root.0.wrapping_sub(distance)));
            self.first_read.iter().enumerate().all(|(k, &is_new)| fits(matched, k, is_new))
        };
        if !repeats {
            if !self.first_met.iter().enumerate().rev().all(|(k, &is_new)| fits(matched, k, is_new))
            {
                return false;
            }
            self.is_regular = true;
            for (distance, node) in self.distances.iter_mut().zip(&matched[leaves.len()..]) {
                self.is_regular &= std::mem::replace(distance, root.0 - node.0) == root.0 - node.0;
            }
        }
        true
    }

    /// How many terms are complete.
    fn len(&self) -> usize {
        self.indices[self.shape.leaves.len()].len()
    }

    /// Adds the leaves of the term in `matched`.
    #[inline]
    pub(super) fn add(&mut self, tape: &Tape, terms: &Terms, matched: &[Operand]) -> Option<()> {
        let count = self.len();
        for (k, (&kind, &operand)) in self.shape.leaves.iter().zip(matched).enumerate() {
            match kind {
                Kind::Variable => self.indices[k].push(operand.0),
                Kind::Slot => self.indices[k].push(terms.slot_of(operand)?),
                Kind::Constant => {
                    self.constants[k].extend([tape.constant(operand)?].into_iter(), count);
                    if tape.parameters > 0 {
                        self.indices[k].push(operand.0 ^ Operand::CONSTANT);
                    }
                }
            }
        }
        Some(())
    }

    /// Adds the leaves of the term in `matched`, and of those that repeat it every `period` nodes.
    ///
    /// Returns how many of the `passes` that was: a leaf that the shape reads twice may stand for
    /// two variables in a later pass.
    pub(super) fn add_repeats(
        &mut self,
        tape: &Tape,
        terms: &Terms,
        matched: &[Operand],
        period: usize,
        passes: usize,
    ) -> Option<usize> {
        /// So many passes stay in cache while each leaf is read from them.
        const MOST_PASSES: usize = 128;
        let (count, Shape { leaves, nodes }) = (self.len(), &self.shape);
        let column = |(k, side): (usize, usize), passes: usize| {
            let nodes = &tape.nodes[tape.position(matched[leaves.len() + k])..];
            // Counting the passes tells `extend` their number, which makes it a tight loop.
            (0..passes).map(move |pass| [nodes[pass * period].a, nodes[pass * period].b][side])
        };
        let (left, mut passes) = (passes, passes.min(MOST_PASSES));
        self.indices[leaves.len()].reserve(left);
        let mut sites = vec![None; leaves.len()];
        for (k, node) in nodes.iter().enumerate() {
            for (side, leaf) in node.operands().enumerate() {
                match sites.get_mut(leaf.0 as usize) {
                    Some(Some(first)) => {
                        let pairs = column(*first, passes).zip(column((k, side), passes));
                        passes = pairs.take_while(|(a, b)| a == b).count();
                    }
                    Some(site) => *site = Some((k, side)),
                    None => {}
                }
            }
        }
        for (k, (&kind, site)) in leaves.iter().zip(sites).enumerate() {
            let (operands, indices) = (column(site?, passes), &mut self.indices[k]);
            if kind != Kind::Constant {
                indices.reserve(left);
            } else if let Constants::Varied(values) = &mut self.constants[k] {
                values.reserve(left);
            }
            match kind {
                Kind::Variable => indices.extend(operands.map(|operand| operand.0)),
                Kind::Slot => indices.resize(count + passes, terms.slot_of(matched[k])?),
                Kind::Constant => {
                    if tape.parameters > 0 {
                        indices.extend(operands.clone().map(|x| x.0 ^ Operand::CONSTANT));
                    }
                    self.constants[k].extend(operands.map(|x| tape.read(&[], x)), count)
                }
            }
        }
        Some(passes)
    }

    /// Completes the terms whose leaves were `added` last.
    #[inline]
    pub(super) fn close(&mut self, added: usize, slot: u32, weight: f64) {
        let (count, last) = (self.len(), self.shape.leaves.len());
        self.indices[last].resize(count + added, slot);
        self.constants[last].extend(std::iter::repeat_n(weight, added), count);
    }

    /// The tape's first `parameters` constants may change.
    pub(super) fn finish(self, renumbered: &[u32], parameters: usize) -> Group {
        let Self { shape: Shape { leaves: kinds, nodes }, mut indices, mut constants, .. } = self;
        let slots = |mut column: Vec<u32>| {
            column.iter_mut().for_each(|slot| *slot = renumbered[*slot as usize]);
            (Space::Slots, column)
        };
        let mut columns = vec![slots(indices.pop().unwrap_or_default())];
        let weights = constants.pop().unwrap_or(Constants::Same(1.0));
        let leaves =
            kinds.iter().zip(indices).zip(constants).map(|((kind, indices), constants)| {
                columns.push(match kind {
                    Kind::Constant if indices.iter().any(|&at| (at as usize) < parameters) => {
                        return Leaf::Parameters { places: indices, values: Vec::new() };
                    }
                    Kind::Constant => return Leaf::Constants(constants),
                    Kind::Variable => (Space::Variables, indices),
                    Kind::Slot => slots(indices),
                });
                Leaf::Column(columns.len() - 1)
            });
        let leaves = leaves.chain([Leaf::Constants(weights)]).collect();
        let outputs = vec![Operand::at(kinds.len() + nodes.len() - 1)];
        let shape = Tape { variables: kinds.len(), nodes, outputs, ..Tape::default() };
        Group::new(shape, leaves, columns, self.level as usize, self.role)
    }
}
