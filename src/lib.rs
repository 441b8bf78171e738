//! Optimisation on automatic differentiation.

mod derivatives;
mod error;
mod formula;
mod graph;
mod linalg;
mod objective;
mod report;
mod simd;
mod threads;

pub use {argmin, num_dual};

pub use derivatives::{Autodiff, Derivatives, Matrix, SparseHessian};
pub use error::{Error, ErrorKind, Result};
pub use formula::{Equations, Formula};
pub use graph::Var;
pub use objective::{
    FromFn, Objective, Real, ScalarFunction, VectorFunction, from_fn, from_scalar_fn,
    from_vector_fn,
};
#[cfg(feature = "plot")]
pub use report::plot;
pub use report::{Cell, Difference, Status, Table, TableObserver};
