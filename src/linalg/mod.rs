//! Vectors and symmetric matrices, with sums in a fixed order.

mod ahead;
mod band;
mod cholesky;
mod conjugate;
mod diagonals;
mod eigen;
mod indefinite;
mod leading;
mod lists;
mod lu;
mod normal;
mod ordering;
mod products;
mod rows;
mod sparse_cholesky;
mod supernodal;
mod symmetric;
pub(crate) mod vector;

pub(crate) use ahead::read_ahead;
pub(crate) use cholesky::Cholesky;
pub(crate) use conjugate::{Product, Solution, conjugate_gradients};
pub(crate) use diagonals::Diagonals;
pub(crate) use eigen::eigenpairs;
pub(crate) use indefinite::Indefinite;
pub(crate) use lu::SparseLu;
pub(crate) use normal::{Normal, WeakPivot};
pub(crate) use rows::{RowPattern, SparseRows};
pub(crate) use symmetric::{Pattern, Symmetric};
