//! Each named method as an argmin solver.

use super::adapter::{Adapter, Call, Iterate, Stepped, outcome_queries};
use super::line_search::{Searching, WithLineSearch};
use super::problem::{DenseMatrix, Foreign, HessianReader, Param, Vector, read_hessian};
use crate::error::Error;
use crate::solver::bounds::Bounds;
use crate::solver::minimum::differences::{Differenced, Stencil};
use crate::solver::minimum::oracle::Oracle;
use crate::solver::minimum::search::{Minimisation, Task};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::outcome::Outcome;
use crate::solver::run::stopping::Stop;
use crate::solver::run::store::Stored;
use crate::solver::step::line_search::{ForeignSearch, Step};
use argmin::core::{CostFunction, Gradient, Hessian, Problem, Solver, TerminationStatus};
use serde::{Deserialize, Serialize};

/// Up to this many variables, the verdict on a problem without a Hessian makes a matrix of
/// differences. Beyond, products cost less.
const VERDICT_MATRIX: usize = 50;

/// Lends the problem to the adapter, with differences for a Hessian that it lacks.
fn iterate<O, P: Vector>(
    adapter: &mut Adapter<Minimisation>,
    call: Call,
    problem: &mut Problem<O>,
    state: Iterate<P, P>,
    hessian: Option<HessianReader<O, P>>,
    line_search: Option<ForeignSearch>,
) -> Stepped<P, P>
where
    O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P>,
{
    let mut foreign = Foreign { problem, param: Param::new(state.param.clone())?, hessian };
    let Settings { method, differences, .. } = adapter.search.settings;
    let variables = foreign.param.0.entries().len();
    let bounds = Bounds::given(adapter.search.given_bounds.as_deref(), variables)?;
    if line_search.is_some() && !bounds.is_empty() {
        Err(Error::setting(
            "argmin's line searches cannot honour bounds: use the step rule instead",
        ))?;
    }
    let oracle: &mut dyn Oracle = if hessian.is_some() {
        &mut foreign
    } else {
        let largest =
            if method.uses_hessian() { Differenced::LARGEST_MATRIX } else { VERDICT_MATRIX };
        let stencil = Stencil::of_order(differences.unwrap_or(2))?;
        &mut Differenced::new(&mut foreign, stencil, largest).within(bounds)
    };
    adapter.search.first_order = hessian.is_none();
    let task =
        &mut Task { line_search: line_search.map(|search| search as _), ..Task::new(oracle) };
    let (state, report) = adapter.iterate(call, task, state)?;
    foreign.param.at(&adapter.search.here.gradient);
    Ok((state.gradient(foreign.param.0), report))
}

macro_rules! solver {
    ($(#[$doc:meta])* $name:ident: $method:ident, [$($needs:tt)*], $hessian:expr, $differences:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(transparent)]
        #[must_use]
        pub struct $name(Adapter<Minimisation>);

        impl $name {
            /// The solver with its default settings.
            pub fn new() -> Self {
                let settings = Settings { differences: $differences, ..Settings::new(Method::$method) };
                Self(Adapter::new(Minimisation::with_settings(settings)))
            }

            /// As [`Minimizer::tolerance`](crate::Minimizer::tolerance).
            pub fn tolerance(mut self, tolerance: f64) -> Self {
                self.0.search.settings.tolerance = tolerance;
                self
            }

            /// As [`Minimizer::stop`](crate::Minimizer::stop).
            pub fn stop(mut self, rule: Stop) -> Self {
                self.0.search.settings.stops.push(rule);
                self
            }

            /// As [`Minimizer::first_step`](crate::Minimizer::first_step).
            pub fn first_step(mut self, length: f64) -> Self {
                self.0.search.settings.first_step = Some(length);
                self
            }

            outcome_queries!();

            fn outcome(&self) -> Option<Outcome> {
                self.0.outcome()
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
            fn iterate(&mut self, problem: &mut Problem<O>, state: Iterate<P, P>, search: Option<ForeignSearch>) -> Stepped<P, P> {
                iterate(&mut self.0, Call::Next, problem, state, $hessian, search)
            }
        }

        impl<O, P: Vector> Solver<O, Iterate<P, P>> for $name
        where
            O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P> $($needs)*,
        {
            fn name(&self) -> &str {
                Method::$method.name()
            }

            fn init(&mut self, problem: &mut Problem<O>, state: Iterate<P, P>) -> Stepped<P, P> {
                iterate(&mut self.0, Call::Init, problem, state, $hessian, None)
            }

            fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate<P, P>) -> Stepped<P, P> {
                self.iterate(problem, state, None)
            }

            fn terminate(&mut self, state: &Iterate<P, P>) -> TerminationStatus {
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
                self.0.search.settings.step = Some(rule);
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

macro_rules! with_bounds {
    ($($name:ident),*) => {$(
        impl $name {
            /// As [`Minimizer::bounds`](crate::Minimizer::bounds). A checkpoint keeps them.
            pub fn bounds(mut self, bounds: &[(f64, f64)]) -> Self {
                self.0.search.given_bounds = Some(bounds.to_vec());
                self
            }
        }
    )*};
}

with_bounds!(TrustRegion, Lbfgs);

impl Lbfgs {
    /// As [`Minimizer::memory`](crate::Minimizer::memory).
    pub fn memory(mut self, steps: usize) -> Self {
        self.0.search.settings.memory = Some(steps);
        self
    }
}

impl DifferenceNewton {
    /// As [`Minimizer::differences`](crate::Minimizer::differences). The default is 2.
    pub fn differences(mut self, order: u32) -> Self {
        self.0.search.settings.differences = Some(order);
        self
    }
}
