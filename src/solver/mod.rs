//! The methods as ordinary argmin solvers.
//!
//! They run on any argmin problem over a [`Vector`], and are the code that
//! [`Minimizer`](crate::Minimizer) runs. Each ends by itself, reports `SolverConverged` only for a
//! point that passed the verdict, and can be saved in a checkpoint.

pub(crate) mod bounds;
mod descent;
pub(crate) mod differences;
mod direction;
pub(crate) mod driver;
pub(crate) mod equations;
pub(crate) mod interop;
pub(crate) mod iteration;
pub(crate) mod levenberg_marquardt;
pub(crate) mod line_search;
pub(crate) mod model;
pub(crate) mod oracle;
pub(crate) mod outcome;
pub(crate) mod point;
mod scalar_trust_region;
mod schedule;
pub(crate) mod settings;
mod stepper;
pub(crate) mod stopping;
pub(crate) mod store;
mod subproblem;
mod trust_region;
pub(crate) mod verdict;

pub use equations::NewtonRaphson;
pub use interop::{
    Bfgs, ConjugateGradient, DenseMatrix, Dfp, DifferenceNewton, FletcherReeves, GradientDescent,
    Lbfgs, LineProblem, LineSearch, Newton, PlainNewton, ScalarTrustRegion, TrustRegion, Vector,
    WithLineSearch,
};
pub use levenberg_marquardt::LevenbergMarquardt;
