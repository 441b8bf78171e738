//! Optimisation on automatic differentiation: write an objective once, and get exact derivatives,
//! a minimum, an honest verdict and an iteration table.
//!
//! ```
//! use dualmin::{Objective, Real};
//!
//! struct Rosenbrock;
//! impl Objective for Rosenbrock {
//!     fn eval<D: Real>(&self, x: &[D]) -> D {
//!         (x[1] - x[0].powi(2)).powi(2) * 100.0 + (x[0] - 1.0).powi(2)
//!     }
//! }
//!
//! let run = dualmin::minimize(&Rosenbrock, &[-1.9, 2.0])?;
//! assert!(run.converged());
//! println!("{}", run.table());
//! # Ok::<(), dualmin::Error>(())
//! ```
//!
//! | to find | write | call | options |
//! |---|---|---|---|
//! | a local minimum | [`Objective`] | [`minimize()`] | [`Minimizer`] |
//! | a local maximum | [`Objective`] | [`maximize`] | [`Minimizer::maximize`] |
//! | one under constraints | that and a [`VectorFunction`] | [`Minimizer::subject_to`] | [`Minimizer`] |
//! | a root | [`VectorFunction`] | [`root()`] | [`RootFinder`] |
//! | a model's parameters | [`Model`] | [`curve_fit`] | [`Fitter`] |
//! | the least sum of squares | [`VectorFunction`] | [`least_squares`] | [`Fitter`] |
//! | the global minimum, proved | [`Objective`] | [`global_minimum`] | [`Prover`] |
//! | every root, proved | [`VectorFunction`] | [`all_roots`] | [`Prover`] |
//! | derivatives | either | [`Derivatives`] | |
//!
//! [`Field`] brings nalgebra into a function, [`special`] has special functions, and [`if_less`]
//! chooses without a branch.
//!
//! [`Autodiff`] turns a function into an argmin problem, and [`solver`] has the methods as argmin
//! solvers. The manual is in the package's `docs` folder.

mod choice;
mod custom;
mod derivatives;
mod error;
mod field;
mod fit;
mod formula;
pub mod geometry;
mod graph;
mod implicit;
mod interval;
mod linalg;
mod minimize;
mod objective;
mod report;
mod root;
mod simd;
pub mod solver;
pub mod special;
mod threads;
mod verified;

pub use {argmin, num_dual};

pub use choice::if_less;
pub use custom::{custom_op, custom_op_scalar};
pub use derivatives::{Autodiff, AutodiffOver, Derivatives, Matrix, SparseHessian, SparseJacobian};
pub use error::{Error, ErrorKind, Result};
pub use field::Field;
pub use fit::{Fit, Fitter, curve_fit, least_squares};
pub use formula::{Equations, Formula};
pub use graph::Var;
pub use implicit::{implicit_root, implicit_root_scalar};
pub use minimize::{
    Covariance, Minimizer, Run, golden_section, maximize, minimize, minimize_scalar,
};
pub use num_complex::Complex64;
pub use objective::{
    FromFn, Model, Objective, Real, ScalarFunction, VectorFunction, from_fn, from_model_fn,
    from_scalar_fn, from_vector_fn,
};
#[cfg(feature = "plot")]
pub use report::plot;
pub use report::{Cell, Difference, Status, Table, TableObserver};
pub use root::{Root, RootFinder, root, root_complex, root_scalar};
pub use solver::minimum::oracle::Evaluations;
pub use solver::minimum::settings::Method;
pub use solver::run::stopping::Stop;
pub use solver::squares::Loss;
pub use solver::step::line_search::Step;
pub use verified::{
    Certificate, GlobalMinimum, Prover, RootBox, Roots, all_roots, all_roots_scalar,
    certify_minimum, certify_minimum_scalar, certify_root, certify_root_scalar, enclose,
    global_minimum, global_minimum_scalar,
};

/// Compiles and runs the manual's samples.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident $path:literal),*) => {$(#[doc = include_str!($path)] struct $name;)*};
    }
    pages!(
        Readme "../README.md",
        Argmin "../docs/argmin.md",
        Constraints "../docs/constraints.md",
        Equations "../docs/equations.md",
        Fitting "../docs/fitting.md",
        Methods "../docs/methods.md",
        Objectives "../docs/objectives.md",
        Parameters "../docs/parameters.md",
        Proofs "../docs/proofs.md",
        Sparse "../docs/sparse.md",
        Tables "../docs/tables.md"
    );
}
