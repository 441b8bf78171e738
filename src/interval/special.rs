//! The special functions that have an enclosure, in terms of the elementary ones and `erfc`.

use super::Interval;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

impl Interval {
    pub(super) fn normal_cdf(self) -> Self {
        (-self * Self::around(FRAC_1_SQRT_2)).erfc().scale(0.5).intersect(Self::new(0.0, 1.0))
    }

    /// The inverse Mills ratio, which falls everywhere and lies above `-x`.
    pub(super) fn mills(self) -> Self {
        let at =
            |x: Self| x.square().scale(-0.5).exp() / Self::PI.scale(2.0).sqrt() / x.normal_cdf();
        let range = match self.is_bounded() {
            true => at(Self::point(self.lo)).hull(at(Self::point(self.hi))),
            false => Self::ENTIRE,
        };
        range.intersect(Self::new(-self.hi.min(0.0), f64::INFINITY))
    }

    pub(super) fn ln_add_exp(self, other: Self) -> Self {
        let larger = self.max(other);
        let rough = larger + Self::new(0.0, LN_2.next_up());
        if !larger.hi.is_finite() {
            return rough;
        }
        let shift = Self::point(larger.hi);
        rough.intersect(shift + ((self - shift).exp() + (other - shift).exp()).ln())
    }
}
