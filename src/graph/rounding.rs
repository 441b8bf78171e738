//! What floating point does to a recorded function at one point.

use super::op::{Op, Scalar, Side};
use super::tape::{Node, Operand, Tape, chain};
use std::fmt;

/// Beyond this many node visits, one sweep forward stands in for a sweep back from each output.
const MOST_VISITS: usize = 1 << 24;
/// An operation has faded when doubling its argument would move its result by less than this.
const FADED: f64 = 64.0 * f64::EPSILON;

/// The rounding in one value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounding {
    /// A bound on its error, that of the variables' own last digits included.
    pub(crate) bound: f64,
    /// The sum of the arguments that are lost, as in `exp(-800)` or `tanh(30)`. Where this differs
    /// between two points, equal values there are no evidence.
    pub(crate) faded: f64,
    /// Whether there was no graph, so that the bound comes from samples.
    pub(crate) is_estimate: bool,
}

/// A rate of change, and how much of it may be error.
#[derive(Clone, Copy, Default)]
pub(crate) struct Motion {
    pub(crate) rate: f64,
    pub(crate) blur: f64,
}

impl Motion {
    pub(crate) fn plus(self, factor: f64, other: Self) -> Self {
        Self { rate: self.rate + factor * other.rate, blur: self.blur + factor.abs() * other.blur }
    }

    pub(crate) fn is_clear(self) -> bool {
        self.rate.abs() > self.blur
    }
}

impl fmt::Display for Rounding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = if self.is_estimate { "estimated " } else { "" };
        write!(f, "its {source}rounding of {:.0e}", self.bound)
    }
}

impl Tape {
    /// Bounds each output's error by ε · Σ |adjoint · node| (Iri 1984; Higham 2002, section 3.3),
    /// and returns [`Rounding::faded`].
    pub(crate) fn rounding(&self, x: &[f64], bounds: &mut [f64]) -> f64 {
        let (mut values, mut adjoints) = (Vec::new(), Vec::new());
        self.forward(x, &mut values);
        // A tiny value is not lost if an output magnifies it, as a logarithm does.
        let mut is_magnified = vec![false; values.len()];
        if bounds.len() > 1 && bounds.len().saturating_mul(self.size()) > MOST_VISITS {
            let errors = self.running_errors(&values);
            for (bound, output) in bounds.iter_mut().zip(&self.outputs) {
                *bound = output.index().map_or(0.0, |at| errors[at]);
            }
        } else {
            for (bound, &output) in bounds.iter_mut().zip(&self.outputs) {
                self.reverse(&values, output, 1.0, &mut adjoints);
                let parts = adjoints.iter().zip(&values);
                *bound = parts.map(|(d, v)| error_from(d.unwrap_or(0.0), *v)).sum();
                for ((is_magnified, d), v) in is_magnified.iter_mut().zip(&adjoints).zip(&values) {
                    *is_magnified |=
                        v.abs() < FADED && size(d.unwrap_or(0.0) * v) > bound.max(FADED);
                }
            }
        }
        let nodes = (self.variables..).zip(&self.nodes).filter(|&(at, _)| !is_magnified[at]);
        nodes.map(|(at, &node)| self.lost_argument(node, values[at], &values)).sum()
    }

    /// A bound for every node at once. It is looser, since errors never cancel in it.
    pub(crate) fn running_errors(&self, values: &[f64]) -> Vec<f64> {
        self.carried(values, values.iter().map(|v| size(f64::EPSILON * v)).collect())
    }

    /// Adds to each node's own error what those of its operands do to it.
    pub(super) fn carried(&self, values: &[f64], mut errors: Vec<f64>) -> Vec<f64> {
        for (at, &Node { op, a, b }) in (self.variables..).zip(&self.nodes) {
            let (first, second) = (self.read(values, a), self.read(values, b));
            for (side, operand) in [(Side::First, a), (Side::Second, b)] {
                if let Some(from) = operand.index().filter(|_| op.varies_with(side)) {
                    errors[at] += size(chain(op, side, [first, second, values[at]], errors[from]));
                }
            }
        }
        errors
    }

    /// The size of the node's argument if the result no longer shows it, and otherwise 0.
    fn lost_argument(&self, Node { op, a, b }: Node, value: f64, values: &[f64]) -> f64 {
        let (a, b) = (self.read(values, a), self.read(values, b));
        if matches!(op, Op::Mul | Op::Div | Op::Square | Op::Powi | Op::Powf | Op::Pow) {
            // A power of a number that is 0 but for rounding vanishes too, and hides nothing.
            let is_lost = !value.is_normal() && a.abs().min(b.abs()) > f64::EPSILON;
            return if is_lost { size(a.abs().ln()) + size(b.abs().ln()) } else { 0.0 };
        }
        if is_tail(op, a) || (is_smooth(op) && value.is_infinite()) { size(a) } else { 0.0 }
    }

    /// Whether some operation has a tail that fades at moderate arguments.
    pub(crate) fn may_fade(&self) -> bool {
        use Op::*;
        self.nodes.iter().any(|node| {
            matches!(node.op, Exp | Exp2 | ExpM1 | Tanh | Sech2 | Logistic | Softplus)
                || matches!(node.op, Erf | Erfc | LnNormalCdf | Mills | MillsGap)
        })
    }

    /// How each output would move with the variables, were every lost argument shifted back to ±1.
    /// A symmetry survives that shift, and a plateau does not.
    pub(crate) fn unfaded_motions(&self, x: &[f64], motions: &[Motion]) -> Vec<Motion> {
        let (mut values, mut motions) = (x.to_vec(), motions.to_vec());
        for &Node { op, a, b } in &self.nodes {
            let (first, second) = (self.read(&values, a), self.read(&values, b));
            let first = if is_tail(op, first) { first.signum() } else { first };
            let (value, mut motion) = (f64::apply(op, first, second), Motion::default());
            for (side, operand) in [(Side::First, a), (Side::Second, b)] {
                if let Some(from) = operand.index().filter(|_| op.varies_with(side)) {
                    motion =
                        motion.plus(chain(op, side, [first, second, value], 1.0), motions[from]);
                }
            }
            values.push(value);
            motions.push(motion);
        }
        let of = |output: &Operand| output.index().map_or(Motion::default(), |at| motions[at]);
        self.outputs.iter().map(of).collect()
    }
}

fn is_smooth(op: Op) -> bool {
    !op.is_binary() && op.varies_with(Side::First)
}

/// Whether the operation is flat at `a` and beyond. A crest, as of the cosine, is flat at one place only.
fn is_tail(op: Op, a: f64) -> bool {
    let is_flat = |a: f64| {
        let value = f64::unary(op, a);
        op.chain(Side::First, a, a, value, a).abs() < FADED * value.abs().max(1.0)
    };
    is_smooth(op) && a.abs() > 1.0 && is_flat(a) && is_flat(a * std::f64::consts::E)
}

/// What a value's last digit does to an output with this slope in it.
fn error_from(slope: f64, value: f64) -> f64 {
    match value.is_subnormal() {
        // Its digits are running out, and a slope that has overflowed magnifies that.
        true if slope.is_infinite() => f64::INFINITY,
        true => size(slope * f64::MIN_POSITIVE * f64::EPSILON),
        false => size(slope * (f64::EPSILON * value)),
    }
}

/// An infinite slope, as at the edge of a domain, tells nothing and is left out.
fn size(value: f64) -> f64 {
    if value.is_finite() { value.abs() } else { 0.0 }
}
