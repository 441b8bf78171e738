//! A recorded function, with its constant parts worked out once as intervals.

use crate::graph::{Mode, Node, Op, Operand, Scalar, Tape, Var, record, trace};
use crate::interval::{Interval, Regularity};
use crate::objective::with_length_check;
use crate::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// One operation from slots `a` and `b` into slot `to`. A unary one has `b == a`.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) op: Op,
    /// Whether each operand is one that is not a constant.
    pub(super) varies: [bool; 2],
    /// Whether this is `a ln a`, which plain intervals leave unbounded at zero.
    pub(super) is_entropy: bool,
    pub(super) a: usize,
    pub(super) b: usize,
    pub(super) to: usize,
}

impl Step {
    /// The operands that are not constants.
    pub(super) fn inputs(self) -> impl Iterator<Item = usize> {
        [self.a, self.b].into_iter().zip(self.varies).filter(|pair| pair.1).map(|pair| pair.0)
    }
}

/// What a slot holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Variable,
    Constant,
    Step(usize),
}

/// Steps over numbered slots. The variables have the first slots, and operands precede results.
#[derive(Clone)]
pub(super) struct Program {
    pub(super) variables: usize,
    pub(super) steps: Vec<Step>,
    pub(super) sources: Vec<Source>,
    /// A constant's value, or else a range that the slot is known to keep to.
    pub(super) known: Vec<Interval>,
    pub(super) outputs: Vec<usize>,
}

impl Program {
    fn new(variables: usize) -> Self {
        Self {
            variables,
            steps: Vec::new(),
            sources: vec![Source::Variable; variables],
            known: vec![Interval::ENTIRE; variables],
            outputs: Vec::new(),
        }
    }

    /// Records a user's function at `x`, and refuses it unless the recording holds everywhere.
    pub(super) fn record(x: &[f64], function: impl FnOnce(&[Var]) -> Vec<Var>) -> Result<Self> {
        let mut tape = with_length_check(x.len(), || record(x, Mode::Exact, function))?;
        if tape.branches() {
            let deed = match tape.pinned {
                true => {
                    "reads a value with `.re()`, as a custom operation or an implicit root does"
                }
                false => "compares values",
            };
            return Err(Error::unsupported(format!(
                "the function {deed}, so one recording does not hold on a whole box and nothing \
                 can be proved: in place of a branch write `abs`, `min` or `max` (`x.max(0.0)` \
                 for `if x > 0.0 {{ x }} else {{ 0.0 }}`), or search each piece's box apart"
            )));
        }
        if tape.outputs.is_empty() {
            return Err(Error::input("the function returns no values: give one equation or more"));
        }
        drop_infinite_limits(&mut tape);
        let tape = tape.simplified();
        if let Some(name) = tape.nodes.iter().find_map(|node| Interval::refusal(node.op)) {
            return Err(Error::unsupported(format!(
                "the function uses {name}, which has no interval enclosure: write it with \
                 arithmetic and elementary functions"
            )));
        }
        let operands = tape.nodes.iter().flat_map(|node| node.operands());
        let mut constants = operands.chain(tape.outputs.clone()).filter_map(|x| tape.constant(x));
        if let Some(constant) = constants.find(|constant| !constant.is_finite()) {
            return Err(Error::input(format!(
                "the function has the constant {constant}, but proofs are about real numbers"
            )));
        }
        let program = Self::compile(&tape, &[]);
        match program.steps.iter().find(|step| step.varies == [false; 2]) {
            Some(step) => Err(Error::input(format!(
                "a constant part of the function may be undefined: {} {}",
                match step.op {
                    Op::Div => "a division by".into(),
                    op => format!("{op:?} of").to_lowercase(),
                },
                program.known[if step.op == Op::Div { step.b } else { step.a }]
            ))),
            None => Ok(program),
        }
    }

    /// The tape's last variables stand for the `parameters`.
    fn compile(tape: &Tape, parameters: &[Interval]) -> Self {
        let mut program = Self::new(tape.variables - parameters.len());
        let mut slots: Vec<usize> = (0..program.variables).collect();
        slots.extend(parameters.iter().map(|&value| program.constant(value)));
        let slot = |program: &mut Self, slots: &[usize], operand: Operand| match operand.index() {
            Some(index) => slots[index],
            None => program.constant(tape.read(&[], operand)),
        };
        for node in &tape.nodes {
            let a = slot(&mut program, &slots, node.a);
            let b = if node.op.is_binary() { slot(&mut program, &slots, node.b) } else { a };
            slots.push(program.push(node.op, a, b));
        }
        program.outputs = tape.outputs.iter().map(|&x| slot(&mut program, &slots, x)).collect();
        program
    }

    pub(super) fn constant(&mut self, value: Interval) -> usize {
        self.sources.push(Source::Constant);
        self.known.push(value);
        self.sources.len() - 1
    }

