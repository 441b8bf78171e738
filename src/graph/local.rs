//! One operation's value and first partial derivatives, as floats.
//!
//! Arithmetic is inlined in the user's function. Everything else is compiled once, in this crate,
//! and the commonest operations each on their own, so that a value shares work with its slope.

use super::op::{Op, Scalar, Side};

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
pub(super) fn singly(op: Op, a: f64, b: f64) -> f64 {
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
