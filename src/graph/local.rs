//! One operation's value and partial derivatives, as floats.
//!
//! Arithmetic is inlined in the user's function. Everything else is compiled once, in this crate,
//! and the commonest operations each on their own, so that a value shares work with its slope.

use super::dual::Number;
use super::op::{Op, Scalar, Side};
use num_dual::Dual64;

/// Beyond this, the cube of an operand's reciprocal underflows, and a second partial with it. Its
/// product with the operand's equally large slopes would be lost without a trace.
const LARGEST_CURVED: f64 = 1e100;

/// Each operand's derivative in whatever the partials are taken in, or `None` for a constant.
pub(super) type Seeds = [Option<f64>; 2];

impl Op {
    /// Whether the operation is arithmetic, rather than an elementary function.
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

/// Calls `$work(op, arguments)`: inlined for the first operations, in a function of its own for
/// each of the second, and in one shared function for the rest.
macro_rules! specialised {
    (
        $work:ident($op:ident, $($argument:ident: $type:ty),*) -> $result:ty,
        inlined: $($inlined:ident)*, apart: $($apart:ident)*
    ) => {
        specialised!(@ $work $op ($($argument: $type),*) ($($argument),*) $result, $($inlined)*, $($apart)*)
    };
    (@ $work:ident $op:ident ($($parameters:tt)*) $arguments:tt $result:ty, $($inlined:ident)*, $($apart:ident)*) => {{
        macro_rules! own_function {
            ($operation:expr) => {{
                #[inline(never)]
                #[allow(clippy::too_many_arguments, reason = "scalars stay in registers")]
                fn own($($parameters)*) -> $result {
                    specialised!(@call $work $operation, $arguments)
                }
                own $arguments
            }};
        }
        #[inline(never)]
        #[allow(clippy::too_many_arguments, reason = "scalars stay in registers")]
        fn shared($op: Op, $($parameters)*) -> $result {
            specialised!(@call $work $op, $arguments)
        }
        match $op {
            $(Op::$inlined => specialised!(@call $work Op::$inlined, $arguments),)*
            $(Op::$apart => own_function!(Op::$apart),)*
            _ => specialised!(@call shared $op, $arguments),
        }
    }};
    (@call $function:ident $op:expr, ($($argument:ident),*)) => { $function($op, $($argument),*) };
}
pub(super) use specialised;

/// The result for one number at a time. Where `f64::apply` is branch-free for the sake of batches,
/// these tables take half as long. They round correctly, so they too are the same everywhere.
#[cfg_attr(not(debug_assertions), inline(always))]
fn singly(op: Op, a: f64, b: f64) -> f64 {
    match op {
        Op::Exp => pxfm::f_exp(a),
        Op::Ln => pxfm::f_log(a),
        _ => f64::apply(op, a, b),
    }
}

/// The result, as wide lanes and the tape have it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn value(op: Op, a: f64, b: f64) -> f64 {
    specialised!(singly(op, a: f64, b: f64) -> f64,
        inlined: Add Sub Mul Div Neg Square Sqrt Powi Abs Min Max Step Exp Ln, apart: Sin Cos)
}

/// The result, and `seed` times its derivative in the operand on `side`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn with_slope(op: Op, side: Side, a: f64, b: f64, seed: f64) -> (f64, f64) {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_rule(op: Op, side: Side, a: f64, b: f64, seed: f64) -> (f64, f64) {
        let value = singly(op, a, b);
        (value, op.chain(side, a, b, value, seed))
    }
    specialised!(by_rule(op, side: Side, a: f64, b: f64, seed: f64) -> (f64, f64),
        inlined: Add Sub Mul Div Neg Square Sqrt Powi Abs Exp Ln, apart: Sin Cos Tanh)
}

/// The result and its two partials.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn with_slopes(op: Op, a: f64, b: f64, seeds: [f64; 2]) -> (f64, [f64; 2]) {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_rule(op: Op, a: f64, b: f64, [da, db]: [f64; 2]) -> (f64, [f64; 2]) {
        let value = singly(op, a, b);
        (value, [op.chain(Side::First, a, b, value, da), op.chain(Side::Second, a, b, value, db)])
    }
    specialised!(by_rule(op, a: f64, b: f64, seeds: [f64; 2]) -> (f64, [f64; 2]),
        inlined: Add Sub Mul Div, apart: Pow)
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
