//! Cuts a tape into terms.
//!
//! A *slot* is a value that is stored: an output, a long sum, or a subexpression that several terms
//! share. Each slot is a weighted sum of *terms*, and a term is a small expression of variables,
//! slots and constants.

use super::loops::Loop;
use crate::graph::{Node, Op, Operand, Tape};
use std::ops::Range;

/// A sum with more summands than this is a slot, even inside a term.
const LONG: u8 = 64;
/// Within a sum that is being cut, a summand with no more parts than this stays one term.
const SHORT: u8 = 8;

pub(super) struct Term {
    pub(super) root: Operand,
    pub(super) weight: f64,
    /// If it stands for a term of every pass of a loop: that loop.
    repeated_by: u32,
}

pub(super) struct Slot {
    /// The node whose value it holds. An output's slot has none.
    pub(super) node: Option<Operand>,
    /// The sum of its constant terms.
    pub(super) base: f64,
    /// Its terms run from here to the next slot's first, the last summand first.
    first_term: usize,
    /// Whether an output depends on it. Otherwise only guards do.
    pub(super) differentiated: bool,
}

/// The slots are the outputs, then the guard if there is one, then the others from last to first.
pub(super) struct Terms {
    pub(super) slots: Vec<Slot>,
    terms: Vec<Term>,
    /// For each node: `UNCLAIMED`, `SHARED`, the term that owns it, or `SLOT` plus its slot.
    owners: Vec<u32>,
    /// From the last to the first.
    loops: Vec<Loop>,
    variables: usize,
}

const SLOT: u32 = 1 << 31;
const UNCLAIMED: u32 = 0;
const SHARED: u32 = SLOT - 1;

/// What cutting needs to know about a node.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// Bit 0: it is read. Bit 1: it is read again. Bit 2: an output depends on it.
    flags: u8,
    /// How many summands it has, looking through signs and constant factors.
    summands: u8,
}

impl Usage {
    const READ: u8 = 1;
    const REREAD: u8 = 2;
    const DIFFERENTIATED: u8 = 4;

    #[inline]
    fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

struct Cutter<'a> {
    tape: &'a Tape,
    usage: Vec<Usage>,
    pending: Vec<(usize, f64)>,
    cut: Terms,
}

impl Terms {
    pub(super) fn of(tape: &Tape, scalar: bool) -> Self {
        let owners = vec![UNCLAIMED; tape.nodes.len()];
        let mut loops = Loop::all(tape, LONG.into());
        let usage = survey(tape, &mut loops);
        let stretches = between_loops(tape, &loops);
        let cut =
            Self { slots: Vec::new(), terms: Vec::new(), owners, loops, variables: tape.variables };
        let mut cutter = Cutter { tape, usage, pending: Vec::new(), cut };
        let outputs = tape.outputs.iter().map(|&root| (root, true));
        for (root, differentiated) in outputs.chain(tape.guard.map(|root| (root, false))) {
            cutter.open_slot(None, differentiated);
            let least = if scalar || !differentiated { 1 } else { LONG };
            cutter.add_summand(root, 1.0, least);
            cutter.cut_pending();
        }
        // Readers come later on the tape, so going backward settles each node's owner before its turn.
        for stretch in stretches {
            stretch.rev().for_each(|k| cutter.visit(k));
        }
        cutter.cut
    }

    /// The slot's terms, in the order of the function's text.
    pub(super) fn of_slot(&self, slot: usize) -> impl Iterator<Item = &Term> {
        let end = self.slots.get(slot + 1).map_or(self.terms.len(), |next| next.first_term);
        self.terms[self.slots[slot].first_term..end].iter().rev()
    }

    /// The loop that repeats the term, if one does.
    #[inline]
    pub(super) fn loop_of(&self, term: &Term) -> Option<&Loop> {
        self.loops.get(term.repeated_by as usize)
    }