    /// Adds an operation, and returns the slot of its result.
    pub(super) fn push(&mut self, op: Op, a: usize, b: usize) -> usize {
        let is_constant = |slot: usize| self.sources[slot] == Source::Constant;
        let op = if op == Op::Pow && is_constant(b) { Op::Powf } else { op };
        let varies = [!is_constant(a), op.is_binary() && !is_constant(b)];
        if varies == [false; 2] {
            let (a, b) = (self.known[a], self.known[b]);
            let value = Interval::apply(op, a, b);
            // A constant that may be undefined stays a step, so that every sweep finds that out.
            if Interval::regularity(op, a, b, value) >= Regularity::Continuous {
                return self.constant(value);
            }
        }
        let orders = [(a, b), (b, a)].into_iter().filter(|_| op == Op::Mul);
        for (factor, logarithm) in orders {
            let Some(Step { op: Op::Ln, a: x, .. }) = self.step(logarithm) else { continue };
            // `2 x ln x` and `-x ln x` are read from the left, so they need regrouping.
            let weight = match self.step(factor) {
                _ if factor == x => return self.push_step(op, varies, true, x, logarithm),
                Some(Step { op: Op::Neg, a, .. }) if a == x => self.constant(-Interval::ONE),
                Some(Step { op: Op::Mul, varies: [true, false], a, b, .. }) if a == x => b,
                Some(Step { op: Op::Mul, varies: [false, true], a, b, .. }) if b == x => a,
                _ => continue,
            };
            let entropy = self.push(op, x, logarithm);
            return self.push(op, weight, entropy);
        }
        self.push_step(op, varies, false, a, b)
    }

    /// The step that fills this slot, if one does.
    pub(super) fn step(&self, slot: usize) -> Option<Step> {
        match self.sources[slot] {
            Source::Step(k) => Some(self.steps[k]),
            _ => None,
        }
    }

    fn push_step(
        &mut self,
        op: Op,
        varies: [bool; 2],
        is_entropy: bool,
        a: usize,
        b: usize,
    ) -> usize {
        let to = self.sources.len();
        self.sources.push(Source::Step(self.steps.len()));
        self.known.push(Interval::ENTIRE);
        self.steps.push(Step { op, varies, is_entropy, a, b, to });
        to
    }

    /// The steps that lead to these slots, in order, going no further back than `inputs`.
    pub(super) fn cone(&self, slots: &[usize], inputs: &[usize]) -> Vec<usize> {
        let mut seen: FxHashSet<usize> = inputs.iter().copied().collect();
        let (mut open, mut cone) = (slots.to_vec(), Vec::new());
        while let Some(slot) = open.pop() {
            if let Source::Step(k) = self.sources[slot]
                && seen.insert(slot)
            {
                cone.push(k);
                open.extend(self.steps[k].inputs());
            }
        }
        cone.sort_unstable();
        cone
    }

    /// The variables that these slots depend on, in order.
    pub(super) fn variables_of(&self, slots: &[usize]) -> Vec<usize> {
        let inputs = self.cone(slots, &[]).into_iter().flat_map(|k| self.steps[k].inputs());
        let used = inputs.chain(slots.iter().copied()).filter(|&slot| slot < self.variables);
        used.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Some slots as functions of `inputs`, which must cut them off from every other variable.
    pub(super) fn extract(&self, outputs: &[usize], inputs: &[usize]) -> Self {
        let mut part = Self::new(inputs.len());
        let mut renamed: FxHashMap<usize, usize> = inputs.iter().copied().zip(0..).collect();
        let rename = |part: &mut Self, renamed: &mut FxHashMap<usize, usize>, slot: usize| {
            *renamed.entry(slot).or_insert_with(|| part.constant(self.known[slot]))
        };
        for step in self.cone(outputs, inputs).into_iter().map(|k| self.steps[k]) {
            let [a, b] = [step.a, step.b].map(|slot| rename(&mut part, &mut renamed, slot));
            renamed.insert(step.to, part.push(step.op, a, b));
        }
        part.outputs = outputs.iter().map(|&slot| rename(&mut part, &mut renamed, slot)).collect();
        part
    }

    /// The program whose outputs are the first output's derivatives.
    ///
    /// It keeps the function's own steps, so it is defined only where the function is.
    pub(super) fn gradient(&self) -> Self {
        let is_parameter =
            |&slot: &usize| self.sources[slot] == Source::Constant && !self.known[slot].is_point();
        let parameters: Vec<usize> = (0..self.sources.len()).filter(is_parameter).collect();
        let inputs = self.variables + parameters.len();
        let function = trace(inputs, Mode::Exact, |x| {
            let mut values: Vec<Var> = self.known.iter().map(|c| Var::constant(c.lo)).collect();
            let slots = (0..self.variables).chain(parameters.iter().copied());
            slots.zip(x).for_each(|(slot, &input)| values[slot] = input);
            for step in &self.steps {
                values[step.to] = Var::apply(step.op, values[step.a], values[step.b]);
            }
            vec![values[self.outputs[0]]]
        });
        let derivatives = function.gradient_tape(0);
        let both = trace(inputs, Mode::Exact, |x| {
            let outputs = |tape: &Tape, count: usize| -> Vec<Var> {
                let mut values = Vec::new();
                tape.forward(x, &mut values);
                tape.outputs[..count].iter().map(|&output| tape.read(&values, output)).collect()
            };
            [outputs(&derivatives, self.variables), outputs(&function, 1)].concat()
        });
        let values: Vec<Interval> = parameters.iter().map(|&slot| self.known[slot]).collect();
        let mut gradient = Self::compile(&both.simplified(), &values);
        gradient.outputs.pop();
        gradient
    }
}

/// Turns `min(x, inf)` and `max(x, -inf)`, with which folds begin, into `x + 0`.
fn drop_infinite_limits(tape: &mut Tape) {
    let zero = tape.push_constant(0.0);
    for k in 0..tape.nodes.len() {
        let Node { op, a, b } = tape.nodes[k];
        let neutral = match op {
            Op::Min => Some(f64::INFINITY),
            Op::Max => Some(f64::NEG_INFINITY),
            _ => continue,
        };
        if tape.constant(a) == neutral || tape.constant(b) == neutral {
            let a = if tape.constant(a) == neutral { b } else { a };
            tape.nodes[k] = Node { op: Op::Add, a, b: zero };
        }
    }
}
