//! Optimisation on automatic differentiation.

mod derivatives;
mod error;
mod fit;
mod formula;
mod graph;
mod interval;
mod linalg;
mod minimize;
mod objective;
mod report;
mod root;
mod simd;
pub mod solver;
mod threads;
mod verified;

pub use {argmin, num_dual};

pub use derivatives::{Autodiff, Derivatives, Matrix, SparseHessian};
pub use error::{Error, ErrorKind, Result};
pub use fit::{Fit, Fitter, Model, curve_fit, from_model_fn, least_squares};
pub use formula::{Equations, Formula};
pub use graph::Var;
pub use minimize::{Minimizer, Run, golden_section, minimize, minimize_scalar};
pub use num_complex::Complex64;
pub use objective::{
    FromFn, Objective, Real, ScalarFunction, VectorFunction, from_fn, from_scalar_fn,
    from_vector_fn,
};
#[cfg(feature = "plot")]
pub use report::plot;
pub use report::{Cell, Difference, Status, Table, TableObserver};
pub use root::{Root, RootFinder, root, root_complex, root_scalar};
pub use solver::levenberg_marquardt::Loss;
pub use solver::line_search::Step;
pub use solver::oracle::Evaluations;
pub use solver::settings::Method;
pub use solver::stopping::Stop;
pub use verified::{
    Certificate, GlobalMinimum, Prover, RootBox, Roots, all_roots, all_roots_scalar,
    certify_minimum, certify_minimum_scalar, certify_root, certify_root_scalar, enclose,
    global_minimum, global_minimum_scalar,
};
