//! What the form of an objective gives away: independent parts, and pieces with one input.

use super::program::{Program, Source, Step};
use crate::graph::Op;
use crate::interval::Interval;
use std::collections::BTreeMap;

/// A summand of an objective that shares no variable with the others.
pub(super) struct Part {
    pub(super) variables: Vec<usize>,
    pub(super) program: Program,
}

/// Writes an objective as a constant plus parts. A variable that it ignores is in no part.
///
/// Within a part, terms with the same single input are added first, so that they form one piece.
pub(super) fn separate(mut program: Program) -> (Interval, Vec<Part>) {
    let terms = terms(&program);
    let bases = bases(&program);
    let mut leaders = Leaders((0..program.sources.len()).collect());
    let slots: Vec<usize> = terms.iter().map(|term| term.0).collect();
    for step in program.cone(&slots, &[]).into_iter().map(|k| program.steps[k]) {
        step.inputs().for_each(|input| leaders.join(input, step.to));
    }

    let mut constant = Interval::ZERO;
    let mut sums: BTreeMap<usize, BTreeMap<usize, usize>> = BTreeMap::new();
    for (slot, weight) in terms {
        if program.sources[slot] == Source::Constant {
            constant = constant + weight * program.known[slot];
            continue;
        }
        let term = if weight == Interval::ONE {
            slot
        } else {
            let weight = program.constant(weight);
            program.push(Op::Mul, weight, slot)
        };
        let sum = sums.entry(leaders.find(slot)).or_default().entry(bases[slot]);
        sum.and_modify(|sum| *sum = program.push(Op::Add, *sum, term)).or_insert(term);
    }

    let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    (0..program.variables).for_each(|i| members.entry(leaders.find(i)).or_default().push(i));
    let parts = sums.into_iter().filter_map(|(leader, pieces)| {
        let sum = pieces.into_values().reduce(|sum, piece| program.push(Op::Add, sum, piece))?;
        let variables = members.remove(&leader).unwrap_or_default();
        Some(Part { program: program.extract(&[sum], &variables), variables })
    });
    (constant, parts.collect())
}

/// The output as a weighted sum of slots. One whose weights cancel stays, since it has a domain.
fn terms(program: &Program) -> Vec<(usize, Interval)> {
    let mut weights = BTreeMap::from([(program.outputs[0], Interval::ONE)]);
    let mut terms = Vec::new();
    while let Some((slot, weight)) = weights.pop_last() {
        let Some(step) = program.step(slot) else {
            terms.push((slot, weight));
            continue;
        };
        let mut add = |slot: usize, weight: Interval| {
            weights.entry(slot).and_modify(|sum| *sum = *sum + weight).or_insert(weight);
        };
        let (a, b) = (program.known[step.a], program.known[step.b]);
        match (step.op, step.varies) {
            (Op::Add | Op::Sub, _) => {
                add(step.a, weight);
                add(step.b, if step.op == Op::Add { weight } else { -weight });
            }
            (Op::Neg, _) => add(step.a, -weight),
            (Op::Mul, [true, false]) => add(step.a, weight * b),
            (Op::Mul, [false, true]) => add(step.b, weight * a),
            (Op::Div, [true, false]) if !b.contains(0.0) => add(step.a, weight / b),
            _ => terms.push((slot, weight)),
        }
    }
    terms.reverse();
    terms
}

/// The slots whose squares, even powers or absolute values the objective adds up.
pub(super) fn residuals(program: &Program) -> Vec<usize> {
    let steps = terms(program).into_iter().filter(|term| term.1.lo > 0.0);
    let is_size = |step: &Step| match step.op {
        Op::Powi => program.known[step.b].lo > 0.0 && program.known[step.b].lo % 2.0 == 0.0,
        op => matches!(op, Op::Square | Op::Abs),
    };
    steps.filter_map(|term| program.step(term.0)).filter(is_size).map(|step| step.a).collect()
}

/// For each slot, the earliest slot that it is a function of alone: at worst, itself.
fn bases(program: &Program) -> Vec<usize> {
    let mut bases: Vec<usize> = (0..program.sources.len()).collect();
    for step in &program.steps {
        let mut inputs = step.inputs().map(|input| bases[input]);
        if let Some(base) = inputs.next()
            && inputs.all(|other| other == base)
        {
            bases[step.to] = base;
        }
    }
    bases
}

/// A slot that is a function of one earlier slot, and uses it more than once.
///
/// Plain intervals overestimate such a piece, and a search in one variable finds its true range.
pub(super) struct Piece {
    pub(super) slot: usize,
    pub(super) input: usize,
}

/// The largest pieces, inner ones first. The whole of a one-variable objective is not one.
pub(super) fn pieces(program: &Program) -> Vec<Piece> {
    let bases = bases(program);
    let mut repeats = vec![false; bases.len()];
    let mut is_largest = vec![false; bases.len()];
    is_largest[program.outputs[0]] = program.variables > 1;
    for step in &program.steps {
        if bases[step.to] == step.to {
            step.inputs().for_each(|input| is_largest[input] = true);
        } else {
            repeats[step.to] =
                step.varies == [true; 2] || step.inputs().any(|input| repeats[input]);
        }
    }
    let slots = (0..bases.len()).filter(|&slot| is_largest[slot] && repeats[slot]);
    slots.map(|slot| Piece { slot, input: bases[slot] }).collect()
}

/// Disjoint sets of slots, each led by its lowest.
struct Leaders(Vec<usize>);

impl Leaders {
    fn find(&mut self, mut slot: usize) -> usize {
        while self.0[slot] != slot {
            self.0[slot] = self.0[self.0[slot]];
            slot = self.0[slot];
        }
        slot
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}