    /// The slot that holds the operand, if one does.
    #[inline]
    pub(super) fn slot_of(&self, operand: Operand) -> Option<u32> {
        self.owners.get((operand.0 as usize).wrapping_sub(self.variables))?.checked_sub(SLOT)
    }
}

/// The operand and its factor, if the node only scales an operand by a constant.
#[inline]
fn scaling(tape: &Tape, Node { op, a, b }: Node) -> Option<(Operand, f64)> {
    let constant = |operand| tape.lasting_constant(operand);
    match op {
        Op::Neg => Some((a, -1.0)),
        Op::Mul => constant(b).map(|c| (a, c)).or_else(|| Some((b, constant(a)?))),
        Op::Div => constant(b).map(|c| (a, 1.0 / c)),
        _ => None,
    }
}

#[inline]
fn summands(tape: &Tape, usage: &[Usage], operand: Operand) -> u8 {
    match usage.get(tape.position(operand)) {
        Some(usage) if !usage.has(Usage::REREAD) => usage.summands,
        _ => 1,
    }
}

/// The stretches of nodes outside the loops, from the last to the first. A loop's sum is outside.
fn between_loops(tape: &Tape, loops: &[Loop]) -> Vec<Range<usize>> {
    let starts = loops.iter().map(|found| found.nodes.end - 1).chain([0]);
    let ends = [tape.nodes.len()].into_iter().chain(loops.iter().map(|found| found.nodes.start));
    starts.zip(ends).map(|(start, end)| start..end).collect()
}

/// Each node's usage. Drops the loops of which anything but the sum is read from outside.
fn survey(tape: &Tape, loops: &mut Vec<Loop>) -> Vec<Usage> {
    let mut usage = vec![Usage::default(); tape.nodes.len()];
    let read = |usage: &mut [Usage], operand: Operand, inherited: u8| {
        if let Some(Usage { flags, .. }) = usage.get_mut(tape.position(operand)) {
            *flags |= (*flags & Usage::READ) << 1 | inherited;
        }
    };
    let read_operands = |usage: &mut [Usage], nodes: Range<usize>| {
        for k in nodes.rev() {
            let (node, inherited) = (tape.nodes[k], usage[k].flags & !Usage::REREAD);
            if inherited != 0 {
                read(usage, node.a, inherited);
                if node.op.is_binary() {
                    read(usage, node.b, inherited);
                }
            }
        }
    };
    for &output in &tape.outputs {
        read(&mut usage, output, Usage::READ | Usage::DIFFERENTIATED);
    }
    if let Some(guard) = tape.guard {
        read(&mut usage, guard, Usage::READ);
    }
    let mut end = tape.nodes.len();
    loops.retain(|Loop { nodes, period, .. }| {
        read_operands(&mut usage, nodes.end..std::mem::replace(&mut end, nodes.end));
        let is_closed = usage[nodes.start..end - 1].iter().fold(0, |all, u| all | u.flags) == 0;
        if is_closed {
            // The first pass reads what they all do.
            usage[nodes.start + period - 1] = usage[end - 1];
            end = nodes.start + period;
        }
        is_closed
    });
    read_operands(&mut usage, 0..end);

    for k in between_loops(tape, loops).into_iter().rev().flatten() {
        let (node, of) = (tape.nodes[k], |operand| summands(tape, &usage, operand));
        usage[k].summands = match node.op {
            Op::Add | Op::Sub if loop_ending_at(loops, k).is_some() => u8::MAX,
            Op::Add | Op::Sub => of(node.a).saturating_add(of(node.b)),
            _ => scaling(tape, node).map_or(1, |(operand, _)| of(operand)),
        };
    }
    usage
}

/// The number of the loop whose sum is node `k`.
#[inline]
fn loop_ending_at(loops: &[Loop], k: usize) -> Option<usize> {
    loops.binary_search_by(|found| (k + 1).cmp(&found.nodes.end)).ok()
}

