//! Direction rules: which way a line-search method goes.

mod conjugate;
mod lbfgs;
mod newton;
mod quasi_newton;

use crate::error::Result;
use crate::linalg::vector::update;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::{Point, Problem};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::store::Store;
use conjugate::Formula;
use lbfgs::Lbfgs;
use newton::Newton;
use quasi_newton::{QuasiNewton, Update};

/// What kind of direction a rule gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Minus the gradient, with nothing learnt from earlier steps.
    Steepest,
    /// Its length says nothing about the step to take.
    Unscaled,
    /// The natural step along it is 1.
    Scaled,
    /// There is none.
    Missing,
}

#[derive(Clone)]
pub(crate) enum Direction {
    Gradient,
    Conjugate(Formula),
    QuasiNewton(QuasiNewton),
    Lbfgs(Lbfgs),
    Newton(Newton),
}

/// Sets `direction` to minus the gradient.
pub(crate) fn steepest(here: &Point, direction: &mut [f64]) -> Kind {
    update(direction, &here.gradient, &here.gradient, |_, g, _| -g);
    Kind::Steepest
}

impl Direction {
    pub(crate) fn new(settings: &Settings) -> Self {
        // A first step given by the caller belongs to the textbook start, the plain identity.
        let quasi_newton =
            |update| Self::QuasiNewton(QuasiNewton::new(update, settings.first_step.is_none()));
        match settings.method {
            Method::ConjugateGradient => Self::Conjugate(Formula::PolakRibiere),
            Method::FletcherReeves => Self::Conjugate(Formula::FletcherReeves),
            Method::Bfgs => quasi_newton(Update::Bfgs),
            Method::Dfp => quasi_newton(Update::Dfp),
            Method::Lbfgs => Self::Lbfgs(Lbfgs::new(settings.memory)),
            Method::Newton => Self::Newton(Newton::new(true)),
            Method::PlainNewton => Self::Newton(Newton::new(false)),
            _ => Self::Gradient,
        }
    }

    /// Replaces `direction`, which led from `previous` to `here`, by the next one.
    ///
    /// Without a previous point, the rule forgets what it has learnt.
    pub(crate) fn next(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        previous: Option<&Point>,
        here: &Point,
        direction: &mut [f64],
    ) -> Result<Kind> {
        Ok(match self {
            Self::Gradient => steepest(here, direction),
            Self::Conjugate(formula) => formula.next(previous, here, direction),
            Self::QuasiNewton(rule) => rule.next(previous, here, direction),
            Self::Lbfgs(rule) => rule.next(previous, here, direction),
            Self::Newton(rule) => rule.next(problem, model, here, direction)?,
        })
    }

    pub(crate) fn exchange(&mut self, variables: usize, store: &mut Store) {
        match self {
            Self::QuasiNewton(rule) => rule.exchange(variables, store),
            Self::Lbfgs(rule) => rule.exchange(variables, store),
            Self::Gradient | Self::Conjugate(_) | Self::Newton(_) => {}
        }
    }
}
