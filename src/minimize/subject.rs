//! The function that a minimiser works on: the user's, with its sign and its parameters.

use crate::derivatives::{Derivatives, Effort};
use crate::error::Result;
use crate::graph::Var;
use crate::linalg::Symmetric;
use crate::objective::{Model, Objective, Real};
use crate::solver::minimum::oracle::Oracle;
use std::sync::Arc;

/// What a builder may change about its function between runs.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Terms {
    /// The user's function is to be maximised, so the solvers see its negative.
    pub(crate) maximizes: bool,
    pub(crate) parameters: Option<Arc<[f64]>>,
    /// Any entries of a point after this many are the parameters, in place of those above.
    pub(crate) variables: usize,
}

/// An oracle whose [`Terms`] can be changed.
pub(crate) trait Subject: Oracle {
    fn set_terms(&mut self, terms: &Terms);

    /// As `hessian`, however long that takes.
    fn whole_hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool>;
}

struct Posed<F> {
    function: F,
    terms: Terms,
}

struct Plain<F>(F);

struct Parametric<'a, M>(&'a M);

pub(super) fn plain<'a>(f: impl Objective + 'a) -> Box<dyn Subject + 'a> {
    Box::new(Derivatives::new(Posed { function: Plain(f), terms: Terms::default() }))
}

pub(super) fn parametric<'a>(model: &'a impl Model) -> Box<dyn Subject + 'a> {
    Box::new(Derivatives::new(Posed { function: Parametric(model), terms: Terms::default() }))
}

impl<F> Subject for Derivatives<Posed<F>>
where
    Posed<F>: Objective,
{
    fn set_terms(&mut self, terms: &Terms) {
        let old = std::mem::replace(&mut self.function_mut().terms, terms.clone());
        let is_another = (old.maximizes, old.variables) != (terms.maximizes, terms.variables);
        if is_another && old.variables > 0 {
            self.forget();
        }
        if let Some(values) = &terms.parameters
            && (is_another || old.parameters.is_none_or(|old| !Arc::ptr_eq(&old, values)))
        {
            self.set_parameters(values.clone());
        }
    }

    fn whole_hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        self.hessian_matrix(x, Effort::Any, hessian)
    }
}

impl Terms {
    #[inline(always)]
    fn signed<D: Real>(&self, value: D) -> D {
        if self.maximizes { -value } else { value }
    }

    /// Calls `model` with the variables and the parameters.
    #[inline(always)]
    fn call<D: Real>(&self, x: &[D], model: impl FnOnce(&[D], &[D]) -> D) -> D {
        let (x, mut parameters) = x.split_at(self.variables);
        let constants: Vec<D>;
        if parameters.is_empty() {
            let values = self.parameters.as_deref().unwrap_or_default();
            constants = values.iter().map(|&value| D::from(value)).collect();
            parameters = &constants;
        }
        self.signed(model(x, parameters))
    }
}

impl<F: Objective> Objective for Posed<Plain<F>> {
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    #[inline(always)]
    fn eval<D: Real>(&self, x: &[D]) -> D {
        self.terms.signed(self.function.0.eval(x))
    }

    #[inline]
    fn eval_on_var(&self, x: &[Var]) -> Var {
        self.terms.signed(self.function.0.eval_on_var(x))
    }
}

impl<M: Model> Objective for Posed<Parametric<'_, M>> {
    const RECORDED: bool = M::RECORDED;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        self.terms.call(x, |x, parameters| self.function.0.eval(x, parameters))
    }

    fn eval_on_var(&self, x: &[Var]) -> Var {
        self.terms.call(x, |x, parameters| self.function.0.record(x, parameters))
    }
}
