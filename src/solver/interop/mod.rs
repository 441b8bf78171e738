//! Our methods as argmin solvers, and line searches in both directions.

mod line_search;
mod presets;
mod problem;
mod solver;

pub use line_search::{LineProblem, LineSearch, WithLineSearch};
pub use presets::{
    Bfgs, ConjugateGradient, Dfp, DifferenceNewton, FletcherReeves, GradientDescent, Lbfgs, Newton,
    PlainNewton, ScalarTrustRegion, TrustRegion,
};
pub use problem::{DenseMatrix, Vector};

pub(crate) use problem::Param;
pub(crate) use solver::{report, termination_reason};
