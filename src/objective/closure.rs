//! Closures over the recording number, as functions of any number.

use super::apply::{cast, replay};
use super::{Objective, Real, ScalarFunction, VectorFunction};
use crate::graph::{Mode, Var, record};

/// A closure as a function: see [`from_fn`], [`from_vector_fn`] and [`from_scalar_fn`].
#[derive(Clone, Copy, Debug)]
pub struct FromFn<F>(pub(super) F);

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
pub(super) fn call_closure<D: Real>(x: &[D], closure: impl FnOnce(&[Var]) -> Vec<Var>) -> Vec<D> {
    if let Some(x) = x.iter().map(|&x| cast(x)).collect::<Option<Vec<Var>>>() {
        return closure(&x).into_iter().filter_map(cast).collect();
    }
    let point: Vec<f64> = x.iter().map(D::re).collect();
    record(&point, Mode::Float, closure).map_or_else(|_| Vec::new(), |tape| replay(&tape, x))
}