impl Cutter<'_> {
    fn open_slot(&mut self, node: Option<Operand>, differentiated: bool) {
        let first_term = self.cut.terms.len();
        self.cut.slots.push(Slot { node, base: 0.0, first_term, differentiated });
    }

    #[inline]
    fn claim(&mut self, operand: Operand, term: u32) {
        if let Some(owner) = self.cut.owners.get_mut(self.tape.position(operand)) {
            *owner = if *owner == UNCLAIMED || *owner == term { term } else { SHARED };
        }
    }

    /// Adds a term to the open slot, and returns its number, counted from 1.
    #[inline]
    fn add_term(&mut self, root: Operand, weight: f64) -> u32 {
        self.cut.terms.push(Term { root, weight, repeated_by: u32::MAX });
        self.cut.terms.len() as u32
    }

    /// Adds `weight · operand` to the open slot, to be cut further if it has over `least` summands.
    #[inline]
    fn add_summand(&mut self, operand: Operand, weight: f64, least: u8) {
        let constant = self.tape.lasting_constant(operand);
        match (self.tape.node(operand), constant, self.cut.slots.last_mut()) {
            (_, Some(constant), Some(slot)) => slot.base += weight * constant,
            (Some(node), ..) if summands(self.tape, &self.usage, operand) > least => {
                // Distributing an extreme factor could overflow where the whole does not.
                let factor = scaling(self.tape, node).map_or(1.0, |(_, factor)| factor);
                if (1e-100..1e100).contains(&(weight * factor).abs()) {
                    self.pending.push((self.tape.position(operand), weight));
                } else {
                    let term = self.add_term(operand, weight);
                    self.claim(operand, term);
                }
            }
            _ => {
                let term = self.add_term(operand, weight);
                self.claim(operand, term);
            }
        }
    }

    fn add_loop(&mut self, number: usize, weight: f64) {
        let Terms { terms, owners, loops, .. } = &mut self.cut;
        let (found, repeated_by) = (&loops[number], number as u32);
        let term =
            |&(root, sign): &(Operand, f64)| Term { root, weight: sign * weight, repeated_by };
        terms.extend(found.terms.iter().map(term));
        found.invariants.iter().for_each(|&node| owners[self.tape.position(node)] = SHARED);
        let start = found.start;
        self.add_summand(start, weight, SHORT);
    }

    fn cut_pending(&mut self) {
        while let Some((k, weight)) = self.pending.pop() {
            if let Some(number) = loop_ending_at(&self.cut.loops, k) {
                self.add_loop(number, weight);
                continue;
            }
            let node = self.tape.nodes[k];
            if let Some((operand, factor)) = scaling(self.tape, node) {
                self.add_summand(operand, weight * factor, 1);
                continue;
            }
            // A loop's running sum is the side with more summands. The other is one pass's term.
            let least = |sibling: Operand| match sibling.index() {
                Some(_) => summands(self.tape, &self.usage, sibling).min(SHORT),
                None => SHORT,
            };
            let (least_a, least_b) = (least(node.b), least(node.a));
            self.add_summand(node.b, if node.op == Op::Sub { -weight } else { weight }, least_b);
            self.add_summand(node.a, weight, least_a);
        }
    }

    #[inline]
    fn visit(&mut self, k: usize) {
        let mut owner = self.cut.owners[k];
        if owner == UNCLAIMED {
            return;
        }
        let (node, usage) = (self.tape.nodes[k], self.usage[k]);
        let long = usage.summands > LONG && matches!(node.op, Op::Add | Op::Sub);
        if long || owner == SHARED {
            let operand = Operand::at(self.tape.variables + k);
            self.cut.owners[k] = SLOT + self.cut.slots.len() as u32;
            self.open_slot(Some(operand), usage.has(Usage::DIFFERENTIATED));
            if long {
                self.pending.push((k, 1.0));
                return self.cut_pending();
            }
            owner = self.add_term(operand, 1.0);
        }
        self.claim(node.a, owner);
        self.claim(node.b, owner);
    }
}
