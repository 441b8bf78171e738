//! Levenberg–Marquardt, for sums of squares and of robust losses.
//!
//! From the bottom up: `squares` reduces the rows to a small `triangle`; `quadratic`, `damping` and
//! `step` turn that into a step; `descent` iterates; `judgement` says where that ended; and `search`
//! tries again if it was no minimum.

mod damping;
mod descent;
mod drift;
mod ending;
mod interop;
mod judgement;
mod loss;
mod plateau;
mod point;
mod quadratic;
mod search;
mod spread;
mod squares;
mod step;
mod triangle;
mod workspace;

pub use interop::LevenbergMarquardt;
pub use loss::Loss;

pub(crate) use ending::Ending;
pub(crate) use loss::Weights;
pub(crate) use point::{Point, Problem};
pub(crate) use search::{DEFAULT_TOLERANCE, Search, default_iters};
pub(crate) use spread::Spread;
pub(crate) use squares::{Residuals, Rows, SumOfSquares, finite_or_zero, lower_triangle};
pub(crate) use triangle::Triangle;
pub(crate) use workspace::Workspace;
