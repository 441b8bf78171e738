//! The box of a problem, whose faces may be known only up to rounding.

use crate::error::check_length;
use crate::interval::Interval;
use crate::{Error, Result};

/// One variable's range. A bound such as pi is no float, so each face is an enclosure.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub(super) low: Interval,
    pub(super) high: Interval,
}

impl Side {
    pub(super) fn exactly(range: Interval) -> Self {
        let face = |x| Interval { lo: x, hi: x };
        Self { low: face(range.lo), high: face(range.hi) }
    }

    /// Every value that may be in the range.
    pub(super) fn outer(self) -> Interval {
        Interval { lo: self.low.lo, hi: self.high.hi }
    }

    /// Every value that is surely in the range.
    pub(super) fn inner(self) -> Interval {
        Interval::new(self.low.hi, self.high.lo)
    }

    pub(super) fn reaches_low(self, x: Interval) -> bool {
        x.lo <= self.low.hi
    }

    pub(super) fn reaches_high(self, x: Interval) -> bool {
        x.hi >= self.high.lo
    }

    /// A thin interval that holds both `x`, from the outer range, and a true member.
    pub(super) fn member_at(self, x: f64) -> Interval {
        if x < self.low.hi {
            self.low
        } else if x > self.high.lo {
            self.high
        } else {
            Interval::point(x)
        }
    }

    /// 1, or the range's width if that is smaller.
    pub(super) fn unit(self) -> f64 {
        self.outer().width().clamp(f64::MIN_POSITIVE, 1.0)
    }

    /// The size that a tolerance on `x` is a share of.
    pub(super) fn scale(self, x: Interval) -> f64 {
        x.magnitude().max(self.unit()).min(f64::MAX)
    }

    /// The width of `x` as a share of its scale, or 0 if no float lies inside it.
    pub(super) fn spread(self, x: Interval) -> f64 {
        if x.lo.next_up() >= x.hi { 0.0 } else { x.width() / self.scale(x) }
    }
}

/// The sides of the box that lies between `inner` and `outer`.
pub(super) fn sides(outer: &[(f64, f64)], inner: Option<&[(f64, f64)]>) -> Result<Vec<Side>> {
    if outer.is_empty() {
        return Err(Error::input("the box is empty: give one (low, high) pair for each variable"));
    }
    let inner = inner.unwrap_or(outer);
    check_length("the inner box", inner.len(), outer.len())?;
    let side = |i: usize| {
        let ((lo, hi), (inner_lo, inner_hi)) = (outer[i], inner[i]);
        let range = Interval::new(lo, hi);
        if range.is_empty() {
            return Err(Error::input(format!(
                "side {i} of the box, from {lo} to {hi}, holds no number"
            )));
        }
        let is_face = |inner: f64, outer: f64| {
            inner == outer || (range.contains(inner) && inner.is_finite() && outer.is_finite())
        };
        if !is_face(inner_lo, lo) || !is_face(inner_hi, hi) {
            return Err(Error::setting(format!(
                "side {i} of the inner box, from {inner_lo} to {inner_hi}, must lie within \
                 {lo} to {hi} and share its infinite ends"
            )));
        }
        Ok(Side { low: Interval { lo, hi: inner_lo }, high: Interval { lo: inner_hi, hi } })
    };
    (0..outer.len()).map(side).collect()
}

pub(super) fn outer_box(domain: &[Side]) -> Vec<Interval> {
    domain.iter().map(|side| side.outer()).collect()
}

/// Whether a side that was wider than `resolution` lost enough for another round to be worth it.
pub(super) fn has_shrunk(
    domain: &[Side],
    before: &[Interval],
    after: &[Interval],
    resolution: f64,
) -> bool {
    const KEPT: f64 = 0.6;
    let mut sides = domain.iter().zip(before).zip(after);
    sides.any(|((side, &old), new)| {
        new.width() < KEPT * old.width() && side.spread(old) > resolution
    })
}
