//! One operation's value and its partial derivatives to second order, as floats.

use super::dual::Number;
use super::local::{singly, specialised};
use super::op::{Op, Side};
use num_dual::Dual64;

/// Beyond this, the cube of an operand's reciprocal underflows, and a second partial with it. Its
/// product with the operand's equally large slopes would be lost without a trace.
const LARGEST_CURVED: f64 = 1e100;

/// Each operand's derivative in whatever the partials are taken in, or `None` for a constant.
type Seeds = [Option<f64>; 2];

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
    #[inline(always)]
    fn quadratic(value: f64, slopes: [f64; 2], [aa, ab]: [f64; 2]) -> Expansion {
        Expansion { value, slopes, curvatures: [aa, ab, 0.0] }
    }
    let (da, db) = (seeds[0].unwrap_or(0.0), seeds[1].unwrap_or(0.0));
    match op {
        Op::Mul => quadratic(a * b, [da * b, db * a], [0.0, da * db]),
        Op::Square => quadratic(a * a, [da * (a * 2.0), 0.0], [2.0 * da * da, 0.0]),
        _ => specialised!(expand_by_rule(op, a: f64, b: f64, seeds: Seeds) -> Expansion,
            inlined:, apart: Div Sqrt Powi Exp Ln Sin Cos Tanh),
    }
}

/// Differentiates the operation's own rule once more, on dual numbers.
#[cfg_attr(not(debug_assertions), inline(always))]
fn expand_by_rule(op: Op, a: f64, b: f64, seeds: Seeds) -> Expansion {
    use Side::{First, Second};
    let value = singly(op, a, b);
    let (mut slopes, mut curvatures) = ([0.0; 2], [0.0; 3]);
    let dual = |value: f64, tangent: f64| Number(Dual64::new(value, tangent));
    let second_seed = seeds[1].filter(|_| op.varies_with(Second));
    if let Some(da) = seeds[0].filter(|_| op.varies_with(First)) {
        slopes[0] = op.chain(First, a, b, value, da);
        let (a, b, value) = (dual(a, da), dual(b, 0.0), dual(value, slopes[0]));
        curvatures[0] = op.chain(First, a, b, value, dual(da, 0.0)).0.eps;
        if let Some(db) = second_seed {
            curvatures[1] = op.chain(Second, a, b, value, dual(db, 0.0)).0.eps;
        }
    }
    if let Some(db) = second_seed {
        slopes[1] = op.chain(Second, a, b, value, db);
        let (a, b, value) = (dual(a, 0.0), dual(b, db), dual(value, slopes[1]));
        curvatures[2] = op.chain(Second, a, b, value, dual(db, 0.0)).0.eps;
    }
    if a.abs() > LARGEST_CURVED || b.abs() > LARGEST_CURVED {
        curvatures = [f64::NAN; 3];
    }
    Expansion { value, slopes, curvatures }
}
