//! The operations: each one's value on floats, and its derivative on any kind of number.

use super::{elementary, gamma, normal};
use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// An operation on `a`, or on `a` and `b`. A unary one ignores `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    /// `a` to a whole constant power.
    Powi,
    /// `a` to a power that depends on no variable.
    Powf,
    Pow,
    /// The angle of the point (b, a).
    Atan2,
    Hypot,
    /// `a / hypot(a, b)`, whose own derivative need not cancel.
    Cosine,
    /// ln(eᵃ + eᵇ).
    LnAddExp,
    /// eᵃ / (eᵃ + eᵇ).
    Share,
    /// The derivative of constant order `b` of the digamma function ψ, at `a`.
    Polygamma,
    LnBeta,
    /// ψ(a + b) − ψ(a).
    DigammaRise,
    /// ψ′(a + b) − ψ′(a).
    TrigammaRise,
    Min,
    Max,
    /// The spherical Bessel function of `a`, of constant order `b`.
    SphericalBessel,
    /// 1 where `a ≥ b`, else 0.
    Step,
    /// `a · b`, but 0 where `a` is 0, whatever `b` is: it shuts out a branch that is not taken.
    Gate,
    /// −1, 0 or 1 as `a` is below, at or above `b`; 2 where they are unordered.
    Order,
    /// `b` where `a` is positive, and 0 where `a` is 0: one side of a choice.
    Keep,
    /// The real number whose nearest float is the constant `a`, such as a typed 0.1 or π. Different
    /// numbers with one float differ in the constant `b`.
    Rounded,
    Neg,
    Square,
    Sqrt,
    Cbrt,
    Exp,
    Exp2,
    ExpM1,
    Ln,
    Log2,
    Log10,
    Ln1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    /// The slope of `Abs`: −1 below 0, else 1. At 0 an enclosure needs both.
    Sign,
    /// 1 / (1 + e⁻ᵃ).
    Logistic,
    /// ln(1 + eᵃ).
    Softplus,
    /// 1 / cosh² a.
    Sech2,
    Floor,
    /// As `f64::signum`: ±1 at ±0.
    Signum,
    Gamma,
    LnGamma,
    Erf,
    Erfc,
    /// ln Φ, for the normal distribution function Φ.
    LnNormalCdf,
    /// The inverse Mills ratio Φ′ / Φ.
    Mills,
    /// a + Φ′ / Φ.
    MillsGap,
}

/// One of an operation's two operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    First,
    Second,
}

/// A kind of number that operations apply to: floats, duals, intervals, recorded numbers.
pub(crate) trait Scalar:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The float `value`, taken as exact.
    fn constant(value: f64) -> Self;

    fn apply(op: Op, a: Self, b: Self) -> Self;

    #[inline(always)]
    fn unary(op: Op, a: Self) -> Self {
        Self::apply(op, a, a)
    }

    /// `apply` with a constant second operand.
    #[inline(always)]
    fn apply_constant(op: Op, a: Self, b: f64) -> Self {
        Self::apply(op, a, Self::constant(b))
    }
}

impl Op {
    #[inline(always)]
    pub(crate) fn is_binary(self) -> bool {
        (self as u8) < Self::Neg as u8
    }

    /// Whether the result has a derivative, other than 0, in the operand on `side`.
    #[inline(always)]
    pub(crate) fn varies_with(self, side: Side) -> bool {
        match self {
            Self::Step | Self::Order | Self::Sign | Self::Signum => false,
            Self::Floor | Self::Rounded => false,
            Self::Keep => side == Side::Second,
            Self::Powi | Self::Powf | Self::SphericalBessel | Self::Polygamma => {
                side == Side::First
            }
            _ => side == Side::First || self.is_binary(),
        }
    }

    /// Roughly how many additions one evaluation takes.
    #[inline(always)]
    pub(crate) fn cost(self) -> usize {
        use Op::*;
        match self {
            Add | Sub | Mul | Neg | Square | Abs | Sign | Step | Gate | Min | Max | Order => 1,
            Keep | Floor | Signum => 1,
            Div | Sqrt | Powi => 4,
            _ => 30,
        }
    }

