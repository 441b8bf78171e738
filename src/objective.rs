//! What a user writes: a function that is generic over the kind of number.

use crate::error::{Error, Result};
use crate::graph::{Counter, Number, Product, Slopes, Triangle, WideProduct};
use crate::graph::{Mode, Op, Scalar, Tape, Var, lift, record};
use num_dual::{DualNum, HyperDual64};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A number that a function can be written over: any `Copy` num-dual number on `f64`.
///
/// It has a float's arithmetic and functions. An `f64` goes on the right of an operator
/// (`x * 2.0`); on the left, write `D::from(2.0)`.
#[diagnostic::on_unimplemented(
    note = "dualmin's numbers are `f64` and the `D` that `eval` is given; make a constant with `D::from(2.0)`"
)]
pub trait Real: DualNum<Primitive = f64> + Copy + Send + Sync {
    /// The smaller of two numbers, or NaN if either is. Unlike an `if`, this is not a branch.
    #[inline]
    fn min(self, other: impl Into<Self>) -> Self {
        apply(Op::Min, self, other.into())
    }

    /// The larger of two numbers, or NaN if either is. Unlike an `if`, this is not a branch.
    #[inline]
    fn max(self, other: impl Into<Self>) -> Self {
        apply(Op::Max, self, other.into())
    }
}

impl<D: DualNum<Primitive = f64> + Copy + Send + Sync> Real for D {}

/// A function from several variables to one value.
///
/// It must give the same result whenever it is given the same point: dualmin may record it once and
/// reuse the recording.
#[diagnostic::on_unimplemented(
    note = "implement `Objective` for a struct, or wrap a closure in `dualmin::from_fn`"
)]
pub trait Objective {
    /// The value at `x`.
    fn eval<D: Real>(&self, x: &[D]) -> D;

    /// Whether `eval` only replays a recording, so that dual numbers would gain nothing.
    #[doc(hidden)]
    const RECORDED: bool = false;

    /// Whether that recording was parsed from text, and so is the function's one true form.
    #[doc(hidden)]
    const PARSED: bool = false;

    /// `eval` on the recording number, which a closure can take without a copy.
    #[doc(hidden)]
    #[inline]
    fn eval_on_var(&self, x: &[Var]) -> Var {
        self.eval(x)
    }
}

/// A function from several variables to several values: equations or residuals.
#[diagnostic::on_unimplemented(
    note = "implement `VectorFunction` for a struct, or wrap a closure in `dualmin::from_vector_fn`"
)]
pub trait VectorFunction {
    /// The values at `x`. Their number must be the same at every point.
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D>;

    /// Whether `eval` only replays a recording, so that dual numbers would gain nothing.
    #[doc(hidden)]
    const RECORDED: bool = false;

    /// Whether that recording was parsed from text, and so is the function's one true form.
    #[doc(hidden)]
    const PARSED: bool = false;

    /// `eval` on the recording number, which a closure can take without a copy.
    #[doc(hidden)]
    #[inline]
    fn eval_on_var(&self, x: &[Var]) -> Vec<Var> {
        self.eval(x)
    }
}

/// A function of one variable.
#[diagnostic::on_unimplemented(
    note = "implement `ScalarFunction` for a struct, or wrap a closure in `dualmin::from_scalar_fn`"
)]
pub trait ScalarFunction {
    /// The value at `x`.
    fn eval<D: Real>(&self, x: D) -> D;

    /// Whether `eval` only replays a recording, so that dual numbers would gain nothing.
    #[doc(hidden)]
    const RECORDED: bool = false;
}

impl<F: Objective + ?Sized> Objective for &F {
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    #[inline]
    fn eval<D: Real>(&self, x: &[D]) -> D {
        F::eval(self, x)
    }

    #[inline]
    fn eval_on_var(&self, x: &[Var]) -> Var {
        F::eval_on_var(self, x)
    }
}

impl<F: VectorFunction + ?Sized> VectorFunction for &F {
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    #[inline]
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        F::eval(self, x)
    }

    #[inline]
    fn eval_on_var(&self, x: &[Var]) -> Vec<Var> {
        F::eval_on_var(self, x)
    }
}

