//! Sweeps over a program in intervals: values forward, slopes and constraints backward.

use super::program::{Program, Source, Step};
use crate::graph::{Op, Scalar, Side};
use crate::interval::{Interval, Regularity};

/// A program with the values of its last forward sweep.
pub(super) struct Evaluator {
    pub(super) program: Program,
    values: Vec<Interval>,
    regularity: Regularity,
    /// For each output, the steps that lead to it. Found on first use.
    cones: Vec<Vec<usize>>,
    /// Each function's slope in its first operand, which every output shares.
    slopes: Vec<Interval>,
    adjoints: Vec<Interval>,
    narrowed: Vec<bool>,
}

impl Evaluator {
    pub(super) fn new(program: Program) -> Self {
        let slots = program.sources.len();
        Self {
            values: program.known.clone(),
            regularity: Regularity::Undefined,
            cones: Vec::new(),
            slopes: vec![Interval::ZERO; slots],
            adjoints: vec![Interval::ZERO; slots],
            narrowed: vec![false; slots],
            program,
        }
    }

    /// Encloses every slot on the box `x`. Where that is `Undefined`, no value means anything.
    pub(super) fn forward(&mut self, x: impl IntoIterator<Item = Interval>) -> Regularity {
        let Self { program, values, .. } = self;
        values[..program.variables].iter_mut().zip(x).for_each(|(value, x)| *value = x);
        let mut regularity = Regularity::Smooth;
        for step in &program.steps {
            let (a, b) = (values[step.a], values[step.b]);
            values[step.to] = match step.op {
                Op::Add => a + b,
                Op::Sub => a - b,
                Op::Mul if step.is_entropy => (a * b).intersect(a.entropy()),
                Op::Mul => a * b,
                Op::Square => a.square(),
                op => {
                    let value = Interval::apply(op, a, b);
                    regularity = regularity.min(Interval::regularity(op, a, b, value));
                    value
                }
            };
            if program.known[step.to] != Interval::ENTIRE {
                values[step.to] = values[step.to].intersect(program.known[step.to]);
            }
        }
        let is_empty = program.outputs.iter().any(|&slot| values[slot].is_empty());
        self.regularity = if is_empty { Regularity::Undefined } else { regularity };
        self.regularity
    }

    pub(super) fn at_point(&mut self, x: &[f64]) -> Regularity {
        self.forward(x.iter().map(|&x| Interval::point(x)))
    }

    /// Whether the last forward sweep's box may hold a point with a value but no formula for the
    /// slope, as `cbrt(x)^4` has at 0.
    pub(super) fn may_lack_slope(&self) -> bool {
        let lacks = |s: &Step| Interval::may_lack_slope(s.op, self.values[s.a], self.values[s.b]);
        self.program.steps.iter().any(lacks)
    }

    pub(super) fn slot(&self, slot: usize) -> Interval {
        self.values[slot]
    }

    pub(super) fn output(&self, i: usize) -> Interval {
        self.values[self.program.outputs[i]]
    }

    pub(super) fn outputs(&self) -> impl Iterator<Item = Interval> {
        self.program.outputs.iter().map(|&slot| self.values[slot])
    }

    /// Encloses the Jacobian, row after row, on the box of the last forward sweep.
    ///
    /// Where the function is continuous, it holds the slope between any two points, across corners
    /// too. It must come before [`narrow`](Self::narrow), which spoils the values.
    pub(super) fn jacobian(&mut self, rows: &mut Vec<Interval>) {
        self.slopes_from(None, rows);
    }

