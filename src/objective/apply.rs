//! The graph's operations on any [`Real`], a user's own numbers included.

use super::Real;
use crate::graph::{Counter, Number, Product, Slopes, Triangle, WideProduct};
use crate::graph::{Op, Scalar, Tape, Var, lift};
use num_dual::HyperDual64;
use std::any::Any;

/// The value as a `U`, if that is its type. The test is made at compile time.
#[inline(always)]
pub(crate) fn cast<T: Any, U: Any + Copy>(value: T) -> Option<U> {
    (&value as &dyn Any).downcast_ref().copied()
}

/// Evaluates a tape's outputs on any numbers. Its guard is not checked.
pub(crate) fn replay<D: Real>(tape: &Tape, x: &[D]) -> Vec<D> {
    let mut values = x[..tape.variables].to_vec();
    let read = |values: &[D], operand| match tape.constant(operand) {
        Some(constant) => D::from(constant),
        None => values[operand.index().unwrap_or_default()],
    };
    for node in &tape.nodes {
        values.push(apply(node.op, read(&values, node.a), read(&values, node.b)));
    }
    tape.outputs.iter().map(|&output| read(&values, output)).collect()
}

/// Applies `op` to any numbers: by our rules for the types that have them, else by `DualNum`'s.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn apply<D: Real>(op: Op, a: D, b: D) -> D {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_rule<S: Scalar + Any, D: Real>(op: Op, a: D, b: D) -> Option<D> {
        cast(S::apply(op, cast(a)?, cast(b)?))
    }
    macro_rules! try_types {
        ($($number:ty),*) => {$(
            // The sizes spare the compiler the rules of nearly all the types that `D` is not.
            if const { size_of::<D>() == size_of::<$number>() } {
                if let Some(result) = by_rule::<$number, D>(op, a, b) {
                    return result;
                }
            }
        )*};
    }
    try_types!(Var, f64, Number<f64>, Counter, Number<HyperDual64>, Triangle, Product, WideProduct);
    try_types!(Slopes<1>, Slopes<2>, Slopes<3>, Slopes<4>, Slopes<5>, Slopes<6>);
    by_methods(op, a, b)
}

fn by_methods<D: Real>(op: Op, a: D, b: D) -> D {
    let value = || f64::apply(op, a.re(), b.re());
    let logistic = |x: D| match x > 0.0 {
        true => ((-x).exp() + 1.0).recip(),
        false => x.exp() / (x.exp() + 1.0),
    };
    match op {
        Op::Add => a + b,
        Op::Sub => a - b,
        Op::Mul => a * b,
        Op::Gate if a == 0.0 => a,
        Op::Gate => a * b,
        Op::Div => a / b,
        Op::Rem => a - b * ((a.re() - value()) / b.re()).round(),
        // num-dual's rule for a whole power does arithmetic on it that can overflow.
        Op::Powi if b.re().abs() <= 1000.0 => a.powi(b.re() as i32),
        Op::Powi | Op::Powf => a.powf(b.re()),
        Op::Pow => a.powd(b),
        Op::Atan2 => a.atan2(b),
        Op::LnAddExp if a.re() == f64::NEG_INFINITY => b,
        Op::LnAddExp if b.re() == f64::NEG_INFINITY => a,
        Op::Hypot | Op::Cosine | Op::LnAddExp | Op::Erf | Op::Erfc => lift(op, a, b),
        Op::Gamma | Op::LnGamma | Op::Polygamma | Op::LnBeta => lift(op, a, b),
        Op::DigammaRise | Op::TrigammaRise => lift(op, a, b),
        Op::LnNormalCdf | Op::Mills | Op::MillsGap => lift(op, a, b),
        Op::Logistic | Op::Softplus | Op::Share => lift(op, a, b),
        Op::Keep if a > 0.0 => b,
        Op::Keep | Op::Floor | Op::Signum => value().into(),
        Op::Min | Op::Max if a == value() => a,
        Op::Min | Op::Max if b == value() => b,
        Op::SphericalBessel if b == 0.0 => a.sph_j0(),
        Op::SphericalBessel if b == 1.0 => a.sph_j1(),
        Op::SphericalBessel => a.sph_j2(),
        Op::Min | Op::Max | Op::Step | Op::Order | Op::Sign | Op::Rounded => value().into(),
        Op::Neg => -a,
        Op::Square => a * a,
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
        Op::Tanh => logistic(a * 2.0) * 2.0 - 1.0,
        Op::Asinh => a.asinh(),
        Op::Acosh => a.acosh(),
        Op::Atanh => a.atanh(),
        Op::Abs => a.abs(),
        Op::Sech2 => logistic(a * 2.0) * logistic(a * -2.0) * 4.0,
    }
}
