//! Equations in complex variables, as real ones of twice the size.
//!
//! By the Cauchy–Riemann equations, Newton's method takes the same steps on both.

use crate::graph::{Mode, Op, Scalar, Tape, Var, record, trace};
use crate::objective::{replay, with_length_check};
use crate::{Error, Real, Result, VectorFunction};
use std::f64::consts::{FRAC_PI_2, LN_2, LN_10};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The real and imaginary part of each equation, from those of each variable.
pub(super) struct RealForm(Tape);

impl RealForm {
    pub fn new(f: &impl VectorFunction, variables: usize) -> Result<Self> {
        // Nothing is folded in this mode, so a constant such as sqrt(−1) reaches complex numbers.
        let tape = with_length_check(variables, || {
            record(&vec![1.0; variables], Mode::Exact, |x| f.eval(x))
        })?;
        if tape.branches() || !tape.nodes.iter().all(|node| is_analytic(node.op)) {
            return Err(Error::unsupported(
                "a complex start needs a function with a complex derivative: one without abs, min, \
                 max, atan2, hypot, cbrt, `%`, special functions, comparisons or `.re()`",
            ));
        }
        let real_form = trace(2 * variables, Mode::Float, |x| {
            let z: Vec<_> = x.chunks(2).map(|parts| Pair(parts[0], parts[1])).collect();
            let mut values = Vec::new();
            tape.forward(&z, &mut values);
            let outputs = tape.outputs.iter().map(|&output| tape.read(&values, output));
            outputs.flat_map(|Pair(re, im)| [re, im]).collect()
        });
        Ok(Self(real_form.simplified()))
    }
}

impl VectorFunction for RealForm {
    const RECORDED: bool = true;
    const PARSED: bool = true;

    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        replay(&self.0, x)
    }
}

fn is_analytic(op: Op) -> bool {
    use Op::*;
    let has_corner =
        matches!(op, Min | Max | Abs | Sign | Signum | Step | Gate | Keep | Order | Floor | Rem);
    let is_special = matches!(op, SphericalBessel | Gamma | LnGamma | Polygamma | LnBeta)
        || matches!(op, Erf | Erfc | LnNormalCdf | LnAddExp | Logistic | Softplus);
    !(has_corner || is_special || matches!(op, Atan2 | Hypot | Cbrt))
}

/// A complex number whose parts are being recorded. Functions take their principal values.
#[derive(Clone, Copy)]
struct Pair(Var, Var);

impl Pair {
    fn times_i(self) -> Self {
        Self(-self.1, self.0)
    }

    fn modulus(self) -> Var {
        Var::apply(Op::Hypot, self.0, self.1)
    }

    fn exp(self) -> Self {
        let modulus = self.0.exp();
        Self(modulus * self.1.cos(), modulus * self.1.sin())
    }

    fn ln(self) -> Self {
        // This turns −0 into +0, so that ln(−1) is iπ however the −1 came about.
        let im = 0.0 - -self.1;
        Self(self.modulus().ln(), im.atan2(self.0))
    }

    fn sin(self) -> Self {
        Self(self.0.sin() * self.1.cosh(), self.0.cos() * self.1.sinh())
    }

    fn cos(self) -> Self {
        Self(self.0.cos() * self.1.cosh(), -(self.0.sin() * self.1.sinh()))
    }

    /// Finds the larger part first, so that nothing cancels.
    fn sqrt(self) -> Self {
        let larger = ((self.0.abs() + self.modulus()) / 2.0).sqrt();
        let smaller = self.1 / (2.0 * larger);
        let (right, sign) =
            (Var::apply_constant(Op::Step, self.0, 0.0), Var::unary(Op::Sign, self.1));
        let by_half_plane = |a: Var, b: Var| right * a + (1.0 - right) * sign * b;
        Self(by_half_plane(larger, smaller), by_half_plane(smaller, larger))
    }
}

impl Scalar for Pair {
    fn constant(value: f64) -> Self {
        Self(Var::constant(value), Var::constant(0.0))
    }

    fn apply(op: Op, a: Self, b: Self) -> Self {
        let (real, of) = (Self::constant, Self::unary);
        let one = real(1.0);
        // An inverse function of a, from its hyperbolic sibling at i·a.
        let turned = |op| -of(op, a.times_i()).times_i();
        match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Neg => -a,
            Op::Rounded => a,
            Op::Square => a * a,
            // The exponent is a constant, so reading it ties the recording to no point.
            Op::Powi => crate::graph::whole_power(a, num_dual::DualStruct::re(&b.0) as i64),
            Op::Powf | Op::Pow => (b * a.ln()).exp(),
            Op::Sqrt => a.sqrt(),
            Op::Exp => a.exp(),
            Op::Exp2 => (a * real(LN_2)).exp(),
            Op::ExpM1 => a.exp() - one,
            Op::Ln => a.ln(),
            Op::Log2 => a.ln() / real(LN_2),
            Op::Log10 => a.ln() / real(LN_10),
            Op::Ln1p => (a + one).ln(),
            Op::Sin => a.sin(),
            Op::Cos => a.cos(),
            Op::Tan => a.sin() / a.cos(),
            Op::Sinh => turned(Op::Sin),
            Op::Cosh => a.times_i().cos(),
            Op::Tanh => turned(Op::Tan),
            Op::Asinh => (a + (a * a + one).sqrt()).ln(),
            Op::Acosh => (a + (a + one).sqrt() * (a - one).sqrt()).ln(),
            Op::Atanh => ((one + a).ln() - (one - a).ln()) / real(2.0),
            Op::Asin => turned(Op::Asinh),
            Op::Acos => real(FRAC_PI_2) - of(Op::Asin, a),
            Op::Atan => turned(Op::Atanh),
            // The rest is refused beforehand, or arises only in recordings for floats.
            _ => real(f64::NAN),
        }
    }
}

impl Add for Pair {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Pair {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Neg for Pair {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Mul for Pair {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }
}

impl Div for Pair {
    type Output = Self;
    /// Divides by the modulus twice, since its square may overflow.
    fn div(self, other: Self) -> Self {
        let modulus = other.modulus();
        let Self(re, im) = self * Self(other.0 / modulus, -other.1 / modulus);
        Self(re / modulus, im / modulus)
    }
}
