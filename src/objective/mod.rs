//! What a user writes: a function that is generic over the kind of number.

mod apply;
mod closure;
mod model;

pub use closure::{FromFn, from_fn, from_scalar_fn, from_vector_fn};
pub use model::{Model, from_model_fn};

pub(crate) use apply::{apply, cast, replay};

use crate::error::{Error, Result};
use crate::graph::{Op, Var};
use num_dual::DualNum;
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
