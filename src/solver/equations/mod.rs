//! Equations: the system, its points and linear model, and the search over them.

mod fallback;
pub(crate) mod linear;
pub(crate) mod point;
pub(crate) mod search;
