//! Objectives and vector functions, in the one form that the routes call.
//!
//! The routes take trait objects, so that a user's crate compiles its function and little else.

use crate::graph::{Counter, Number, Product, Slopes, Triangle, Var, WideProduct};
use crate::objective::{Objective, Real, VectorFunction};
use num_dual::HyperDual64;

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

/// A point, and what takes each output.
pub(crate) struct Pass<'a, D>(pub(super) &'a [D], pub(super) &'a mut dyn FnMut(D));

/// Each kind of number is another copy of the user's function to compile.
pub(crate) enum FirstPass<'a> {
    Count(Pass<'a, Counter>),
    Plain(Pass<'a, Number<f64>>),
    Two(Pass<'a, Slopes<1>>),
    Four(Pass<'a, Slopes<2>>),
    Six(Pass<'a, Slopes<3>>),
    Eight(Pass<'a, Slopes<4>>),
    Ten(Pass<'a, Slopes<5>>),
    Twelve(Pass<'a, Slopes<6>>),
}

pub(crate) enum SecondPass<'a> {
    Hyper(Pass<'a, Number<HyperDual64>>),
    Triangle(Pass<'a, Triangle>),
    Product(Pass<'a, Product>),
    WideProduct(Pass<'a, WideProduct>),
}

/// A [`Function`]'s constants.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub(super) scalar: bool,
    pub(super) recorded: bool,
    pub(super) parsed: bool,
}

pub(crate) trait FirstOrder {
    fn kind(&self) -> Kind;

    fn on_var(&self, x: &[Var], outputs: &mut Vec<Var>);

    /// Does nothing if the function cannot take dual numbers.
    fn first_order(&self, pass: FirstPass);
}

pub(crate) trait SecondOrder: FirstOrder {
    fn second_order(&self, pass: SecondPass);
}

#[inline(never)]
fn run<D: Real>(function: &impl Function, Pass(x, output): Pass<D>) {
    function.call(x, output);
}

impl<F: Function> FirstOrder for F {
    fn kind(&self) -> Kind {
        Kind { scalar: F::SCALAR, recorded: F::RECORDED, parsed: F::PARSED }
    }

    fn on_var(&self, x: &[Var], outputs: &mut Vec<Var>) {
        self.call_on_var(x, outputs);
    }

    fn first_order(&self, pass: FirstPass) {
        if const { !F::RECORDED } {
            match pass {
                FirstPass::Count(pass) => run(self, pass),
                FirstPass::Plain(pass) => run(self, pass),
                FirstPass::Two(pass) => run(self, pass),
                FirstPass::Four(pass) => run(self, pass),
                FirstPass::Six(pass) => run(self, pass),
                FirstPass::Eight(pass) => run(self, pass),
                FirstPass::Ten(pass) => run(self, pass),
                FirstPass::Twelve(pass) => run(self, pass),
            }
        }
    }
}

impl<F: Function> SecondOrder for F {
    fn second_order(&self, pass: SecondPass) {
        if const { !F::RECORDED } {
            match pass {
                SecondPass::Hyper(pass) => run(self, pass),
                SecondPass::Triangle(pass) => run(self, pass),
                SecondPass::Product(pass) => run(self, pass),
                SecondPass::WideProduct(pass) => run(self, pass),
            }
        }
    }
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
