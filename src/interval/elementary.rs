//! Elementary functions, from pxfm's values at the ends.
//!
//! This file holds the one assumption behind every proof: that pxfm is as accurate as it says.
//! It documents half an ulp for each function used here but `pow`, and one whole float is allowed
//! for on each side. `pow` falls under its general "0.5 ULP" only, and gets two.

use super::Interval;
use super::rounding::is_exact_product;
use std::f64::consts::{FRAC_2_PI, PI};

const FROM_ONE: Interval = Interval { lo: 1.0, hi: f64::INFINITY };

/// `f(x)`, where `f(exact_at)` is a float.
#[inline]
fn value(f: impl Fn(f64) -> f64, x: f64, exact_at: f64) -> Interval {
    let y = f(x);
    if x == exact_at { Interval::point(y) } else { Interval::around(y) }
}

/// `base^exponent` for a base of zero or more, with its limits at zero and infinity.
fn power_at(base: f64, exponent: f64) -> Interval {
    let y = pxfm::f_pow(base.abs(), exponent);
    // A whole power of a short significand is a float, and the nearest float is that one.
    let digits = 53 - (base.to_bits() | 1 << 52).trailing_zeros();
    let fits = f64::from(digits) * exponent <= 53.0 && exponent == f64::from(exponent as u8);
    if (fits && y.is_normal()) || base == 1.0 || (base == 0.0 && y.is_finite()) {
        return Interval::point(y);
    }
    Interval { lo: y.next_down().next_down().max(0.0), hi: y.next_up().next_up() }
}

impl Interval {
    /// The range of a monotone function, given an enclosure of it at a point.
    #[inline]
    fn ends(self, at: impl Fn(f64) -> Self) -> Self {
        if self.is_empty() {
            Self::EMPTY
        } else if self.is_point() {
            at(self.lo)
        } else {
            at(self.lo).hull(at(self.hi))
        }
    }

    #[inline]
    fn monotone(self, f: impl Fn(f64) -> f64, exact_at: f64) -> Self {
        self.ends(|x| value(&f, x, exact_at))
    }

    /// The closure of the part that lies strictly between `lo` and `hi`.
    fn between(self, lo: f64, hi: f64) -> Self {
        if self.hi > lo && self.lo < hi { self.intersect(Self { lo, hi }) } else { Self::EMPTY }
    }

    pub(crate) fn sqrt(self) -> Self {
        self.intersect(Self::NON_NEGATIVE).ends(|x| {
            let root = x.sqrt();
            let exact = x == 0.0 || (is_exact_product(root, root) && root * root == x);
            if exact { Self::point(root) } else { Self::around(root) }
        })
    }

    pub(crate) fn cbrt(self) -> Self {
        self.monotone(pxfm::f_cbrt, 0.0)
    }

    pub(crate) fn exp(self) -> Self {
        self.monotone(pxfm::f_exp, 0.0).intersect(Self::NON_NEGATIVE)
    }

    pub(crate) fn exp2(self) -> Self {
        self.monotone(pxfm::f_exp2, 0.0).intersect(Self::NON_NEGATIVE)
    }

    pub(crate) fn exp_m1(self) -> Self {
        self.monotone(pxfm::f_expm1, 0.0).intersect(Self::new(-1.0, f64::INFINITY))
    }

    pub(crate) fn ln(self) -> Self {
        self.between(0.0, f64::INFINITY).monotone(pxfm::f_log, 1.0)
    }

    pub(crate) fn log2(self) -> Self {
        self.between(0.0, f64::INFINITY).monotone(pxfm::f_log2, 1.0)
    }

    pub(crate) fn log10(self) -> Self {
        self.between(0.0, f64::INFINITY).monotone(pxfm::f_log10, 1.0)
    }

    pub(crate) fn ln_1p(self) -> Self {
        self.between(-1.0, f64::INFINITY).monotone(pxfm::f_log1p, 0.0)
    }

    /// The range of `x ln x`, which tends to 0 at 0 and is least at `1 / e`.
    pub(crate) fn entropy(self) -> Self {
        let at = |x: f64| match x {
            0.0 => Self::ZERO,
            f64::INFINITY => Self::around(x),
            _ => Self::point(x) * Self::point(x).ln(),
        };
        let turn = (-Self::ONE).exp();
        let ends = self.between(0.0, f64::INFINITY).ends(at);
        if self.touches(turn) { ends.hull(-turn) } else { ends }
    }

    pub(crate) fn sinh(self) -> Self {
        self.monotone(pxfm::f_sinh, 0.0)
    }

    pub(crate) fn cosh(self) -> Self {
        self.abs().monotone(pxfm::f_cosh, 0.0).intersect(FROM_ONE)
    }

    pub(crate) fn tanh(self) -> Self {
        self.monotone(pxfm::f_tanh, 0.0).intersect(Self::UNIT)
    }

    pub(crate) fn asinh(self) -> Self {
        self.monotone(pxfm::f_asinh, 0.0)
    }

    pub(crate) fn acosh(self) -> Self {
        self.intersect(FROM_ONE).monotone(pxfm::f_acosh, 1.0)
    }

    pub(crate) fn atanh(self) -> Self {
        self.between(-1.0, 1.0).monotone(pxfm::f_atanh, 0.0)
    }

