//! Collects terms of the same shape into groups, whose variables, slots and constants are columns.

use super::group::{Constants, Group, Leaf, Role, Space};
use super::terms::Terms;
use crate::graph::{Node, Operand, Tape};
use rustc_hash::FxHashMap;

/// What running a group costs beyond its nodes, in nodes.
const GROUP_OVERHEAD: usize = 8;
/// How many recent groups a term is tried against before its shape is looked up.
const RECENT: usize = 6;

/// The groups, and the slots numbered so that a level's slots come after those that it reads.
pub(super) struct Grouping {
    pub(super) groups: Vec<Group>,
    /// Each slot's constant part.
    pub(super) bases: Vec<f64>,
    /// The first slot of each level, and then the number of slots.
    pub(super) level_starts: Vec<usize>,
    /// The slots of the tape's outputs, and then that of its guard.
    pub(super) roots: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Variable,
    Slot,
    Constant,
}

/// An expression whose variables are its leaves.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    leaves: Vec<Kind>,
    nodes: Vec<Node>,
}

/// A group being filled.
struct Draft {
    shape: Shape,
    /// For each node, whether a backward walk meets each of its operands there first.
    first_met: Vec<[bool; 2]>,
    /// The same for a forward walk, to which only leaves are new.
    first_read: Vec<[bool; 2]>,
    /// How far before its root each node of the last term lay, and whether the one before agreed.
    distances: Vec<u32>,
    is_regular: bool,
    level: u32,
    role: Role,
    /// For each leaf, its variables or slots; then the slots that the terms are added to.
    indices: Vec<Vec<u32>>,
    /// For each leaf, its constants; then the terms' weights.
    constants: Vec<Constants>,
    /// The group of the term that last came after one of this group's.
    successor: usize,
}

struct Grouper<'a> {
    tape: &'a Tape,
    terms: &'a Terms,
    drafts: Vec<Draft>,
    known: FxHashMap<(Shape, u32, Role), usize>,
    recent: [usize; RECENT],
    /// For each slot: its level, and the group of its first term.
    ranks: Vec<(u32, u32)>,
    /// What each leaf and node of the shape last matched stands for on the tape.
    matched: Vec<Operand>,
    /// How many more nodes the shapes may have before grouping is not worth its cost.
    budget: usize,
}

impl Grouping {
    /// Groups the tape's terms, unless their shapes have over `budget` nodes in all.
    pub(super) fn of(tape: &Tape, scalar: bool, budget: usize) -> Option<Self> {
        let terms = Terms::of(tape, scalar);
        let roots = tape.outputs.len() + usize::from(tape.guard.is_some());
        let mut grouper = Grouper {
            tape,
            terms: &terms,
            drafts: Vec::new(),
            known: FxHashMap::default(),
            recent: [0; RECENT],
            ranks: vec![(0, u32::MAX); terms.slots.len()],
            matched: Vec::new(),
            budget,
        };
        let mut order: Vec<usize> = (roots..terms.slots.len()).rev().chain(0..roots).collect();
        for &slot in &order {
            grouper.add_slot(slot, scalar && slot == 0)?;
        }
        let Grouper { drafts, ranks, .. } = grouper;

        // Slots that one group writes become neighbours, so that it reads and writes them in runs.
        order.sort_by_key(|&slot| ranks[slot]);
        let mut renumbered = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&slot, new)| renumbered[slot] = new);
        let levels = drafts.iter().map(|draft| draft.level + 1).max().unwrap_or(0);
        Some(Self {
            groups: drafts.into_iter().map(|draft| draft.finish(&renumbered)).collect(),
            bases: order.iter().map(|&slot| terms.slots[slot].base).collect(),
            level_starts: (0..=levels)
                .map(|l| order.partition_point(|&s| ranks[s].0 < l))
                .collect(),
            roots: renumbered[..roots].to_vec(),
        })
    }
}

