//! Interval arithmetic with outward rounding, after the set-based flavour of IEEE 1788.
//!
//! An operation's result holds its value at every point of its operands where it is defined.
//! Points outside its domain are dropped; [`Regularity`] says whether there were any.

mod arithmetic;
mod decimal;
mod elementary;
mod operations;
mod preimage;
mod rounding;
mod special;
#[cfg(test)]
mod tests;

pub(crate) use operations::Regularity;

/// A closed set of reals, which may be unbounded or empty.
///
/// Both ends of the empty set are NaN, so every comparison with them is false.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub(crate) lo: f64,
    pub(crate) hi: f64,
}

impl Interval {
    pub(crate) const EMPTY: Self = Self { lo: f64::NAN, hi: f64::NAN };
    pub(crate) const ENTIRE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };
    pub(crate) const NON_NEGATIVE: Self = Self { lo: 0.0, hi: f64::INFINITY };
    pub(crate) const ZERO: Self = Self { lo: 0.0, hi: 0.0 };
    pub(crate) const ONE: Self = Self { lo: 1.0, hi: 1.0 };
    pub(crate) const UNIT: Self = Self { lo: -1.0, hi: 1.0 };
    pub(crate) const PI: Self =
        Self { lo: std::f64::consts::PI, hi: std::f64::consts::PI.next_up() };

    /// The reals from `lo` to `hi`: empty if there are none.
    #[inline]
    pub(crate) fn new(lo: f64, hi: f64) -> Self {
        let holds_reals = lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY;
        if holds_reals { Self { lo, hi } } else { Self::EMPTY }
    }

    #[inline]
    pub(crate) fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// Every real whose nearest float is `x`.
    #[inline]
    pub(crate) fn around(x: f64) -> Self {
        Self { lo: x.next_down(), hi: x.next_up() }
    }

    #[inline]
    pub(crate) fn at_most(hi: f64) -> Self {
        Self::new(f64::NEG_INFINITY, hi)
    }

    /// The ends, with no negative zero.
    pub(crate) fn pair(self) -> (f64, f64) {
        (self.lo + 0.0, self.hi + 0.0)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.lo.is_nan()
    }

    #[inline]
    pub(crate) fn is_point(self) -> bool {
        self.lo == self.hi
    }

    /// False for the empty set.
    #[inline]
    pub(crate) fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    #[inline]
    pub(crate) fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    /// Whether this is a non-empty subset of `other`.
    #[inline]
    pub(crate) fn is_within(self, other: Self) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    /// Whether this is a non-empty subset of `other` that touches neither of its ends.
    #[inline]
    pub(crate) fn is_inside(self, other: Self) -> bool {
        other.lo < self.lo && self.hi < other.hi
    }

    #[inline]
    pub(crate) fn touches(self, other: Self) -> bool {
        self.lo <= other.hi && other.lo <= self.hi
    }

    #[inline]
    pub(crate) fn intersect(self, other: Self) -> Self {
        if !self.touches(other) {
            return Self::EMPTY;
        }
        Self {
            lo: if self.lo > other.lo { self.lo } else { other.lo },
            hi: if self.hi < other.hi { self.hi } else { other.hi },
        }
    }

    #[inline]
    pub(crate) fn hull(self, other: Self) -> Self {
        // `min` and `max` pass over the NaN of an empty operand.
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The width rounded to nearest: for choices, not for proofs.
    #[inline]
    pub(crate) fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The largest absolute value.
    #[inline]
    pub(crate) fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// A finite member, `share` of the way up. An unbounded interval gives one that squares its
    /// finite end, so that a few cuts reach any number.
    #[inline]
    pub(crate) fn at(self, share: f64) -> f64 {
        let beyond = |end: f64| if end < 0.0 { share } else { (2.0 + end * end).min(f64::MAX) };
        let x = match (self.lo.is_finite(), self.hi.is_finite()) {
            (true, true) => self.lo * (1.0 - share) + self.hi * share,
            (true, false) => beyond(self.lo),
            (false, true) => -beyond(-self.hi),
            (false, false) => share - 0.5,
        };
        self.nearest_to(x)
    }

    #[inline]
    pub(crate) fn middle(self) -> f64 {
        self.at(0.5)
    }

    #[inline]
    pub(crate) fn nearest_to(self, x: f64) -> f64 {
        x.max(self.lo).min(self.hi)
    }

    /// A centre, and a radius around it that covers the interval.
    #[inline]
    pub(crate) fn ball(self) -> (f64, f64) {
        let centre = self.middle();
        (centre, rounding::step_up((self.hi - centre).max(centre - self.lo)))
    }

    /// The member with the fewest binary digits, where arithmetic is most often exact.
    pub(crate) fn simplest(self) -> f64 {
        if self.contains(0.0) {
            return 0.0;
        }
        if self.hi < 0.0 {
            return -(-self).simplest();
        }
        let (lo, hi) = (self.lo.to_bits(), self.hi.min(f64::MAX).to_bits());
        let free_bits = ((lo - 1) ^ hi).ilog2();
        f64::from_bits(hi >> free_bits << free_bits)
    }
}
