//! The graph's operations on intervals, and how well each behaves there.

use super::Interval;
use crate::graph::{Op, Scalar};

/// What is proved about a function on a box, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Regularity {
    /// It is defined at no point.
    Undefined,
    /// It may be undefined or jump somewhere.
    Partial,
    /// It is defined and continuous on the box, which may touch the edge of its domain.
    Continuous,
    /// It is defined a little beyond the box too, and has at worst corners.
    Lipschitz,
    /// It has every derivative on the box and a little beyond.
    Smooth,
}

impl Scalar for Interval {
    #[inline]
    fn constant(value: f64) -> Self {
        Self::point(value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(op: Op, a: Self, b: Self) -> Self {
        match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Rem => a.remainder(b),
            Op::Powi | Op::Powf | Op::Pow => a.powf(b),
            Op::Atan2 => a.atan2(b),
            Op::Hypot => (a.square() + b.square()).sqrt(),
            Op::Cosine => a / (a.square() + b.square()).sqrt(),
            Op::LnAddExp => a.ln_add_exp(b),
            Op::Share => Self::ONE / (Self::ONE + (b - a).exp()),
            Op::Min => a.min(b),
            Op::Max => a.max(b),
            Op::Step => ((a - b).sign() + Self::ONE).scale(0.5),
            Op::Gate if a == Self::ZERO => a,
            Op::Gate => a * b,
            Op::Order | Op::SphericalBessel | Op::Keep | Op::Gamma | Op::LnGamma => Self::ENTIRE,
            Op::Polygamma | Op::LnBeta | Op::DigammaRise | Op::TrigammaRise => Self::ENTIRE,
            Op::Neg => -a,
            Op::Square => a.square(),
            Op::Sqrt => a.sqrt(),
            Op::Cbrt => a.cbrt(),
            Op::Exp => a.exp(),
            Op::Exp2 => a.exp2(),
            Op::ExpM1 => a.exp_m1(),
            Op::Ln => a.ln(),
            Op::Log2 => a.log2(),
            Op::Log10 => a.log10(),
            Op::Ln1p => a.ln_1p(),
            Op::Sin => a.sin(),
            Op::Cos => a.cos(),
            Op::Tan => a.tan(),
            Op::Asin => a.asin(),
            Op::Acos => a.acos(),
            Op::Atan => a.atan(),
            Op::Sinh => a.sinh(),
            Op::Cosh => a.cosh(),
            Op::Tanh => a.tanh(),
            Op::Asinh => a.asinh(),
            Op::Acosh => a.acosh(),
            Op::Atanh => a.atanh(),
            Op::Abs => a.abs(),
            Op::Sign | Op::Signum => a.sign(),
            Op::Logistic => Self::ONE / (Self::ONE + (-a).exp()),
            Op::Softplus => a.exp().ln_1p(),
            Op::Sech2 => Self::ONE / a.cosh().square(),
            Op::Floor => Self::new(a.lo.floor(), a.hi.floor()),
            Op::Erf => a.erf(),
            Op::Erfc => a.erfc(),
            Op::LnNormalCdf => a.normal_cdf().ln(),
            Op::Mills => a.mills(),
            Op::MillsGap => (a + a.mills()).intersect(Self::NON_NEGATIVE),
            Op::Rounded => Self::around(a.lo),
        }
    }
}

impl Interval {
    /// The name of an operation whose only enclosure here is the whole line.
    pub(crate) fn refusal(op: Op) -> Option<&'static str> {
        match op {
            Op::SphericalBessel => Some("a spherical Bessel function (sph_j0, sph_j1 or sph_j2)"),
            Op::Order => Some("a comparison"),
            Op::Keep => Some("a choice (if, if_less, or geometry's norm or rotation)"),
            Op::Gamma => Some("the gamma function"),
            Op::LnGamma => Some("the logarithm of the gamma function (lgamma or ln_gamma)"),
            Op::Polygamma => Some("the digamma function"),
            Op::LnBeta => Some("the logarithm of the beta function (ln_beta)"),
            _ => None,
        }
    }

