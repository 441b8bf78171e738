//! Newton's method for equations.

mod damping;
mod linear;
mod outcome;
mod point;
mod search;
mod solver;
mod verdict;

pub use solver::NewtonRaphson;

pub(crate) use outcome::Outcome;
pub(crate) use point::System;
pub(crate) use search::{COLUMNS, DEFAULT_ITERS, Search, Settings};
