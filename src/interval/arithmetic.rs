//! The four operations, squares, and the operations with a corner.

use super::Interval;
use super::rounding::{div_down, div_up, is_exact_sum, mul_down, mul_up, step_down, step_up};
use std::ops::{Add, Div, Mul, Neg, Sub};

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let (lo, hi) = (self.lo + other.lo, self.hi + other.hi);
        if lo == hi && is_exact_sum(self.lo, other.lo) && is_exact_sum(self.hi, other.hi) {
            return Self { lo, hi };
        }
        Self { lo: step_down(lo), hi: step_up(hi) }
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        extremes([a.lo * b.lo, a.hi * b.hi, a.lo * b.hi, a.hi * b.lo])
            .unwrap_or_else(|| a.times_by_signs(b))
    }
}

/// One instruction, unlike `f64::min`, and `b` if either is NaN.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn most(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The outward hull of four rounded results, with no branch on their signs. `None` if an end is
/// zero or could have underflowed, if one is not finite, or if they may be one exact number.
#[inline(always)]
fn extremes([p, q, r, s]: [f64; 4]) -> Option<Interval> {
    let (lo, hi) = (least(least(p, r), least(q, s)), most(most(p, r), most(q, s)));
    let is_ordinary = (least(lo.abs(), hi.abs()) > f64::MIN_POSITIVE)
        & ((p + r) + (q + s)).is_finite()
        & (lo < hi);
    is_ordinary.then(|| Interval { lo: step_down(lo), hi: step_up(hi) })
}

impl Interval {
    #[inline(never)]
    fn times_by_signs(self, other: Self) -> Self {
        let (a, b) = (self, other);
        if a.is_empty() || b.is_empty() {
            return Self::EMPTY;
        }
        // With one factor of known sign, each end of the other has one best partner.
        let by_non_negative = |p: Self, x: Self| Self {
            lo: mul_down(x.lo, if x.lo < 0.0 { p.hi } else { p.lo }),
            hi: mul_up(x.hi, if x.hi > 0.0 { p.hi } else { p.lo }),
        };
        let (factor, other) = if a.lo >= 0.0 {
            (a, b)
        } else if a.hi <= 0.0 {
            (-a, -b)
        } else if b.lo >= 0.0 {
            (b, a)
        } else if b.hi <= 0.0 {
            (-b, -a)
        } else {
            return Self {
                lo: mul_down(a.lo, b.hi).min(mul_down(a.hi, b.lo)),
                hi: mul_up(a.lo, b.lo).max(mul_up(a.hi, b.hi)),
            };
        };
        by_non_negative(factor, other)
    }
}

impl Div for Interval {
    type Output = Self;
    #[inline(always)]
    fn div(self, divisor: Self) -> Self {
        let (a, b) = (self, divisor);
        extremes([a.lo / b.lo, a.hi / b.hi, a.lo / b.hi, a.hi / b.lo])
            .filter(|_| !b.contains(0.0))
            .unwrap_or_else(|| a.over_by_signs(b))
    }
}

impl Interval {
    #[inline(never)]
    fn over_by_signs(self, divisor: Self) -> Self {
        if divisor.lo > 0.0 {
            self.over_positive(divisor)
        } else if divisor.hi < 0.0 {
            (-self).over_positive(-divisor)
        } else {
            let [lower, upper] = self.over_each_sign(divisor);
            lower.hull(upper)
        }
    }

    /// The quotients by the positive members of `divisor`, whose lower end is +0 or above.
    #[inline]
    fn over_positive(self, divisor: Self) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        Self {
            lo: div_down(self.lo, if self.lo < 0.0 { divisor.lo } else { divisor.hi }),
            hi: div_up(self.hi, if self.hi > 0.0 { divisor.lo } else { divisor.hi }),
        }
    }

    /// The quotients by the negative and by the positive members of a divisor that holds zero.
    fn over_each_sign(self, divisor: Self) -> [Self; 2] {
        let up_to = |dividend: Self, hi: f64| {
            if hi > 0.0 { dividend.over_positive(Self { lo: 0.0, hi }) } else { Self::EMPTY }
        };
        [up_to(-self, -divisor.lo), up_to(self, divisor.hi)]
    }

    /// The two-piece division: every `x` with `factor * x` in `self`.
    ///
    /// The lower piece comes first, and a missing one last.
    #[inline]
    pub(crate) fn solve(self, factor: Self) -> [Self; 2] {
        if !factor.contains(0.0) {
            return [self / factor, Self::EMPTY];
        }
        if self.contains(0.0) {
            return [Self::ENTIRE, Self::EMPTY];
        }
        let [a, b] = self.over_each_sign(factor);
        if a.is_empty() || b.lo < a.lo { [b, a] } else { [a, b] }
    }

    /// The hull of the members `x` of `within` with `factor * x` in `self`.
    #[inline]
    pub(crate) fn solve_within(self, factor: Self, within: Self) -> Self {
        within.intersect_either(self.solve(factor))
    }

    #[inline]
    pub(crate) fn intersect_either(self, [a, b]: [Self; 2]) -> Self {
        if b.is_empty() { self.intersect(a) } else { self.intersect(a).hull(self.intersect(b)) }
    }

    #[inline]
    pub(crate) fn scale(self, factor: f64) -> Self {
        Self::point(factor) * self
    }

    #[inline]
    pub(crate) fn square(self) -> Self {
        let size = self.abs();
        let (lo, hi) = (size.lo * size.lo, size.hi * size.hi);
        if lo < hi && hi > f64::MIN_POSITIVE {
            let lo = if lo > f64::MIN_POSITIVE { step_down(lo) } else { 0.0 };
            return Self { lo, hi: step_up(hi) };
        }
        size.times_by_signs(size).intersect(Self::NON_NEGATIVE)
    }

    #[inline]
    pub(crate) fn abs(self) -> Self {
        let (lo, hi) = (most(self.lo, -self.hi), most(self.hi, -self.lo));
        Self { lo: most(0.0, lo), hi }
    }

    pub(crate) fn min(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self { lo: self.lo.min(other.lo), hi: self.hi.min(other.hi) }
    }

    pub(crate) fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }

    /// The slopes of `abs`. Touching zero counts as both signs, since a minimum may sit there.
    pub(crate) fn sign(self) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        Self {
            lo: if self.lo > 0.0 { 1.0 } else { -1.0 },
            hi: if self.hi < 0.0 { -1.0 } else { 1.0 },
        }
    }
}
