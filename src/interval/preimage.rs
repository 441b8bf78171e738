//! Operations run backward: which operands can give a result in a known range.

use super::Interval;
use super::elementary::is_even;
use crate::graph::Op;

impl Interval {
    /// Parts of `a` and `b` that hold every pair at which `op` is defined and lies in `value`.
    ///
    /// `value` must lie within the operation's enclosure. The second part is worked out only if
    /// `both`.
    #[inline]
    pub(crate) fn preimage(op: Op, value: Self, a: Self, b: Self, both: bool) -> (Self, Self) {
        let up_from = |lo| Self::new(lo, f64::INFINITY);
        let first = match op {
            Op::Add => value - b,
            Op::Sub => value + b,
            Op::Mul => value.solve_within(b, a),
            Op::Div => value * b,
            Op::Powi | Op::Powf | Op::Pow => value.bases(a, b),
            Op::Hypot => a.with_size((value.square() - b.square()).sqrt()),
            Op::Min if b.lo > value.hi => value,
            Op::Min => up_from(value.lo),
            Op::Max if b.hi < value.lo => value,
            Op::Max => Self::at_most(value.hi),
            Op::Neg => -value,
            Op::Square => a.with_size(value.sqrt()),
            Op::Sqrt => value.square(),
            Op::Cbrt => value.powi(3.0),
            Op::Exp => value.ln(),
            Op::Exp2 => value.log2(),
            Op::ExpM1 => value.ln_1p(),
            Op::Ln => value.exp(),
            Op::Log2 => value.exp2(),
            Op::Log10 => Self::point(10.0).pow(value),
            Op::Ln1p => value.exp_m1(),
            Op::Sin => {
                let angle = value.asin();
                a.on_branches(&[angle, Self::PI - angle], Self::PI.scale(2.0))
            }
            Op::Cos => {
                let angle = value.acos();
                a.on_branches(&[-angle, angle], Self::PI.scale(2.0))
            }
            Op::Tan => a.on_branches(&[value.atan()], Self::PI),
            Op::Asin => value.sin(),
            Op::Acos => value.cos(),
            Op::Atan => value.tan(),
            Op::Sinh => value.asinh(),
            Op::Cosh => a.with_size(value.acosh()),
            Op::Tanh => value.atanh(),
            Op::Asinh => value.sinh(),
            Op::Acosh => value.cosh(),
            Op::Atanh => value.tanh(),
            Op::Abs => a.with_size(value),
            _ => a,
        };
        let a = a.intersect(first);
        let second = match op {
            _ if !both => return (a, b),
            Op::Add => value - a,
            Op::Sub => a - value,
            Op::Mul => value.solve_within(a, b),
            Op::Div => a.solve_within(value, b),
            Op::Pow if a.lo > 0.0 => value.ln().solve_within(a.ln(), b),
            Op::Hypot | Op::Min | Op::Max => Self::commuted_preimage(op, value, a, b),
            _ => b,
        };
        (a, b.intersect(second))
    }

    #[inline(never)]
    fn commuted_preimage(op: Op, value: Self, a: Self, b: Self) -> Self {
        Self::preimage(op, value, b, a, false).0
    }

    /// The hull of the members whose absolute value is in `size`.
    #[inline]
    fn with_size(self, size: Self) -> Self {
        self.intersect_either([-size, size])
    }

    /// The members of `base` that some `exponent` raises into `self`.
    fn bases(self, base: Self, exponent: Self) -> Self {
        let root = |power: Self| match exponent.whole() {
            Some(3.0) => power.intersect(Self::NON_NEGATIVE).cbrt(),
            Some(4.0) => power.sqrt().sqrt(),
            _ => power.pow(Self::ONE / exponent),
        };
        match exponent.whole() {
            _ if exponent.contains(0.0) => base,
            Some(n) if is_even(n) => base.with_size(root(self)),
            Some(_) => base.intersect_either([-root(-self), root(self)]),
            None if base.lo >= 0.0 || !exponent.holds_whole() => root(self),
            None => base,
        }
    }

    /// The hull of the members that lie a whole number of periods from one of the `branches`,
    /// which are all within three quarters of a period from zero.
    fn on_branches(self, branches: &[Self], period: Self) -> Self {
        if self.is_empty() || self.magnitude() > 1e14 {
            return self;
        }
        // The first and the last such member are within a period of the ends.
        let turns = |x: f64| (x / period.lo).round() as i64;
        let (first, last) = (turns(self.lo), turns(self.hi));
        let near_first = first - 1..=(first + 2).min(last + 1);
        let near_last = (last - 2).max(first + 3)..=last + 1;
        let mut hull = Self::EMPTY;
        for shift in near_first.chain(near_last).map(|k| period.scale(k as f64)) {
            for &branch in branches {
                hull = hull.hull(self.intersect(branch + shift));
            }
        }
        hull
    }
}