    /// `seed` times the derivative in the operand on `side`, where the result is `value`.
    ///
    /// This one rule serves both directions: `seed` is the operand's tangent going forward, and the
    /// result's adjoint going backward. Each form is chosen to stay finite where the answer is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn chain<S: Scalar>(self, side: Side, a: S, b: S, value: S, seed: S) -> S {
        use Op::*;
        let first = side == Side::First;
        let one = || S::constant(1.0);
        let times = |x: S, factor: f64| S::apply_constant(Mul, x, factor);
        let plus = |x: S, shift: f64| S::apply_constant(Add, x, shift);
        let rounded = |constant: f64| S::unary(Rounded, S::constant(constant));
        let chosen = |step: S| S::apply(Gate, if first { step } else { one() - step }, seed);
        let polygamma = |x: S, order: f64| S::apply_constant(Polygamma, x, order);
        let bell = || S::unary(Exp, -S::unary(Square, a)) * rounded(FRAC_2_SQRT_PI);
        let (own, other) = if first { (a, b) } else { (b, a) };
        match self {
            Add => seed,
            Sub | Rem if first => seed,
            Sub | Neg => -seed,
            Mul => seed * if first { b } else { a },
            Div if first => seed / b,
            Div => -(seed / b * value),
            Rem => seed * ((value - a) / b),
            Pow if !first => seed * S::apply(Gate, value, S::unary(Ln, a)),
            Powi => seed * S::apply(Gate, b, S::apply(Powi, a, plus(b, -1.0))),
            Powf => seed * S::apply(Gate, b, S::apply(Powf, a, plus(b, -1.0))),
            Pow => seed * S::apply(Gate, b, S::apply(Pow, a, plus(b, -1.0))),
            Atan2 => {
                let radius = S::apply(Hypot, a, b);
                seed / radius * (if first { b } else { -a } / radius)
            }
            Hypot => seed * S::apply(Cosine, own, other),
            Cosine => {
                let sine = S::apply(Cosine, b, a);
                seed * (sine / S::apply(Hypot, a, b) * if first { sine } else { -value })
            }
            LnAddExp => seed * S::apply(Share, own, other),
            Share => seed * (S::apply(Share, b, a) * if first { value } else { -value }),
            Polygamma => seed * S::apply(Polygamma, a, plus(b, 1.0)),
            LnBeta => -(seed * S::apply(DigammaRise, own, other)),
            DigammaRise if first => seed * S::apply(TrigammaRise, a, b),
            DigammaRise => seed * polygamma(a + b, 1.0),
            TrigammaRise if first => seed * (polygamma(a + b, 2.0) - polygamma(a, 2.0)),
            TrigammaRise => seed * polygamma(a + b, 2.0),
            Min => chosen(S::apply(Step, b, a)),
            Max => chosen(S::apply(Step, a, b)),
            SphericalBessel => {
                let weighted = |weight: S, order: S| weight * S::apply(SphericalBessel, a, order);
                let above = plus(b, 1.0);
                seed * ((weighted(b, plus(b, -1.0)) - weighted(above, above)) / (b + above))
            }
            Gate => S::apply(Gate, if first { seed } else { a }, if first { b } else { seed }),
            Keep if first => S::constant(0.0),
            Keep => S::apply(Keep, a, seed),
            Square => seed * times(a, 2.0),
            Sqrt => times(seed, 0.5) / value,
            Cbrt => seed / times(S::unary(Square, value), 3.0),
            Exp => seed * value,
            Exp2 => seed * (value * rounded(LN_2)),
            ExpM1 => seed * S::unary(Exp, a),
            Ln => seed / a,
            Log2 => seed / a / rounded(LN_2),
            Log10 => seed / a / rounded(LN_10),
            Ln1p => seed / plus(a, 1.0),
            Sin => seed * S::unary(Cos, a),
            Cos => -(seed * S::unary(Sin, a)),
            Tan => seed * plus(S::unary(Square, value), 1.0),
            Asin => seed / S::unary(Sqrt, one() - S::unary(Square, a)),
            Acos => -(seed / S::unary(Sqrt, one() - S::unary(Square, a))),
            Atan => seed / plus(S::unary(Square, a), 1.0),
            Sinh => seed * S::unary(Cosh, a),
            Cosh => seed * S::unary(Sinh, a),
            Tanh => seed * S::unary(Sech2, a),
            Asinh => seed / S::apply_constant(Hypot, a, 1.0),
            Acosh => seed / S::unary(Sqrt, plus(a, -1.0)) / S::unary(Sqrt, plus(a, 1.0)),
            Atanh => seed / (one() - S::unary(Square, a)),
            Abs => seed * S::unary(Sign, a),
            Logistic => seed * times(S::unary(Sech2, times(a, 0.5)), 0.25),
            Softplus => seed * S::unary(Logistic, a),
            Sech2 => seed * times(value * S::unary(Tanh, a), -2.0),
            Gamma => seed * (value * polygamma(a, 0.0)),
            LnGamma => seed * polygamma(a, 0.0),
            Erf => seed * bell(),
            Erfc => -(seed * bell()),
            LnNormalCdf => seed * S::unary(Mills, a),
            Mills => -(seed * (value * S::unary(MillsGap, a))),
            MillsGap => seed * (one() - value * S::unary(Mills, a)),
            Step | Order | Sign | Signum | Floor | Rounded => S::constant(0.0),
        }
    }
}

