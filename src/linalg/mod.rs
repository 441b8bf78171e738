//! Vectors and symmetric matrices, with sums in a fixed order.

mod band;
mod cholesky;
mod diagonals;
mod eigen;
mod indefinite;
mod leading;
mod lu;
mod rows;
mod symmetric;
pub(crate) mod vector;

pub(crate) use cholesky::Cholesky;
pub(crate) use diagonals::Diagonals;
pub(crate) use eigen::eigenpairs;
pub(crate) use indefinite::Indefinite;
pub(crate) use lu::SparseLu;
pub(crate) use rows::{RowPattern, SparseRows};
pub(crate) use symmetric::{Pattern, Symmetric};