    pub(crate) fn asin(self) -> Self {
        self.intersect(Self::UNIT).monotone(pxfm::f_asin, 0.0)
    }

    pub(crate) fn acos(self) -> Self {
        self.intersect(Self::UNIT).monotone(pxfm::f_acos, 1.0)
    }

    pub(crate) fn atan(self) -> Self {
        self.monotone(pxfm::f_atan, 0.0)
    }

    pub(crate) fn erf(self) -> Self {
        self.monotone(pxfm::f_erf, 0.0).intersect(Self::UNIT)
    }

    pub(crate) fn erfc(self) -> Self {
        self.monotone(pxfm::f_erfc, 0.0).intersect(Self::new(0.0, 2.0))
    }

    pub(crate) fn sin(self) -> Self {
        self.wave(pxfm::f_sin, 1)
    }

    pub(crate) fn cos(self) -> Self {
        self.wave(pxfm::f_cos, 0)
    }

    /// The range of sine or cosine, which is 1 after `crest` quarter turns.
    #[inline]
    fn wave(self, f: impl Fn(f64) -> f64, crest: i64) -> Self {
        if self.is_point() || self.is_empty() {
            return self.monotone(f, 0.0).intersect(Self::UNIT);
        }
        let quarters = self * Self::around(FRAC_2_PI);
        if quarters.width() >= 4.0 || quarters.magnitude() > 1e15 {
            return Self::UNIT;
        }
        let truncated = quarters.lo as i64;
        let first = truncated + i64::from((truncated as f64) < quarters.lo);
        let passes = |quarter: i64| (first + (quarter - first).rem_euclid(4)) as f64 <= quarters.hi;
        match (passes(crest + 2), passes(crest)) {
            (true, true) => Self::UNIT,
            (trough, crest) => {
                let ends = self.monotone(f, 0.0).intersect(Self::UNIT);
                Self {
                    lo: if trough { -1.0 } else { ends.lo },
                    hi: if crest { 1.0 } else { ends.hi },
                }
            }
        }
    }

    pub(crate) fn tan(self) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        // Less than half a turn holds at most one pole, and the cosine changes sign there.
        let is_short = self.is_bounded() && self.width() <= PI;
        if is_short && (pxfm::f_cos(self.lo) > 0.0) == (pxfm::f_cos(self.hi) > 0.0) {
            let (lo, hi) = (value(pxfm::f_tan, self.lo, 0.0), value(pxfm::f_tan, self.hi, 0.0));
            // The width was rounded. Had it hidden a second pole, both ends would be just
            // outside the poles, and out of order.
            if lo.lo <= hi.hi {
                return lo.hull(hi);
            }
        }
        Self::ENTIRE
    }

    /// The angles, above -pi and up to pi, of the points (`x`, `self`) other than the origin.
    pub(crate) fn atan2(self, x: Self) -> Self {
        if x.lo < 0.0 && self.lo < 0.0 && self.hi >= 0.0 {
            return Self::PI.hull(-Self::PI);
        }
        self.ends(|y| {
            x.ends(|x| match (y == 0.0, x) {
                (true, 0.0) => Self::EMPTY,
                (true, 0.0..) => Self::ZERO,
                (true, _) => Self::PI,
                (false, _) => Self::around(pxfm::f_atan2(y, x)),
            })
        })
    }

    /// A whole power, which every base has. `n` must be a whole number.
    pub(crate) fn powi(self, n: f64) -> Self {
        match n {
            _ if self.is_empty() => Self::EMPTY,
            0.0 => Self::ONE,
            1.0 => self,
            2.0 => self.square(),
            -1.0 => Self::ONE / self,
            _ if is_even(n) => self.abs().pow(Self::point(n)),
            _ => self.pow(Self::point(n)).hull(-(-self).pow(Self::point(n))),
        }
    }

    /// IEEE 1788's power: for a base above zero, or of zero with an exponent above zero.
    pub(crate) fn pow(self, exponent: Self) -> Self {
        let base = self.intersect(Self::NON_NEGATIVE);
        if base == Self::ZERO {
            return if exponent.hi > 0.0 { Self::ZERO } else { Self::EMPTY };
        }
        base.ends(|base| exponent.ends(|exponent| power_at(base, exponent)))
    }

    /// The power as floats have it: any base will do where the exponent is whole.
    pub(crate) fn powf(self, exponent: Self) -> Self {
        if let Some(n) = exponent.whole() {
            return self.powi(n);
        }
        let mut range = self.pow(exponent);
        if self.lo <= 0.0 && exponent.holds_whole() {
            let mirrored = (-self).pow(exponent);
            range = range.hull(mirrored).hull(-mirrored);
            if exponent.contains(0.0) {
                range = range.hull(Self::ONE);
            }
        }
        range
    }

    /// The only member, if it is a whole number.
    #[inline]
    pub(crate) fn whole(self) -> Option<f64> {
        (self.is_point() && is_whole(self.lo)).then_some(self.lo)
    }

    pub(super) fn holds_whole(self) -> bool {
        self.lo.ceil() <= self.hi
    }
}

#[inline]
fn is_whole(x: f64) -> bool {
    x.abs() > 1e16 || x == (x as i64) as f64
}

#[inline]
pub(super) fn is_even(n: f64) -> bool {
    is_whole(n / 2.0)
}
