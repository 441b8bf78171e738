//! The methods as ordinary argmin solvers.
//!
//! They run on any argmin problem over a [`Vector`], and are the code that
//! [`Minimizer`](crate::Minimizer) runs. Each ends by itself, reports `SolverConverged` only for a
//! point that passed the verdict, and can be saved in a checkpoint.

mod argmin;
pub(crate) mod bounds;
pub(crate) mod constrained;
pub(crate) mod equations;
pub(crate) mod minimum;
pub(crate) mod run;
pub(crate) mod squares;
pub(crate) mod step;
pub(crate) mod verdict;

pub use self::argmin::{
    Bfgs, ConjugateGradient, Constrained, DenseMatrix, Dfp, DifferenceNewton, FletcherReeves,
    GradientDescent, InteriorPoint, Lbfgs, LevenbergMarquardt, LineProblem, LineSearch, Newton,
    NewtonRaphson, PlainNewton, ScalarTrustRegion, TrustRegion, Vector, WithLineSearch,
};