    /// How `op` behaves on `a` and `b`, where its enclosure is `value`.
    #[inline]
    pub(crate) fn regularity(op: Op, a: Self, b: Self, value: Self) -> Regularity {
        use Regularity::*;
        let smooth_or = |worse, is_smooth: bool| if is_smooth { Smooth } else { worse };
        let with_edge = |x: Self, lo: f64, hi: f64| {
            let edge = if lo <= x.lo && x.hi <= hi { Continuous } else { Partial };
            smooth_or(edge, lo < x.lo && (x.hi < hi || hi == f64::INFINITY))
        };
        match op {
            _ if value.is_empty() => Undefined,
            Op::Div => smooth_or(Partial, !b.contains(0.0)),
            Op::Rem => smooth_or(Partial, a.whole_quotient(b).is_some()),
            Op::Powi | Op::Powf if b.whole().is_some() => {
                smooth_or(Partial, b.lo >= 0.0 || !a.contains(0.0))
            }
            Op::Powi | Op::Powf | Op::Pow if b.lo > 0.0 => with_edge(a, 0.0, f64::INFINITY),
            Op::Powi | Op::Powf | Op::Pow => smooth_or(Partial, a.lo > 0.0),
            Op::Atan2 => smooth_or(Partial, b.lo > 0.0 || !a.contains(0.0)),
            Op::Hypot => smooth_or(Continuous, value.lo > 0.0),
            Op::Min | Op::Max => smooth_or(Lipschitz, !(a - b).contains(0.0)),
            Op::Abs => smooth_or(Lipschitz, !a.contains(0.0)),
            Op::Step | Op::Sign | Op::Signum => smooth_or(Partial, value.is_point()),
            Op::Floor => smooth_or(Partial, !a.holds_whole()),
            Op::Cosine => smooth_or(Partial, !(a.contains(0.0) && b.contains(0.0))),
            Op::Order | Op::SphericalBessel | Op::Keep | Op::Gamma | Op::LnGamma => Partial,
            Op::Polygamma | Op::LnBeta | Op::DigammaRise | Op::TrigammaRise => Partial,
            Op::Sqrt => with_edge(a, 0.0, f64::INFINITY),
            Op::Cbrt => smooth_or(Continuous, !a.contains(0.0)),
            Op::Ln | Op::Log2 | Op::Log10 => smooth_or(Partial, a.lo > 0.0),
            Op::Ln1p => smooth_or(Partial, a.lo > -1.0),
            Op::Tan => smooth_or(Partial, value.is_bounded()),
            Op::Asin | Op::Acos => with_edge(a, -1.0, 1.0),
            Op::Acosh => with_edge(a, 1.0, f64::INFINITY),
            Op::Atanh => smooth_or(Partial, a.is_inside(Self::UNIT)),
            Op::Add | Op::Sub | Op::Mul | Op::Gate | Op::Neg | Op::Square | Op::Rounded => Smooth,
            Op::Exp | Op::Exp2 | Op::ExpM1 | Op::Sin | Op::Cos | Op::Atan => Smooth,
            Op::Sinh | Op::Cosh | Op::Tanh | Op::Asinh => Smooth,
            Op::Logistic | Op::Softplus | Op::Sech2 | Op::LnAddExp | Op::Share => Smooth,
            Op::Erf | Op::Erfc | Op::LnNormalCdf | Op::Mills | Op::MillsGap => Smooth,
        }
    }

    /// Whether `op` may be defined at a point of `a` and `b` where its derivative's formula is not.
    pub(crate) fn may_lack_slope(op: Op, a: Self, b: Self) -> bool {
        match op {
            Op::Sqrt | Op::Cbrt => a.contains(0.0),
            Op::Hypot => a.contains(0.0) && b.contains(0.0),
            Op::Asin | Op::Acos => a.abs().contains(1.0),
            Op::Acosh => a.contains(1.0),
            Op::Powi | Op::Powf => a.contains(0.0) && b.hi >= 0.0 && b.lo < 1.0,
            Op::Pow => a.contains(0.0) && b.hi >= 0.0,
            _ => false,
        }
    }

    /// The quotient's whole part, if it is the same on the operands and a little beyond.
    fn whole_quotient(self, divisor: Self) -> Option<f64> {
        let quotient = self / divisor;
        let is_steady = quotient.is_inside(Self::UNIT) || !quotient.holds_whole();
        (is_steady && !divisor.contains(0.0)).then(|| quotient.lo.trunc())
    }

    /// Rust's `%`, which has the dividend's sign and is smaller than the divisor.
    fn remainder(self, divisor: Self) -> Self {
        if (self / divisor).is_empty() {
            return Self::EMPTY;
        }
        let size = divisor.magnitude();
        let limits = self.hull(Self::ZERO).intersect(Self::new(-size, size));
        self.whole_quotient(divisor).map_or(limits, |k| limits.intersect(self - divisor.scale(k)))
    }
}
