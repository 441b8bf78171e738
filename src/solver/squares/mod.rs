//! Sums of squares and of robust losses.
//!
//! `rows` reduces the residuals to a small `triangle`, from which `quadratic` makes a model. The
//! `search` takes Levenberg–Marquardt steps on that, and `restarts` says when it begins again.

mod loss;
pub(crate) mod point;
pub(crate) mod quadratic;
mod reflection;
mod restarts;
mod rows;
pub(crate) mod search;
pub(crate) mod sparse;
mod spread;
mod triangle;

pub use loss::Loss;

pub(crate) use loss::Weights;
pub(crate) use point::Problem;
pub(crate) use reflection::PANEL;
pub(crate) use rows::{
    Residuals, Rows, SumOfSquares, finite_or_zero, fits_densely, lower_triangle,
};
pub(crate) use spread::Spread;
pub(crate) use triangle::Triangle;
