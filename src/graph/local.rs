//! One operation's value and partial derivatives, as floats.

use super::dual::Number;
use super::op::{Op, Scalar, Side};
use num_dual::Dual64;

/// Beyond this, the cube of an operand's reciprocal underflows, and a second partial with it. Its
/// product with the operand's equally large slopes would be lost without a trace.
const LARGEST_CURVED: f64 = 1e100;

/// Each operand's derivative in whatever the partials are taken in, or `None` for a constant.
pub(super) type Seeds = [Option<f64>; 2];

impl Op {
    /// Whether the operation is worth inlining. The others are compiled once, in this crate.
    #[inline(always)]
    pub(super) fn is_cheap(self) -> bool {
        self.cost() < Self::Exp.cost()
    }

    /// Whether the result has no slope in either operand.
    #[inline(always)]
    pub(super) fn is_flat(self) -> bool {
        !self.varies_with(Side::First) && !self.varies_with(Side::Second)
    }

    /// Whether the result has no curvature in the operand on `side`, the other being constant.
    #[inline(always)]
    pub(super) fn is_straight_in(self, side: Side) -> bool {
        matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Neg | Self::Abs)
            || (self == Self::Div && side == Side::First)
    }
}

/// The result, without inlining a costly operation.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn value(op: Op, a: f64, b: f64) -> f64 {
    #[inline(never)]
    fn apart(op: Op, a: f64, b: f64) -> f64 {
        f64::apply(op, a, b)
    }
    if op.is_cheap() { f64::apply(op, a, b) } else { apart(op, a, b) }
}

/// The result, and `seed` times its derivative in the operand on `side`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn with_slope(op: Op, side: Side, a: f64, b: f64, seed: f64) -> (f64, f64) {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_rule(op: Op, side: Side, a: f64, b: f64, seed: f64) -> (f64, f64) {
        let value = f64::apply(op, a, b);
        (value, op.chain(side, a, b, value, seed))
    }
    // In a function of its own, an operation shares work with its derivative, as sine with cosine.
    macro_rules! apart {
        ($($common:ident),*) => {
            match op {
                $(Op::$common => {
                    #[inline(never)]
                    fn apart(a: f64, seed: f64) -> (f64, f64) {
                        by_rule(Op::$common, Side::First, a, a, seed)
                    }
                    apart(a, seed)
                })*
                _ => {
                    #[inline(never)]
                    fn apart(op: Op, side: Side, a: f64, b: f64, seed: f64) -> (f64, f64) {
                        by_rule(op, side, a, b, seed)
                    }
                    apart(op, side, a, b, seed)
                }
            }
        };
    }
    if op.is_cheap() { by_rule(op, side, a, b, seed) } else { apart!(Exp, Ln, Sin, Cos, Tanh) }
}

/// The result and its two partials.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn with_slopes(op: Op, a: f64, b: f64, seeds: [f64; 2]) -> (f64, [f64; 2]) {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_rule(op: Op, a: f64, b: f64, [da, db]: [f64; 2]) -> (f64, [f64; 2]) {
        let value = f64::apply(op, a, b);
        (value, [op.chain(Side::First, a, b, value, da), op.chain(Side::Second, a, b, value, db)])
    }
    #[inline(never)]
    fn apart(op: Op, a: f64, b: f64, seeds: [f64; 2]) -> (f64, [f64; 2]) {
        by_rule(op, a, b, seeds)
    }
    if op.is_cheap() { by_rule(op, a, b, seeds) } else { apart(op, a, b, seeds) }
}

/// An operation to second order. What concerns a constant operand is 0.
#[derive(Clone, Copy)]
pub(super) struct Expansion {
    pub(super) value: f64,
    pub(super) slopes: [f64; 2],
    /// In (a, a), (a, b) and (b, b). NaN where they cannot be trusted.
    pub(super) curvatures: [f64; 3],
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn expand(op: Op, a: f64, b: f64, seeds: Seeds) -> Expansion {
    #[inline(never)]
    fn apart(op: Op, a: f64, b: f64, seeds: Seeds) -> Expansion {
        match op {
            Op::Exp => expand_by_rule(Op::Exp, a, a, [seeds[0], None]),
            Op::Ln => expand_by_rule(Op::Ln, a, a, [seeds[0], None]),
            _ => expand_by_rule(op, a, b, seeds),
        }
    }
    let [da, db] = seeds.map(|seed| seed.unwrap_or(0.0));
    match op {
        Op::Mul => {
            Expansion { value: a * b, slopes: [da * b, db * a], curvatures: [0.0, da * db, 0.0] }
        }
        Op::Square => {
            let curvatures = [2.0 * da * da, 0.0, 0.0];
            Expansion { value: a * a, slopes: [da * (a * 2.0), 0.0], curvatures }
        }
        _ => apart(op, a, b, seeds),
    }
}

/// Differentiates the operation's own rule once more, on dual numbers.
#[cfg_attr(not(debug_assertions), inline(always))]
fn expand_by_rule(op: Op, a: f64, b: f64, seeds: Seeds) -> Expansion {
    const SIDES: [Side; 2] = [Side::First, Side::Second];
    let value = f64::apply(op, a, b);
    let mut expansion = Expansion { value, slopes: [0.0; 2], curvatures: [0.0; 3] };
    let seed = |k: usize| seeds[k].filter(|_| op.varies_with(SIDES[k]));
    for (moved, moving) in SIDES.into_iter().enumerate() {
        let Some(step) = seed(moved) else { continue };
        let slope = op.chain(moving, a, b, value, step);
        expansion.slopes[moved] = slope;
        let dual = |value: f64, tangent: f64| Number(Dual64::new(value, tangent));
        let [da, db] = if moved == 0 { [step, 0.0] } else { [0.0, step] };
        for (k, side) in SIDES.into_iter().enumerate().skip(moved) {
            let Some(seed) = seed(k) else { continue };
            let partial =
                op.chain(side, dual(a, da), dual(b, db), dual(value, slope), dual(seed, 0.0));
            expansion.curvatures[moved + k] = partial.0.eps;
        }
    }
    if a.abs().max(b.abs()) > LARGEST_CURVED {
        expansion.curvatures = [f64::NAN; 3];
    }
    expansion
}