impl Grouper<'_> {
    fn add_slot(&mut self, slot: usize, is_result: bool) -> Option<()> {
        let terms = self.terms;
        let own = terms.slots[slot].node;
        let role = match (is_result, terms.slots[slot].differentiated) {
            (true, _) => Role::Result,
            (_, true) => Role::Stage,
            _ => Role::Guard,
        };
        for term in terms.of_slot(slot) {
            let (passes, period) = terms.loop_of(term).map_or((1, 0), |l| (l.passes(), l.period));
            let mut done = 0;
            while done < passes {
                let root = Operand(term.root.0 + (done * period) as u32);
                let group = self.find_group(root, own, role)?;
                let draft = &mut self.drafts[group];
                let added = match passes - done {
                    1 => draft.add(self.tape, terms, &self.matched).map(|()| 1),
                    left => draft.add_repeats(self.tape, terms, &self.matched, period, left),
                }?;
                draft.close(added, slot as u32, term.weight);
                done += added;
                let rank = &mut self.ranks[slot];
                *rank = (rank.0.max(draft.level), rank.1.min(group as u32));
            }
        }
        Some(())
    }

    /// The group of the term at `root`, which is left in `matched`. `own` is its slot's node.
    #[inline]
    fn find_group(&mut self, root: Operand, own: Option<Operand>, role: Role) -> Option<usize> {
        let last = self.recent[0];
        let expected = self.drafts.get(last).map(|draft| draft.successor);
        let group = match expected {
            Some(group) if self.matches(group, root, own, role) => group,
            _ => self.search(root, own, role)?,
        };
        self.drafts[last].successor = group;
        if group != last {
            let at = self.recent.iter().position(|&other| other == group).unwrap_or(RECENT - 1);
            self.recent[..=at].rotate_right(1);
            self.recent[0] = group;
        }
        Some(group)
    }

    #[inline(never)]
    fn search(&mut self, root: Operand, own: Option<Operand>, role: Role) -> Option<usize> {
        let mut recent = self.recent.into_iter().take(self.drafts.len());
        if let Some(group) = recent.find(|&group| self.matches(group, root, own, role)) {
            return Some(group);
        }
        let shape = self.extract(root, own);
        let level = self.level(&shape.leaves);
        let key = (shape, level, role);
        if let Some(&group) = self.known.get(&key) {
            return Some(group);
        }
        self.budget = self.budget.checked_sub(key.0.nodes.len() + GROUP_OVERHEAD)?;
        self.drafts.push(Draft::new(key.0.clone(), level, role));
        self.known.insert(key, self.drafts.len() - 1);
        Some(self.drafts.len() - 1)
    }

    /// The kind of leaf that the operand is within a term, or `None` for one of its nodes.
    #[inline]
    fn kind(&self, operand: Operand, own: Option<Operand>) -> Option<Kind> {
        match operand.index() {
            None => Some(Kind::Constant),
            Some(index) if index < self.tape.variables => Some(Kind::Variable),
            _ => self.terms.slot_of(operand).filter(|_| own != Some(operand)).map(|_| Kind::Slot),
        }
    }

    /// One more than the highest level among the matched slots.
    #[inline]
    fn level(&self, leaves: &[Kind]) -> u32 {
        let slots = leaves.iter().zip(&self.matched).filter(|(kind, _)| **kind == Kind::Slot);
        let slots = slots.filter_map(|(_, &operand)| self.terms.slot_of(operand));
        slots.map(|slot| self.ranks[slot as usize].0 + 1).max().unwrap_or(0)
    }

    /// Lays the group's shape over the term. No hashing, so it is quick.
    #[inline]
    fn matches(&mut self, group: usize, root: Operand, own: Option<Operand>, role: Role) -> bool {
        let Self { tape, terms, drafts, matched, .. } = self;
        let draft = &mut drafts[group];
        let Shape { leaves, nodes } = &draft.shape;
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
        let repeats = draft.is_regular && {
            let inner = matched[leaves.len()..].iter_mut().zip(&draft.distances);
            inner.for_each(|(node, &distance)| *node = Operand(root.0.wrapping_sub(distance)));
            draft.first_read.iter().enumerate().all(|(k, &is_new)| fits(matched, k, is_new))
        };
        if !repeats {
            if !draft
                .first_met
                .iter()
                .enumerate()
                .rev()
                .all(|(k, &is_new)| fits(matched, k, is_new))
            {
                return false;
            }
            draft.is_regular = true;
            for (distance, node) in draft.distances.iter_mut().zip(&matched[leaves.len()..]) {
                draft.is_regular &= std::mem::replace(distance, root.0 - node.0) == root.0 - node.0;
            }
        }
        let draft = &self.drafts[group];
        let leaves = &draft.shape.leaves;
        draft.role == role
            && leaves.iter().zip(&self.matched).all(|(&kind, &x)| self.kind(x, own) == Some(kind))
            && self.level(leaves) == draft.level
    }

    /// The shape of the term at `root`, which is left in `matched`.
    fn extract(&mut self, root: Operand, own: Option<Operand>) -> Shape {
        let mut local: FxHashMap<Operand, Operand> = FxHashMap::default();
        let (mut leaves, mut inner, mut pending) = (Vec::new(), Vec::new(), vec![root]);
        self.matched.clear();
        while let Some(operand) = pending.pop() {
            if local.insert(operand, root).is_some() {
                continue;
            }
            if let Some(kind) = self.kind(operand, own) {
                leaves.push(kind);
                self.matched.push(operand);
            } else if let Some(node) = self.tape.node(operand) {
                inner.push((operand, node));
                pending.extend([node.b, node.a]);
            }
        }
        inner.sort_unstable_by_key(|(operand, _)| operand.0);
        self.matched.extend(inner.iter().map(|&(operand, _)| operand));
        local.extend(self.matched.iter().enumerate().map(|(k, &x)| (x, Operand::at(k))));
        let nodes = inner.iter().map(|(_, n)| Node { op: n.op, a: local[&n.a], b: local[&n.b] });
        Shape { leaves, nodes: nodes.collect() }
    }
}

