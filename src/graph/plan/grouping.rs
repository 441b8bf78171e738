//! Collects terms of the same shape into groups, whose variables, slots and constants are columns.

use super::draft::{Draft, Kind, Shape};
use super::group::{Group, Role};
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
            groups: drafts.into_iter().map(|d| d.finish(&renumbered, tape.parameters)).collect(),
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

    /// Whether the term belongs to the group. No hashing, so it is quick.
    #[inline]
    fn matches(&mut self, group: usize, root: Operand, own: Option<Operand>, role: Role) -> bool {
        if !self.drafts[group].lay_over(self.tape, self.terms, root, own, &mut self.matched) {
            return false;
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