    /// As [`jacobian`](Self::jacobian). Given a sweep at a `centre` within the box, it encloses only
    /// the slopes from that point, which is up to twice as tight (Krawczyk and Neumaier 1985).
    pub(super) fn slopes_from(&mut self, centre: Option<&Self>, rows: &mut Vec<Interval>) {
        let Self { program, values, cones, slopes, adjoints, .. } = self;
        if cones.is_empty() {
            *cones = program.outputs.iter().map(|&slot| program.cone(&[slot], &[])).collect();
        }
        let values = &values[..];
        let from = centre.map_or(values, |centre| &centre.values);
        let is_shared = |step: &Step| {
            step.varies[0] && !matches!(step.op, Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Neg)
        };
        for step in program.steps.iter().filter(|step| is_shared(step)) {
            let (a, b) = (values[step.a], values[step.b]);
            let derivative = || chain(step.op, Side::First, a, b, values[step.to], Interval::ONE);
            slopes[step.to] = match (step.op, b.whole()) {
                (Op::Square, _) => a + from[step.a],
                (Op::Powi, Some(n @ 3.0..=12.0)) if centre.is_some() => {
                    derivative().intersect(power_slope(a, from[step.a], n as usize))
                }
                _ => derivative(),
            };
        }
        let chain = |step: &Step, side, seed| {
            // In a product or quotient, the second operand may move while the first is at rest.
            let is_at_rest = side == Side::Second && matches!(step.op, Op::Mul | Op::Div);
            let at = if is_at_rest { from } else { values };
            chain(step.op, side, at[step.a], values[step.b], at[step.to], seed)
        };
        rows.clear();
        for (&output, cone) in program.outputs.iter().zip(cones) {
            adjoints[output] = Interval::ONE;
            for step in cone.iter().rev().map(|&k| &program.steps[k]) {
                let seed = std::mem::replace(&mut adjoints[step.to], Interval::ZERO);
                let mut add = |slot: usize, part: Interval| {
                    let sum = adjoints[slot];
                    adjoints[slot] = if sum == Interval::ZERO { part } else { sum + part };
                };
                if is_shared(step) {
                    add(step.a, seed * slopes[step.to]);
                } else if step.varies[0] {
                    add(step.a, chain(step, Side::First, seed));
                }
                if step.varies[1] {
                    add(step.b, chain(step, Side::Second, seed));
                }
            }
            // A slope with no value, such as the square root's at zero, could be anything.
            rows.extend(adjoints[..program.variables].iter_mut().map(|adjoint| {
                let slope = std::mem::replace(adjoint, Interval::ZERO);
                if slope.is_empty() { Interval::ENTIRE } else { slope }
            }));
        }
    }

    /// Cuts from `x` points of the last forward sweep's box at which an output misses its target
    /// or is undefined (HC4: Benhamou and others 1999). Returns whether any may be left.
    pub(super) fn narrow(&mut self, targets: &[Interval], x: &mut [Interval]) -> bool {
        let Self { program, values, narrowed, .. } = self;
        narrowed.fill(self.regularity <= Regularity::Partial);
        let mut possible = self.regularity > Regularity::Undefined;
        for (&slot, &target) in program.outputs.iter().zip(targets) {
            possible &= values[slot].touches(target);
            if possible && program.sources[slot] != Source::Constant {
                narrowed[slot] |= !values[slot].is_within(target);
                values[slot] = values[slot].intersect(target);
            }
        }
        if !possible {
            return false;
        }
        for step in program.steps.iter().rev() {
            if !narrowed[step.to] {
                continue;
            }
            let (a, b) = (values[step.a], values[step.b]);
            let parts = Interval::preimage(step.op, values[step.to], a, b, step.varies[1]);
            for (slot, part, varies) in
                [(step.a, parts.0, step.varies[0]), (step.b, parts.1, step.varies[1])]
            {
                let kept = values[slot].intersect(part);
                if kept.is_empty() {
                    return false;
                }
                if varies {
                    narrowed[slot] |= kept != values[slot];
                    values[slot] = kept;
                }
            }
        }
        x.iter_mut().zip(values).all(|(side, kept)| {
            *side = side.intersect(*kept);
            !side.is_empty()
        })
    }

    /// A forward sweep on `x`, then [`narrow`](Self::narrow).
    pub(super) fn propagate(&mut self, targets: &[Interval], x: &mut [Interval]) -> bool {
        self.forward(x.iter().copied());
        self.narrow(targets, x)
    }
}

/// `(aⁿ - cⁿ) / (a - c)`, as a polynomial in `a` by Horner's rule.
fn power_slope(a: Interval, c: Interval, n: usize) -> Interval {
    let coefficients = std::iter::successors(Some(Interval::ONE), |&power| Some(power * c));
    coefficients.take(n).fold(Interval::ZERO, |sum, coefficient| sum * a + coefficient)
}

/// The derivative rule, with one copy of its many cases and short cuts for the commonest.
#[inline]
fn chain(op: Op, side: Side, a: Interval, b: Interval, to: Interval, seed: Interval) -> Interval {
    #[inline(never)]
    fn any(op: Op, side: Side, [a, b, to, seed]: [Interval; 4]) -> Interval {
        op.chain(side, a, b, to, seed)
    }
    match op {
        Op::Add => Op::Add.chain(side, a, b, to, seed),
        Op::Sub => Op::Sub.chain(side, a, b, to, seed),
        Op::Mul => Op::Mul.chain(side, a, b, to, seed),
        Op::Div => Op::Div.chain(side, a, b, to, seed),
        _ => any(op, side, [a, b, to, seed]),
    }
}