impl Draft {
    fn new(shape: Shape, level: u32, role: Role) -> Self {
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

    /// How many terms are complete.
    fn len(&self) -> usize {
        self.indices[self.shape.leaves.len()].len()
    }

    /// Adds the leaves of the term in `matched`.
    #[inline]
    fn add(&mut self, tape: &Tape, terms: &Terms, matched: &[Operand]) -> Option<()> {
        let count = self.len();
        for (k, (&kind, &operand)) in self.shape.leaves.iter().zip(matched).enumerate() {
            match kind {
                Kind::Variable => self.indices[k].push(operand.0),
                Kind::Slot => self.indices[k].push(terms.slot_of(operand)?),
                Kind::Constant => {
                    self.constants[k].extend([tape.constant(operand)?].into_iter(), count)
                }
            }
        }
        Some(())
    }

    /// Adds the leaves of the term in `matched`, and of those that repeat it every `period` nodes.
    ///
    /// Returns how many of the `passes` that was: a leaf that the shape reads twice may stand for
    /// two variables in a later pass.
    fn add_repeats(
        &mut self,
        tape: &Tape,
        terms: &Terms,
        matched: &[Operand],
        period: usize,
        passes: usize,
    ) -> Option<usize> {
        /// So many passes stay in cache while each leaf is read from them.
        const MOST_PASSES: usize = 256;
        let (count, Shape { leaves, nodes }) = (self.len(), &self.shape);
        let column = |(k, side): (usize, usize), passes: usize| {
            let nodes = tape.nodes[tape.position(matched[leaves.len() + k])..].iter();
            nodes
                .step_by(period)
                .take(passes)
                .map(move |node| if side == 0 { node.a } else { node.b })
        };
        let mut passes = passes.min(MOST_PASSES);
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
            match kind {
                Kind::Variable => indices.extend(operands.map(|operand| operand.0)),
                Kind::Slot => indices.resize(count + passes, terms.slot_of(matched[k])?),
                Kind::Constant => {
                    self.constants[k].extend(operands.map(|x| tape.read(&[], x)), count)
                }
            }
        }
        Some(passes)
    }

    /// Completes the terms whose leaves were `added` last.
    #[inline]
    fn close(&mut self, added: usize, slot: u32, weight: f64) {
        let (count, last) = (self.len(), self.shape.leaves.len());
        self.indices[last].resize(count + added, slot);
        self.constants[last].extend(std::iter::repeat_n(weight, added), count);
    }

    fn finish(self, renumbered: &[u32]) -> Group {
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
