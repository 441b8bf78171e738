//! What an operation on [`Var`] does: it goes on the tape or the recording that owns the operands.
//!
//! The first-order tape's paths are inlined in the user's function. All others are calls.

use super::local::{self, specialised};
use super::op::{Op, Scalar, Side};
use super::power::real_power;
use super::var::{FIRST_ORDER, TAPED, Var};
use super::{partials, record};
use std::cmp::Ordering;

/// The bit of a tag that lets an operation do without second derivatives.
#[inline(always)]
fn first_order_bit(straight: bool) -> u64 {
    if straight { TAPED } else { FIRST_ORDER }
}

/// An operation for a second-order tape or a recording, or on constants. Scalar arguments and
/// results stay in registers.
#[inline(always)]
fn apart(op: Op, a: Var, b: Var) -> Var {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(op: Op, a: f64, da: f64, p: u64, b: f64, db: f64, q: u64) -> (f64, u64) {
        let (a, b) = (Var { value: a, slope: da, tag: p }, Var { value: b, slope: db, tag: q });
        if (p | q) & TAPED != 0 {
            return partials::push_bent(op, a, b);
        }
        let value = f64::apply(op, a.value, b.value);
        (value, record::push(op, a, b, value))
    }
    let (Var { value: a, slope: da, tag: p }, Var { value: b, slope: db, tag: q }) = (a, b);
    let (value, tag) = specialised!(
        write(op, a: f64, da: f64, p: u64, b: f64, db: f64, q: u64) -> (f64, u64),
        inlined:, apart: Add Sub Mul Div Square Exp Ln
    );
    Var::tagged(value, tag)
}

impl Var {
    /// An operation in which only the operand on `side` may vary.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn apply_to_one(op: Op, side: Side, a: Self, b: Self) -> Self {
        let Self { slope, tag, .. } = if side == Side::First { a } else { b };
        if tag & first_order_bit(op.is_straight_in(side)) == 0 {
            return apart(op, a, b);
        }
        let (value, slope) = local::with_slope(op, side, a.value, b.value, slope);
        Self { value, slope, tag }
    }

    /// The value. A recording then holds at this point only.
    #[inline]
    pub(super) fn read(self) -> f64 {
        if self.tag & TAPED != 0 {
            partials::note_read(self.tag);
        } else if !self.is_constant() {
            record::pin(self);
        }
        self.value
    }

    /// Compares the values. A recording keeps the outcome as a guard.
    #[inline]
    pub(super) fn compare(self, other: Self) -> Option<Ordering> {
        let tags = self.tag | other.tag;
        if tags & TAPED != 0 {
            partials::note_comparison([self.tag, other.tag]);
        } else if tags != 0 {
            record::guard(self, other);
        }
        self.value.partial_cmp(&other.value)
    }
}

/// The result of an operation that chooses an operand or has no slope, if it is on a tape.
#[cfg_attr(not(debug_assertions), inline(always))]
fn without_entry(op: Op, a: Var, b: Var) -> Option<Var> {
    let taped = (a.tag | b.tag) & TAPED != 0;
    let value = || local::value(op, a.value, b.value);
    match op {
        Op::Min | Op::Max if taped => {
            Some(Var { value: value(), ..if value() == a.value { a } else { b } })
        }
        Op::Keep if taped => Some(if a.value > 0.0 { b } else { Var::constant(value()) }),
        _ if taped && op.is_flat() => Some(Var::constant(value())),
        _ => None,
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn apply(op: Op, a: Var, b: Var) -> Var {
    if let Some(result) = without_entry(op, a, b) {
        return result;
    }
    if !op.varies_with(Side::Second) {
        return Var::apply_to_one(op, Side::First, a, if op.is_binary() { b } else { a });
    }
    if (a.tag | b.tag) & first_order_bit(matches!(op, Op::Add | Op::Sub)) == 0 {
        return apart(op, a, b);
    }
    let (value, slopes) = local::with_slopes(op, a.value, b.value, [a.slope, b.slope]);
    Var::tagged(value, partials::push([a.tag, b.tag], slopes))
}

// No method calls itself through another, or none could be inlined.
impl Scalar for Var {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::tagged(value, 0)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(op: Op, a: Self, b: Self) -> Self {
        if op == Op::Pow && b.is_constant() { real_power(a, b.value) } else { apply(op, a, b) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unary(op: Op, a: Self) -> Self {
        apply(op, a, a)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_constant(op: Op, a: Self, b: f64) -> Self {
        match op {
            Op::Add | Op::Sub | Op::Mul | Op::Div => {
                Self::apply_to_one(op, Side::First, a, Self::constant(b))
            }
            _ => apply(op, a, Self::constant(b)),
        }
    }
}
