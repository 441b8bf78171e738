//! Objectives and vector functions, in the one form that the routes call.

use crate::graph::Var;
use crate::objective::{Objective, Real, VectorFunction};

pub(crate) trait Function {
    /// Whether there is one output, whose gradient and Hessian may be asked for.
    const SCALAR: bool;
    /// Whether the function is written on `Var` alone, so that it cannot take dual numbers.
    const RECORDED: bool;
    /// Whether it was parsed from text.
    const PARSED: bool = false;

    /// Passes each output to `output`, in order.
    fn call<D: Real>(&self, x: &[D], output: impl FnMut(D));

    /// Fills `outputs`, which is empty.
    fn call_on_var(&self, x: &[Var], outputs: &mut Vec<Var>);
}

pub(super) struct Single<'a, F>(pub(super) &'a F);

impl<F: Objective> Function for Single<'_, F> {
    const SCALAR: bool = true;
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    #[inline(always)]
    fn call<D: Real>(&self, x: &[D], mut output: impl FnMut(D)) {
        output(self.0.eval(x));
    }

    fn call_on_var(&self, x: &[Var], outputs: &mut Vec<Var>) {
        outputs.push(self.0.eval_on_var(x));
    }
}

pub(super) struct Several<'a, F>(pub(super) &'a F);

impl<F: VectorFunction> Function for Several<'_, F> {
    const SCALAR: bool = false;
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    #[inline(always)]
    fn call<D: Real>(&self, x: &[D], mut output: impl FnMut(D)) {
        for &value in &self.0.eval(x) {
            output(value);
        }
    }

    fn call_on_var(&self, x: &[Var], outputs: &mut Vec<Var>) {
        *outputs = self.0.eval_on_var(x);
    }
}