impl<F: ScalarFunction + ?Sized> ScalarFunction for &F {
    const RECORDED: bool = F::RECORDED;

    #[inline]
    fn eval<D: Real>(&self, x: D) -> D {
        F::eval(self, x)
    }
}

/// A function of one variable, seen as an objective or as one equation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OneVariable<F>(pub(crate) F);

impl<F: ScalarFunction> Objective for OneVariable<F> {
    const RECORDED: bool = F::RECORDED;

    #[inline]
    fn eval<D: Real>(&self, x: &[D]) -> D {
        self.0.eval(x[0])
    }
}

impl<F: ScalarFunction> VectorFunction for OneVariable<F> {
    const RECORDED: bool = F::RECORDED;

    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        vec![self.0.eval(x[0])]
    }
}

/// A closure as a function: see [`from_fn`], [`from_vector_fn`] and [`from_scalar_fn`].
#[derive(Clone, Copy, Debug)]
pub struct FromFn<F>(pub(crate) F);

/// An [`Objective`] from a closure, which may capture data.
///
/// ```
/// use dualmin::Objective;
///
/// let a = 100.0;
/// let f = dualmin::from_fn(|x| a * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2));
/// assert_eq!(f.eval(&[0.0, 1.0]), 101.0);
/// ```
pub fn from_fn<F: Fn(&[Var]) -> Var>(closure: F) -> FromFn<F> {
    FromFn(closure)
}

/// A [`VectorFunction`] from a closure that returns an array or a `Vec`.
pub fn from_vector_fn<F, R>(closure: F) -> FromFn<impl Fn(&[Var]) -> Vec<Var>>
where
    F: Fn(&[Var]) -> R,
    R: Into<Vec<Var>>,
{
    FromFn(move |x: &[Var]| closure(x).into())
}

/// A [`ScalarFunction`] from a closure.
pub fn from_scalar_fn<F: Fn(Var) -> Var>(closure: F) -> FromFn<F> {
    FromFn(closure)
}

impl<F: Fn(&[Var]) -> Var> Objective for FromFn<F> {
    const RECORDED: bool = true;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        call_closure(x, |x| vec![self.0(x)]).pop().unwrap_or(f64::NAN.into())
    }

    fn eval_on_var(&self, x: &[Var]) -> Var {
        self.0(x)
    }
}

impl<F: Fn(&[Var]) -> Vec<Var>> VectorFunction for FromFn<F> {
    const RECORDED: bool = true;

    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        call_closure(x, &self.0)
    }

    fn eval_on_var(&self, x: &[Var]) -> Vec<Var> {
        self.0(x)
    }
}

impl<F: Fn(Var) -> Var> ScalarFunction for FromFn<F> {
    const RECORDED: bool = true;

    fn eval<D: Real>(&self, x: D) -> D {
        if let Some(result) = cast(x).and_then(|x| cast(self.0(x))) {
            return result;
        }
        call_closure(&[x], |x| vec![self.0(x[0])]).pop().unwrap_or(f64::NAN.into())
    }
}

/// Evaluates a closure over `Var` on any numbers, by recording it if they are of another type.
///
/// Returns nothing if the recording fails.
pub(crate) fn call_closure<D: Real>(x: &[D], closure: impl FnOnce(&[Var]) -> Vec<Var>) -> Vec<D> {
    if let Some(x) = x.iter().map(|&x| cast(x)).collect::<Option<Vec<Var>>>() {
        return closure(&x).into_iter().filter_map(cast).collect();
    }
    let point: Vec<f64> = x.iter().map(D::re).collect();
    record(&point, Mode::Float, closure).map_or_else(|_| Vec::new(), |tape| replay(&tape, x))
}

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

/// Runs a user's function on `length` variables, and turns a read past them into an error.
///
/// Any other panic goes on to the caller.
pub(crate) fn with_length_check<R>(length: usize, call: impl FnOnce() -> Result<R>) -> Result<R> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| {
        let prefix = format!("index out of bounds: the len is {length} but the index is ");
        match panic.downcast_ref::<String>().and_then(|text| text.strip_prefix(&prefix)) {
            Some(index) => Err(Error::input(format!(
                "the point has length {length}, but the function reads index {index}"
            ))),
            None => resume_unwind(panic),
        }
    })
}
