//! Vectors and symmetric matrices, with sums in a fixed order.

mod cholesky;
mod eigen;
mod symmetric;
pub(crate) mod vector;

pub(crate) use cholesky::Cholesky;
pub(crate) use eigen::eigenpairs;
pub(crate) use symmetric::{Pattern, Symmetric};
