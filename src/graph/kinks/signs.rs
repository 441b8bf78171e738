//! What can be said of signs without evaluating: of each node, and of the outputs' slopes in it.

use super::Around;
use crate::graph::{Node, Op, Operand, Tape};
use std::ops::{BitOr, Mul, Neg};

/// Which signs a number may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signs {
    positive: bool,
    negative: bool,
}

impl Signs {
    pub(super) const ZERO: Self = Self { positive: false, negative: false };
    pub(super) const POSITIVE: Self = Self { positive: true, negative: false };
    pub(super) const NEGATIVE: Self = Self { positive: false, negative: true };
    const ANY: Self = Self { positive: true, negative: true };

    fn within((low, high): (f64, f64)) -> Self {
        Self { positive: high > 0.0, negative: low < 0.0 }
    }
}

impl BitOr for Signs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            positive: self.positive || other.positive,
            negative: self.negative || other.negative,
        }
    }
}

impl Neg for Signs {
    type Output = Self;

    fn neg(self) -> Self {
        Self { positive: self.negative, negative: self.positive }
    }
}

impl Mul for Signs {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let when = |possible, signs| if possible { signs } else { Self::ZERO };
        when(other.positive, self) | when(other.negative, -self)
    }
}

fn read(tape: &Tape, signs: &[Signs], operand: Operand) -> Signs {
    let of_constant = || tape.constant(operand).map_or(Signs::ANY, |c| Signs::within((c, c)));
    operand.index().map_or_else(of_constant, |at| signs[at])
}

/// The signs of each variable and node. They hold too if a `max` is raised or a `min` lowered.
fn of_values(tape: &Tape, bounds: &[(f64, f64)]) -> Vec<Signs> {
    use Op::*;
    let mut signs: Vec<_> = bounds.iter().copied().map(Signs::within).collect();
    for node in &tape.nodes {
        let (a, b) = (read(tape, &signs, node.a), read(tape, &signs, node.b));
        signs.push(match node.op {
            Add => a | b,
            Sub => a | -b,
            Neg => -a,
            Keep => b,
            Mul | Div => a * b,
            Abs | Square | Sqrt | Hypot | Exp | Exp2 | Cosh | Logistic | Softplus => {
                Signs::POSITIVE
            }
            Powi | Powf | Pow if !a.negative => Signs::POSITIVE,
            Max => Signs { positive: true, negative: a.negative && b.negative },
            Min => Signs { positive: a.positive && b.positive, negative: true },
            Cbrt | ExpM1 | Ln1p | Atan | Sinh | Tanh | Asinh => a,
            _ => Signs::ANY,
        });
    }
    signs
}

/// Whether the node is a square root whose slope at 0 is shut out, as in `geometry::norm`.
pub(super) fn is_guarded_root(tape: &Tape, node: Node) -> bool {
    node.op == Op::Keep && tape.node(node.b).is_some_and(|b| (b.op, b.a) == (Op::Sqrt, node.a))
}

/// For each variable and node, the signs that the Lagrangian's slope in it may have.
pub(super) fn of_slopes(tape: &Tape, around: &Around) -> Vec<Signs> {
    use Op::*;
    const RISES: Signs = Signs::POSITIVE;
    let signs = of_values(tape, around.bounds);
    let mut slopes = vec![Signs::ZERO; tape.size()];
    let add = |slopes: &mut [Signs], operand: Operand, part| {
        operand.index().into_iter().for_each(|at| slopes[at] = slopes[at] | part);
    };
    add(&mut slopes, tape.outputs[around.ranges.len()], RISES);
    for (&output, &(low, high)) in tape.outputs.iter().zip(around.ranges) {
        // A limit that the output's sign keeps anyway, as 0 below a norm, never presses on it.
        let own = read(tape, &signs, output);
        let positive = high.is_finite() && (own.positive || high < 0.0);
        let negative = low.is_finite() && (own.negative || low > 0.0);
        add(&mut slopes, output, Signs { positive, negative });
    }
    for (k, &Node { op, a: first, b: second }) in tape.nodes.iter().enumerate().rev() {
        let (a, b) = (read(tape, &signs, first), read(tape, &signs, second));
        let partials = match op {
            Add | Max | Min => [RISES, RISES],
            Sub => [RISES, -RISES],
            Neg => [-RISES; 2],
            Keep if is_guarded_root(tape, tape.nodes[k]) => [RISES; 2],
            Mul => [b, a],
            Div if b != Signs::ANY => [b, -a],
            Abs | Square | Cosh | Hypot => [a, b],
            Powi | Powf if !a.negative => [b, Signs::ANY],
            Sqrt | Cbrt | Exp | Exp2 | ExpM1 | Ln | Log2 | Log10 | Ln1p | Atan | Sinh | Tanh
            | Asinh | Logistic | Softplus => [RISES; 2],
            _ => [Signs::ANY; 2],
        };
        let slope = slopes[tape.variables + k];
        for (operand, partial) in tape.nodes[k].operands().zip(partials) {
            add(&mut slopes, operand, slope * partial);
        }
    }
    slopes
}
