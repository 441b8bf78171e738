//! Our searches as argmin solvers, and line searches in both directions.

mod adapter;
mod constrained;
mod equations;
mod line_search;
mod minimum;
mod problem;
mod squares;

pub use constrained::{Constrained, InteriorPoint};
pub use equations::NewtonRaphson;
pub use line_search::{LineProblem, LineSearch, WithLineSearch};
pub use minimum::{
    Bfgs, ConjugateGradient, Dfp, DifferenceNewton, FletcherReeves, GradientDescent, Lbfgs, Newton,
    PlainNewton, ScalarTrustRegion, TrustRegion,
};
pub use problem::{DenseMatrix, Vector};
pub use squares::LevenbergMarquardt;