/// `base` to a whole power, by repeated squaring.
#[inline(always)]
pub(crate) fn whole_power<S: Scalar>(base: S, exponent: i64) -> S {
    let mut remaining = exponent.unsigned_abs();
    if remaining == 0 {
        return S::constant(1.0);
    }
    let mut square = base;
    while remaining & 1 == 0 {
        square = square * square;
        remaining >>= 1;
    }
    let mut power = square;
    while remaining > 1 {
        remaining >>= 1;
        square = square * square;
        if remaining & 1 == 1 {
            power = power * square;
        }
    }
    if exponent < 0 { S::constant(1.0) / power } else { power }
}

impl Scalar for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(op: Op, a: f64, b: f64) -> f64 {
        let pick = |condition: bool, yes: f64, no: f64| if condition { yes } else { no };
        match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Rem => a % b,
            Op::Powi => whole_power(a, b as i64),
            Op::Powf | Op::Pow => pxfm::f_pow(a, b),
            Op::Atan2 => libm::atan2(a, b),
            Op::Hypot => libm::hypot(a, b),
            Op::Cosine => elementary::cosine(a, b),
            Op::LnAddExp => elementary::ln_add_exp(a, b),
            Op::Share => elementary::logistic(elementary::excess(a, b)),
            Op::Polygamma => gamma::polygamma(a, b as u32),
            Op::LnBeta => gamma::ln_beta(a, b),
            Op::DigammaRise => gamma::polygamma_rise(a, b, 0),
            Op::TrigammaRise => gamma::polygamma_rise(a, b, 1),
            // A NaN operand must show: it marks a point outside the domain.
            Op::Min => pick(a <= b || a.is_nan(), a, b),
            Op::Max => pick(a >= b || a.is_nan(), a, b),
            Op::SphericalBessel => elementary::spherical_bessel(a, b),
            Op::Step => pick(a >= b, 1.0, pick(a < b, 0.0, f64::NAN)),
            Op::Gate => pick(a == 0.0, 0.0, a * b),
            Op::Order => pick(a < b, -1.0, pick(a == b, 0.0, pick(a > b, 1.0, 2.0))),
            Op::Keep => pick(a > 0.0, b, pick(a == 0.0, 0.0, f64::NAN)),
            Op::Rounded => a,
            Op::Neg => -a,
            Op::Square => a * a,
            Op::Sqrt => a.sqrt(),
            Op::Cbrt => libm::cbrt(a),
            Op::Exp => elementary::exp(a),
            Op::Exp2 => libm::exp2(a),
            Op::ExpM1 => libm::expm1(a),
            Op::Ln => elementary::ln(a),
            Op::Log2 => libm::log2(a),
            Op::Log10 => libm::log10(a),
            Op::Ln1p => elementary::ln_1p(a),
            Op::Sin => elementary::sin(a),
            Op::Cos => elementary::cos(a),
            Op::Tan => libm::tan(a),
            Op::Asin => libm::asin(a),
            Op::Acos => libm::acos(a),
            Op::Atan => libm::atan(a),
            Op::Sinh => libm::sinh(a),
            Op::Cosh => libm::cosh(a),
            Op::Tanh => elementary::tanh(a),
            Op::Asinh => libm::asinh(a),
            Op::Acosh => pick(a < 1.0, f64::NAN, libm::acosh(a)),
            Op::Atanh => libm::atanh(a),
            Op::Abs => a.abs(),
            Op::Sign => pick(a < 0.0, -1.0, 1.0),
            Op::Logistic => elementary::logistic(a),
            Op::Softplus => elementary::softplus(a),
            Op::Sech2 => elementary::sech2(a),
            Op::Floor => a.floor(),
            Op::Signum => a.signum(),
            Op::Gamma => libm::tgamma(a),
            Op::LnGamma => libm::lgamma(a),
            Op::Erf => libm::erf(a),
            Op::Erfc => libm::erfc(a),
            Op::LnNormalCdf => normal::ln_cdf(a),
            Op::Mills => normal::mills(a),
            Op::MillsGap => normal::mills_gap(a),
        }
    }
}
