//! Each named method as an argmin solver.

use super::line_search::{Searching, WithLineSearch};
use super::problem::{DenseMatrix, Vector, read_hessian};
use super::solver::{Core, Iterate, Stepped};
use crate::report::Status;
use crate::solver::line_search::{ForeignSearch, Step};
use crate::solver::outcome::Outcome;
use crate::solver::settings::{Method, Settings};
use crate::solver::stopping::Stop;
use argmin::core::{CostFunction, Gradient, Hessian, Problem, Solver, TerminationStatus};
use serde::{Deserialize, Serialize};

macro_rules! solver {
    ($(#[$doc:meta])* $name:ident: $method:ident, [$($needs:tt)*], $hessian:expr, $differences:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(transparent)]
        #[must_use]
        pub struct $name(Core);

        impl $name {
            /// The solver with its default settings.
            pub fn new() -> Self {
                Self(Core::new(Settings { differences: $differences, ..Settings::new(Method::$method) }))
            }

            /// As [`Minimizer::tolerance`](crate::Minimizer::tolerance).
            pub fn tolerance(mut self, tolerance: f64) -> Self {
                self.0.driver.settings.tolerance = tolerance;
                self
            }

            /// As [`Minimizer::stop`](crate::Minimizer::stop).
            pub fn stop(mut self, rule: Stop) -> Self {
                self.0.driver.settings.stops.push(rule);
                self
            }

            /// As [`Minimizer::first_step`](crate::Minimizer::first_step).
            pub fn first_step(mut self, length: f64) -> Self {
                self.0.driver.settings.first_step = Some(length);
                self
            }

            /// Whether the run ended at a minimum.
            pub fn converged(&self) -> bool {
                self.0.outcome().is_some_and(Outcome::converged)
            }

            /// Why the run ended. `None` before then, or if argmin's timeout or target ended it.
            pub fn status(&self) -> Option<Status> {
                self.0.outcome().map(|outcome| outcome.status)
            }

            /// The status in words, with its evidence.
            pub fn message(&self) -> Option<String> {
                self.0.outcome().map(Outcome::to_string)
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<O, P: Vector> Searching<O, P> for $name
        where
            O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P> $($needs)*,
        {
            fn iterate(&mut self, problem: &mut Problem<O>, state: Iterate<P>, search: Option<ForeignSearch>) -> Stepped<P> {
                self.0.run(problem, state, $hessian, search, true)
            }
        }

        impl<O, P: Vector> Solver<O, Iterate<P>> for $name
        where
            O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P> $($needs)*,
        {
            fn name(&self) -> &str {
                Method::$method.name()
            }

            fn init(&mut self, problem: &mut Problem<O>, state: Iterate<P>) -> Stepped<P> {
                self.0.run(problem, state, $hessian, None, false)
            }

            fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate<P>) -> Stepped<P> {
                self.iterate(problem, state, None)
            }

            fn terminate(&mut self, state: &Iterate<P>) -> TerminationStatus {
                self.0.terminate(state)
            }
        }
    };
}

macro_rules! first_order {
    ($($(#[$doc:meta])* $name:ident: $method:ident;)*) => {$(
        solver!($(#[$doc])* #[doc = ""] #[doc = "It needs `CostFunction` and `Gradient`."] $name: $method, [], None, None);
    )*};
}

macro_rules! second_order {
    ($($(#[$doc:meta])* $name:ident: $method:ident;)*) => {$(
        solver!(
            $(#[$doc])* #[doc = ""] #[doc = "It needs `CostFunction`, `Gradient` and `Hessian`."]
            $name: $method, [+ Hessian<Param = P, Hessian: DenseMatrix>], Some(read_hessian), None
        );
    )*};
}

macro_rules! with_step_rule {
    ($($name:ident),*) => {$(
        impl $name {
            /// As [`Minimizer::step`](crate::Minimizer::step).
            pub fn step(mut self, rule: Step) -> Self {
                self.0.driver.settings.step = Some(rule);
                self
            }

            /// Uses one of argmin's line searches as the step rule.
            pub fn line_search<L>(self, search: L) -> WithLineSearch<Self, L> {
                WithLineSearch::new(self, search)
            }
        }
    )*};
}

first_order! {
    /// [`Method::Bfgs`] as an argmin solver.
    Bfgs: Bfgs;
    /// [`Method::Dfp`] as an argmin solver.
    Dfp: Dfp;
    /// [`Method::Lbfgs`] as an argmin solver.
    Lbfgs: Lbfgs;
    /// [`Method::ConjugateGradient`] as an argmin solver.
    ConjugateGradient: ConjugateGradient;
    /// [`Method::FletcherReeves`] as an argmin solver.
    FletcherReeves: FletcherReeves;
    /// [`Method::Gradient`] as an argmin solver.
    GradientDescent: Gradient;
}

second_order! {
    /// [`Method::TrustRegion`] as an argmin solver.
    TrustRegion: TrustRegion;
    /// [`Method::ScalarTrustRegion`] as an argmin solver, for a parameter with one entry.
    ScalarTrustRegion: ScalarTrustRegion;
    /// [`Method::Newton`] as an argmin solver.
    Newton: Newton;
    /// [`Method::PlainNewton`] as an argmin solver.
    PlainNewton: PlainNewton;
}

solver!(
    /// [`Method::Newton`] as an argmin solver, with a Hessian from differences of the gradient.
    ///
    /// It needs `CostFunction` and `Gradient`.
    DifferenceNewton: Newton, [], None, Some(2)
);

with_step_rule!(
    Bfgs,
    Dfp,
    Lbfgs,
    ConjugateGradient,
    FletcherReeves,
    GradientDescent,
    Newton,
    DifferenceNewton
);

impl Lbfgs {
    /// As [`Minimizer::memory`](crate::Minimizer::memory).
    pub fn memory(mut self, steps: usize) -> Self {
        self.0.driver.settings.memory = Some(steps);
        self
    }
}

impl DifferenceNewton {
    /// As [`Minimizer::differences`](crate::Minimizer::differences). The default is 2.
    pub fn differences(mut self, order: u32) -> Self {
        self.0.driver.settings.differences = Some(order);
        self
    }
}
